"""Sets up one solve, and keeps what the next one can use."""

from __future__ import annotations

import logging
import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.clock import Clock, OutOfTime
from ucac.matrix.network.states import NO_OUTAGES
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import expected_scale
from ucac.options import Options
from ucac.outcome import Schedule
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.diagnosis import causes, modelled_outages, obstacles
from ucac.search.diagnosis.findings import Findings
from ucac.search.memory import Knowledge, Memory
from ucac.search.outer import Outer
from ucac.search.published import Published
from ucac.search.running.incumbent import Incumbent
from ucac.search.running.run import Run, Start
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.schedules.candidates import Candidates
from ucac.search.security.outages import Outages
from ucac.search.strategy import choose_strategy
from ucac.solvers.backend import choose_backend

logger = logging.getLogger("ucac")


class Engine:
    """The solvers and the workers of one `Solver`, and what it knows of the last network."""

    def __init__(self, options: Options, client: Any) -> None:
        self.options = options
        self.workers = Workers(options.workers, client)
        self.backend = choose_backend(options.solver, options.seed, self.workers.count)
        self._memory = Memory()

    def run(
        self, case: Case, fixed: Floats | None, warm: Schedule | None, best: Incumbent, clock: Clock
    ) -> None:
        """Search until the gap is closed or the clock runs out."""
        with single_threaded_blas(), self.backend.session():
            start, outages = Start(expected_scale(case), warm), None
            if case.contingencies.name:
                plain = self._without_contingencies(case, fixed, start, best, clock)
                start, outages = replace(start, warm=plain or warm), Outages(case)
            self._until_done(case, fixed, start, best, clock, outages)

    def _without_contingencies(
        self, case: Case, fixed: Floats | None, start: Start, best: Incumbent, clock: Clock
    ) -> Schedule | None:
        """Solve the plain case for a bound, cuts and a start: briefly, once it has a schedule."""
        share = clock.within(math.inf)

        def shorten() -> None:
            rest = (self.options.time_limit or math.inf) - clock.work
            share.limit(min(max(tuning.PLAIN_TURN, clock.work), tuning.PLAIN_SHARE * rest))
            share.shorten(tuning.PLAIN_MOST_TIME * clock.left)

        plain = best.without_contingencies(shorten)
        try:
            with suppress(OutOfTime):
                self._until_done(case, fixed, start, plain, share, None)
        finally:
            plain.hurried |= share.left <= 0
            best.learn_from(plain)
        return plain.result.schedule

    def _until_done(
        self, case: Case, fixed: Floats | None, start: Start | None, best: Incumbent, clock: Clock,
        outages: Outages | None,
    ) -> None:  # fmt: skip
        """Search, and again whenever a search asks for a new model."""
        while start is not None and best.bound < math.inf and not clock.expired:
            modelled = NO_OUTAGES if outages is None else outages.modelled
            rebased, grid = self._memory.conditioned(case, start.scale, modelled)
            strategy = choose_strategy(self.options, self.backend.name, grid.buses, case.periods)
            strategy = replace(
                strategy,
                group_units=strategy.group_units and not start.ungrouped,
                conic_master=strategy.conic_master and not grid.variants,
            )
            logger.debug("%s, %s, with the outages %s", start.scale, strategy, modelled)
            problem = Problem.of(rebased, grid, fixed, start.scale.price)
            best.begin(problem.units.scale, strategy.recorded)
            backend = strategy.applied_to(self.backend)
            run = Run(
                self.options, strategy, self.workers, backend, best, clock, start,
                problem.units.scale,
            )  # fmt: skip
            known = self._memory.of(case, rebased.base_mva, grid, strategy.current_bounds)
            _search(run, problem if strategy.group_units else problem.ungrouped(), known, outages)
            start = run.restart


def _search(run: Run, problem: Problem, known: Knowledge, outages: Outages | None) -> None:
    lower = LowerBound(run, problem, known.pool, known.limits)
    candidates = Candidates(run, problem, known.limits, lower.audit, outages)
    grid, program = known.pool.grid, problem.units.program
    with suppress(OutOfTime):
        if grid.clashing.any() or (program.lower > program.upper).any():
            lower.record(np.inf)
        else:
            warm = candidates.point_of(run.start.warm)
            if outages is not None and not len(outages.modelled) and warm is not None:
                with run.incumbent.recording("warm start"):
                    candidates.evaluate(warm)  # The best plain schedule may be secure as it is.
            algorithm = Published if run.options.method == "paper" else Outer
            algorithm(lower, candidates, known.limits).solve(warm)
    facts = Findings(run, lower, [candidate.dispatch for candidate in candidates.tried.values()])
    last = run.restart is None or run.clock.expired
    if run.bound == np.inf:
        run.incumbent.explain([*causes(facts), *modelled_outages(facts, outages)])
    elif run.cost == np.inf and last and not run.clock.stopped:
        run.incumbent.note(" ".join([obstacles(facts), *modelled_outages(facts, outages)]))
