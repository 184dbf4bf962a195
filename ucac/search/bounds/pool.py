"""What the search knows about a network, whatever the loads, costs and commitment."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.grid import Grid
from ucac.matrix.network import Network, network_of
from ucac.matrix.rpqv import Rpqv, rpqv_of
from ucac.search.bounds.pricing import network_floor

LARGEST_CLIQUE = 16  # The work for a clique grows as the sixth power of its size.
POOL_ENTRIES = 4_000_000  # Cuts times buses.
POOL_CUTS = 1500
WATCH_FROM = 0.9  # The share of a limit from which Ipopt is told of it.


class Workshop:
    """All that carries over between solves: structure, and cuts of the untightened network."""

    def __init__(self, grid: Grid, strengthened: bool = True) -> None:
        self.grid, self._strengthened = grid, strengthened
        self._networks: dict[int, Network] = {}
        self._watched = np.zeros(len(grid.near) + len(grid.first), bool)
        self._rpqv = rpqv_of(grid, self._watched)
        # Each island must at least cover its load.
        price = (grid.island == np.arange(grid.island.max() + 1)[:, None]).astype(complex)
        price = price[np.argsort(-price.real.sum(axis=1))[:50]]
        floor = np.array([network_floor(self.network(2), row) for row in price])
        self.pool = NetworkCuts(price, floor)
        self._permanent = len(floor)
        self.small = grid.buses < 100  # A round of SDPs then costs less than a wasted MILP.
        self.priced_clique = 0  # The largest behind the pool's cuts; 0 before any solve.

    def network(self, largest_clique: int) -> Network:
        """The relaxation with cliques up to this size."""
        if largest_clique not in self._networks:
            self._networks[largest_clique] = network_of(
                self.grid, largest_clique, self._strengthened
            )
        return self._networks[largest_clique]

    @property
    def rpqv(self) -> Rpqv:
        """The NLP's rows, with every limit that has been seen near binding."""
        if (self._rpqv.watched != self._watched).any():
            self._rpqv = rpqv_of(self.grid, self._watched)
        return self._rpqv

    def watch(self, use: Floats | Bools) -> None:
        """Note the share of each limit that some dispatch has used."""
        self._watched = self._watched | (use > WATCH_FROM)

    def add_cuts(self, cuts: NetworkCuts) -> None:
        """Pool these cuts. The oldest make room, so that memory stays level."""
        pool, room = self.pool + cuts, min(POOL_CUTS, POOL_ENTRIES // self.grid.buses)
        age = np.arange(len(pool))
        self.pool = pool[(age < self._permanent) | (age >= len(pool) - room)]

    def idle_voltage(self) -> Complexes:
        """A start for Ipopt: magnitudes in mid-range, and the angles that phase shifters set."""
        lifting, grid = self.network(2).lifting, self.grid
        z = np.zeros(lifting.width)
        z[: grid.buses] = (
            np.clip(1.02, (3 * grid.vmin + grid.vmax) / 4, (grid.vmin + 3 * grid.vmax) / 4) ** 2
        )
        return lifting.voltage(z)
