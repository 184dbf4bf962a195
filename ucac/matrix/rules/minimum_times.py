"""Minimum up and down times: the paper's (7) and (8)."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.sparse import ragged
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Model, Rule
from ucac.matrix.rules.wording import when, where


def add(model: ModelBuilder) -> None:
    """Σ u over the starts that still hold a unit on ≤ y, and Σ w likewise ≤ count − y.

    Units that the initial state holds are taken out of y. An outage ends a start's obligation.
    """
    fleet, units, period = model.fleet, model.units, model.horizon.period
    next_outage = np.minimum.accumulate(np.where(fleet.out, period, len(period))[::-1])[::-1]
    stay_on = model.limit([(-1, units.on)], upper=-fleet.held_on)
    stay_off = model.limit([(1, units.on)], upper=fleet.count - fleet.held_off)
    for rows, events, length in (
        (stay_on, units.start, np.minimum(fleet.up, next_outage - period)),
        (stay_off, units.stop, np.minimum(fleet.down, len(period) - period)),
    ):
        cell, lag = ragged(length.ravel())
        model.add(rows.ravel()[cell + lag * rows.shape[1]], 1, events.ravel()[cell])


def explain(model: Model, by_row: Floats, _: str) -> str:
    excess = model.blocks[RULE].excess(by_row)
    return (
        "Minimum times: a minimum up or down time, or the initial state, would be broken "
        f"in {when(excess)}, at {where(excess, model.case.generators.name)}."
    )


RULE = Rule("minimum times", add, summable=True, explain=explain)
