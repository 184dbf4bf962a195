"""The network of a case with its controls and outages, as one `Grid`.

- A movable tap is an ideal transformer to an inner bus, at which its branch then begins.
- A bank of switched shunts has an inner bus too. Its ratio stands for the steps that are in, and it
  injects offset·|V[outer]|² + gain·V[outer]·conj(V[inner]). Both are `Links`: pairs of buses with
  no admittance between them.
- Each contingency that is modelled adds a state: a copy of all buses, as islands of their own.
- A planned outage makes a variant, in which a branch keeps its pair and loses its admittance.
"""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Branches, Buses, Case
from ucac.case.outages import live_branches, topologies
from ucac.errors import InputError
from ucac.matrix.network.grid import BREAKER, NO_VOLTAGE_LIMIT, Grid, Links, grid_of, wired

SHUNT_RATIOS = 0.95, 1.05  # Any range would do. This one keeps the inner voltage a usual one.
LEAST_WEIGHT = 10.0  # A usual branch's admittance.
INNER_ROOM = 0.01  # Widens an inner bus's limits, which its link implies, so they never bind.
NO_OUTAGES = np.zeros(0, int)
RATINGS = ("rate_mva", "current_from_mva", "current_to_mva")


def is_plain(case: Case) -> bool:
    """Whether the network is the same in every period and state."""
    controlled = case.branches.movable.any() or case.shunts.name
    return not (controlled or case.contingencies.name or case.branch_out.any())


def envelope(case: Case) -> Grid:
    """A network whose limits and shunts are no narrower than in any state, to bound currents."""
    if is_plain(case):
        return grid_of(case)
    states = [_state(case, None)]
    if case.contingencies.name:  # Only limits that are derived depend on what is lost.
        derived = (case.buses.after_an_outage().vmax_pu >= NO_VOLTAGE_LIMIT).any()
        states += [_state(case, c) for c in range(len(case.contingencies.name) if derived else 1)]
    shunts = case.shunts
    switched = np.bincount(shunts.bus, abs(shunts.step_mvar) * shunts.steps, len(case.buses.name))
    buses = replace(
        case.buses,
        vmin_pu=np.min([buses.vmin_pu for buses, _ in states], axis=0),
        vmax_pu=np.max([buses.vmax_pu for buses, _ in states], axis=0),
        bs_mvar=abs(case.buses.bs_mvar) + switched,
    )
    lines = case.branches
    if case.contingencies.name:
        after = lines.after_an_outage(np.zeros(len(lines.name), bool))
        limits = {name: np.maximum(getattr(lines, name), getattr(after, name)) for name in RATINGS}
        lines = replace(lines, **limits)
    return wired(buses, lines, case.base_mva)


def with_states(case: Case, outages: Ints, across: Floats, tolerance: float) -> Grid:
    """The network, and a state for each of these contingencies.

    `across` bounds the voltage over each branch's impedance, in any state.
    """
    controls, count = _controls(case), len(case.branches.name)
    parts = [_with_inner_buses(case, controls, *_state(case, c)) for c in (None, *outages)]
    stride, each = len(parts[0][0].name), len(parts[0][1].name)
    buses, lines = (_joined([part[i] for part in parts]) for i in range(2))
    first = np.repeat(stride * np.arange(len(parts)), each)
    lines = replace(lines, from_bus=lines.from_bus + first, to_bus=lines.to_bus + first)
    highest = np.tile(np.r_[np.ones(len(case.buses.name)), controls.high], len(parts))
    whole = wired(buses, lines, case.base_mva, gain=highest)

    state, control = np.nonzero(lines.in_service.reshape(len(parts), each)[:, count:])
    links = Links(**{name: values[control] for name, values in vars(controls).items()})
    links = replace(links, outer=links.outer + stride * state, inner=links.inner + stride * state)
    host = np.arange(whole.buses)
    host[links.inner] = links.outer
    row = whole.branch % each
    at_from = np.arange(len(row)) < len(row) // 2  # A bank acts at its link's from end.
    offset, gain = (np.r_[np.zeros(count), b][row] * at_from for b in _susceptances(case, controls))
    reach = np.r_[across, 2 * (controls.high - controls.low) * whole.vmax.max()]
    grid = replace(
        whole,
        own=np.where(row < count, whole.own, 1j * offset),
        mutual=np.where(row < count, whole.mutual, 1j * gain),
        branch=np.where(row < count, row, -1),
        gap=reach[row[whole.leader]],
        host=host[whole.near],
        tolerance=tolerance,
        links=links,
        outages=np.asarray(outages, int),
    )
    sets, which = topologies(case)
    if not sets.any():
        return grid
    outs = (np.tile(np.r_[out, np.zeros(each - count, bool)], len(parts)) for out in sets)
    variants = tuple(
        replace(_without(grid, buses, lines, whole.branch, out), number=number)
        for number, out in enumerate(outs)
    )
    # Branches that are never in together must not narrow each other's angle limits.
    return replace(
        grid,
        angle_min=np.min([each.angle_min for each in variants], axis=0),
        angle_max=np.max([each.angle_max for each in variants], axis=0),
        variants=variants,
        variant=which,
    )


def settings(case: Case, grid: Grid, voltage: np.ndarray) -> tuple[Floats, Floats]:
    """The taps and the whole steps that voltages of shape (T, B) stand for."""
    links, ratio, lines = grid.links, grid.links.ratios(voltage), case.branches
    branch, block = links.branch[links.leading], links.block[links.leading]
    tap = np.tile(lines.resting_tap, (len(voltage), 1))
    tap[:, branch[branch >= 0]] = 1 / ratio[:, branch >= 0]
    rows, passed = block[block >= 0], links.passed(np.round(links.positions(ratio)))[:, block >= 0]
    steps = np.zeros((len(voltage), len(case.shunts.name)))
    # A reactor's steps go out as the susceptance rises.
    reactor = case.shunts.step_mvar[rows] < 0
    steps[:, rows] = np.where(reactor, case.shunts.steps[rows] - passed, passed)
    return np.clip(tap, *lines.tap_range) if lines.movable.any() else tap[:, :0], steps


def spread(grid: Grid, voltage: np.ndarray, tap: Floats) -> np.ndarray:
    """A start at all buses, from voltages at the case's own, (T, B), and any taps."""
    whole, links = np.ones((len(voltage), grid.stride), complex), grid.links
    whole[:, : voltage.shape[1]] = voltage
    whole = np.tile(whole, 1 + len(grid.outages))
    ratio = np.tile((links.low + links.high) / 2, (len(voltage), 1))
    if tap.size:
        ratio[:, links.steps == 0] = 1 / tap[:, links.branch[links.steps == 0]]
    whole[:, links.inner] = ratio * whole[:, links.outer]
    return whole


def _state(case: Case, outage: int | None) -> tuple[Buses, Branches]:
    """The tables that hold after a contingency, or before any, with every upper voltage limit."""
    buses, lines = case.buses, case.branches
    if outage is not None:
        buses, lines = buses.after_an_outage(), lines.after_an_outage(case.lost_branches[outage])
    missing = buses.vmax_pu >= NO_VOLTAGE_LIMIT
    if not missing.any():
        return buses, lines
    controlled = np.r_[lines.from_bus[lines.movable], case.shunts.bus]
    for bus in controlled[(missing & buses.in_service)[controlled]]:
        raise InputError(
            f"buses, bus {buses.name[bus]}, column vmax_pu: a bus with a movable tap or a switched "
            "shunt needs an upper voltage limit, or no bound can be proved; give one"
        )
    strongest = replace(lines, tap=lines.tap_range[0], tap_min=np.zeros(0), tap_max=np.zeros(0))
    cases = (
        replace(case, buses=buses, branches=replace(strongest, in_service=lines.in_service & ~out))
        for out in topologies(case)[0]
    )
    derived = np.max([grid_of(each).vmax for each in cases], axis=0)
    return replace(buses, vmax_pu=np.where(missing, derived, buses.vmax_pu)), lines


def _controls(case: Case) -> Links:
    """The links of the intact network: the taps, then the banks."""
    lines, shunts, banks = case.branches, case.shunts, _banks(case)
    tapped = np.flatnonzero(lines.movable & live_branches(case))
    number, each = np.arange(len(tapped) + len(banks)), np.ones(len(banks))
    block = np.full((len(number), max(map(len, banks), default=1)), -1)
    for own, rows in zip(block[len(tapped) :], banks, strict=True):
        own[: len(rows)] = rows
    steps, step = np.r_[shunts.steps, 0][block], abs(_step_susceptances(case, block))
    gain = (steps * step).sum(axis=1) / np.ptp(SHUNT_RATIOS)
    least, most = (side[tapped] for side in lines.tap_range)
    admittance = 1 / abs(lines.r_pu + 1j * lines.x_pu)[tapped]
    return Links(
        outer=np.r_[lines.from_bus[tapped], shunts.bus[block[len(tapped) :, 0]]],
        inner=len(case.buses.name) + number,
        low=np.r_[1 / most, SHUNT_RATIOS[0] * each],
        high=np.r_[1 / least, SHUNT_RATIOS[1] * each],
        weight=np.maximum(np.r_[admittance, gain[len(tapped) :]], LEAST_WEIGHT),
        steps=steps.sum(axis=1),
        branch=np.r_[tapped, np.full(len(banks), -1)],
        leader=number,
        block=block,
        block_steps=steps,
        block_width=step / np.where(gain > 0, gain, 1)[:, None],
    )


def _banks(case: Case) -> list[list[int]]:
    """The rows of each bank as its susceptance rises: reactors from the last, then capacitors."""
    shunts = case.shunts
    banks: dict[str | int, list[int]] = {}
    used = (shunts.step_mvar * shunts.steps != 0) & case.buses.in_service[shunts.bus]
    for row in np.flatnonzero(used).tolist():
        rows = banks.setdefault(shunts.bank[row] or row, [])
        rows.insert(len(rows) if shunts.step_mvar[row] > 0 else 0, row)
    return list(banks.values())


def _step_susceptances(case: Case, block: Ints) -> Floats:
    """Of one step of each block, in per unit; 0 where there is no block."""
    return np.r_[case.shunts.step_mvar, 0][block] / case.base_mva


def _susceptances(case: Case, controls: Links) -> tuple[Floats, Floats]:
    """Each control adds the susceptance offset + gain·ρ. Both are 0 for a tap."""
    whole = _step_susceptances(case, controls.block) * controls.block_steps
    gain = abs(whole).sum(axis=1) / np.ptp(SHUNT_RATIOS)
    return np.minimum(whole, 0).sum(axis=1) - gain * SHUNT_RATIOS[0], gain


def _with_inner_buses(
    case: Case, controls: Links, buses: Buses, lines: Branches
) -> tuple[Buses, Branches]:
    """The inner buses come last, and so do the links, as branches whose admittance is to go."""
    count, tapped = len(controls.outer), controls.steps == 0
    names, zero, live = ("",) * count, np.zeros(count), np.ones(count, bool)
    live[tapped] = lines.in_service[controls.branch[tapped]]
    low = buses.vmin_pu[controls.outer] * controls.low * (1 - INNER_ROOM)
    high = buses.vmax_pu[controls.outer] * controls.high * (1 + INNER_ROOM)
    inner = Buses(names, low, high, zero, zero, np.ones(count, bool))
    links = Branches(
        names, controls.outer, controls.inner, zero, 1 / controls.weight, zero, zero + np.inf,
        2 / (controls.low + controls.high), zero, zero - np.inf, zero + np.inf, live,
    )  # fmt: skip
    start, tap = lines.from_bus.copy(), lines.resting_tap
    start[controls.branch[tapped]], tap[controls.branch[tapped]] = controls.inner[tapped], 1
    lines = replace(lines, from_bus=start, tap=tap, tap_min=np.zeros(0), tap_max=np.zeros(0))
    return _joined([buses, inner]), _joined([lines, links])


def _joined(tables: list[Any]) -> Any:
    """The rows of these tables, one after another."""
    names = tuple(name for table in tables for name in table.name)
    columns = ([getattr(table, f.name) for table in tables] for f in fields(tables[0])[1:])
    return type(tables[0])(names, *map(np.concatenate, columns))


def _without(grid: Grid, buses: Buses, lines: Branches, row: Ints, out: Bools) -> Grid:
    """The variant in which these rows of `lines` are out. `row` has that of each end."""
    live, left = ~out[row], replace(lines, in_service=lines.in_service & ~out)
    unlimited = {"angle_min_deg": -np.inf, "angle_max_deg": np.inf}
    angles: dict[str, Any] = {
        name: np.where(out, none, getattr(lines, name)) for name, none in unlimited.items()
    }
    limits, split = wired(buses, replace(lines, **angles), 1), wired(buses, left, 1)
    # Across an open breaker, the lifted current at its admittance would be huge.
    remaining = np.full(len(grid.first), LEAST_WEIGHT)
    np.maximum.at(remaining, grid.pair, abs(grid.mutual) * live)
    opened = ~live[grid.leader] & (grid.strength > BREAKER)
    return replace(
        grid,
        island=split.island,
        reference=split.reference,
        own=grid.own * live,
        mutual=grid.mutual * live,
        strength=np.where(opened, remaining, grid.strength),
        intact_strength=grid.strength,
        angle_min=limits.angle_min,
        angle_max=limits.angle_max,
        gap=np.where(live[grid.leader], grid.gap, np.inf),
    )
