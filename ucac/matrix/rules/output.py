"""Output above the minimum, and its cost: the paper's (1) and (2)."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Dispatch, Model, Rule
from ucac.outcome import Schedule


def add(model: ModelBuilder) -> None:
    """0 ≤ p ≤ span·(the most units on). It is injected before any outage."""
    fleet = model.fleet
    room = fleet.most_on * fleet.span
    p = model.declare(
        "above", 0, room, owner="unit", cost=fleet.cost_slope, quadratic=fleet.cost_quadratic,
        where=room > 0,
    )  # fmt: skip
    model.inject("real", fleet.bus, 1, p, states=slice(1))


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    total = model.fleet.pmin + gather(dispatch.x, model.units.above)
    return {"p_mw": total * (dispatch.x[model.units.on] > 0.5) * model.case.base_mva + 0.0}


def recall(model: Model, schedule: Schedule, x: Floats) -> None:
    above, p = schedule.p_mw / model.case.base_mva - model.fleet.pmin, model.units.above
    x[p[p >= 0]] = (np.nan_to_num(above) * schedule.on)[p >= 0]


RULE = Rule("output", add, summable=True, report=report, recall=recall)
