"""The relaxations of one network and the cuts proved on them, whatever the loads and costs."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ucac.arrays import Ints
from ucac.matrix.algebra.duality import Duals
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.network.grid import Grid
from ucac.matrix.relaxation.period import Network, network_of
from ucac.search import tuning
from ucac.search.subproblems.pricing import Multipliers


class CutPool:
    """It outlives a solve, so it holds only what is true of the untightened network."""

    def __init__(self, grid: Grid, strengthened: bool = True) -> None:
        self.grid, self._strengthened = grid, strengthened
        self._networks: dict[tuple[int, int], Network] = {}
        self.cuts = NetworkCuts.none(grid.buses)
        for each in grid.variants or (grid,):  # Each island must at least cover its load.
            largest = np.argsort(-np.bincount(each.island), kind="stable")[: tuning.POOL_ISLANDS]
            price, network = (each.island == largest[:, None]).astype(complex), self._of(each, 2)
            zero = Duals(np.zeros(len(network.program.rows)), ())
            evidence = [Multipliers(network, row, zero) for row in price]
            floor = np.array([proof.floor for proof in evidence])
            self.cuts += NetworkCuts.of(price, floor, "balance", each.number, evidence)
        self._permanent = len(self.cuts)
        self.priced_clique = 0  # The largest behind the cuts; 0 before any solve.

    @property
    def balances(self) -> NetworkCuts:
        """The cuts that it began with."""
        return self.cuts[: self._permanent]

    def network(self, largest_clique: int, period: int = 0) -> Network:
        """That period's relaxation, with cliques up to this size."""
        return self._of(self.grid.at(period), largest_clique)

    def network_over(self, largest_clique: int, periods: Ints) -> Network:
        """The relaxation for a window of these periods."""
        each = tuple(self.network(largest_clique, t) for t in periods)
        return each[0] if len(set(each)) == 1 else replace(each[0], by_period=each)

    def _of(self, grid: Grid, largest_clique: int) -> Network:
        if (key := (grid.number, largest_clique)) not in self._networks:
            self._networks[key] = network_of(grid, largest_clique, self._strengthened)
        return self._networks[key]

    def inherit(self, other: CutPool) -> None:
        """Take the cuts of a pool whose grid is this one's first states."""
        cuts = other.cuts[other._permanent :]
        added = (0, 0), (0, self.grid.buses - other.grid.buses)
        self.add(replace(cuts, price=np.pad(cuts.price, added)))

    def add(self, cuts: NetworkCuts) -> None:
        """Pool these cuts. The oldest make room, so that memory stays level."""
        cuts = self.cuts + cuts
        size = [2 * self.grid.buses + cast(Multipliers, cut.evidence).size for cut in cuts.cut]
        number, entries = np.arange(len(cuts)), np.cumsum(size[::-1])[::-1]
        recent = (number >= len(cuts) - tuning.POOL_CUTS) & (entries <= tuning.POOL_ENTRIES)
        self.cuts = cuts[(number < self._permanent) | recent]

    def drop(self, false: np.ndarray) -> None:
        """Forget these cuts."""
        self._permanent -= int(false[: self._permanent].sum())
        self.cuts = self.cuts[~false]
