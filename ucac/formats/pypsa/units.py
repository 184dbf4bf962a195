"""Generators, under the rules of PyPSA's `optimize`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.formats.circuits import note_rows
from ucac.formats.draft import Draft
from ucac.formats.pypsa.curves import curve_range, is_convex, read_cost_curves, within
from ucac.formats.pypsa.grid import FIX_CAPACITIES
from ucac.formats.pypsa.horizon import Horizon
from ucac.formats.pypsa.ramps import Ramps, read_ramps
from ucac.formats.pypsa.tables import Components, varies

_SAME_MW = 1e-9


def add_generators(draft: Draft, units: Components, buses: Sequence[str], time: Horizon) -> None:
    """Output is what enters the bus, which is PyPSA's p times its sign."""
    units.require(FIX_CAPACITIES, p_nom_extendable=False)
    units.require(e_sum_min=-np.inf, e_sum_max=np.inf, maintainable=False)
    free, sign = units.flags("committable"), units.constant("sign", 1)
    units.refuse(free & (units.constant("p_nom_mod", 0) > 0), "p_nom_mod is not modelled")
    units.refuse(sign == 0, "a sign of 0 is not modelled")
    ramps, curves = read_ramps(units, free, sign), read_cost_curves(units)
    low, high, held = _limits(draft, units, free, sign, ramps, curve_range(curves, len(units)))
    columns = {
        "bus": np.array(buses, object)[units.positions("bus", buses)],
        "pmin_mw": low.min(axis=0),
        "pmax_mw": np.fmax(high.max(axis=0), ramps.initial_mw),  # So that it can stop from there.
        **reactive_range(draft, units, sign, _regulates(draft, units)),
        **_costs(units, free, sign, time),
        **ramps.columns(time.period_h),
        **_history(draft, units, free, ramps.was_on, held, time.period_h),
        "must_run": ~free,
        "in_service": units.active,
    }
    ramps.note_floors(draft, units, low)
    start_cost = np.where(free, units.constant("start_up_cost", 0), 0)
    negative = np.minimum(start_cost, columns["shutdown_cost"]) < 0
    units.refuse(negative, "a negative start_up_cost or shut_down_cost is not modelled")
    by_period = varies(low) | (high != columns["pmax_mw"]).any(axis=0) | ~np.isnan(held).all(axis=0)
    for g, name in enumerate(units.names):
        draft.add("generators", units.place, generator=name, **row_of(columns, g))
        if start_cost[g]:
            draft.add("startup_costs", units.place, generator=name, offline_h=0, cost=start_cost[g])
        if by_period[g]:
            draft.add_limits(name, units.place, low[:, g], high[:, g], on=held[:, g])
    for g, whole in curves.items():
        p, cost = curve = within(whole, low[:, g].min() / sign[g], high[:, g].max() / sign[g])
        if not is_convex(curve):
            cause = "a piecewise marginal_cost that falls as output rises is not modelled"
            units.refuse(np.arange(len(units)) == g, cause)
        points = zip(sign[g] * p, time.cost_factor * cost, strict=True)
        draft.add_curve(units.names[g], units.place, points)


def row_of(columns: dict[str, np.ndarray], index: int) -> dict[str, object]:
    """One row of some columns."""
    return {key: values[index] for key, values in columns.items()}


def scaled(per_unit: Floats, nominal: Floats) -> Floats:
    """None of an infinite capacity is none."""
    return np.where(per_unit == 0, 0.0, per_unit * nominal)


def reactive_range(
    draft: Draft, units: Components, sign: Floats, regulates: Bools
) -> dict[str, Floats]:
    """Our two columns if the user has added them; else no limit, or else q_set."""
    low, high = units.constant("qmin_mvar", np.nan), units.constant("qmax_mvar", np.nan)
    given, q_set = ~(np.isnan(low) & np.isnan(high)), units.series("q_set", 0)
    fixed = ~given & ~regulates
    units.refuse(
        fixed & varies(q_set),
        "q_set that changes by snapshot is not modelled; give a range in the columns qmin_mvar and"
        " qmax_mvar",
    )
    note_rows(
        draft,
        "PyPSA has no reactive limits, so these units give or take any reactive power while they"
        " run: {}. To limit it, add the columns qmin_mvar and qmax_mvar to n.generators.",
        units.names,
        units.active & ~given & regulates,
    )
    held = sign * q_set[0]
    return {"qmin_mvar": np.where(fixed, held, low), "qmax_mvar": np.where(fixed, held, high)}


def _regulates(draft: Draft, units: Components) -> Bools:
    """PQ is the default and optimize ignores it, so it counts only where it seems meant."""
    control = units.texts("control", "PQ")
    known = np.isin(control, ("PQ", "PV", "Slack"))
    units.refuse(~known, "control must be PQ, PV or Slack")
    meant = (units.active & (control == "PV")).any() | units.series("q_set", 0).any(axis=0)
    holds = (control == "PQ") & meant
    no_range = np.isnan([units.constant(key, np.nan) for key in ("qmin_mvar", "qmax_mvar")])
    note_rows(
        draft,
        "Under PQ control, reactive power is held at q_set while a unit runs: {}.",
        units.names,
        units.active & holds & no_range.all(axis=0),
    )
    return ~holds


def _limits(
    draft: Draft, units: Components, free: Bools, sign: Floats, ramps: Ramps, reach: Floats
) -> tuple[Floats, Floats, Floats]:
    """Shape (T, G). The range while on, and the status where it is forced: 1, 0 or else NaN."""
    p_nom, p_set = units.constant("p_nom", 0), units.set_points()
    low = np.fmax(scaled(units.series("p_min_pu", 0), p_nom), np.fmax(p_set, reach[0]))
    high = np.fmin(scaled(units.series("p_max_pu", 1), p_nom), np.fmin(p_set, reach[1]))
    empty, runs = low > high + _SAME_MW, np.abs(p_set) > 0
    units.refuse(
        (empty & (runs | ~free)).sum(axis=0) > 0,
        "p_min_pu, p_max_pu and p_set leave it no output in some snapshot",
    )
    note_rows(
        draft,
        "As in PyPSA's optimize, p_set fixes the output of {}.",
        units.names,
        units.active & ~np.isnan(p_set).all(axis=0),
    )
    low, high = np.sort([sign * np.minimum(low, high), sign * high], axis=0)
    ramps.narrow_first(units, low, high)
    return low, high, np.where(free & (empty | runs), runs, np.nan)


def _costs(units: Components, free: Bools, sign: Floats, time: Horizon) -> dict[str, Floats]:
    weight = time.cost_factor
    stand_by = units.series("stand_by_cost", 0)
    units.refuse(free & varies(stand_by), "stand_by_cost that changes by snapshot is not modelled")
    linear = np.where(units.has_curve("marginal_cost"), 0, units.series("marginal_cost", 0))
    units.refuse(varies(linear), "marginal_cost that changes by snapshot is not modelled")
    return {
        "cost_fixed": np.where(free, weight * stand_by[0], 0),
        "cost_linear": weight * linear[0] / sign,
        "cost_quadratic": weight * units.constant("marginal_cost_quadratic", 0) / sign**2,
        "shutdown_cost": np.where(free, units.constant("shut_down_cost", 0), 0),
    }


def _history(
    draft: Draft, units: Components, free: Bools, was_on: Bools, held: Floats, period_h: float
) -> dict[str, Floats]:
    """Minimum times and the initial state, which PyPSA counts in snapshots. May add to `held`."""
    min_up, min_down, down_for = (
        np.trunc(units.constant(key, 0))
        for key in ("min_up_time", "min_down_time", "down_time_before")
    )
    up_for = np.trunc(units.constant("up_time_before", 1))
    negative = np.min([min_up, min_down, up_for, down_for], axis=0, initial=0) < 0
    units.refuse(free & negative, "a number of snapshots cannot be negative")
    both = free & was_on & (down_for > 0)
    note_rows(
        draft,
        "up_time_before, which is 1 by default, and down_time_before are both set for {}. As in"
        " PyPSA before 1.4, such a unit begins on, and is also held off for the rest of its"
        " min_down_time.",
        units.names,
        units.active & both,
    )
    resting = both & (np.arange(units.periods)[:, None] < min_down - down_for)
    units.refuse((resting & (held == 1)).any(axis=0), "p_set falls within its min_down_time")
    held[resting] = 0
    initial = np.select([~free, was_on, down_for > 0], [np.inf, up_for, -down_for], -np.inf)
    return {
        "min_up_h": np.where(free, min_up, 0) * period_h,
        "min_down_h": np.where(free, min_down, 0) * period_h,
        "initial_h": initial * period_h,
    }
