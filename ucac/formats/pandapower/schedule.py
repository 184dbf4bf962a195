"""One period of a schedule, written into a copy of its pandapower network."""

from __future__ import annotations

import copy
from numbers import Integral
from typing import Any

import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.handback import LOAD_CHANGE, angles_from, check_same_grid, load_change
from ucac.formats.pandapower.library import using_pandapower
from ucac.formats.pandapower.reader import Reading, read_pandapower
from ucac.formats.pandapower.units import runs_forward, slack_angles
from ucac.outcome import Outcome, Schedule
from ucac.report.quantities import period_costs

_SAME_PU = 1e-4  # Of a voltage. Far above what 1e-6 per unit of mismatch moves it by.
_LEAST_DC_MW = 1e-9  # The sign of a DC line's set point is its direction, which 0 would reverse.


def with_period(net: Any, result: Outcome, schedule: Schedule, period: int | None) -> Any:
    """The copy, with our set points and the results of pandapower's own power flow at them."""
    case, reading = result.case, read_pandapower(net)
    t, grid = _row(case, period), reading.grid
    reading.file.draft.set_demand(grid.load.real[None], grid.load.imag[None])
    check_same_grid(case, reading.file.draft.build())
    vm = schedule.vm_pu[t]
    va = angles_from(case, schedule.va_deg, slack_angles(reading.tables, grid))[t]
    with using_pandapower("to_network") as pandapower:
        solved = copy.deepcopy(net)
        _set_units(solved, reading, schedule, t)
        _set_voltages(solved, reading, vm, va)
        _add_loads(pandapower, solved, reading, load_change(case, schedule, grid.load)[t])
        options, solved.user_pf_options = solved.get("user_pf_options", {}), {}
        node = grid.node_of.to_numpy()
        pandapower.runpp(
            solved, init_vm_pu=list(np.where(vm > 0, vm, 1)[node]), init_va_degree=list(va[node]),
            calculate_voltage_angles=True, voltage_depend_loads=False, numba=False,
        )  # fmt: skip
        solved.user_pf_options = options
    if (np.abs(solved.res_bus.vm_pu - vm[node]) > _SAME_PU).any():
        raise InputError("to_network: pandapower's power flow does not confirm this schedule")
    _set_results(solved, reading, schedule, t)
    solved["res_cost"] = float(period_costs(case, schedule)["total"][t])
    return solved


def _row(case: Case, period: int | None) -> int:
    period = 1 if period is None and case.periods == 1 else period
    if not (isinstance(period, Integral) and 1 <= period <= case.periods):
        raise InputError(
            f"a pandapower network holds one period: give period, from 1 to {case.periods}"
        )
    return int(period) - 1


def _set_units(net: Any, reading: Reading, schedule: Schedule, t: int) -> None:
    for g, unit in enumerate(reading.units):
        table = net[unit.kind]
        if unit.kind == "ext_grid" or not table.at[unit.index, "in_service"]:
            continue
        # An sgen that is not controllable keeps its scaling, as its limits apply before that.
        scaling = 1.0 if unit.priced else table.at[unit.index, "scaling"]
        p_mw, q_mvar = unit.sign * schedule.p_mw[t, g], unit.sign * schedule.q_mvar[t, g]
        if scaling or p_mw or q_mvar:
            scaling = scaling or 1.0
            table.loc[unit.index, ["p_mw", "scaling"]] = p_mw / scaling, scaling
            if unit.kind != "gen":
                table.at[unit.index, "q_mvar"] = q_mvar / scaling
        # A slack that is off stays in service, at no output, as the power flow needs it.
        slack = unit.kind == "gen" and table.at[unit.index, "slack"]
        table.at[unit.index, "in_service"] = bool(schedule.on[t, g] or slack)
    direction = np.where(runs_forward(reading.tables["dcline"]), 1, -1)
    net.dcline["p_mw"] = direction * np.maximum(schedule.dc_p_mw[t], _LEAST_DC_MW)


def _set_voltages(net: Any, reading: Reading, vm: Floats, va: Floats) -> None:
    grid, tables = reading.grid, reading.tables
    for kind, column, node, values in (
        ("ext_grid", "vm_pu", grid.at(tables["ext_grid"]), vm),
        ("ext_grid", "va_degree", grid.at(tables["ext_grid"]), va),
        ("gen", "vm_pu", grid.at(tables["gen"]), vm),
        ("xward", "vm_pu", grid.xward_node, vm),
        ("dcline", "vm_from_pu", grid.at(tables["dcline"], "from_bus"), vm),
        ("dcline", "vm_to_pu", grid.at(tables["dcline"], "to_bus"), vm),
    ):
        live = tables[kind].live & grid.nodes.in_service[node]
        net[kind][column] = np.where(live, values[node], tables[kind].numbers(column))


def _add_loads(pandapower: Any, net: Any, reading: Reading, change: Complexes) -> None:
    first = reading.grid.node_of.drop_duplicates()
    changed = first[change[first] != 0]
    if len(changed):
        power = change[changed]
        pandapower.create_loads(net, changed.index, power.real, power.imag, name=LOAD_CHANGE)


def _set_results(net: Any, reading: Reading, schedule: Schedule, t: int) -> None:
    """A power flow shares a bus's power among its units in its own way, and knows no prices."""
    for g, unit in enumerate(reading.units):
        power = unit.sign * schedule.p_mw[t, g], unit.sign * schedule.q_mvar[t, g]
        net[f"res_{unit.kind}"].loc[unit.index, ["p_mw", "q_mvar"]] = power
    forward = runs_forward(reading.tables["dcline"])
    sending, receiving = -schedule.dc_q_from_mvar[t], -schedule.dc_q_to_mvar[t]
    net.res_dcline["q_from_mvar"] = np.where(forward, sending, receiving)
    net.res_dcline["q_to_mvar"] = np.where(forward, receiving, sending)
    node = reading.grid.node_of.to_numpy()
    net.res_bus["lam_p"], net.res_bus["lam_q"] = (
        schedule.price_p[t, node],
        schedule.price_q[t, node],
    )
