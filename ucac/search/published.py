"""The paper's outer algorithm, Algorithm 1, as published."""

from __future__ import annotations

from functools import partial

import numpy as np

from ucac.matrix.devices.model import GroupPoint, UnitPoint
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.master import Master
from ucac.search.cut_program import GroupSolution
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.patterns import Patterns
from ucac.search.running.turns import take_turns
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.search.schedules.heuristics import Heuristics
from ucac.search.subproblems.local import WatchedLimits
from ucac.solvers.mip import Goal


class Published:
    """Solves (M), solves its commitment's (SPG) globally, and cuts that commitment off."""

    def __init__(self, lower: LowerBound, candidates: Candidates, limits: WatchedLimits) -> None:
        self.run, self.lower, self.candidates, self.limits = lower.run, lower, candidates, limits
        self.heuristics = Heuristics(candidates, lower.snapshot)
        self._parts: Patterns | None = None
        self._dived = False

    def solve(self, warm: UnitPoint | None) -> None:
        """Algorithm 1."""
        run, lower = self.run, self.lower
        if warm is not None:
            self.heuristics.try_warm(warm)
        take_turns(run, lower.lift_root)
        lower.master.settle(lower.relaxed.x)
        mip_gap, stalled = tuning.PAPER_MIP_GAP, 0
        while not run.done:
            before = run.gap
            solution = lower.solve_master(Goal(mip_gap, run.target), run.clock)  # 2. (M)
            if run.done or (x := solution.x) is None:
                return
            candidate = self.candidates.visit(x)
            relaxed = lower.cut_commitment(x, candidate.dispatch, candidate.visits)
            # Without native cones, x solves (M) only if the cuts were already good enough there.
            value = lower.master.value(x)
            if candidate.visits > 1 or relaxed.bound <= value + mip_gap * abs(value):
                self.find_start(x)
                lower.remove(x, self.solve_globally(candidate, relaxed))  # 3. (SPG), 4. (IC)
                stalled = stalled + 1 if run.gap == before else 0
            if stalled == tuning.PAPER_PATIENCE:
                mip_gap, stalled = mip_gap / 10, 0

    def find_start(self, x: GroupPoint) -> None:
        """OBBT needs a cut-off. If no point of (M) has given one, a dive does, once."""
        if self.run.cost == np.inf and not self._dived:
            self._dived = True
            self.heuristics.dive(x)

    def solve_globally(self, candidate: Candidate, relaxed: GroupSolution) -> float:
        """Algorithm 2, which returns a proven bound on the commitment's cost.

        (Mf) is solved a period at a time while that suffices. Those bounds are added up in a copy
        of the master, so (M) itself learns nothing from them.
        """
        run, lower, bound, x = self.run, self.lower, relaxed.bound, relaxed.x
        if self._parts is None:
            total = Master(lower.snapshot().on_model_columns(), run.backend.open)
            self._parts = Patterns(run, lower.problem, total, self.limits, refine_partitions)
        parts, network = self._parts, partial(lower.pool.network_over, 2)
        while x is not None and not run.done and bound < run.target:
            run.enter("inner")
            with parts.master.fixing(parts.master.model.choices, x):
                relaxed = parts.master.relax(lower.pool.cuts, run.tolerance, run.clock)
            if (bound := max(bound, relaxed.bound)) >= run.target or relaxed.x is None:
                break
            step = parts.advance(network, relaxed, candidate.dispatch, run.turn(tuning.INNER_SHARE))
            if step.exhausted:
                break
            if step.starts:
                self.candidates.retry(candidate, step.starts)
        return bound
