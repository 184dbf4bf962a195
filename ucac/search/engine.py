"""Sets up one solve, and keeps what the next one can use."""

from __future__ import annotations

import logging
from contextlib import suppress
from typing import Any

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.case import Case
from ucac.clock import Clock, OutOfTime
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import FAR, Scale, conditioned, expected_scale
from ucac.matrix.states import NO_OUTAGES
from ucac.options import Options
from ucac.result import Schedule
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.pool import CutPool
from ucac.search.diagnosis import causes, modelled_outages, obstacles
from ucac.search.diagnosis.evidence import Evidence
from ucac.search.local import WatchedLimits
from ucac.search.outer import Outer
from ucac.search.published import Published
from ucac.search.running.incumbent import Incumbent
from ucac.search.running.run import Run
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.schedules.candidates import Candidates
from ucac.search.security.outages import Insecure, Outages
from ucac.solvers.backend import choose_backend

logger = logging.getLogger("ucac")


class Engine:
    """The solvers and the workers of one `Solver`, and what it knows of the last network."""

    def __init__(self, options: Options, client: Any) -> None:
        self.options = options
        self.workers = Workers(options.workers, client)
        self.backend = choose_backend(options.solver, options.seed, self.workers.count)
        self._known: tuple[float, CutPool, WatchedLimits] | None = None  # With their MVA base.
        self._secure: tuple[float, CutPool, WatchedLimits] | None = None  # The same, with outages.

    @property
    def versions(self) -> dict[str, str]:
        """The name and version of each solver."""
        return self.backend.versions([self.backend.name, "clarabel", "ipopt"])

    def run(
        self, case: Case, fixed: Floats | None, warm: Schedule | None, best: Incumbent, clock: Clock
    ) -> None:
        """Search until the gap is closed or the clock runs out."""
        with single_threaded_blas(), self.backend.session():
            scale = expected_scale(case)
            if not case.contingencies.name:
                self._restarting(case, fixed, warm, best, clock, scale, None)
                return
            share = clock.within(np.inf)
            plain = best.without_contingencies(share)
            try:
                with suppress(OutOfTime):
                    self._restarting(case, fixed, warm, plain, share, scale, None)
            finally:
                best.learn_from(plain)
            if not best.closed:
                warm, self._secure = plain.result.schedule or warm, None
                self._restarting(case, fixed, warm, best, clock, scale, Outages(case))

    def _restarting(
        self, case: Case, fixed: Floats | None, warm: Schedule | None, best: Incumbent,
        clock: Clock, scale: Scale, outages: Outages | None,
    ) -> None:  # fmt: skip
        """Search, and again whenever the scale was wrong or more outages must be modelled."""
        rescalings = 0
        while True:
            modelled = NO_OUTAGES if outages is None else outages.modelled
            logger.debug("%s, with the outages %s", scale, modelled)
            problem, pool, limits = self._prepared(case, fixed, scale, modelled)
            best.unit_cost = problem.units.scale
            run = Run(
                self.options, self.workers, self.backend, best, clock, scale,
                problem.units.scale, may_rescale=rescalings < tuning.NEW_SCALES,
            )  # fmt: skip
            try:
                _search(run, problem, pool, limits, warm, outages)
            except Insecure as failure:
                warm = failure.schedule
                continue
            if (better := run.better_scale()) is None:
                return
            scale, rescalings, warm = better, rescalings + 1, best.result.schedule or warm

    def _prepared(
        self, case: Case, fixed: Floats | None, scale: Scale, outages: Ints
    ) -> tuple[Problem, CutPool, WatchedLimits]:
        """The problem, and what is known of its network. Earlier cuts hold only on their base."""
        known, published = self._known, self.options.method == "paper"
        near = known is not None and 1 / FAR < known[0] / scale.unit_mw < FAR
        base = known[0] if known is not None and near else scale.base_mva
        rebased, grid = conditioned(case, base, outages)
        if len(outages):
            assert known is not None  # The plain case came first.
            smaller, pool = self._secure or known, CutPool(grid, not published)
            first = conditioned(case, base, outages[: len(smaller[1].grid.outages)])[1]
            if smaller[0] == base and smaller[1].grid.covers(first):
                pool.inherit(smaller[1])
            known = self._secure = base, pool, WatchedLimits(grid)
        elif known is None or known[0] != base or not known[1].grid.covers(grid):
            known = self._known = base, CutPool(grid, not published), WatchedLimits(grid)
        problem = Problem.of(rebased, grid, fixed, scale.price)
        return problem.ungrouped() if published else problem, *known[1:]


def _search(
    run: Run, problem: Problem, pool: CutPool, limits: WatchedLimits, warm: Schedule | None,
    outages: Outages | None,
) -> None:  # fmt: skip
    lower = LowerBound(run, problem, pool, limits)
    candidates = Candidates(run, problem, limits, lower.audit, outages)
    grid, program = pool.grid, problem.units.program
    try:
        if grid.clashing.any() or (program.lower > program.upper).any():
            lower.record(np.inf)
        else:
            start = candidates.point_of(warm)
            if outages is not None and not len(outages.modelled) and start is not None:
                candidates.evaluate(start)  # The best plain schedule may be secure as it is.
            algorithm = Published if run.options.method == "paper" else Outer
            if outages is None or not run.done:
                algorithm(lower, candidates, limits).solve(start)
    except OutOfTime:
        pass
    facts = Evidence(run, lower, [candidate.dispatch for candidate in candidates.tried.values()])
    if run.bound == np.inf:
        run.incumbent.explain([*causes(facts), *modelled_outages(facts, outages)])
    elif run.cost == np.inf and run.better_scale() is None and not run.clock.stopped:
        run.incumbent.note(" ".join([obstacles(facts), *modelled_outages(facts, outages)]))
    run.clock.check()
