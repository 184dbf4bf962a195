"""The Lagrangian bound: a tree for each period, with the rows between periods priced.

On a large network the LP runs many units partly on, for their reactive power, in every period at
once. One tree over the horizon must branch on them all together. Separate trees add their gains.
"""

from __future__ import annotations

import math

from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.period_trees import PeriodTrees
from ucac.search.bounds.probing import probe
from ucac.search.cut_program import unsolved


class LagrangianBound:
    """It works in stages, each with new multipliers, new trees and twice as many nodes.

    The cuts carry over, so each stage branches better than the last.
    """

    def __init__(self, lower: LowerBound) -> None:
        self._lower, self._run = lower, lower.run
        self._trees: PeriodTrees | None = None
        self._nodes = 0  # The cone programs of a stage.
        self._began, self._alarms, self._next_milps = (0.0, 0.0), 0, 0
        self.rate = math.inf  # The last stage's gain for its work.

    def advance(self) -> bool:
        """One turn. False at the end of a stage that gained too little."""
        run, lower = self._run, self._lower
        if self._trees is None:
            self._begin_stage()
        if (trees := self._trees) is None or run.done:
            self.rate = 0
            return False
        run.enter("period trees")
        growing = trees.grow()
        last = not growing or trees.nodes >= self._nodes
        if last or trees.nodes >= self._next_milps:
            self._next_milps = max(trees.nodes + len(trees.trees), trees.nodes * 5 // 4)
            trees.solve_whole()
        if not lower.guard.passes() or lower.guard.alarms > self._alarms:
            self._trees, self.rate = None, 0  # Their LPs may hold a false cut.
            return False
        lower.guard.confirm_periods(trees.split, trees.bounds)
        lower.record(trees.bound)
        if not last:
            return True
        gained, work = run.bound - self._began[0], run.clock.work - self._began[1]
        self._trees, self.rate = None, gained / max(work, 1e-3) * growing
        return growing and gained > tuning.WORTH_A_STAGE * (run.target - run.bound)

    def _begin_stage(self) -> None:
        """Probe the LP's solution, and start the trees at the LP's multipliers."""
        run, lower, master = self._run, self._lower, self._lower.master
        self._began = run.bound, run.clock.work
        lower.cutter.strengthen(run.strategy.largest_clique)
        if (x := lower.relax().x) is None or run.done:
            return
        if not self._nodes and probe(lower.cutter, x, run.clock):
            lower.relax()
        x, price = lower.relaxed.x, master.prices(lower.relaxed)
        if x is not None and price is not None and not run.done:
            run.enter("period trees")
            self._trees = PeriodTrees.of(run, lower.cutter, x, price)
            if self._trees is not None and not self._nodes:
                self._trees.try_units_off(x[master.model.units.on])
            self._nodes = 2 * self._nodes or tuning.FIRST_STAGE * master.model.periods
            self._alarms, self._next_milps = lower.guard.alarms, 0
        master.settle(x)
        lower.relaxed = unsolved()
