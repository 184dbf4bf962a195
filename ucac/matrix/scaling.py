"""The units of power and of cost in which a case is solved.

A solver's tolerances are absolute. So the case is put on a base, and its costs on a scale, at which
a running unit gives about 1 and costs about 1 a period. Both follow from what the case is expected
to use, never from its own base, its currency or a unit that stays off.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.case import Case
from ucac.errors import InputError
from ucac.matrix.devices.cost_tables import curve_lines
from ucac.matrix.network.grid import TOLERANCE, Grid
from ucac.matrix.network.reach import within_reach
from ucac.matrix.network.states import NO_OUTAGES, envelope, is_plain, with_states
from ucac.outcome import Schedule

FAR = 30.0  # A scale that is wrong by this factor is worth a new start.
DEEP = 1e3  # A minimum below 0 by so many usual outputs stands for no limit.
SWAMPING = 1e9  # Numbers of this size are rounded by more than the solvers' tolerances.


@dataclass(frozen=True)
class Scale:
    """What a case uses."""

    unit_mw: float  # The mean output of a running unit.
    price: float  # $/MWh: costs over energy, with every cost counted as positive.
    energy_mwh: float

    @property
    def base_mva(self) -> float:
        """A power of ten, so that similar cases share it."""
        return float(10 ** np.floor(np.log10(2 * self.unit_mw)))

    @property
    def cost(self) -> float:
        """Of the whole horizon, in $."""
        return self.price * self.energy_mwh

    def costing(self, cost: float) -> Scale:
        """The scale if the horizon costs this much."""
        return replace(self, price=cost / self.energy_mwh)


def expected_scale(case: Case) -> Scale:
    """From the merit order of each period, with no network and no ramps."""
    case = within_reach(case, envelope(case))[0]
    units, varied = case.generators, case.availability
    live = units.in_service & case.buses.in_service[units.bus] & ~varied.out
    pmin = np.where(np.isnan(varied.pmin_mw), units.pmin_mw, varied.pmin_mw) * live
    pmax = np.where(np.isnan(varied.pmax_mw), units.pmax_mw, varied.pmax_mw) * live
    load = (abs(case.demand_mw) + abs(case.buses.gs_mw)) @ case.buses.in_service
    least = np.where(units.must_run | (pmin < 0), pmin, 0)
    size = np.clip(load.max() or np.inf, pmin, np.maximum(pmax, -pmin))
    size = np.where(size != 0, size, 1)
    price = _hourly_costs(case, size) / size
    room = pmax - least
    if case.shed_price is not None:
        least, room = np.c_[least, 0 * load], np.c_[room, load]
        price = np.c_[price, np.full(len(load), case.shed_price)]
    order = np.argsort(price, axis=1, kind="stable")
    least, room, price = (np.take_along_axis(a, order, axis=1) for a in (least, room, price))
    wanted = (load - least.sum(axis=1))[:, None] - (np.cumsum(room, axis=1) - room)
    output = abs(least + np.clip(wanted, 0, room))
    used = output > 1e-9 * output.max(initial=0)
    idle_mw = load.max() or abs(case.demand_mvar).max(initial=0) or case.base_mva
    unit_mw = float(output[used].mean()) if used.any() else float(idle_mw)
    energy = max(output.sum(), unit_mw) * case.period_h
    paid = abs(price[(room > 0) & (price != 0)])
    mean = (abs(price) * output).sum() * case.period_h / energy
    cheapest = paid.min() if len(paid) else abs(case.startup_costs.cost).max(initial=0) / energy
    scale = Scale(unit_mw, float(mean or cheapest or 1.0), float(energy))
    _refuse_deep_minimums(case, pmin.min(axis=0), scale)
    return scale


def _refuse_deep_minimums(case: Case, pmin: Floats, scale: Scale) -> None:
    """The model counts output and cost from Pmin. If that is far below 0, rounding swamps both."""
    units, depth = case.generators, np.maximum(-pmin, 0)
    cost = depth * (abs(units.cost_linear) + units.cost_quadratic * depth)
    cost = np.maximum(cost, abs(curve_lines(case)[0]).max(axis=0) / case.base_mva * depth)
    size = np.maximum(cost / scale.price, depth) / scale.unit_mw
    for unit in np.flatnonzero((depth > DEEP * scale.unit_mw) & (size > SWAMPING)):
        raise InputError(
            f"generators, generator {units.name[unit]!r}, column pmin_mw: the minimum is so far "
            "below the case's loads that rounding would spoil the proof; give one that the unit "
            "could really reach"
        )


def shown_scale(scale: Scale, case: Case, schedule: Schedule, cost: float) -> Scale:
    """The scale of a schedule that costs so much."""
    output = abs(np.c_[schedule.p_mw, schedule.shed_mw, schedule.discharge_mw])
    used = output > 1e-4 * output.max(initial=0)
    if not used.any() or output.max() < 1e-5 * scale.unit_mw:
        return scale
    energy = float(output.sum()) * case.period_h
    running = _hourly_costs(case, schedule.p_mw) * schedule.on
    cost = max(abs(cost), float(abs(running).sum()) * case.period_h)
    # A cost this near nothing is the solver's noise: the schedule is free.
    price = cost / energy if cost > 1e-7 * scale.cost else scale.price
    return Scale(float(output[used].mean()), price, energy)


def differ(one: Scale, other: Scale) -> bool:
    """Whether either is too far from the other to serve in its place."""
    ratios = one.unit_mw / other.unit_mw, one.price / other.price
    return not all(1 / FAR < ratio < FAR for ratio in ratios)


def conditioned(case: Case, base_mva: float, outages: Ints = NO_OUTAGES) -> tuple[Case, Grid]:
    """The same problem on another base, with limits within reach, and its network.

    The network has a state for each of these contingencies.
    """
    lines, ratio = case.branches, base_mva / case.base_mva
    lines = replace(
        lines, r_pu=lines.r_pu * ratio, x_pu=lines.x_pu * ratio, b_pu=lines.b_pu / ratio
    )
    case = replace(case, base_mva=base_mva, branches=lines)
    case, across = within_reach(case, grid := envelope(case))
    tolerance = TOLERANCE / max(ratio, 1)
    if is_plain(case):
        return case, replace(grid, gap=across[grid.branch[grid.leader]], tolerance=tolerance)
    return case, with_states(case, outages, across, tolerance)


def _hourly_costs(case: Case, output: Floats) -> Floats:
    """$/h of each unit at these outputs, (T, G)."""
    units, curves = case.generators, case.cost_curves
    hourly = units.cost_fixed + (units.cost_linear + units.cost_quadratic * output) * output
    for unit in np.unique(curves.generator):
        own = curves.generator == unit
        hourly[:, unit] += np.interp(output[:, unit], curves.p_mw[own], curves.cost[own])
    return hourly
