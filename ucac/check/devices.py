"""The rules of condensers, storage, DC lines and load shedding."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.case import Case
from ucac.check.verdict import Rule, outside
from ucac.outcome import Schedule


def dc_lines_in_service(case: Case) -> Bools:
    """Shape (D,). In service, between buses that are in service."""
    lines, live = case.dc_lines, case.buses.in_service
    return lines.in_service & live[lines.from_bus] & live[lines.to_bus]


def stored_energy(case: Case, charge_mw: Floats, discharge_mw: Floats) -> Floats:
    """Shape (T, S). MWh at the end of each period; zero at a bus out of service."""
    storage = case.storage
    inflow = storage.charge_efficiency * charge_mw - discharge_mw / storage.discharge_efficiency
    energy = storage.initial_mwh + case.period_h * np.cumsum(inflow, axis=0)
    return np.where(case.buses.in_service[storage.bus], energy, 0.0)


def device_rules(case: Case, schedule: Schedule) -> Iterator[Rule]:
    """Every rule of what is neither a generator nor the AC network."""
    condensers, base, live = case.condensers, case.base_mva, case.buses.in_service
    reactive = outside(
        schedule.condenser_q_mvar, condensers.qmin_mvar, condensers.qmax_mvar, live[condensers.bus]
    )
    yield Rule("condenser limits", reactive / base, condensers.name)
    sheddable = live & (case.demand_mw > 0) & (case.shed_price is not None)
    shed = outside(schedule.shed_mw, 0.0, case.demand_mw, sheddable)
    yield Rule("load shedding", shed / base, case.buses.name)
    yield from _storage_rules(case, schedule)
    yield from _dc_line_rules(case, schedule)


def _storage_rules(case: Case, schedule: Schedule) -> Iterator[Rule]:
    storage, base, names = case.storage, case.base_mva, case.storage.name
    live = case.buses.in_service[storage.bus]
    charge, discharge = schedule.charge_mw, schedule.discharge_mw
    energy = stored_energy(case, charge, discharge)
    for rule, value, low, high in (
        ("charge limits", charge, 0.0, storage.charge_mw),
        ("discharge limits", discharge, 0.0, storage.discharge_mw),
        ("energy limits", energy, storage.energy_min_mwh, storage.energy_max_mwh),
        ("storage reactive limits", schedule.storage_q_mvar, storage.qmin_mvar, storage.qmax_mvar),
    ):
        yield Rule(rule, outside(value, low, high, live) / base, names)
    yield Rule("charge or discharge", np.minimum(charge, discharge) / base, names)
    yield Rule("energy balance", np.abs(schedule.energy_mwh - energy) / base, names, live)
    last = np.arange(case.periods)[:, None] == case.periods - 1
    yield Rule("final energy", (storage.final_mwh - energy) / base, names, live & last)


def _dc_line_rules(case: Case, schedule: Schedule) -> Iterator[Rule]:
    lines, live = case.dc_lines, dc_lines_in_service(case)
    reactive = "DC line reactive limits"
    for rule, value, low, high in (
        ("DC line limits", schedule.dc_p_mw, lines.pmin_mw, lines.pmax_mw),
        (reactive, schedule.dc_q_from_mvar, lines.qmin_from_mvar, lines.qmax_from_mvar),
        (reactive, schedule.dc_q_to_mvar, lines.qmin_to_mvar, lines.qmax_to_mvar),
    ):
        yield Rule(rule, outside(value, low, high, live) / case.base_mva, lines.name)
