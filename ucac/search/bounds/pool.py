"""The relaxations of one network and the cuts proved on them, whatever the loads and costs."""

from __future__ import annotations

import numpy as np

from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.grid import Grid
from ucac.matrix.network import Network, network_of
from ucac.search import tuning
from ucac.search.bounds.pricing import network_floor


class CutPool:
    """It outlives a solve, so it holds only what is true of the untightened network."""

    def __init__(self, grid: Grid, strengthened: bool = True) -> None:
        self.grid, self._strengthened = grid, strengthened
        self._networks: dict[int, Network] = {}
        # Each island must at least cover its load.
        largest = np.argsort(-np.bincount(grid.island), kind="stable")[: tuning.POOL_ISLANDS]
        price = (grid.island == largest[:, None]).astype(complex)
        floor = np.array([network_floor(self.network(2), row) for row in price])
        self.cuts = NetworkCuts(price, floor)
        self._permanent = len(floor)
        self.priced_clique = 0  # The largest behind the cuts; 0 before any solve.

    def network(self, largest_clique: int) -> Network:
        """The relaxation with cliques up to this size."""
        if largest_clique not in self._networks:
            self._networks[largest_clique] = network_of(
                self.grid, largest_clique, self._strengthened
            )
        return self._networks[largest_clique]

    def add(self, cuts: NetworkCuts) -> None:
        """Pool these cuts. The oldest make room, so that memory stays level."""
        cuts, room = self.cuts + cuts, min(tuning.POOL_CUTS, tuning.POOL_ENTRIES // self.grid.buses)
        age = np.arange(len(cuts))
        self.cuts = cuts[(age < self._permanent) | (age >= len(cuts) - room)]

    def drop(self, false: np.ndarray) -> None:
        """Forget these cuts."""
        self._permanent -= int(false[: self._permanent].sum())
        self.cuts = self.cuts[~false]
