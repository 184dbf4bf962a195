"""How closely, and for how long, each master MILP is solved."""

from __future__ import annotations

import math

from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.cut_program import GroupSolution
from ucac.search.running.turns import Standing, Step
from ucac.solvers.mip import Goal


class MasterPace:
    """Early masters only propose commitments, so they are solved roughly."""

    def __init__(self, lower: LowerBound) -> None:
        self._lower, self._run = lower, lower.run
        self._gap = max(self._run.options.gap, tuning.ROUGH_GAP)
        self._closer_gap = math.inf
        self._turn, self._yielded = math.inf, False
        self.exhausted = False  # The last MILP ended by itself, and had no point to offer.

    def solve(self, dispatch_s: float, meanwhile: Step) -> GroupSolution:
        """Solve the next MILP, and leave time for a dispatch that takes so many seconds."""
        run, lower = self._run, self._lower
        least = tuning.MIP_SHARE_OF_GOAL * run.options.gap
        self._gap = min(self._gap, max(tuning.MIP_SHARE_OF_GAP * run.gap, least))
        self._turn, self._yielded = self._next_turn(), False
        proving = run.gap < tuning.PROVING_GAP
        goal = Goal(min(self._gap, self._closer_gap), run.target, proving=proving)
        with run.within(self.seconds(dispatch_s)) as clock:
            solution = lower.solve_master(goal, clock, meanwhile, self._should_stop)
        self.exhausted = solution.x is None and not clock.expired
        # A best point above the target cannot be cut off, so the next MILP needs a smaller gap.
        if solution.x is not None:
            value = lower.master.value(solution.x)
            lead = (value - run.target) / run.size(value)
            self._closer_gap = lead / 2 if lead > 0 and not clock.expired else math.inf
        return solution

    def seconds(self, dispatch_s: float) -> float:
        """The most time for one MILP."""
        if (left := self._run.clock.left) == math.inf:
            return left
        return left - (
            left / 3 if self._run.cost == math.inf else min(1 + 2 * dispatch_s, left / 2)
        )

    def _next_turn(self) -> float:
        work, limit = self._run.clock.work, self._run.options.time_limit or math.inf
        turn = min(max(tuning.MASTER_TURN, tuning.MASTER_SHARE * work), (limit - work) / 4)
        return max(turn, tuning.SHORTEST_TURN)

    def _should_stop(self, bound: float, value: float, work: float, known: Standing) -> bool:
        """Stop at the target, or to have a point below the target cut off.

        A point is cut off early if it is near the bound that earlier masters proved, and else once
        the MILP has had its turn. That is not done if the next MILP would have less time than this
        one has used.
        """
        near = value < known.bound + tuning.NEAR_BEST * (known.target - known.bound) < math.inf
        turn = tuning.SHORTEST_TURN / 2 if near else self._turn
        if value < known.target and work > turn and not self._yielded:
            self._yielded = work < self._run.clock.left / 2
            self._run.incumbent.hurried |= not self._yielded
        return self._yielded or max(bound, known.bound + 2 * self._run.margin) >= known.target
