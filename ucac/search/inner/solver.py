"""(SPG): works on a commitment whose strongest relaxation is still too cheap."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.conflicts import Conflicts
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.patterns import Patterns
from ucac.search.local import Dispatch, WatchedLimits
from ucac.solvers.mip import Solution

Starts = list[tuple[Ints, Complexes]]  # Periods, and voltages at which they cost less.


class InnerSolver:
    """Feeds the lower bound's present master with conflict cuts and pattern cuts."""

    def __init__(self, lower: LowerBound, limits: WatchedLimits) -> None:
        run, self.lower, self.master = lower.run, lower, lower.master
        solve = partial(refine_partitions, run.backend) if lower.soc_only else branch_and_bound
        self._conflicts = Conflicts(lower.master, limits, run.workers)
        self._patterns = Patterns(lower.master, limits, run.workers, run.backend, solve)

    def advance(self, relaxed: Solution, dispatch: Dispatch, seconds: float) -> Starts | None:
        """Work for about `seconds` on the commitment of `relaxed`. None if all is tried."""
        lower, run, x = self.lower, self.lower.run, relaxed.points[0]
        run.enter("inner")
        network = lower.pool.network(lower.largest_clique)
        if not lower.soc_only and self._conflicts.advance(
            network, x, dispatch, run.clock, 2 * seconds
        ):
            return []
        size = relaxed.bound if run.cost == np.inf else run.cost
        room = max(tuning.INNER_ROOM * run.tolerance(size) / self.master.model.periods, 1e-8)
        grouped: Floats = lower.problem.to_groups(dispatch.x)
        windows = self._patterns.open_windows(x, replace(dispatch, x=grouped), room)
        if not windows:
            return None
        short = run.target - relaxed.bound if dispatch.rejected.any() else np.inf
        return self._patterns.advance(network, windows, x, short, room, run.clock, seconds)
