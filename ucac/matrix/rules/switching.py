"""Units are on or off, and start and stop: the paper's (6) and (9)."""

from __future__ import annotations

import numpy as np

from ucac.matrix.devices.layout import ModelBuilder, earlier
from ucac.matrix.devices.model import Dispatch, Model, Rule


def add(model: ModelBuilder) -> None:
    """y[t] − y[t−1] = u[t] − w[t]. A unit that is on injects its Pmin, and pays for that."""
    fleet = model.fleet
    y = model.declare(
        "on", fleet.least_on, fleet.most_on, owner="unit", integer=True, cost=fleet.cost_on
    )
    u = model.declare(
        "start", 0, fleet.most_on, owner="unit", stage="commitment", cost=fleet.step_cost[-1]
    )
    may_be_off = np.maximum(fleet.count - fleet.least_on, 0)
    w = model.declare("stop", 0, may_be_off, owner="unit", stage="commitment", cost=fleet.stop_cost)
    initial = (model.horizon.period == 0) * fleet.was_on
    model.rows([(1, y), (-1, earlier(y)), (-1, u), (1, w)], initial, initial)
    model.inject("real", fleet.bus, fleet.pmin * model.present[:, None], y)


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    return {"on": dispatch.x[model.units.on] > 0.5}


RULE = Rule("switching", add, summable=True, report=report)
