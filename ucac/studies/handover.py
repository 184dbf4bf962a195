"""The state that one window of a rolling horizon hands to the next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.case import Availability, Case
from ucac.case.unit_rules import SAME_MW, UNIT_RULES
from ucac.check import TOLERANCE_PU
from ucac.check.units import fleet_history, period_limits
from ucac.result import Schedule
from ucac.sheets.times import with_offset


def window_case(case: Case, past: Schedule | None, last: int) -> Case:
    """The periods after `past` up to `last`, starting from the state in which `past` ends.

    Storage must end with the least energy from which the case's end state can still be reached.
    """
    done = 0 if past is None else len(past.on)
    window = _periods(case, slice(done, last))
    storage = case.storage
    reachable = (case.periods - last) * case.period_h * storage.charge_efficiency
    storage = replace(storage, final_mwh=storage.final_mwh - reachable * storage.charge_mw)
    name = f"{case.name}, periods {done + 1} to {last}"
    window = replace(window, name=name, storage=storage)
    return window if past is None else _started_from(window, case, past)


def with_paced_storage(window: Case, case: Case, last: int) -> Case | None:
    """`window`, with storage ending on the line from the case's initial energy to its final.

    A window sees no value in stored energy, so it would empty the stores and leave all the
    charging to the last hours. None if this asks for no more than `window` does.
    """
    storage = case.storage
    paced = storage.initial_mwh + (storage.final_mwh - storage.initial_mwh) * last / case.periods
    if last == case.periods or not (paced > window.storage.final_mwh).any():
        return None
    final = np.maximum(paced, window.storage.final_mwh)
    return replace(window, storage=replace(window.storage, final_mwh=final))


def held_on(case: Case, past: Schedule) -> Bools:
    """Shape (G,). Units whose last reserve forbids a stop, which `initial_mw` cannot express."""
    return _pinned_by_reserve(case, past) & ~case.availability.out[len(past.on)]


def without_spare_reserve(case: Case, past: Schedule) -> Schedule:
    """Give up last-period reserve that the system does not need and that would forbid a stop."""
    reserve = past.reserve_mw.copy()
    asked = case.requirements_mw[len(reserve) - 1]
    held = np.r_[reserve[-1].sum(), case.zone_units @ reserve[-1]]
    spare = (held - asked)[np.r_[True, asked[1:] > 0]].min()
    excess = past.p_mw[-1] + reserve[-1] - case.generators.shutdown_limit_mw
    pinned = np.flatnonzero(_pinned_by_reserve(case, past))
    pinned = pinned[np.argsort(excess[pinned], kind="stable")]
    freed = pinned[np.cumsum(excess[pinned]) <= spare]
    reserve[-1, freed] = np.maximum(reserve[-1, freed] - excess[freed], 0.0)
    return replace(past, reserve_mw=reserve)


def _periods(case: Case, rows: slice) -> Case:
    """Like `Case.window`, without validating again a case that is only half derived."""
    given = {name: grid[rows] for name, grid in vars(case.availability).items()}
    start = case.time_after(rows.start or 0)
    return replace(
        case,
        start=start and with_offset(start, None),
        availability=Availability(**given),
        demand_mw=case.demand_mw[rows],
        demand_mvar=case.demand_mvar[rows],
        reserve_mw=case.reserve_mw[rows],
        zone_reserve_mw=case.zone_reserve_mw[rows],
        branch_out=case.branch_out[rows],
    )


def _slack_mw(case: Case) -> float:
    return 0.5 * TOLERANCE_PU * case.base_mva


def _pinned_by_reserve(case: Case, past: Schedule) -> Bools:
    limit = case.generators.shutdown_limit_mw + _slack_mw(case)
    output = past.p_mw[-1]
    covers = not UNIT_RULES[case.unit_rules].reserve_ramps_down
    return past.on[-1] & covers & (output <= limit) & (output + past.reserve_mw[-1] > limit)


def _started_from(window: Case, case: Case, past: Schedule) -> Case:
    done = len(past.on)
    history = fleet_history(_periods(case, slice(done)), past)
    on = history.on[-1]
    hours = np.where(on == history.was_on[-1], history.hours[-1], 0.0) + case.period_h
    pmin, pmax = period_limits(case)
    # A stop in period 1 is judged by the table's limits, so the table takes those of the period
    # before, and the availability states the window's own.
    units = case.generators
    table_pmin = np.where(on, pmin[done - 1], units.pmin_mw)
    table_pmax = np.where(on, pmax[done - 1], units.pmax_mw)
    own, given = slice(done, done + window.periods), window.availability
    availability = replace(
        given,
        pmin_mw=np.where(table_pmin == units.pmin_mw, given.pmin_mw, pmin[own]),
        pmax_mw=np.where(table_pmax == units.pmax_mw, given.pmax_mw, pmax[own]),
    )
    generators = replace(
        units,
        pmin_mw=table_pmin,
        pmax_mw=table_pmax,
        initial_h=np.where(on, hours, -hours),
        initial_mw=np.where(on, _last_output(case, past, table_pmin, table_pmax), 0.0),
    )
    storage = window.storage
    energy = np.clip(past.energy_mwh[-1], storage.energy_min_mwh, storage.energy_max_mwh)
    storage = replace(storage, initial_mwh=energy)
    window = replace(window, generators=generators, availability=availability, storage=storage)
    return _with_seam_ramps(window, pmin[done - 1], past.reserve_mw[-1])


def _with_seam_ramps(window: Case, last_pmin: Floats, last_reserve: Floats) -> Case:
    """Restore the ramps that some rules leave out of a first period, but not out of a later one.

    They become that period's Pmax, and an initial output that includes the last reserve.
    """
    rules, units, given = UNIT_RULES[window.unit_rules], window.generators, window.availability
    pmin, pmax = (limit[0] for limit in period_limits(window))
    up, down = units.ramp_up_mw * window.period_h, units.ramp_down_mw * window.period_h
    on, most = units.initial_h > 0, np.full(len(pmin), np.inf)
    with np.errstate(invalid="ignore"):  # An infinite minimum has no ramp.
        unramped = (np.abs(pmin - last_pmin) >= SAME_MW) & rules.reserve_ramps_down
        if rules.free_first_start:
            most = np.where(on | unramped, most, pmin + up)
        if rules.reserve_ramps_down:
            top = units.initial_mw + last_reserve
            limit = np.where(unramped, units.shutdown_limit_mw, pmin + down)
            top = np.where(top <= limit + _slack_mw(window), np.minimum(top, limit), top)
            counts = on & (unramped | (top > limit))  # Elsewhere the reserve limits nothing.
            most = np.where(counts, units.initial_mw + up, most)
            top = np.where(counts, np.minimum(top, units.pmax_mw), units.initial_mw)
            units = replace(units, initial_mw=top)
    first_pmax, held = given.pmax_mw.copy(), given.on.copy()
    first_pmax[0] = np.where(most < pmax, np.maximum(most, pmin), first_pmax[0])
    held[0, most < pmin - _slack_mw(window)] = 0.0
    return replace(
        window, generators=units, availability=replace(given, pmax_mw=first_pmax, on=held)
    )


def _last_output(case: Case, past: Schedule, pmin: Floats, pmax: Floats) -> Floats:
    """The last output, rid of the solver's noise, which could forbid a stop that was planned."""
    units, output = case.generators, past.p_mw[-1]
    with np.errstate(invalid="ignore"):  # An infinite minimum has no ramp.
        stop_limit = np.fmin(units.shutdown_limit_mw, pmin + units.ramp_down_mw * case.period_h)
        if UNIT_RULES[case.unit_rules].switching_floors:
            stop_limit = units.shutdown_limit_mw
            floor = units.startup_limit_mw - units.ramp_up_mw * case.period_h
            output = np.where(output >= floor - _slack_mw(case), np.maximum(output, floor), output)
    near = output <= stop_limit + _slack_mw(case)
    return np.clip(np.where(near, np.minimum(output, stop_limit), output), pmin, pmax)
