"""Finite limits that every schedule keeps, in place of limits that mean "none".

A proof charges the solver's residuals at the bounds of the variables, and a MILP multiplies a
unit's limits by its on/off state. Both need bounds of the size of what can really happen.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ucac.arrays import Complexes, Floats, Ints
from ucac.case import Case
from ucac.case.unit_rules import UNIT_RULES
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.network.finite import require_finite, without_idle_data
from ucac.matrix.network.grid import Grid, device_power

PASSES = 2  # A limit on currents narrows the devices' limits, and these narrow the currents.
PROPAGATIONS = 3  # Of Kirchhoff's current law, from a bus to its neighbours.


def within_reach(case: Case, grid: Grid) -> tuple[Case, Floats]:
    """The same problem with narrower limits: it has every dispatch that the case has.

    Also bounds the voltage across each branch's impedance. Both hold after any outage.
    """
    case = without_idle_data(case)
    impedance = _greatest_impedances(case)[_rows(grid)]
    for _ in range(PASSES):
        current = series_currents(case, grid)
        ends = np.minimum(grid.current, _end_currents(case, grid, current))
        ends = np.minimum(grid.rate, grid.vmax[grid.near] * ends)
        taken = np.bincount(grid.near, ends, grid.buses) + abs(grid.shunt) * grid.vmax**2
        losses = impedance.real * current**2, grid.shunt.real * grid.vmax**2
        case = _with_real_limits(case, taken * case.base_mva, np.r_[losses] * case.base_mva)
        case = _with_reactive_limits(case, taken * case.base_mva)
    require_finite(case)
    across = np.zeros(len(case.branches.name))
    across[_rows(grid)] = current * abs(impedance)
    # Doubled, so that the cuts found for these loads also serve somewhat larger ones.
    return case, _rounded_up(2 * across)


def series_currents(case: Case, grid: Grid) -> Floats:
    """An upper bound on the current through each branch's series impedance, in per unit."""
    lines, rows = case.branches, _rows(grid)
    impedance, charging = (lines.r_pu + 1j * lines.x_pu)[rows], _charging(case, grid)
    least, most = _turns(case, grid)

    def through(ends: Floats) -> Floats:
        return (ends * most + charging).reshape(2, -1).min(axis=0)

    own = _current(device_power(case), grid.vmin) + abs(grid.shunt) * grid.vmax
    current = (grid.vmax[grid.near] / least).reshape(2, -1).sum(axis=0) / abs(impedance)
    rated = np.minimum(_current(grid.rate, grid.vmin[grid.near]), grid.current)
    current = np.minimum(current, through(rated))
    if (impedance.real >= 0).all() and (grid.shunt.real >= 0).all():  # Losses need a source.
        sources = _sources(case).sum() / case.base_mva
        current = np.minimum(current, np.sqrt(_current(sources, impedance.real)))
    plain = ((least == 1) & (most == 1))[: len(rows)] & (lines.shift_deg[rows] == 0)
    plain &= (impedance.real >= 0) & (impedance.imag >= 0)
    decade = np.ceil(np.log10(abs(impedance) / abs(impedance).max(initial=0)))
    sizes = abs(np.array([impedance, _greatest_impedances(case)[rows]]))
    for longest in np.unique(decade)[::-1]:
        for _ in range(PROPAGATIONS):
            others = _sum_of_others(_end_currents(case, grid, current), grid.near)
            current = np.minimum(current, through(own[grid.near] + others))
        inside = plain & (decade <= longest)
        ends = np.where(np.tile(inside, 2), charging, _end_currents(case, grid, current))
        entering = own + np.bincount(grid.near, ends, grid.buses)
        within = _mesh_currents(grid, np.flatnonzero(inside), sizes[:, inside], entering)
        current[inside] = np.minimum(current[inside], within)
    return current


def _mesh_currents(grid: Grid, branch: Ints, sizes: Floats, entering: Floats) -> Floats:
    """|z|·|I|² ≤ 2·J²·Σ|z| in a mesh of plain lines, if J enters it at all buses but one.

    Σ z·|I|² = Σ (V − V₀)·conj(J) ≤ J·Σ|z||I| ≤ J·√(Σ|z|)·√(Σ|z||I|²), and with every z in the first
    quadrant the left side is at least Σ|z||I|²/√2. `sizes` has the least and the greatest |z|.
    """
    joins = sparse(1.0, grid.near[branch], grid.far[branch], (grid.buses, grid.buses))
    count, mesh = connected_components(joins, directed=False)
    total = np.full(count, np.inf)
    np.minimum.at(total, mesh, _sum_of_others(entering, mesh))
    own = mesh[grid.near[branch]]
    return total[own] * np.sqrt(2 * np.bincount(own, sizes[1], count)[own] / sizes[0])


def _with_real_limits(case: Case, taken: Floats, losses: Floats) -> Case:
    """No device gives more than the others and the network can take, nor takes more than they give.

    `taken` is the most MVA that the network exchanges at each bus, and `losses` the most MW that
    each of its parts loses.
    """
    units, varied, store, dc = case.generators, case.availability, case.storage, case.dc_lines
    bus, gives, takes = _real_devices(case)
    load, everywhere = abs(case.demand_mw).max(axis=0), np.zeros(len(bus), int)
    passive = (losses >= 0).all() and (dc.loss_mw >= 0).all()

    def most(others: Floats, lost: float) -> Floats:
        local = taken[bus] + load[bus] + _sum_of_others(others, bus)
        need = np.minimum(local, load.sum() + lost + _sum_of_others(others, everywhere))
        # Never below the whole load, so that no shortage is blamed on a limit of our making.
        return _rounded_up(np.maximum(need, load.sum()) + case.requirements_mw.max(initial=0))

    cuts = np.cumsum([len(units.bus), len(store.bus), len(dc.from_bus)])
    unit_out, store_out, from_out, _ = np.split(most(takes, np.maximum(losses, 0).sum()), cuts)
    unit_in, store_in, from_in, _ = np.split(most(gives, 0 if passive else np.inf), cuts)
    # The output before period 1 and every minimum stay inside the range.
    highest = np.fmax.reduce([unit_out, units.initial_mw, units.pmin_mw, *varied.pmin_mw])
    lowest = np.fmin.reduce([-unit_in, units.initial_mw, units.pmax_mw, *varied.pmax_mw])
    lowest, (ramp_up, ramp_down) = _least_minimums(case, lowest, highest)
    charge = np.minimum(store.charge_mw, store_in)
    fullest = store.initial_mwh + 2 * case.periods * case.period_h * charge
    return replace(
        case,
        generators=replace(
            units,
            pmin_mw=np.maximum(units.pmin_mw, lowest),
            pmax_mw=np.minimum(units.pmax_mw, highest),
            ramp_up_mw=ramp_up,
            ramp_down_mw=ramp_down,
        ),
        availability=replace(
            varied,
            pmin_mw=np.maximum(varied.pmin_mw, lowest),
            pmax_mw=np.minimum(varied.pmax_mw, highest),
        ),
        storage=replace(
            store,
            charge_mw=charge,
            discharge_mw=np.minimum(store.discharge_mw, store_out),
            energy_max_mwh=np.minimum(
                store.energy_max_mwh,
                np.maximum.reduce([fullest, store.final_mwh, store.energy_min_mwh]),
            ),
        ),
        dc_lines=replace(
            dc,
            pmin_mw=np.maximum(dc.pmin_mw, np.minimum(-from_out, dc.pmax_mw)),
            pmax_mw=np.minimum(dc.pmax_mw, np.maximum(from_in, dc.pmin_mw)),
        ),
    )


def _least_minimums(case: Case, lowest: Floats, highest: Floats) -> tuple[Floats, Floats]:
    """How far each Pmin may be raised, if output lies in this range; and the ramps to go with it.

    A start ramps up from Pmin, and a stop down to it. If a ramp from Pmin reaches `highest`, it
    never binds there, and still does not from a higher Pmin. If it falls short of `lowest`, it
    forbids the start or the stop, so Pmin must stay more than that ramp below `lowest`.
    """
    units, varied, rules = case.generators, case.availability, UNIT_RULES[case.unit_rules]
    ramps = np.array([units.ramp_up_mw, units.ramp_down_mw])
    if rules.switching_floors:
        return lowest, ramps
    least, most = (each.reduce([units.pmin_mw, *varied.pmin_mw]) for each in (np.fmin, np.fmax))
    steady = units.must_run & (units.initial_h > 0) & ~varied.out.any(axis=0)
    step = np.where(np.isinf(ramps), 0, ramps * case.period_h)
    free = np.isinf(ramps) | steady | (least + step >= highest)
    # Between two periods on, no ramp needs to be wider than the range.
    step = np.where(most + step < lowest, np.minimum(step, highest - lowest), step)
    floor = lowest - np.where(free, 0, step + case.base_mva).max(axis=0)
    # Under these rules it matters whether Pmin changes, so two of its values must stay apart.
    kept = rules.reserve_ramps_down & (least < most) & ~free.all(axis=0) & np.isfinite(least)
    narrower = ~free & (step < ramps * case.period_h)
    return np.where(kept, -np.inf, floor), np.where(narrower, step / case.period_h, ramps)


def _with_reactive_limits(case: Case, taken: Floats) -> Case:
    """Reactive power is free, so devices at one bus need never work against each other."""
    sides = [
        (table, bus, f"qmin{end}_mvar", f"qmax{end}_mvar")
        for table, bus, end in (
            ("generators", "bus", ""), ("condensers", "bus", ""), ("storage", "bus", ""),
            ("dc_lines", "from_bus", "_from"), ("dc_lines", "to_bus", "_to"),
        )
    ]  # fmt: skip
    load = abs(case.demand_mvar).max(axis=0)
    need = np.maximum(taken + load, load.sum())
    for table, *names in sides:
        bus, low, high = (getattr(getattr(case, table), name) for name in names)
        np.add.at(need, bus, abs(np.clip(0, low, high)))
    need = _rounded_up(need)
    for table, *names in sides:
        bus, low, high = (getattr(getattr(case, table), name) for name in names)
        limits = {names[1]: np.maximum(low, -need[bus]), names[2]: np.minimum(high, need[bus])}
        case = replace(case, **{table: replace(getattr(case, table), **limits)})
    return case


def _real_devices(case: Case) -> tuple[Ints, Floats, Floats]:
    """Units, storage, DC from ends and DC to ends: each one's bus, and the most MW out and in."""
    units, varied, store, dc = case.generators, case.availability, case.storage, case.dc_lines
    pmax = np.fmax.reduce([units.pmax_mw, *varied.pmax_mw])
    pmin = np.fmin.reduce([units.pmin_mw, *varied.pmin_mw])
    flow = np.maximum(abs(dc.pmin_mw), abs(dc.pmax_mw))
    delivered = flow * (1 + abs(dc.loss_fraction)) + abs(dc.loss_mw)
    return (
        np.r_[units.bus, store.bus, dc.from_bus, dc.to_bus].astype(int),
        np.maximum(np.r_[pmax, store.discharge_mw, flow, delivered], 0),
        np.maximum(np.r_[-pmin, store.charge_mw, flow, delivered], 0),
    )


def _sources(case: Case) -> Floats:
    return np.r_[_real_devices(case)[1], np.maximum(-case.demand_mw, 0).max(axis=0)]


def _greatest_impedances(case: Case) -> Complexes:
    """A row's impedance rises when a contingency takes one of its circuits."""
    lost = np.isin(np.arange(len(case.branches.name)), case.contingencies.branch)
    lines = case.branches.after_an_outage(lost)
    return lines.r_pu + 1j * lines.x_pu


def _rows(grid: Grid) -> Ints:
    return grid.branch[: len(grid.branch) // 2]


def _turns(case: Case, grid: Grid) -> list[Floats]:
    """The least and the most ratio at each end."""
    rows = _rows(grid)
    return [np.r_[tap[rows], np.ones(len(rows))] for tap in case.branches.tap_range]


def _charging(case: Case, grid: Grid) -> Floats:
    """The most current into the half of the charging at each end, behind the tap."""
    tap = _turns(case, grid)[0]
    return abs(case.branches.b_pu[grid.branch]) / 2 * grid.vmax[grid.near] / tap


def _end_currents(case: Case, grid: Grid, current: Floats) -> Floats:
    return (np.tile(current, 2) + _charging(case, grid)) / _turns(case, grid)[0]


def _current(power: Floats | float, voltage: Floats) -> Floats:
    """power / voltage, and no limit at a voltage of 0."""
    return np.where(voltage > 0, power / np.where(voltage > 0, voltage, 1), np.inf)


def _sum_of_others(values: Floats, group: Ints) -> Floats:
    """For each value, the sum of the rest of its group, however large or infinite the value."""
    order = np.lexsort((-values, group))
    largest = np.zeros(len(values), bool)
    largest[order[np.unique(group[order], return_index=True)[1]]] = True
    top, rest = (
        np.bincount(group, np.where(part, values, 0))[group] for part in (largest, ~largest)
    )
    own = np.where(largest | np.isinf(values), 0, values)
    return np.where(largest, rest, top + np.maximum(rest - own, 0))


def _rounded_up(values: Floats) -> Floats:
    """To a power of two, so that identical units keep identical limits."""
    return np.exp2(np.ceil(np.log2(np.maximum(values, 1e-300) * (1 + 1e-6)))) * (values > 0)
