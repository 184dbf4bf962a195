"""Each unit's output after each contingency that is modelled."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import Layout, ModelBuilder
from ucac.matrix.devices.model import Model, Rule
from ucac.matrix.rules.wording import how_much, when, where
from ucac.outcome import Schedule


def outputs_after(model: Layout) -> Ints:
    """The column of p′, (K, T, G), which is that of p for a unit that cannot correct."""
    corrected = model.index("corrected")
    return np.where(model.fleet.survives[:, None] & (corrected < 0), model.units.above, corrected)


def add(model: ModelBuilder) -> None:
    """p′ ≤ span·y and |p′ − p| ≤ corrective·y, for the output p′ after each outage."""
    fleet, units = model.fleet, model.units
    able = fleet.survives[:, None] & (units.above >= 0) & (fleet.corrective > 0)
    after = model.declare("corrected", 0, fleet.most_on * fleet.span, owner="unit", where=able)
    model.rows([(1, after), (-fleet.span, units.on)], upper=0, where=able)
    reach = (-np.minimum(fleet.corrective, fleet.span), units.on)
    for sign in (1, -1):
        moved = [(sign, after), (-sign, units.above), reach]
        model.limit(moved, upper=0, where=able & (fleet.corrective < fleet.span))
    model.inject("real", fleet.bus, 1, outputs_after(model), states=slice(1, None))


def recall(model: Model, _: Schedule, x: Floats) -> None:
    after = model.index("corrected")
    x[after[after >= 0]] = np.broadcast_to(gather(x, model.units.above), after.shape)[after >= 0]


def explain(model: Model, by_row: Floats, caveat: str) -> str:
    by_outage = model.blocks[RULE].excess(by_row)
    worst = int(by_outage.sum(axis=(1, 2)).argmax())
    excess, name = by_outage[worst], model.case.contingencies.name[model.grid.outages[worst]]
    return (
        f"Corrections: units cannot change their output enough in {when(excess)} after the outage "
        f"'{name}', at {where(excess, model.case.generators.name)}, "
        f"{how_much(model, excess, caveat)}"
    )


RULE = Rule("corrections", add, summable=True, recall=recall, explain=explain)
