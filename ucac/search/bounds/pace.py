"""How closely, and for how long, each master MILP is solved."""

from __future__ import annotations

import math

from ucac.clock import Clock
from ucac.search import tuning
from ucac.search.running.run import Run
from ucac.solvers.mip import Goal


class MasterPace:
    """Early masters only propose commitments, so they are solved roughly."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._gap = max(run.options.gap, tuning.ROUGH_GAP)
        self._lead = math.inf
        self._cut_short = False

    def goal(self) -> Goal:
        """For the next MILP.

        After its turn it yields a point that needs cuts, but only while its successor would have
        as long: work is never given up for a shorter MILP.
        """
        run, clock = self._run, self._run.clock
        least = tuning.MIP_SHARE_OF_GOAL * run.options.gap
        self._gap = min(self._gap, max(tuning.MIP_SHARE_OF_GAP * run.gap, least))
        started, self._cut_short = clock.elapsed, False
        turn = min(max(tuning.MASTER_SECONDS, tuning.MASTER_SHARE * started), clock.left / 4)

        def stop(bound: float, value: float) -> bool:
            spent, target = clock.elapsed - started, run.target
            self._cut_short |= value < target and turn < spent < clock.left / 2
            # Earlier masters' bounds hold too, so a point near them is near this one's best.
            near = value < run.bound + tuning.NEAR_BEST * (target - run.bound) < math.inf
            self._cut_short |= near and tuning.SHORTEST_TURN_S / 2 < spent < clock.left / 2
            return self._cut_short or max(bound, run.bound + 2 * run.margin) >= target

        proving = run.gap < tuning.PROVING_GAP
        return Goal(min(self._gap, self._lead), run.target, proving=proving, stop=stop)

    def clock(self, dispatch_s: float) -> Clock:
        """The most time for one MILP. It leaves some to dispatch its answer."""
        clock = self._run.clock
        if (left := clock.left) == math.inf:
            return clock
        kept = left / 3 if self._run.cost == math.inf else min(1 + 2 * dispatch_s, left / 2)
        return clock.within(left - kept)

    def found(self, value: float, in_time: bool) -> None:
        """No cut is owed to a best point above the target: only a closer MILP gets past it."""
        lead = (value - self._run.target) / self._run.size(value)
        self._lead = lead / 2 if in_time and lead > 0 else math.inf
