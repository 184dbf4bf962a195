"""What is kept of a network from one search to the next: its cuts, and the limits that matter."""

from __future__ import annotations

from dataclasses import dataclass

from ucac.arrays import Ints
from ucac.case import Case
from ucac.matrix.network.grid import Grid
from ucac.matrix.scaling import FAR, Scale, conditioned
from ucac.search.bounds.pool import CutPool
from ucac.search.subproblems.local import WatchedLimits


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Of one grid. Its cuts hold only on their own MVA base."""

    base_mva: float
    pool: CutPool
    limits: WatchedLimits

    def holds_for(self, base_mva: float, grid: Grid) -> bool:
        """Whether its cuts are true of this grid."""
        return self.base_mva == base_mva and self.pool.grid.covers(grid)


class Memory:
    """It knows the last grid without outages, and the last one with outages since then."""

    def __init__(self) -> None:
        self._plain: Knowledge | None = None
        self._secure: Knowledge | None = None

    def conditioned(self, case: Case, scale: Scale, outages: Ints) -> tuple[Case, Grid]:
        """The case and its grid: on the base of the known cuts, unless that is far off."""
        base = scale.base_mva
        if self._plain is not None and 1 / FAR < self._plain.base_mva / scale.unit_mw < FAR:
            base = self._plain.base_mva
        return conditioned(case, base, outages)

    def of(self, case: Case, base_mva: float, grid: Grid, current_bounds: bool) -> Knowledge:
        """What is known of this grid. One with outages inherits the cuts of one with fewer."""
        if not len(grid.outages) and self._plain and self._plain.holds_for(base_mva, grid):
            self._secure = None
            return self._plain
        new = Knowledge(base_mva, CutPool(grid, current_bounds), WatchedLimits(grid))
        if not len(grid.outages):
            self._plain, self._secure = new, None
            return new
        if (smaller := self._secure or self._plain) is not None:
            first = grid.outages[: len(smaller.pool.grid.outages)]
            if smaller.holds_for(base_mva, conditioned(case, base_mva, first)[1]):
                new.pool.inherit(smaller.pool)
        self._secure = new
        return new
