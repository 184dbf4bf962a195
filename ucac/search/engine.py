"""Sets up one solve, and keeps what the next one can use."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.clock import Clock, OutOfTime
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import FAR, Scale, conditioned, expected_scale
from ucac.options import Options
from ucac.result import Schedule
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.pool import CutPool
from ucac.search.diagnosis import causes, obstacles
from ucac.search.diagnosis.evidence import Evidence
from ucac.search.local import WatchedLimits
from ucac.search.outer import Outer
from ucac.search.published import Published
from ucac.search.running.incumbent import Incumbent
from ucac.search.running.run import Run
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.schedules.candidates import Candidates
from ucac.solvers import conic, ipopt
from ucac.solvers.backend import choose_backend

logger = logging.getLogger("ucac")


class Engine:
    """The solvers and the workers of one `Solver`, and what it knows of the last network."""

    def __init__(self, options: Options, client: Any) -> None:
        self.options = options
        self.workers = Workers(options.workers, client)
        self.backend = choose_backend(options.solver, options.seed, self.workers.count)
        self._known: tuple[float, CutPool, WatchedLimits] | None = None  # With their MVA base.

    @property
    def versions(self) -> dict[str, str]:
        """The name and version of each solver."""
        mip = {self.backend.name: self.backend.version}
        return mip | {"clarabel": conic.VERSION, "ipopt": ipopt.VERSION}

    def run(
        self, case: Case, fixed: Floats | None, warm: Schedule | None, best: Incumbent, clock: Clock
    ) -> None:
        """Search until the gap is closed or the clock runs out."""
        with single_threaded_blas(), self.backend.session():
            scale: Scale | None = expected_scale(case)
            restarts = 0
            while scale is not None:
                logger.debug("%s", scale)
                problem, pool, limits = self._prepared(case, fixed, scale)
                best.unit_cost = problem.units.scale
                run = Run(
                    self.options, self.workers, self.backend, best, clock, scale,
                    problem.units.scale, may_rescale=restarts < tuning.NEW_SCALES,
                )  # fmt: skip
                _search(run, problem, pool, limits, best.result.schedule or warm)
                scale, restarts = run.better_scale(), restarts + 1

    def _prepared(
        self, case: Case, fixed: Floats | None, scale: Scale
    ) -> tuple[Problem, CutPool, WatchedLimits]:
        """The problem, and what is known of its network. Earlier cuts hold only on their base."""
        known, published = self._known, self.options.method == "paper"
        near = known is not None and 1 / FAR < known[0] / scale.unit_mw < FAR
        base = known[0] if known is not None and near else scale.base_mva
        case, grid = conditioned(case, base)
        if known is None or known[0] != base or not known[1].grid.covers(grid):
            known = self._known = base, CutPool(grid, not published), WatchedLimits(grid)
        problem = Problem.of(case, grid, fixed, scale.price)
        return problem.ungrouped() if published else problem, *known[1:]


def _search(
    run: Run, problem: Problem, pool: CutPool, limits: WatchedLimits, warm: Schedule | None
) -> None:
    lower = LowerBound(run, problem, pool, limits)
    candidates = Candidates(run, problem, limits, lower.audit)
    grid, program = pool.grid, problem.units.program
    try:
        if (grid.angle_min > grid.angle_max).any() or (program.lower > program.upper).any():
            lower.record(np.inf)
        else:
            algorithm = Published if run.options.method == "paper" else Outer
            algorithm(lower, candidates, limits).solve(candidates.point_of(warm))
    except OutOfTime:
        pass
    facts = Evidence(run, lower, [candidate.dispatch for candidate in candidates.tried.values()])
    if run.bound == np.inf:
        run.incumbent.explain(causes(facts))
    elif run.cost == np.inf and run.better_scale() is None and not run.clock.stopped:
        run.incumbent.note(obstacles(facts))
    run.clock.check()
