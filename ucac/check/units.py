"""The rules of the generators: status, capacity, ramps and reserve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.case import Case
from ucac.case.unit_rules import SAME_MW, UNIT_RULES
from ucac.check.verdict import Rule, outside
from ucac.outcome import Schedule

HOURS_SLACK = 1e-9


@dataclass(frozen=True, eq=False)
class History:
    """Shape (T, G). Each unit's status in a period, and the status that it came from."""

    on: Bools
    was_on: Bools
    hours: Floats  # In the status `was_on`, up to the start of the period.

    @property
    def starts(self) -> Bools:
        """Off before, on now."""
        return self.on & ~self.was_on

    @property
    def stops(self) -> Bools:
        """On before, off now."""
        return self.was_on & ~self.on


def units_in_service(case: Case) -> Bools:
    """Shape (G,). In service, at a bus that is in service."""
    return case.generators.in_service & case.buses.in_service[case.generators.bus]


def period_limits(case: Case) -> tuple[Floats, Floats]:
    """Shape (T, G). Pmin and Pmax in MW, from the availability where it gives them."""
    units, given = case.generators, case.availability
    return (
        np.where(np.isnan(given.pmin_mw), units.pmin_mw, given.pmin_mw),
        np.where(np.isnan(given.pmax_mw), units.pmax_mw, given.pmax_mw),
    )


def fleet_history(case: Case, schedule: Schedule) -> History:
    """Follow each unit from its initial state through the schedule."""
    units, live = case.generators, units_in_service(case)
    on = (schedule.on > 0.5) & live
    was_on = _previous((units.initial_h > 0) & live, on)
    period = np.arange(case.periods)[:, None]
    latest_switch = np.maximum.accumulate(np.where(on != was_on, period, -1), axis=0)
    since = _previous(np.full(len(live), -1), latest_switch)
    hours = np.where(
        since < 0,
        np.abs(units.initial_h) + period * case.period_h,
        (period - since) * case.period_h,
    )
    return History(on, was_on, hours)


def unit_rules(case: Case, schedule: Schedule, history: History) -> Iterator[Rule]:
    """Every rule that concerns generators alone."""
    yield from _status_rules(case, schedule, history)
    yield from _capacity_rules(case, schedule, history)
    yield from _transition_rules(case, schedule, history)


def _previous(initial: np.ndarray, series: np.ndarray) -> np.ndarray:
    return np.vstack([initial, series[:-1]])


def _status_rules(case: Case, schedule: Schedule, history: History) -> Iterator[Rule]:
    units, out, live = case.generators, case.availability.out, units_in_service(case)
    names, claimed = units.name, schedule.on.astype(float)
    fraction = np.minimum(np.abs(claimed), np.abs(claimed - 1))
    yield Rule("on or off", fraction, names, detail="its status is neither 0 nor 1")
    yield Rule("out of service", claimed > 0.5, names, ~live, "the unit is on")
    yield Rule("outage", history.on, names, out, "the unit is on")
    yield Rule("must run", ~history.on, names, units.must_run & live & ~out, "the unit is off")
    held = case.availability.on
    yield Rule("held on", ~history.on, names, (held == 1) & live, "the unit is off")
    yield Rule("held off", history.on, names, held == 0, "the unit is on")
    hours = history.hours + HOURS_SLACK
    stops = history.stops & ~out
    yield Rule("minimum up time", hours < units.min_up_h, names, stops, "the unit stops too soon")
    early = hours < units.min_down_h
    yield Rule("minimum down time", early, names, history.starts, "the unit starts too soon")


def _capacity_rules(case: Case, schedule: Schedule, history: History) -> Iterator[Rule]:
    units, base, on = case.generators, case.base_mva, history.on
    names, p, reserve = units.name, schedule.p_mw, schedule.reserve_mw
    pmin, pmax = period_limits(case)
    yield Rule("real power limits", outside(p, pmin, pmax, on) / base, names)
    reactive = outside(schedule.q_mvar, units.qmin_mvar, units.qmax_mvar, on)
    yield Rule("reactive power limits", reactive / base, names)
    holds = on & units.provides_reserve
    yield Rule("unit reserve", outside(reserve, 0.0, np.inf, holds) / base, names)
    headroom = p + reserve - np.where(on, pmax, 0.0)
    yield Rule("reserve headroom", headroom / base, names, reserve > 0)
    shortfall = case.reserve_mw - reserve.sum(axis=1)
    yield Rule("system reserve", shortfall[:, None] / base, (None,))
    shortfall = case.zone_reserve_mw - reserve @ case.zone_units.T
    yield Rule("zone reserve", shortfall / base, case.zones.name)


def _transition_rules(case: Case, schedule: Schedule, history: History) -> Iterator[Rule]:
    units, base, names = case.generators, case.base_mva, case.generators.name
    pmin, pmax = period_limits(case)
    p, top = schedule.p_mw, schedule.p_mw + schedule.reserve_mw
    last_p, last_top = _previous(units.initial_mw, p), _previous(units.initial_mw, top)
    known = ~np.isnan(last_p)
    starts, stays = history.starts, history.on & history.was_on & known
    stops = history.stops & ~case.availability.out & known  # A trip obeys no limit.

    rules, last_pmin = UNIT_RULES[case.unit_rules], _previous(units.pmin_mw, pmin)
    unramped = (np.abs(pmin - last_pmin) >= SAME_MW) & rules.reserve_ramps_down
    if rules.switching_floors:
        unramped[:] = True
        for name, events, output, limit, ramp in (
            ("ramp down", starts, p, units.shutdown_limit_mw, units.ramp_down_mw),
            ("ramp up", stops, last_p, units.startup_limit_mw, units.ramp_up_mw),
        ):
            short = limit - ramp * case.period_h - output
            yield Rule(name, short / base, names, events & np.isfinite(limit) & np.isfinite(ramp))
    free_start = unramped | ((np.arange(case.periods)[:, None] == 0) & rules.free_first_start)
    ramped_stops = stops & ~unramped

    rise = top - np.where(starts, pmin, last_p)
    rise = np.where(stops, last_pmin - last_p, rise)  # A stop from below Pmin is a rise to it.
    ramped = ((starts & ~free_start) | stays | ramped_stops) & np.isfinite(units.ramp_up_mw)
    yield Rule("ramp up", (rise - units.ramp_up_mw * case.period_h) / base, names, ramped)
    fall = (last_top if rules.reserve_ramps_down else last_p) - np.where(stops, last_pmin, p)
    ramped = (stays | ramped_stops) & np.isfinite(units.ramp_down_mw)
    yield Rule("ramp down", (fall - units.ramp_down_mw * case.period_h) / base, names, ramped)
    start_limit = np.minimum(units.startup_limit_mw, pmax)
    yield Rule("start-up limit", (top - start_limit) / base, names, starts)
    stop_limit = np.minimum(units.shutdown_limit_mw, _previous(units.pmax_mw, pmax))
    limited = np.where(rules.reserve_ramps_down & ~unramped, last_p, last_top)
    yield Rule("shut-down limit", (limited - stop_limit) / base, names, stops)
