"""The terms and the sparsity pattern of one period's RPQV rows, for the kernels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.network.grid import Grid

ASIDE = 0.01  # Lifts a held ratio's upper limit, so that it cannot bind with the holding row.


@dataclass(frozen=True, eq=False)
class Rpqv:
    """Rows: B real injections, B reactive ones, B squared voltages, then the watched limits.

    Few limits ever bind, and leaving the rest out halves Ipopt's work. `watched` has an entry for
    each branch end, and then for each pair. The rows are the ends' ratings, |S|²/rate ≤ rate, their
    current limits, |S|²/current − current·|V|² ≤ 0, and two for each pair's angle range.

    An inner bus takes no power, so its first two rows hold its link: the ratio is real, and it is
    at least `low` or else the leader's. The last rows hold each leader below `high`.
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
    variant_weights: tuple[Complexes, ...]

    def weights_in(self, periods: Ints, held: Floats | None) -> list[Complexes] | None:
        """Those of each period, if they differ. `held` has the leading links' ratios, or NaN."""
        grid, links = self.grid, self.grid.links
        if held is None and not grid.variants:
            return None
        each = [
            (self.variant_weights[grid.variant[t]] if grid.variants else self.weights).copy()
            for t in periods
        ]
        own = links.leading
        for weights, ratio in zip(each, () if held is None else held, strict=False):
            fixed = own[~np.isnan(ratio)]
            weights[fixed - 2 * len(own), 0] = -links.weight[fixed] * ratio[fixed]
            weights[fixed - len(own), 0] += ASIDE * links.weight[fixed]
        return each

    @property
    def height(self) -> int:
        """Rows a period."""
        return 2 * self.grid.buses + len(self.lower)


def limit_use(grid: Grid, flows: Complexes, cross: Complexes, magnitude: Floats) -> Floats:
    """The share of each limit used by these flows, products V[first]·conj(V[second]) and |V|."""
    centre, radius = (grid.angle_max + grid.angle_min) / 2, (grid.angle_max - grid.angle_min) / 2
    turned = abs(np.angle(cross * np.exp(-1j * centre))) / np.maximum(radius, 1e-9)
    loading = abs(flows) / grid.flow_limits(magnitude)
    return np.concatenate([loading, turned * grid.angle_limited], axis=-1)


def use_at(grid: Grid, voltage: Complexes) -> Floats:
    """The share of each limit that these voltages use, in a grid or one of its variants."""
    cross = voltage[grid.first] * voltage[grid.second].conj()
    return limit_use(grid, grid.flows(voltage), cross, abs(voltage))


def _terms(grid: Grid, rated: Ints, limited: Ints, pairs: Ints) -> Complexes:
    """A row for each term: i, j, own, mutual, and the rows of Re S, Im S and |S|²."""
    count, bus = grid.buses, np.arange(grid.buses)
    ends, (centre, radius) = np.r_[rated, limited], _wedges(grid)
    rate, host = np.r_[grid.rate[rated], grid.current[limited]], grid.host[limited]
    turns = np.r_[np.exp(-1j * (centre - radius))[pairs], -np.exp(-1j * (centre + radius))[pairs]]
    both, limit = np.tile(pairs, 2), 3 * count + np.arange(len(ends) + len(turns))
    own, mutual = grid.own.conj(), grid.mutual.conj()
    free = ~grid.angle_limited[both]  # In this variant. Its rows then say only that |V|² ≥ 0.
    blocks: list[tuple] = [
        (grid.near, grid.far, own, mutual, grid.host, count + grid.host, -1),
        (bus, bus, grid.shunt.conj(), 0, bus, count + bus, -1),
        (bus, bus, 1, 0, 2 * count + bus, -1, -1),
        (grid.near[ends], grid.far[ends], own[ends] / rate**0.5, mutual[ends] / rate**0.5,
         -1, -1, limit[: len(ends)]),
        (host, host, -grid.current[limited], 0, limit[len(rated) : len(ends)], -1, -1),
        (grid.first[both], grid.second[both], 1j * free, turns * ~free,
         -1, limit[len(ends) :], -1),
        *_link_terms(grid, 3 * count + len(limit)),
    ]  # fmt: skip
    return np.vstack([np.column_stack(np.broadcast_arrays(*block)) for block in blocks])


def _link_terms(grid: Grid, first_row: int) -> list[tuple]:
    """A link keeps its leader's ratio: V[inner]·conj(V[outer′]) = V[outer]·conj(V[inner′])."""
    links = grid.links
    outer, inner, weight, second = links.outer, links.inner, links.weight, grid.buses + links.inner
    a = links.leading
    b, lead = slice(len(a), None), links.leader[len(a) :]
    return [
        (outer, inner, 0, weight, -1, inner, -1),
        (inner[b], outer[lead], 0, weight[b], second[b], -1, -1),
        (outer[b], inner[lead], 0, -weight[b], second[b], -1, -1),
        (outer[a], inner[a], -(weight * links.low)[a], weight[a], second[a], -1, -1),
        (outer[a], inner[a], (weight * links.high)[a], -weight[a], first_row + a, -1, -1),
    ]


def rpqv_of(grid: Grid, watched: Bools) -> Rpqv:
    """The rows of the grid with these limits."""
    ends, pairs = map(np.flatnonzero, np.split(watched, [len(grid.near)]))
    rated, limited = ends[np.isfinite(grid.rate[ends])], ends[np.isfinite(grid.current[ends])]
    limits = rated, limited, pairs
    table, one_sided = _terms(grid, *limits), 2 * len(pairs) + len(grid.links.leading)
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
        np.r_[grid.vmin**2, np.full(len(rated) + len(limited), -np.inf), np.zeros(one_sided)],
        np.r_[grid.vmax**2, grid.rate[rated], 0 * limited, np.full(one_sided, np.inf)],
        *first, *second,
        tuple(np.ascontiguousarray(_terms(each, *limits)[:, 2:4]) for each in grid.variants),
    )  # fmt: skip


def _wedges(grid: Grid) -> tuple[Floats, Floats]:
    """Each angle range, cut to the half turn nearest its idle angle so that two planes hold it."""
    radius = np.minimum((grid.angle_max - grid.angle_min) / 2, np.pi / 2)
    return np.clip(grid.idle_angle, grid.angle_min + radius, grid.angle_max - radius), radius


def _pattern(row: Ints, column: Ints, present: Bools) -> tuple[Ints, Ints]:
    """The distinct entries, and the slot among them of each one given."""
    size = column.max() + 1
    keys, inverse = np.unique((row * size + column)[present], return_inverse=True)
    slots = np.full(present.shape, -1, np.int64)
    slots[present] = inverse
    return slots, np.array(np.divmod(keys, size))
