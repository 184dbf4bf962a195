"""(SPG): works on a commitment whose strongest relaxation is still too cheap."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ucac.search.bounds.lower import LowerBound
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.conflicts import Conflicts
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.patterns import Patterns, Starts
from ucac.search.local import Dispatch, WatchedLimits
from ucac.solvers.mip import Solution


class InnerSolver:
    """Feeds the lower bound's present master with conflict cuts and pattern cuts."""

    def __init__(self, lower: LowerBound, limits: WatchedLimits) -> None:
        run, self.lower = lower.run, lower
        solve = partial(refine_partitions, run.backend) if lower.soc_only else branch_and_bound
        self._conflicts = Conflicts(lower.master, limits, run.workers)
        self._patterns = Patterns(run, lower.master, limits, solve)

    def advance(self, relaxed: Solution, dispatch: Dispatch, seconds: float) -> Starts | None:
        """Work for about `seconds` on the commitment of `relaxed`. None if all is tried."""
        lower, run, x = self.lower, self.lower.run, relaxed.points[0]
        run.enter("inner")
        network = partial(lower.pool.network_over, lower.largest_clique)
        if not lower.soc_only and self._conflicts.advance(
            network, x, dispatch, run.clock, 2 * seconds
        ):
            return []
        grouped = replace(dispatch, x=lower.problem.to_groups(dispatch.x))
        return self._patterns.advance(network, relaxed, grouped, seconds)
