"""Piecewise linear costs. A unit's own columns pay for the first line, and `extra` for the rest."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.layout import ModelBuilder, later
from ucac.matrix.devices.model import Model, Rule

# Of the cost scale. A line that adds less is left out, which keeps every bound valid. A solver's
# presolve would fix its `extra` at 0, and so turn its row into a limit on output.
NOISE = 1e-6


def add(model: ModelBuilder) -> None:
    """extra ≥ slope·p + offset·y for each line of a curve after its first.

    A unit that starts or stops cannot reach the steep lines, so it adds its distance from them.
    """
    fleet, units, scale = model.fleet, model.units, model.scale
    top = _highest(fleet, fleet.span) / scale
    most, kinked = fleet.count * top.max(axis=0, initial=0), top > NOISE
    extra = model.declare("extra", 0, most, owner="unit", cost=scale, where=kinked.any(axis=0))
    start = np.maximum(-_highest(fleet, fleet.start_room), 0)
    stop = np.maximum(-_highest(fleet, fleet.stop_output), 0) * (fleet.up > 1)
    line = [(fleet.extra_slope, units.above), (_highest(fleet, 0 * fleet.span), units.on)]
    line += [(start, units.start), (stop, later(units.stop))]
    terms = [(coefficient / scale, column) for coefficient, column in line]
    model.rows([*terms, (-1, extra)], upper=0, where=kinked)


def tidy(model: Model, x: Floats) -> None:
    """Each `extra` lies on its highest line."""
    extra, rows = model.index("extra"), model.program.rows[model.blocks[RULE].rows]
    if len(rows):
        columns = extra[extra >= 0]
        x[columns] = 0
        entries = rows.matrix[:, columns].tocoo()
        np.maximum.at(x, columns[entries.col], rows.violation(x)[entries.row])


def _highest(fleet: Fleet, room: Floats) -> Floats:
    """The most that each further line of a curve reaches from Pmin to `room` above, (K, T, G)."""
    slope = fleet.extra_slope
    return fleet.extra_offset + slope * fleet.pmin + np.maximum(slope * room, 0)


RULE = Rule("cost curves", add, summable=True, tidy=tidy)
