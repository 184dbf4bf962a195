"""Rows that keep the relaxed current from exceeding what the flows explain."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.program import Rows
from ucac.matrix.algebra.sparse import scaled
from ucac.matrix.network.grid import BREAKER
from ucac.matrix.relaxation.lifting import Lifting


def current_rows(lifting: Lifting, lower: Floats, upper: Floats, ends: Ints) -> Rows:
    """|I|² ≤ rate²/w ≤ rate²·(w_min + w_max − w)/(w_min·w_max) at these branch ends."""
    ends = ends[lower[lifting.grid.near[ends]] > 0.01]
    bus, limit = lifting.grid.near[ends], lifting.grid.rate[ends] ** 2
    slope, weight = limit / (lower[bus] * upper[bus]), 1 / np.maximum(limit, 1)
    matrix = lifting.currents[ends] + scaled(slope, lifting.square(bus))
    return Rows.of(scaled(weight, matrix), upper=weight * slope * (lower[bus] + upper[bus]))


def breaker_rows(lifting: Lifting, upper: Floats) -> Rows:
    """l ≤ its bound across a closed breaker, where no loss would keep a solver's l in range."""
    pairs = lifting.pairs
    most = upper[lifting.width - len(pairs) :]
    pair = np.flatnonzero((pairs.strength > BREAKER) & (most < pairs.strength) & (most > 0))
    return Rows.of(lifting.terms(pairs.first[pair], pair, 0, 0, 0, 1 / most[pair]), upper=1)


def secant_rows(lifting: Lifting, lower: Floats, upper: Floats) -> Rows:
    """|U|²·l ≤ a² + b² for each pair, with secants on the right and McCormick planes on the left.

    These are the paper's (OE) and (UE) for one cell, in the flow variables. There the error is of
    the size of the flows' ranges squared, and not of the voltages' times the admittance squared.
    """
    pairs, buses = lifting.pairs, lifting.grid.buses
    size, pair = 1 / abs(pairs.ratio) ** 2, np.arange(len(pairs))
    (a0, b0, l0), (a1, b1, l1) = lower[buses:].reshape(3, -1), upper[buses:].reshape(3, -1)
    weight, blocks = 1 / np.sqrt(np.maximum(l1, 1)), []
    for w, current in ((lower[pairs.first], l0), (upper[pairs.first], l1)):
        matrix = lifting.terms(pairs.first, pair, size * current, -a0 - a1, -b0 - b1, size * w)
        most = size * w * current - a0 * a1 - b0 * b1
        blocks.append(Rows.of(scaled(weight, matrix), upper=weight * most))
    return Rows.stack(blocks)


def with_implied_currents(lifting: Lifting, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The bounds, with l = (a² + b²)/|U|² narrowed by those on the others. One row a period."""
    pairs, buses = lifting.pairs, lifting.grid.buses
    flows, current = slice(buses, buses + 2 * len(pairs)), slice(buses + 2 * len(pairs), None)
    shape, size = (len(lower), 2, len(pairs)), 1 / abs(pairs.ratio) ** 2
    nearest = np.clip(0, lower[:, flows], upper[:, flows]).reshape(shape)
    farthest = np.maximum(-lower[:, flows], upper[:, flows]).reshape(shape)
    least = (nearest**2).sum(axis=1) / (size * upper[:, pairs.first])
    most = (farthest**2).sum(axis=1) / np.maximum(size * lower[:, pairs.first], 1e-100)
    lower, upper = lower.copy(), upper.copy()
    lower[:, current] = np.maximum(lower[:, current], least)
    upper[:, current] = np.minimum(upper[:, current], most)
    return lower, upper
