"""Loads, storage units, stores and links."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ucac.arrays import Floats
from ucac.formats.circuits import note_rows
from ucac.formats.draft import Draft
from ucac.formats.pypsa.grid import FIX_CAPACITIES
from ucac.formats.pypsa.tables import Components, joint_names, varies
from ucac.formats.pypsa.units import reactive_range, row_of, scaled

_NOT_CYCLIC = "turn it off, and give the initial energy"
_NO_COSTS = {"marginal_cost": 0, "marginal_cost_quadratic": 0}


def read_demand(loads: Components, buses: Sequence[str]) -> Floats:
    """Shape (2, T, B). Real and reactive load."""
    at, sign = loads.positions("bus", buses), loads.constant("sign", -1)
    demand = np.zeros((2, loads.periods, len(buses)))
    for total, attribute in zip(demand, ("p_set", "q_set"), strict=True):
        np.add.at(total.T, at, np.where(loads.active, -sign * loads.series(attribute, 0), 0).T)
    return demand


def add_storage(draft: Draft, units: Components, stores: Components, buses: Sequence[str]) -> None:
    """The active storage units, and then the active stores."""
    names = iter(joint_names(units, stores))
    for kind, columns in ((units, _units(draft, units)), (stores, _stores(draft, stores))):
        kind.require(**_NO_COSTS, marginal_cost_storage=0, standing_loss=0, sign=1)
        kind.refuse((~np.isnan(kind.set_points())).sum(axis=0) > 0, "p_set is not modelled")
        columns["bus"] = np.array(buses, object)[kind.positions("bus", buses)]
        columns |= reactive_range(draft, kind, np.ones(len(kind)), np.zeros(len(kind), bool))
        for s, name in zip(range(len(kind)), names, strict=False):
            if kind.active[s]:
                draft.add("storage", kind.place, storage=name, **row_of(columns, s))


def _units(draft: Draft, units: Components) -> dict[str, np.ndarray]:
    units.require(FIX_CAPACITIES, p_nom_extendable=False)
    units.require(_NOT_CYCLIC, cyclic_state_of_charge=False)
    units.require(inflow=0, state_of_charge_set=np.nan, p_dispatch_set=np.nan, p_store_set=np.nan)
    p_nom = units.constant("p_nom", 0)
    storing, releasing = (units.constant(f"efficiency_{way}", 1) for way in ("store", "dispatch"))
    note_rows(
        draft,
        "Storage never charges and discharges at once here. PyPSA allows that, which pays only"
        " where energy must be got rid of: {}.",
        units.names,
        units.active & (storing * releasing < 1),
    )
    return {
        "charge_mw": scaled(-units.constant("p_min_pu", -1), p_nom),
        "discharge_mw": scaled(units.constant("p_max_pu", 1), p_nom),
        "energy_max_mwh": scaled(units.constant("max_hours", 1), p_nom),
        "initial_mwh": units.constant("state_of_charge_initial", 0),
        "charge_efficiency": storing,
        "discharge_efficiency": releasing,
    }


def _stores(draft: Draft, stores: Components) -> dict[str, np.ndarray]:
    stores.require(FIX_CAPACITIES, e_nom_extendable=False)
    stores.require(_NOT_CYCLIC, e_cyclic=False)
    stores.require(e_set=np.nan)
    e_nom = stores.constant("e_nom", 0)
    low = scaled(stores.constant("e_min_pu", 0), e_nom)
    high = scaled(stores.constant("e_max_pu", 1), e_nom)
    power = (high - low) / draft.period_h  # A store has no limit of power, and this never binds.
    return {
        "charge_mw": power,
        "discharge_mw": power,
        "energy_min_mwh": low,
        "energy_max_mwh": high,
        "initial_mwh": stores.constant("e_initial", 0),
    }


def add_links(draft: Draft, links: Components, buses: Sequence[str]) -> None:
    """A link is a DC line that exchanges no reactive power."""
    links.require(FIX_CAPACITIES, p_nom_extendable=False)
    ramps = {f"ramp_limit_{name}": np.nan for name in ("up", "down", "start_up", "shut_down")}
    links.require(committable=False, maintainable=False, delay=0, **_NO_COSTS, **ramps)
    for port in links.columns():
        if re.fullmatch(r"bus\d+", port) and port not in ("bus0", "bus1"):
            links.refuse(links.texts(port) != "", f"{port}: more than two ports are not modelled")
    efficiency, p_nom = links.constant("efficiency", 1), links.constant("p_nom", 0)
    links.refuse(
        ~((efficiency > 0) & (efficiency <= 1)),
        "an efficiency that is above 1, or not above 0, is not modelled",
    )
    p_set, names = links.set_points(), np.array(buses, object)
    links.refuse(varies(p_set), "p_set that changes by snapshot is not modelled")
    columns = {
        "from_bus": names[links.positions("bus0", buses)],
        "to_bus": names[links.positions("bus1", buses)],
        "pmin_mw": np.fmax(scaled(links.constant("p_min_pu", 0), p_nom), p_set[0]),
        "pmax_mw": np.fmin(scaled(links.constant("p_max_pu", 1), p_nom), p_set[0]),
        "loss_fraction": 1 - efficiency,
        "in_service": links.active,
    }
    no_reactive = {f"q{side}_{end}_mvar": 0 for side in ("min", "max") for end in ("from", "to")}
    for d, name in enumerate(links.names):
        draft.add("dc_lines", links.place, dc_line=name, **row_of(columns, d), **no_reactive)
