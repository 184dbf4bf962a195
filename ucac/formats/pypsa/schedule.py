"""A schedule written into a copy of its PyPSA network, as its results."""

from __future__ import annotations

import copy
import itertools
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Complexes, Floats
from ucac.case import Case
from ucac.check.cost import curve_costs, total_cost
from ucac.check.network import branch_flows
from ucac.check.units import fleet_history
from ucac.errors import InputError
from ucac.formats.circuits import Circuits
from ucac.formats.handback import LOAD_CHANGE, angles_from, check_same_grid, load_change
from ucac.formats.pypsa.reader import read_pypsa
from ucac.formats.pypsa.scheduled import as_scheduled
from ucac.formats.pypsa.tables import tables_of
from ucac.outcome import Schedule


def with_schedule(network: Any, case: Case, schedule: Schedule) -> Any:
    """The copy, which poses the same problem, and whose `pf` gives the schedule's state."""
    reading = read_pypsa(tables_of(network))
    given = reading.case
    check_same_grid(case, given)
    if (case.periods, case.start) != (given.periods, given.start):
        raise InputError(
            f"the result has other periods ({_span(case)}) than the network ({_span(given)}); give"
            " a copy with just those, as n.copy(snapshots=...) makes"
        )
    # An earlier optimisation's model cannot be copied, and says nothing about this schedule.
    solved = copy.deepcopy(network, {id(network._model): None})
    solved._objective = total_cost(case, schedule, fleet_history(case, schedule))
    solved._objective_constant = 0.0
    _clear_results(solved)
    _state_limits(solved, given)
    _write_loads(solved, case, load_change(case, schedule, _load(given)))
    _write_generators(solved, case, schedule, reading.horizon.cost_factor)
    _write_storage(solved, schedule)
    _write_branches(solved, case, schedule, reading.circuits)
    _write_buses(solved, case, schedule)
    _write(solved, "buses", marginal_price=schedule.price_p / reading.horizon.cost_factor)
    return as_scheduled(solved)


def _span(case: Case) -> str:
    return f"{case.periods:,}" + (f", from {case.start}" if case.start else "")


def _load(case: Case) -> Complexes:
    return case.demand_mw + 1j * case.demand_mvar


def _write(network: Any, kind: str, **series: Floats) -> None:
    component = network.components[kind]
    for attribute, values in series.items():
        component.dynamic[attribute] = pd.DataFrame(
            np.array(values, float), network.snapshots, component.static.index
        )


def _clear_results(network: Any) -> None:
    for component in network.components.values():
        outputs = component.defaults.index[component.defaults.status == "Output"]
        for attribute in outputs.intersection(list(component.dynamic)):
            component.dynamic[attribute] = component.dynamic[attribute].iloc[:, :0]


def _state_limits(network: Any, given: Case) -> None:
    """Write out the limits that were inferred from q_set and v_mag_pu_set, which we overwrite."""
    buses, generators, units, stores = (
        network.components[kind].static
        for kind in ("buses", "generators", "storage_units", "stores")
    )
    buses[["v_mag_pu_min", "v_mag_pu_max"]] = np.c_[given.buses.vmin_pu, given.buses.vmax_pu]
    for column in ("qmin_mvar", "qmax_mvar"):
        generators[column] = np.array(getattr(given.generators, column))
        storage = np.split(getattr(given.storage, column), [units.active.sum()])
        for rows, limits in zip((units, stores), storage, strict=True):
            if len(limits):
                rows[column] = pd.Series(limits, rows.index[rows.active], copy=True)


def _write_loads(network: Any, case: Case, change: Complexes) -> None:
    buses = network.components.buses.static.index
    if len(changed := np.flatnonzero(change.any(axis=0))):
        taken = network.components.loads.static.index  # An earlier schedule may have added some.
        names = [_new_name(f"{LOAD_CHANGE} at {bus}", taken) for bus in buses[changed]]
        frame = pd.DataFrame(change[:, changed], network.snapshots, names)
        network.add(
            "Load", names, bus=list(buses[changed]),
            p_set=frame.apply(np.real), q_set=frame.apply(np.imag),
        )  # fmt: skip
    active = network.components.loads.static.active.to_numpy()
    power = {x: network.get_switchable_as_dense("Load", f"{x}_set") * active for x in "pq"}
    _write(network, "loads", **power)


def _new_name(name: str, taken: pd.Index) -> str:
    numbered = (f"{name} ({k})" for k in itertools.count(2))
    return next(new for new in itertools.chain([name], numbered) if new not in taken)


def _write_generators(network: Any, case: Case, schedule: Schedule, cost_factor: float) -> None:
    sign = network.components.generators.static.sign.to_numpy()
    p, q, history = schedule.p_mw / sign, schedule.q_mvar / sign, fleet_history(case, schedule)
    _write(network, "generators", p=p, q=q, q_set=q, status=history.on)
    _write(network, "generators", start_up=history.starts, shut_down=history.stops)
    if "marginal_cost_piecewise_opt" in network.components.generators.dynamic:
        # n.statistics takes the cost on a curve as an average price.
        cost = curve_costs(case, schedule.p_mw) * history.on / cost_factor
        price = np.divide(cost, p, out=np.zeros(p.shape), where=p != 0)
        _write(network, "generators", marginal_cost_piecewise_opt=price)


def _write_storage(network: Any, schedule: Schedule) -> None:
    units, stores = (network.components[kind].static for kind in ("storage_units", "stores"))
    active = np.concatenate([units.active, stores.active]).astype(bool)
    values = np.zeros((4, len(network.snapshots), len(active)))
    values[:, :, active] = [
        schedule.charge_mw, schedule.discharge_mw, schedule.energy_mwh, schedule.storage_q_mvar
    ]  # fmt: skip
    charge, discharge, energy, q = values[:, :, : len(units)]
    p = discharge - charge
    _write(network, "storage_units", p=p, q=q, q_set=q, state_of_charge=energy)
    _write(network, "storage_units", p_store=charge, p_dispatch=discharge)
    charge, discharge, energy, q = values[:, :, len(units) :]
    _write(network, "stores", p=discharge - charge, q=q, q_set=q, e=energy)


def _write_branches(network: Any, case: Case, schedule: Schedule, circuits: Circuits) -> None:
    ends = np.array([circuits.from_bus, circuits.to_bus])
    flows = np.conj(circuits.left_over)[:, None] * schedule.vm_pu.T[ends].transpose(0, 2, 1) ** 2
    flows[:, :, ends[0] != ends[1]] += branch_flows(case, schedule)
    count = len(network.components.lines.static)
    for kind, (near, far) in zip(
        ("lines", "transformers"), np.split(flows, [count], axis=2), strict=True
    ):
        _write(network, kind, p0=near.real, q0=near.imag, p1=far.real, q1=far.imag)
    sent = schedule.dc_p_mw
    _write(network, "links", p=sent, p0=sent)
    _write(network, "links", p1=-sent * (1 - case.dc_lines.loss_fraction))


def _write_buses(network: Any, case: Case, schedule: Schedule) -> None:
    slack = network.components.generators.static.control.to_numpy() == "Slack"
    order = [*case.generators.bus[slack], *case.generators.bus, *range(len(case.buses.name))]
    angle = angles_from(case, schedule.va_deg, dict.fromkeys(order, 0.0))
    shunts = network.components.shunt_impedances.static
    buses = network.components.buses.static
    at = np.maximum(buses.index.get_indexer(shunts.bus), 0)
    square = (schedule.vm_pu * buses.v_nom.to_numpy(float))[:, at] ** 2 * shunts.active.to_numpy()
    _write(
        network, "shunt_impedances", p=square * shunts.g.to_numpy(), q=square * shunts.b.to_numpy()
    )
    _write(network, "buses", p=_injections(network, "p"), q=_injections(network, "q"))
    _write(network, "buses", v_mag_pu=schedule.vm_pu, v_mag_pu_set=schedule.vm_pu)
    _write(network, "buses", v_ang=np.radians(angle))


def _injections(network: Any, power: str) -> Floats:
    """Shape (T, B). What the devices that have been written give each bus, shunts aside."""
    ports = [(kind, "bus", power) for kind in ("generators", "loads", "storage_units", "stores")]
    ports += [("links", f"bus{end}", f"p{end}") for end in (0, 1) if power == "p"]
    buses = network.components.buses.static.index
    total = np.zeros((len(buses), len(network.snapshots)))
    for kind, column, attribute in ports:
        rows = network.components[kind]
        given = (rows.dynamic[attribute] * rows.static.get("sign", -1)).to_numpy(float)
        np.add.at(total, buses.get_indexer(rows.static[column]), np.nan_to_num(given).T)
    return total.T
