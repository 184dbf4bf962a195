"""Storage, which either charges or discharges in a period."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import ModelBuilder, earlier
from ucac.matrix.devices.model import Dispatch, Model, Rule
from ucac.matrix.rules.wording import how_much, when, where
from ucac.outcome import Schedule


def add(model: ModelBuilder) -> None:
    """e[t] = e[t−1] + h·(η·charge − discharge/η), with one of the two at zero."""
    case, hours, period = model.case, model.horizon.hours, model.horizon.period
    store, base = case.storage, case.base_mva
    live = case.buses.in_service[store.bus]
    most_in, most_out = store.charge_mw / base, store.discharge_mw / base
    charging = model.declare("charging", 0, 1, integer=True, where=live)
    charge = model.declare("charge", 0, most_in, where=live)
    discharge = model.declare("discharge", 0, most_out, where=live)
    final = np.where(period == case.periods - 1, store.final_mwh, -np.inf)
    least = np.maximum(store.energy_min_mwh, final) / base
    energy = model.declare("energy", least, store.energy_max_mwh / base, where=live)
    model.rows([(1, charge), (-most_in, charging)], upper=0, where=live)
    model.rows([(1, discharge), (most_out, charging)], upper=most_out, where=live)
    gain = (-hours * store.charge_efficiency, charge)
    loss = (hours / store.discharge_efficiency, discharge)
    initial = (period == 0) * store.initial_mwh / base
    model.limit([(1, energy), (-1, earlier(energy)), gain, loss], initial, initial, live)
    model.inject("real", store.bus, 1, discharge)
    model.inject("real", store.bus, -1, charge)


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    charge, discharge, energy = (
        gather(dispatch.x, model.index(name)) for name in ("charge", "discharge", "energy")
    )
    base, noise = model.case.base_mva, model.grid.tolerance / 20  # An NLP never quite reaches 0.
    return {
        "charge_mw": np.where(charge < noise, 0.0, charge) * base,
        "discharge_mw": np.where(discharge < noise, 0.0, discharge) * base,
        "energy_mwh": energy * base,
    }


def recall(model: Model, schedule: Schedule, x: Floats) -> None:
    for name, values in (
        ("charge", schedule.charge_mw),
        ("discharge", schedule.discharge_mw),
        ("energy", schedule.energy_mwh),
    ):
        if (columns := model.index(name)).shape == values.shape:
            x[columns[columns >= 0]] = np.nan_to_num(values[columns >= 0]) / model.case.base_mva


def explain(model: Model, by_row: Floats, caveat: str) -> str:
    excess = model.blocks[RULE].excess(by_row)
    return (
        f"Storage: the stored energy cannot stay within its limits in {when(excess)}, "
        f"at {where(excess, model.case.storage.name)}, {how_much(model, excess, caveat, 'MWh')}"
    )


RULE = Rule("storage", add, report=report, recall=recall, explain=explain)
