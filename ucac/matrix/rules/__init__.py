"""The rules of the devices, one to a file. Each adds one block of columns, rows and injections."""

from __future__ import annotations

from ucac.case import Case
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Model
from ucac.matrix.network.grid import Grid
from ucac.matrix.rules import (
    capacity,
    corrections,
    cost_curves,
    dc_lines,
    loads,
    minimum_times,
    output,
    ramps,
    reactive,
    reserve,
    startup_costs,
    storage,
    switching,
)

# A rule may use the columns of those before it. A diagnosis blames them in this order too.
RULES = [
    switching.RULE,
    output.RULE,
    startup_costs.RULE,
    reserve.RULE,
    ramps.RULE,
    minimum_times.RULE,
    capacity.RULE,
    cost_curves.RULE,
    corrections.RULE,
    storage.RULE,
    dc_lines.RULE,
    loads.RULE,
    reactive.RULE,
]


def model_of(case: Case, grid: Grid, horizon: Horizon, fleet: Fleet, scale: float) -> Model:
    """The model of a case, unit by unit, with costs in units of `scale` dollars."""
    builder, blocks = ModelBuilder(case, grid, horizon, fleet, scale), {}
    for rule in RULES:
        rule.add(builder)
        blocks[rule] = builder.end_block()
    return Model.of(builder, blocks)
