"""Loads, the shedding of load at a price, and what more load would cost."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import ModelBuilder, Power
from ucac.matrix.devices.model import Dispatch, Model, Rule


def add(model: ModelBuilder) -> None:
    """Real and reactive load are shed in the same proportion."""
    case, base = model.case, model.case.base_mva
    live, buses = case.buses.in_service, np.arange(len(case.buses.name))
    real, reactive = case.demand_mw * live / base, case.demand_mvar * live / base
    # A column sheds the larger part of its load, so that neither coefficient exceeds 1.
    size = np.maximum(np.maximum(real, abs(reactive)), 1e-300)
    cost = (case.shed_price or 0) * base * model.horizon.hours * (real / size)
    shed = model.declare(
        "shed", 0, size, cost=cost, where=(real > 0) & (case.shed_price is not None)
    )
    loads: dict[Power, Floats] = {"real": real, "reactive_min": reactive, "reactive_max": reactive}
    for power, load in loads.items():
        model.inject(power, buses, -load, by_device=False)
        if case.shed_price is not None:
            model.inject(power, buses, load / size, shed, by_device=False)


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    case, columns = model.case, model.index("shed")
    shed, size = gather(dispatch.x, columns), gather(model.program.upper, columns)
    share = np.where(shed < model.grid.tolerance / 20, 0.0, shed / np.maximum(size, 1e-300))
    price = np.where(
        case.buses.in_service, _prices(model, dispatch, share), complex(np.nan, np.nan)
    )
    shed_mw = share * np.maximum(case.demand_mw, 0)
    return {"shed_mw": shed_mw, "price_p": price.real, "price_q": price.imag}


def _prices(model: Model, dispatch: Dispatch, shed: Floats) -> Complexes:
    """What more load costs, in $/MWh, if the same share of it is shed and the rest is served.

    At a bus with no load yet, the first MW would be shed if that is cheaper.
    """
    case = model.case
    # More load at a bus is more load there after each outage too.
    price = dispatch.price.reshape(model.periods, -1, model.grid.stride).sum(axis=1)
    price = price[:, : shed.shape[1]] * model.scale / (case.base_mva * model.horizon.hours)
    if case.shed_price is None:
        return price
    price = price * (1 - shed) + case.shed_price * shed
    unloaded = (case.demand_mw == 0) & (case.demand_mvar == 0)
    return np.where(unloaded, np.minimum(price.real, case.shed_price) + 1j * price.imag, price)


RULE = Rule("loads", add, report=report)
