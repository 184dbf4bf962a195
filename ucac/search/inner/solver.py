"""(SPG): works on a commitment whose strongest relaxation is still too cheap."""

from __future__ import annotations

from functools import partial

from ucac.matrix.devices.model import Dispatch
from ucac.search.bounds.lower import LowerBound
from ucac.search.cut_program import GroupSolution
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.conflicts import Conflicts
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.patterns import InnerStep, Patterns
from ucac.search.subproblems.local import WatchedLimits


class InnerSolver:
    """Feeds the master with conflict cuts and pattern cuts."""

    def __init__(self, lower: LowerBound, limits: WatchedLimits) -> None:
        run, self.lower = lower.run, lower
        self._cliques = run.strategy.largest_clique > 2
        algorithm = branch_and_bound if self._cliques else refine_partitions
        self._conflicts = Conflicts(run, lower.master, limits)
        self._patterns = Patterns(run, lower.problem, lower.master, limits, algorithm)

    def advance(self, relaxed: GroupSolution, dispatch: Dispatch, work: float) -> InnerStep:
        """Do about this much work on the commitment of `relaxed`."""
        run, x = self.lower.run, relaxed.points[0]
        run.enter("inner")
        network = partial(self.lower.pool.network_over, run.strategy.largest_clique)
        if self._cliques and self._conflicts.advance(network, x, dispatch, 2 * work):
            return InnerStep()
        return self._patterns.advance(network, relaxed, dispatch, work)
