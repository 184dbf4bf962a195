"""The range of reactive power at each bus: the paper's (16) and (17).

Reactive power is free, so it needs no columns. A schedule shares a bus's total among its devices.
"""

from __future__ import annotations

import numpy as np

from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Dispatch, Model, Rule
from ucac.matrix.network.sources import reactive_sources, shared


def add(model: ModelBuilder) -> None:
    """Qmin·y ≤ q ≤ Qmax·y for a unit. The other sources are always on."""
    fleet, present, sources = model.fleet, model.present[:, None], reactive_sources(model.case)
    model.inject("reactive_min", fleet.bus, fleet.qmin * present, model.units.on)
    model.inject("reactive_max", fleet.bus, fleet.qmax * present, model.units.on)
    model.inject("reactive_min", sources.bus, sources.qmin)
    model.inject("reactive_max", sources.bus, sources.qmax)


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    """Each device starts as near zero as it may."""
    case, fleet, sources = model.case, model.fleet, reactive_sources(model.case)
    on, always = dispatch.x[model.units.on], np.ones((model.periods, 1))
    low = np.hstack([fleet.qmin * on, sources.qmin * always])
    high = np.hstack([fleet.qmax * on, sources.qmax * always])
    bus = np.r_[fleet.bus, sources.bus]
    total = sparse(1.0, np.arange(len(bus)), bus, (len(bus), model.buses))
    load = low @ total - model.supply.reactive_min(dispatch.x).reshape(model.periods, -1)
    need = model.grid.injections(dispatch.voltage).imag + load
    given = shared(need, bus, np.clip(0, low, high), low, high) * case.base_mva
    tables = case.generators, case.condensers, case.storage, case.dc_lines
    parts = np.split(given, np.cumsum([len(table.name) for table in tables]), axis=1)
    names = "q_mvar", "condenser_q_mvar", "storage_q_mvar", "dc_q_from_mvar", "dc_q_to_mvar"
    return dict(zip(names, parts, strict=True))


RULE = Rule("reactive power", add, summable=True, report=report)
