"""The rules of the AC network, in complex voltages."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.case.data import Shunts
from ucac.case.outages import live_branches
from ucac.check.devices import dc_lines_in_service
from ucac.check.verdict import Rule
from ucac.outcome import Schedule

_OUT_OF_TURN = "it is in before an earlier row is full, or capacitors and reactors are both in"


def taps(case: Case, schedule: Schedule) -> Floats:
    """Shape (T, L). The ratio of each branch."""
    if schedule.tap.size:
        return schedule.tap
    return np.broadcast_to(case.branches.resting_tap, case.branch_out.shape)


def shunt_steps(case: Case, schedule: Schedule) -> Floats:
    """The steps that are in, by period and switched shunt."""
    if schedule.shunt_steps.size:
        return schedule.shunt_steps
    return np.zeros((case.periods, len(case.shunts.name)))


def control_rules(case: Case, schedule: Schedule) -> Iterator[Rule]:
    """Taps stay in their ranges, and shunts take whole steps in their bank's order."""
    (low, high), tap = case.branches.tap_range, taps(case, schedule)
    beyond = np.maximum(low - tap, tap - high)
    yield Rule("tap limits", beyond, case.branches.name, live_branches(case))
    steps, shunts = shunt_steps(case, schedule), case.shunts
    beyond = np.maximum(-steps, steps - shunts.steps)
    yield Rule("shunt steps", beyond, shunts.name, detail="they are outside its range")
    yield Rule("whole steps", np.abs(steps - steps.round()), shunts.name, detail="a step is split")
    yield Rule("bank order", _out_of_turn(shunts, steps), shunts.name, detail=_OUT_OF_TURN)


def _out_of_turn(shunts: Shunts, steps: Floats) -> Bools:
    """Where a shunt has steps in, though an earlier row of its bank forbids that."""
    wrong, kind = np.zeros(steps.shape, bool), np.sign(shunts.step_mvar)
    some, full = steps > 0.5, steps > shunts.steps - 0.5
    earlier: dict[str, list[int]] = defaultdict(list)
    for row, bank in enumerate(shunts.bank):
        if bank and kind[row]:
            for other in earlier[bank]:
                forbids = ~full[:, other] if kind[other] == kind[row] else some[:, other]
                wrong[:, row] |= some[:, row] & forbids
            earlier[bank].append(row)
    return wrong


def branch_flows(case: Case, schedule: Schedule) -> tuple[Complexes, Complexes]:
    """Shape (T, L). MVA entering each branch at its from end and at its to end."""
    voltage, ends = _voltages(case, schedule), (case.branches.from_bus, case.branches.to_bus)
    at_from, at_to = (
        np.where(current == 0, 0, voltage[:, bus] * current.conj())
        for bus, current in zip(ends, branch_currents(case, schedule), strict=True)
    )
    return at_from, at_to


def branch_currents(case: Case, schedule: Schedule) -> tuple[Complexes, Complexes]:
    """Shape (T, L). The current entering each branch at each end, as MVA at 1 p.u."""
    branches, live = case.branches, live_branches(case) & ~case.branch_out
    voltage = _voltages(case, schedule)
    # Behind its ideal transformer, a branch is a plain π section.
    ratio = np.where(live, taps(case, schedule), 1.0) * np.exp(1j * np.radians(branches.shift_deg))
    near, far = voltage[:, branches.from_bus] / ratio, voltage[:, branches.to_bus]
    series = (near - far) / np.where(live, branches.r_pu + 1j * branches.x_pu, 1.0)
    charging = 0.5j * branches.b_pu
    at_from = (charging * near + series) / ratio.conj() * case.base_mva
    at_to = (charging * far - series) * case.base_mva
    return np.where(live, at_from, 0), np.where(live, at_to, 0)


def network_rules(case: Case, schedule: Schedule) -> Iterator[Rule]:
    """Power balance, and the limits on voltages, flows, currents and angles."""
    buses, branches, base = case.buses, case.branches, case.base_mva
    at_from, at_to = branch_flows(case, schedule)
    surplus = _injections(case, schedule)
    _add(surplus, branches.from_bus, -at_from)
    _add(surplus, branches.to_bus, -at_to)
    yield Rule("power balance", np.abs(surplus) / base, buses.name, buses.in_service)
    beyond = np.maximum(buses.vmin_pu - schedule.vm_pu, schedule.vm_pu - buses.vmax_pu)
    yield Rule("voltage limits", beyond, buses.name, buses.in_service)

    live = live_branches(case) & ~case.branch_out
    overload = np.maximum(np.abs(at_from), np.abs(at_to)) - branches.rate_mva
    yield Rule("branch rating", overload / base, branches.name, live)
    limits = branches.current_from_mva, branches.current_to_mva
    if np.isfinite(limits).any():
        overload = (np.abs(branch_currents(case, schedule)) - np.array(limits)[:, None]).max(axis=0)
        yield Rule("branch current", overload / base, branches.name, live)
    difference = schedule.va_deg[:, branches.from_bus] - schedule.va_deg[:, branches.to_bus]
    angle = 180 - (180 - difference) % 360  # In (−180, 180].
    beyond = np.maximum(branches.angle_min_deg - angle, angle - branches.angle_max_deg)
    yield Rule("angle limits", np.radians(beyond), branches.name, live)


def _voltages(case: Case, schedule: Schedule) -> Complexes:
    live = case.buses.in_service
    angle = np.radians(np.where(live, schedule.va_deg, 0.0))
    return np.where(live, schedule.vm_pu, 0.0) * np.exp(1j * angle)


def _injections(case: Case, schedule: Schedule) -> Complexes:
    """Shape (T, B). MVA that each bus offers to its AC branches."""
    buses, lines = case.buses, case.dc_lines
    load = case.demand_mw + 1j * case.demand_mvar
    shed_share = schedule.shed_mw / np.where(case.demand_mw > 0, case.demand_mw, np.inf)
    shunt = (buses.gs_mw - 1j * buses.bs_mvar) * schedule.vm_pu**2
    power = (-load * (1 - shed_share) - shunt).astype(complex)
    _add(power, case.generators.bus, schedule.p_mw + 1j * schedule.q_mvar)
    _add(power, case.condensers.bus, 1j * schedule.condenser_q_mvar)
    switched = case.shunts.step_mvar * shunt_steps(case, schedule)
    _add(power, case.shunts.bus, 1j * switched * schedule.vm_pu[:, case.shunts.bus] ** 2)
    released = schedule.discharge_mw - schedule.charge_mw
    _add(power, case.storage.bus, released + 1j * schedule.storage_q_mvar)
    sent = schedule.dc_p_mw
    lost = np.where(dc_lines_in_service(case), lines.loss_mw + lines.loss_fraction * sent, 0.0)
    _add(power, lines.from_bus, -sent + 1j * schedule.dc_q_from_mvar)
    _add(power, lines.to_bus, sent - lost + 1j * schedule.dc_q_to_mvar)
    return power


def _add(total: Complexes, bus: Ints, power: np.ndarray) -> None:
    np.add.at(total.T, bus, power.T)
