"""Cliques of a chordal extension of the network, and the bus pairs that it adds."""

from __future__ import annotations

import heapq
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.matrix.network.grid import Grid

SHORT = 0.03  # Of the median impedance: a busbar coupler, or little more.


@dataclass(frozen=True, eq=False)
class Pairs:
    """The grid's bus pairs, then the added ones. Fields are as in `Grid`."""

    first: Ints
    second: Ints
    ratio: Complexes
    strength: Floats
    cliques: tuple[Ints, ...]  # One (count, size) array of buses for each size from 3.
    triangles: Ints  # (count, 3) buses, in elimination order; the last two form an added pair.

    def __len__(self) -> int:
        return len(self.first)

    def find(self, one: Ints, other: Ints) -> tuple[Ints, np.ndarray]:
        """The pair that joins these buses, and whether `one` is its first."""
        size = np.int64(max(self.first.max(initial=0), self.second.max(initial=0)) + 1)
        keys = np.minimum(self.first, self.second) * size + np.maximum(self.first, self.second)
        order = np.argsort(keys)
        wanted = np.minimum(one, other) * size + np.maximum(one, other)
        pair = order[np.searchsorted(keys, wanted, sorter=order)]
        return pair, self.first[pair] == one


def chordal_pairs(grid: Grid, largest: int) -> Pairs:
    """Eliminate buses by least fill while their cliques hold at most `largest` buses.

    What is left of a denser network keeps its pairs and gets no cliques, so `largest` trades
    strength for time. Below 3 there are no cliques at all: the second-order cone relaxation.

    Buses on a very short branch go first. Two such branches in one clique would make its entries
    differences of numbers that agree to eight digits, which no solver can resolve.
    """
    first, second = grid.first.tolist(), grid.second.tolist()
    ratio, distance = grid.ratio.tolist(), (1 / grid.strength).tolist()
    # The order is that of the intact grid, so that all its variants get the same pairs.
    intact = grid.strength if grid.intact_strength is None else grid.intact_strength
    length = (1 / intact).tolist()
    short = SHORT * float(np.median(length)) if length else 0.0
    links: list[dict[int, int]] = [{} for _ in range(grid.buses)]
    for pair, (i, j) in enumerate(zip(first, second, strict=True)):
        links[i][j] = links[j][i] = pair

    def missing(bus: int) -> list[tuple[int, int]]:
        return [(a, b) for a, b in combinations(links[bus], 2) if b not in links[a]]

    def score(bus: int) -> tuple[bool, int, int, int]:
        tied = any(length[pair] < short for pair in links[bus].values())
        return not tied, len(missing(bus)), len(links[bus]), bus

    def ratio_from(bus: int, pair: int) -> complex:
        return ratio[pair] if first[pair] == bus else 1 / ratio[pair]

    queue = [score(bus) for bus in range(grid.buses) if largest >= 3]
    heapq.heapify(queue)
    cliques: list[frozenset[int]] = []
    holding: list[list[frozenset[int]]] = [[] for _ in links]
    triangles, done = [], set()
    while queue:
        entry = heapq.heappop(queue)
        bus = entry[-1]
        if bus in done or len(links[bus]) >= largest:
            continue
        if entry != score(bus):
            heapq.heappush(queue, score(bus))
            continue
        done.add(bus)
        for a, b in missing(bus):
            links[a][b] = links[b][a] = len(first)
            ratio.append(ratio_from(a, links[bus][a]) * ratio_from(bus, links[bus][b]))
            distance.append(distance[links[bus][a]] + distance[links[bus][b]])
            length.append(length[links[bus][a]] + length[links[bus][b]])
            first.append(a)
            second.append(b)
            triangles.append((bus, a, b))
        clique = frozenset([bus, *links[bus]])
        if len(clique) >= 3 and not any(clique <= other for other in holding[bus]):
            cliques.append(clique)
            for member in clique:
                holding[member].append(clique)
        for neighbour in links[bus]:
            del links[neighbour][bus]
            heapq.heappush(queue, score(neighbour))
    sizes = sorted({len(clique) for clique in cliques})
    return Pairs(
        np.array(first, int),
        np.array(second, int),
        np.array(ratio, complex),
        1 / np.array(distance, float),
        tuple(np.array([sorted(c) for c in cliques if len(c) == size]) for size in sizes),
        np.array(triangles, int).reshape(-1, 3),
    )
