"""Shares the reserve requirement among the units, once their outputs are known."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.builder import gather
from ucac.matrix.commitment import spare_capacity
from ucac.matrix.model import Model


def headroom(model: Model, x: Floats) -> Floats:
    """The most reserve, (T, G), that each unit can hold at the outputs of x."""
    program, units = model.program, model.units
    held = units.reserve[units.reserve >= 0]
    bare, most = x.copy(), program.upper.copy()
    bare[held] = 0
    entries, activity = program.by_column[:, held].tocoo(), program.rows.matrix @ bare
    limit = np.where(
        entries.data > 0, program.rows.upper[entries.row], program.rows.lower[entries.row]
    )
    np.minimum.at(most, held[entries.col], (limit - activity[entries.row]) / entries.data)
    spare = sum(factor * gather(x, column) for factor, column in spare_capacity(model.fleet, units))
    return (
        np.maximum(np.where(units.reserve >= 0, gather(most, units.reserve), spare), 0)
        * units.holds_reserve
    )


def shared_reserve(model: Model, x: Floats) -> Floats:
    """The requirement in proportion to headroom, (T, G), or all of that where it falls short."""
    room, zones = headroom(model, x), model.fleet.in_zone
    share = np.minimum(model.reserve / np.maximum(room @ zones.T, 1e-12), 1)
    return room * (share[:, :, None] * zones).max(axis=1)


def with_least_reserve(model: Model, x: Floats) -> Floats:
    """x with no more reserve than is needed. Where headroom falls short, x keeps its own."""
    columns, shared, x = model.units.reserve, shared_reserve(model, x), x.copy()
    enough = shared @ model.fleet.in_zone.T >= model.reserve - 1e-7
    enough = enough.all(axis=1, keepdims=True) & (columns >= 0)
    x[columns[enough]] = shared[enough]
    return x
