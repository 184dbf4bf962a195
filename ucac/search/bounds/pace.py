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

    def goal(self) -> Goal:
        """For the next MILP."""
        run = self._run
        least = tuning.MIP_SHARE_OF_GOAL * run.options.gap
        self._gap = min(self._gap, max(tuning.MIP_SHARE_OF_GAP * run.gap, least))
        return Goal(min(self._gap, self._lead), run.target, proving=run.gap < tuning.PROVING_GAP)

    def clock(self, dispatch_s: float) -> Clock:
        """The time for one MILP. It leaves Ipopt time for its answer, and cannot hoard one."""
        clock = self._run.clock
        left = clock.left
        kept = 2 * left / 3 if self._run.cost == math.inf else min(1 + 2 * dispatch_s, left / 2)
        longest = max(tuning.MASTER_SECONDS, tuning.MASTER_SHARE * clock.elapsed)
        return clock.within(min(left - kept if left < math.inf else left, longest))

    def found(self, value: float, in_time: bool) -> None:
        """No cut is owed to a best point above the target: only a closer MILP gets past it."""
        lead = (value - self._run.target) / self._run.size(value)
        self._lead = lead / 2 if in_time and lead > 0 else math.inf
