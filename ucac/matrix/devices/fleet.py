"""The generators of a case in per unit and periods, optionally grouped. Limits must be finite."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.case.unit_rules import SAME_MW, UNIT_RULES
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.devices.cost_tables import curve_lines, startup_steps
from ucac.matrix.devices.horizon import SLACK_H, Horizon
from ucac.matrix.network.states import NO_OUTAGES


@dataclass(frozen=True, eq=False)
class Fleet:
    """The last axis runs over units, or over groups of identical ones; T is the first, if any.

    Power is in per unit and above the minimum, unless the name says otherwise. Costs are in $ a
    period.
    """

    count: Ints
    bus: Ints
    pmin: Floats  # (T, G)
    span: Floats  # (T, G), Pmax − Pmin.
    qmin: Floats
    qmax: Floats
    start_room: Floats  # (T, G), for output plus reserve in the period of a start.
    stop_room: Floats  # (T, G), for output plus reserve in the period before a stop.
    start_floor: Floats  # (T, G), the least output in the period of a start.
    stop_floor: Floats  # (T, G), the least in the period before a stop.
    rise: Floats  # (T, G), from the period before, if on in both. In period 1, from zero.
    fall: Floats  # (T, G), likewise.
    last_fall: Floats  # (T, G), for output in the period before a stop in this one.
    stop_output: Floats  # (T, G), a bound on output alone in the period before a stop.
    reserve_falls: Bools  # Whether `fall` is from output plus reserve.
    holds_reserve: Bools
    in_zone: Bools  # (1 + Z, G). The first zone is the whole system.
    survives: Bools  # (K, G), each contingency that is modelled.
    corrective: Floats
    up: Ints  # (T, G), the periods for which a start in this one holds the unit on.
    down: Ints  # (T, G), likewise for a stop.
    out: Bools  # (T, G)
    must_on: Bools  # (T, G), by a flag or a fixing.
    must_off: Bools  # (T, G), by an outage or a fixing.
    was_on: Ints  # How many, before period 1.
    held_on: Ints  # (T, G), how many the initial state still keeps on.
    held_off: Ints  # (T, G)
    cost_on: Floats  # (T, G), at Pmin.
    cost_slope: Floats  # (T, G), at Pmin.
    cost_quadratic: Floats  # (T, G)
    extra_slope: Floats  # (K, T, G). A curve adds max(0, extra_slope·p + extra_offset), in total p.
    extra_offset: Floats  # (K, T, G)
    step_hours: Floats  # (K, G), start-up steps, padded with inf.
    step_cost: Floats  # (K, G), padded with the last cost.
    cold_hours: Floats  # A stop that is more recent makes no start cheaper. 0 if none can be.
    stop_cost: Floats
    group: Ints  # By unit, not by group.
    hours_off: Floats  # By unit, before period 1; inf if on.

    @property
    def least_on(self) -> Ints:
        """How many must be on, (T, G)."""
        return np.maximum(self.count * self.must_on, self.held_on)

    @property
    def most_on(self) -> Ints:
        """How many may be on, (T, G)."""
        return np.minimum(self.count * ~self.must_off, self.count - self.held_off)

    def of_units(self, units: Ints) -> Fleet:
        """The data of these units alone. The fleet must not be grouped."""
        return Fleet(*(getattr(self, field.name)[..., units] for field in fields(self)))

    def start_cost(self, unit: Ints, hours: Floats) -> Floats:
        """The cost of the last step reached after so many hours off, or else of the first."""
        reached = (self.step_hours[:, unit] <= hours + SLACK_H).sum(axis=0)
        return self.step_cost[np.maximum(reached - 1, 0), unit]

    def rebate(self, unit: Ints, hours: Floats) -> Floats:
        """What a stop so many hours before takes off the cost of a start's coldest step."""
        saving = self.step_cost[-1, unit] - self.start_cost(unit, hours)
        return saving * (hours + SLACK_H >= self.cold_hours[unit])

    def starts_cost(self, on: Bools, horizon: Horizon) -> Floats:
        """What each start of a commitment costs, (T, G). The fleet must not be grouped."""
        before = np.vstack([self.was_on > 0, on[:-1]])
        elapsed, unit = horizon.begins, np.indices(on.shape)[1]
        best = self.rebate(unit, self.hours_off + elapsed)
        for t, g in np.argwhere(before & ~on):
            rebate = self.rebate(unit[t:, g], elapsed[t:, 0] - elapsed[t])
            best[t:, g] = np.maximum(best[t:, g], rebate)
        return (self.step_cost[-1] - best) * (on & ~before)


def fleet_of(
    case: Case, horizon: Horizon, fixed: Floats | None = None, outages: Ints = NO_OUTAGES
) -> Fleet:
    """One entry a row of the generators table. `fixed` is 0, 1 or NaN for each period and unit."""
    units, base, hours = case.generators, case.base_mva, horizon.hours
    live = units.in_service & case.buses.in_service[units.bus]
    rules = UNIT_RULES[case.unit_rules]
    out = case.availability.out | ~live
    pmin, span = real_range(case)
    in_zone = np.vstack([np.ones(len(live), bool), case.zone_units])
    ramp_up, ramp_down = units.ramp_up_mw * hours / base, units.ramp_down_mw * hours / base
    was_on = (units.initial_h > 0) & live

    before = np.vstack([np.where(was_on, units.initial_mw / base, np.nan), pmin[:-1]])
    shift = pmin - before  # NaN in period 1 where the initial output is unknown.
    span_before = np.vstack([np.zeros(len(live)), span[:-1]])
    moved = abs(np.diff(pmin * base, axis=0, prepend=[units.pmin_mw])) >= SAME_MW
    # The starts and stops that have no ramp.
    unramped = (moved & rules.reserve_ramps_down) | rules.switching_floors
    least_first, least_last = _floors_mw(case, hours)
    start_ramp = np.where(unramped, np.inf, ramp_up)
    start_ramp[0] = np.inf if rules.free_first_start else start_ramp[0]
    stop_ramp = np.where(unramped, np.inf, ramp_down)
    trips_next = np.vstack([out[1:], np.ones(len(live), bool)])
    stop_room = np.where(trips_next, span, np.minimum(units.shutdown_limit_mw / base - pmin, span))
    last_fall = np.minimum(stop_ramp, np.vstack([np.zeros(len(live)), stop_room[:-1]]))
    stop_output = stop_room
    if rules.reserve_ramps_down:  # Before a stop, only the ramp then limits the reserve.
        stop_output = np.where(trips_next, span, np.roll(last_fall, -1, axis=0))
        holds = units.provides_reserve & (case.requirements_mw @ in_zone > 0) & (stop_output >= 0)
        ramped = holds & ~trips_next & ~np.roll(unramped, -1, axis=0)
        stop_room = np.where(ramped, np.minimum(np.roll(ramp_down, -1, 0), span), stop_output)
    held_on, held_off = _held(case, horizon, out, was_on, unramped[0])
    must_on = (units.must_run | (case.availability.on == 1)) & ~out
    must_off = out | (case.availability.on == 0)
    if fixed is not None:
        must_on, must_off = must_on | (fixed == 1), must_off | (fixed == 0)

    slope, offset = curve_lines(case)
    linear, quadratic = units.cost_linear * base + slope[0], units.cost_quadratic * base**2
    step_hours, step_cost = startup_steps(case)
    early = (step_cost[0] < step_cost[-1]) & (step_hours[0] > units.min_down_h + SLACK_H)
    return Fleet(
        count=np.ones(len(live), int),
        bus=units.bus,
        pmin=pmin,
        span=span,
        qmin=units.qmin_mvar / base,
        qmax=units.qmax_mvar / base,
        start_room=np.minimum(units.startup_limit_mw / base - pmin, np.minimum(start_ramp, span)),
        stop_room=stop_room,
        start_floor=np.maximum(least_first / base - pmin, 0),
        stop_floor=np.maximum(np.roll(least_last, -1, axis=0) / base - pmin, 0) * ~trips_next,
        rise=np.fmin(ramp_up - shift, span),
        fall=np.fmin(ramp_down + shift, span_before),
        last_fall=np.where(out, span_before, last_fall),
        stop_output=stop_output,
        reserve_falls=np.full(len(live), rules.reserve_ramps_down),
        holds_reserve=units.provides_reserve,
        in_zone=in_zone,
        survives=~case.lost_units[outages],
        corrective=np.where(len(outages) > 0, units.corrective_mw / base, np.inf),
        up=horizon.periods_lasting(units.min_up_h),
        down=horizon.periods_lasting(units.min_down_h),
        out=out,
        must_on=must_on,
        must_off=must_off,
        was_on=was_on * 1,
        held_on=held_on * 1,
        held_off=held_off * 1,
        cost_on=hours * (units.cost_fixed + offset[0] + linear * pmin + quadratic * pmin**2),
        cost_slope=hours * (linear + 2 * quadratic * pmin),
        cost_quadratic=hours * quadratic,
        extra_slope=hours * (slope[1:] - slope[0])[:, None],
        extra_offset=hours * (offset[1:] - offset[0])[:, None],
        step_hours=step_hours,
        step_cost=step_cost,
        cold_hours=np.where(early & rules.early_start_is_cold, step_hours[0], 0.0),
        stop_cost=units.shutdown_cost,
        group=np.arange(len(live)),
        hours_off=np.where(was_on, np.inf, abs(units.initial_h)),
    )


def grouped(fleet: Fleet, label: Ints) -> Fleet:
    """Merge units that agree in their label, and in everything but their initial state.

    A group's rows are the sums of its members' rows, where the initial state is only a constant, so
    the merged model is a relaxation whatever the data. No unit is ordered before another. Units are
    merged only where that loses next to nothing: when no ramp or outage can bind.
    """
    counted = ("count", "was_on", "held_on", "held_off")
    shared = [f.name for f in fields(fleet) if f.name not in (*counted, "group", "hours_off")]
    free = (fleet.rise >= fleet.span).all(axis=0) & (fleet.fall[0] >= 0) & ~fleet.out.any(axis=0)
    free &= (fleet.fall[1:] >= fleet.span[:-1]).all(axis=0) & (np.ptp(fleet.pmin, axis=0) == 0)
    free &= (fleet.cold_hours == 0) & (fleet.stop_output >= fleet.stop_room).all(axis=0)
    free &= ~(fleet.start_floor + fleet.stop_floor).any(axis=0)
    apart = np.where(free, -1, fleet.group)
    arrays = (getattr(fleet, name) for name in shared)
    data = np.vstack(
        [apart, label, *(a.reshape(math.prod(a.shape[:-1]), len(label)) for a in arrays)]
    )
    _, leader, group = np.unique(data.T, axis=0, return_index=True, return_inverse=True)
    leaders, group = np.unique(leader[group.ravel()], return_inverse=True)
    total = sparse(1, fleet.group, group, (len(group), len(leaders)))
    return replace(
        fleet,
        group=group,
        **{name: getattr(fleet, name)[..., leaders] for name in shared},
        **{name: (getattr(fleet, name) @ total).astype(int) for name in counted},
    )


def real_range(case: Case) -> tuple[Floats, Floats]:
    """Pmin and Pmax − Pmin by period."""
    units, varied = case.generators, case.availability
    pmin = np.where(np.isnan(varied.pmin_mw), units.pmin_mw, varied.pmin_mw)
    pmax = np.where(np.isnan(varied.pmax_mw), units.pmax_mw, varied.pmax_mw)
    return pmin / case.base_mva, (pmax - pmin) / case.base_mva


def _floors_mw(case: Case, hours: Floats) -> Floats:
    """The least output of a start in each period, and before a stop, (2, T, G); −inf for none."""
    units = case.generators
    limit: Floats = np.array([units.shutdown_limit_mw, units.startup_limit_mw])[:, None]
    ramp = np.array([units.ramp_down_mw, units.ramp_up_mw])[:, None] * hours
    floored = np.isfinite(limit) & UNIT_RULES[case.unit_rules].switching_floors
    return np.where(floored, limit, -np.inf) - ramp


def _held(
    case: Case, horizon: Horizon, out: Bools, was_on: Bools, unramped: Bools
) -> tuple[Bools, Bools]:
    """Who the initial state keeps on, and who it keeps off."""
    units, period, first_h = case.generators, horizon.period, horizon.hours[0]
    minimum = np.where(was_on, units.min_up_h, units.min_down_h)
    with np.errstate(invalid="ignore"):
        held = horizon.begins < np.nan_to_num(minimum - abs(units.initial_h)) - SLACK_H
    above, tiny = units.initial_mw - units.pmin_mw, 1e-9 * case.base_mva
    too_high = units.initial_mw > np.minimum(units.shutdown_limit_mw, units.pmax_mw) + tiny
    too_far = np.maximum(above - units.ramp_down_mw * first_h, -above - units.ramp_up_mw * first_h)
    too_low = units.initial_mw < _floors_mw(case, horizon.hours)[1, 0] - tiny
    cannot_stop = (period == 0) & (too_high | too_low | ((too_far > tiny) & ~unramped))
    tripped = np.logical_or.accumulate(out, axis=0)
    return was_on & (held | cannot_stop) & ~tripped, ~was_on & held
