"""The terms and the sparsity pattern of one period's RPQV rows, for the kernels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.grid import Grid


@dataclass(frozen=True, eq=False)
class Rpqv:
    """Rows: B real injections, B reactive ones, B squared voltages, then the watched limits.

    Few limits ever bind, and leaving the rest out halves Ipopt's work. A limit is a branch end's
    rating or, after all the ends, a pair's angle range.
    """

    grid: Grid
    watched: Bools  # (E + P,)
    buses: Ints  # (terms, 2)
    weights: Complexes  # (terms, 2)
    rows: Ints  # (terms, 3)
    lower: Floats  # Of the rows after the injections.
    upper: Floats
    jacobian_slots: Ints
    jacobian_entries: Ints  # (2, entries): row, column.
    hessian_slots: Ints
    hessian_entries: Ints

    @property
    def height(self) -> int:
        """Rows a period."""
        return 2 * self.grid.buses + len(self.lower)


def limit_use(grid: Grid, flows: Complexes, cross: Complexes) -> Floats:
    """The share of each limit that these flows and products V[first]·conj(V[second]) use."""
    centre, radius = (grid.angle_max + grid.angle_min) / 2, (grid.angle_max - grid.angle_min) / 2
    turned = abs(np.angle(cross * np.exp(-1j * centre))) / np.maximum(radius, 1e-9)
    return np.concatenate([abs(flows) / grid.rate, turned * grid.angle_limited], axis=-1)


def rpqv_of(grid: Grid, watched: Bools) -> Rpqv:
    """The rows of the grid with these limits."""
    count, bus = grid.buses, np.arange(grid.buses)
    ends, pairs = (
        np.flatnonzero(watched[: len(grid.near)]),
        np.flatnonzero(watched[len(grid.near) :]),
    )
    rate, (centre, radius) = grid.rate[ends], _wedges(grid)
    turns = np.r_[np.exp(-1j * (centre - radius))[pairs], -np.exp(-1j * (centre + radius))[pairs]]
    both, limit = np.tile(pairs, 2), 3 * count + np.arange(len(ends) + len(turns))
    own, mutual = grid.own.conj(), grid.mutual.conj()
    blocks: list[tuple] = [  # i, j, own, mutual, and the rows of Re S, Im S and |S|².
        (grid.near, grid.far, own, mutual, grid.near, count + grid.near, -1),
        (bus, bus, grid.shunt.conj(), 0, bus, count + bus, -1),
        (bus, bus, 1, 0, 2 * count + bus, -1, -1),
        (grid.near[ends], grid.far[ends], own[ends] / rate**0.5, mutual[ends] / rate**0.5,
         -1, -1, limit[: len(ends)]),
        (grid.first[both], grid.second[both], 0, turns, -1, limit[len(ends) :], -1),
    ]  # fmt: skip
    table = np.vstack([np.column_stack(np.broadcast_arrays(*block)) for block in blocks])
    buses, rows = table[:, :2].real.astype(np.int64), table[:, 4:].real.astype(np.int64)

    variables = 2 * buses[:, [0, 0, 1, 1]] + np.arange(4) % 2
    used = (buses[:, :1] != buses[:, 1:]) | (np.arange(4) < 2)
    first = _pattern(rows[:, :, None], variables[:, None], (rows >= 0)[:, :, None] & used[:, None])
    a, b = variables[:, :, None], variables[:, None]
    quadratic = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 0, 0], [1, 1, 0, 0]], bool)
    present = np.where(rows[:, 2, None, None] >= 0, np.tri(4, dtype=bool), quadratic)
    second = _pattern(np.maximum(a, b), np.minimum(a, b), present & used[:, :, None])
    return Rpqv(
        grid, watched, buses, np.ascontiguousarray(table[:, 2:4]), rows,
        np.r_[grid.vmin**2, np.full(len(ends), -np.inf), np.zeros(len(turns))],
        np.r_[grid.vmax**2, rate, np.full(len(turns), np.inf)], *first, *second,
    )  # fmt: skip


def _wedges(grid: Grid) -> tuple[Floats, Floats]:
    """Each angle range, cut to the half turn nearest its idle angle so that two planes hold it."""
    radius = np.minimum((grid.angle_max - grid.angle_min) / 2, np.pi / 2)
    return np.clip(np.angle(grid.ratio), grid.angle_min + radius, grid.angle_max - radius), radius


def _pattern(row: Ints, column: Ints, present: Bools) -> tuple[Ints, Ints]:
    """The distinct entries, and the slot among them of each one given."""
    size = column.max() + 1
    keys, inverse = np.unique((row * size + column)[present], return_inverse=True)
    slots = np.full(present.shape, -1, np.int64)
    slots[present] = inverse
    return slots, np.array(np.divmod(keys, size))
