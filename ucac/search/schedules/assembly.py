"""Turns a dispatch into a schedule in the user's units."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.case import Case
from ucac.matrix.after import shared
from ucac.matrix.builder import gather
from ucac.matrix.grid import Grid
from ucac.matrix.model import Model
from ucac.matrix.reserve import shared_reserve
from ucac.matrix.sparse import sparse
from ucac.matrix.states import settings
from ucac.result import Schedule
from ucac.search.local import Dispatch


def schedule_of(case: Case, grid: Grid, model: Model, dispatch: Dispatch) -> Schedule:
    """The schedule, with each bus's reactive power shared among its devices."""
    base, x, store = case.base_mva, dispatch.x, model.storage
    on = x[model.units.on] > 0.5
    counts = [
        len(table.name) for table in (case.generators, case.condensers, case.storage, case.dc_lines)
    ]
    unit_q, condenser_q, storage_q, from_q, to_q = np.split(
        _reactive_shares(grid, model, dispatch) * base, np.cumsum(counts), axis=1
    )
    own = len(case.buses.name)
    voltage, (tap, steps) = dispatch.voltage[:, :own], settings(case, grid, dispatch.voltage)
    # More load at a bus is more load there after each outage too.
    price = dispatch.price.reshape(model.periods, -1, grid.stride).sum(axis=1)[:, :own]
    price = price * model.scale / (base * case.period_h)
    shed = _share_shed(model, x, grid.tolerance)[:, :own]
    price = _with_shedding(case, price, shed)
    price = np.where(case.buses.in_service, price, complex(np.nan, np.nan))

    def tidy(columns: Ints) -> Floats:
        """An interior-point solver never quite reaches zero."""
        values = gather(x, columns)
        return np.where(values < grid.tolerance / 20, 0.0, values) * base

    return Schedule(
        on=on,
        p_mw=(model.fleet.pmin + gather(x, model.units.above)) * on * base + 0.0,
        q_mvar=unit_q,
        reserve_mw=shared_reserve(model, x) * on * base,
        vm_pu=abs(voltage),
        va_deg=np.degrees(np.angle(voltage)),
        shed_mw=shed * np.maximum(case.demand_mw, 0),
        condenser_q_mvar=condenser_q,
        charge_mw=tidy(store.charge),
        discharge_mw=tidy(store.discharge),
        energy_mwh=gather(x, store.energy) * base,
        storage_q_mvar=storage_q,
        dc_p_mw=gather(x, model.dc) * base,
        dc_q_from_mvar=from_q,
        dc_q_to_mvar=to_q,
        price_p=price.real,
        price_q=price.imag,
        tap=tap,
        shunt_steps=steps,
    )


def _share_shed(model: Model, x: Floats, tolerance: float) -> Floats:
    """The share of each load that is shed, (T, B)."""
    shed, size = gather(x, model.shed), gather(model.program.upper, model.shed)
    return np.where(shed < tolerance / 20, 0.0, shed / np.maximum(size, 1e-300))


def _with_shedding(case: Case, price: Complexes, shed: Floats) -> Complexes:
    """What more load costs where the same share of it would be shed, and the rest served.

    At a bus with no load yet, the first MW would be shed if that is cheaper.
    """
    if case.shed_price is None:
        return price
    price = price * (1 - shed) + case.shed_price * shed
    unloaded = (case.demand_mw == 0) & (case.demand_mvar == 0)
    return np.where(unloaded, np.minimum(price.real, case.shed_price) + 1j * price.imag, price)


def _reactive_shares(grid: Grid, model: Model, dispatch: Dispatch) -> Floats:
    """Each device starts as near zero as it may."""
    x, fleet, sources = dispatch.x, model.fleet, model.sources
    on, always = x[model.units.on], np.ones((model.periods, 1))
    low = np.hstack([fleet.qmin * on, sources.qmin * always])
    high = np.hstack([fleet.qmax * on, sources.qmax * always])
    bus = np.r_[fleet.bus, sources.bus]
    total = sparse(1.0, np.arange(len(bus)), bus, (len(bus), grid.buses))
    load = low @ total - model.supply.reactive_min(x).reshape(model.periods, -1)
    need = grid.injections(dispatch.voltage).imag + load
    return shared(need, bus, np.clip(0, low, high), low, high)
