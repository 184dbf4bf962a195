"""The paper's unit commitment skeleton, equations (1) to (15).

y, u and w count the units of a group that are on, start and stop; p is output above the minimum.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.builder import ABSENT, Builder, Term
from ucac.matrix.fleet import Fleet
from ucac.matrix.sparse import ragged

NOISE = 1e-6  # Of the cost scale. Leaving a cost out keeps every bound valid.


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """Column indices, (T, G)."""

    on: Ints
    start: Ints
    stop: Ints
    above: Ints
    reserve: Ints  # Absent where a unit's reserve is simply its spare capacity.
    holds_reserve: Bools
    extra: Ints  # What a cost curve adds to its first line.
    corrected: Ints  # (K, T, G), `above` after each outage, where that may differ.
    after: Ints  # (K, T, G), the same, or `above` for a unit that cannot correct.


def later(columns: Ints) -> Ints:
    """Each period's row holds the next period's columns."""
    return np.vstack([columns[1:], np.full_like(columns[:1], ABSENT)])


def earlier(columns: Ints) -> Ints:
    """Each period's row holds the previous period's columns."""
    return np.vstack([np.full_like(columns[:1], ABSENT), columns[:-1]])


def add_units(
    model: Builder, fleet: Fleet, reserve: Floats, hours: float, scale: float
) -> tuple[UnitColumns, int]:
    """All columns and rows of the units, with costs in units of `scale` dollars.

    Also returns the number of leading columns that follow from the on/off schedule alone.
    """
    period = np.arange(len(reserve))[:, None]
    y = model.columns(
        fleet.least_on, fleet.most_on,
        cost=fleet.cost_on / scale, integer=True, period=period,
    )  # fmt: skip
    u = model.columns(0, fleet.most_on, cost=fleet.step_cost[-1] / scale, period=period)
    spare = np.maximum(fleet.count - fleet.least_on, 0)
    w = model.columns(0, spare, cost=fleet.stop_cost / scale, period=period)
    switching(model, fleet, y, u, w)
    minimum_times(model, fleet, y, u, w)
    warm_starts(model, fleet, u, w, hours, scale)
    decided = model.width

    room = fleet.most_on * fleet.span
    p = model.columns(
        0, room, cost=fleet.cost_slope / scale, quadratic=fleet.cost_quadratic / scale,
        period=period, where=room > 0,
    )  # fmt: skip
    holds = (room > 0) & fleet.holds_reserve & (reserve @ fleet.in_zone > 0)
    limited = _brief(fleet) | _ramps_up(fleet) | _reserve_ramps_down(fleet)
    r = model.columns(0, room, period=period, where=holds & limited)
    most = fleet.count * _highest(fleet, fleet.span).max(axis=0, initial=0) / scale
    extra = model.columns(0, most, cost=1, period=period, where=_kinked(fleet, scale).any(axis=0))
    left = fleet.survives[:, None] & (room > 0)
    corrected = model.columns(0, room, period=period, where=left & (fleet.corrective > 0))
    after = np.where(left & (corrected < 0), p, corrected)
    units = UnitColumns(y, u, w, p, r, holds, extra, corrected, after)
    corrections(model, fleet, units)
    capacity(model, fleet, units)
    ramps(model, fleet, units)
    switching_floors(model, fleet, units)
    spinning_reserve(model, fleet, units, reserve)
    cost_curves(model, fleet, units, scale)
    return units, decided


def switching(model: Builder, fleet: Fleet, y: Ints, u: Ints, w: Ints) -> None:
    """y[t] − y[t−1] = u[t] − w[t]."""
    initial = (np.arange(len(y)) == 0)[:, None] * fleet.was_on
    model.rows([(1, y), (-1, earlier(y)), (-1, u), (1, w)], initial, initial)


def minimum_times(model: Builder, fleet: Fleet, y: Ints, u: Ints, w: Ints) -> None:
    """Σ u over the last `up` periods ≤ y, and Σ w over the last `down` ≤ count − y.

    Units that the initial state holds are taken out of y. Starts before an outage
    are left out, since the outage ends the obligation.
    """
    period = np.arange(len(y))[:, None]
    since_outage = period - np.maximum.accumulate(np.where(fleet.out, period, -1), axis=0)
    for rows, events, length in (
        (
            model.rows([(-1, y)], upper=-fleet.held_on, family="times"),
            u,
            np.minimum(fleet.up, since_outage),
        ),
        (
            model.rows([(1, y)], upper=fleet.count - fleet.held_off, family="times"),
            w,
            np.minimum(fleet.down, period + 1),
        ),
    ):
        cell, lag = ragged(length.ravel())
        model.add(rows.ravel()[cell], 1, events.ravel()[cell - lag * y.shape[1]])


def warm_starts(model: Builder, fleet: Fleet, u: Ints, w: Ints, hours: float, scale: float) -> None:
    """A start pays the coldest step, less a rebate m for being matched to a recent stop.

    Σ m over stops ≤ u, and Σ m over starts ≤ w. This replaces the paper's start-up types δ: it has
    the same whole solutions and a tighter relaxation, and stays exact for groups. Where an early
    start is cold, one stop may serve several starts, and the second row becomes m ≤ w.
    """
    periods, units = u.shape
    period = np.arange(periods)[:, None]
    stepped, reused = fleet.step_cost[0] < fleet.step_cost[-1], fleet.cold_hours > 0
    last_step = np.where(np.isfinite(fleet.step_hours), fleet.step_hours, 0).max(axis=0)
    longest = np.minimum(np.ceil(np.minimum(last_step / hours, periods)).astype(int), period)
    cell, extra = ragged((np.maximum(longest - fleet.down + 1, 0) * stepped).ravel())
    t, unit = np.divmod(cell, max(units, 1))
    lag = fleet.down[unit] + extra
    rebate = fleet.rebate(unit, lag * hours) / scale
    match = model.columns(0, fleet.count[unit], cost=-rebate, period=t, where=rebate > 0)

    own = np.broadcast_to(fleet.group, (periods, len(fleet.group)))
    rebate = fleet.rebate(own, fleet.hours_off + period * hours) / scale
    first = model.columns(0, 1, cost=-rebate, period=period, where=rebate > 0)

    starts = model.rows([(-1, u)], upper=0, where=stepped)
    model.add(starts[t, unit], 1, match)
    model.add(starts[:, fleet.group], 1, first)
    model.add(model.rows([(-1, w)], upper=0, where=stepped & ~reused)[t - lag, unit], 1, match)
    once = (first >= 0).any(axis=0) & ~reused[fleet.group]
    model.add(model.rows([], upper=1, where=once), 1, first)
    model.rows([(1, match), (-1, w[t - lag, unit])], upper=0, where=reused[unit] & (match >= 0))


def _brief(fleet: Fleet) -> Bools:
    """Where one period could be under both a start-up and a shut-down limit."""
    return (fleet.up == 1) & (fleet.start_room < fleet.span) & (fleet.stop_room < fleet.span)


def _has_past(fleet: Fleet) -> Bools:
    return (np.arange(len(fleet.span)) > 0)[:, None] | (fleet.was_on > 0)


def _ramps_up(fleet: Fleet) -> Bools:
    return _has_past(fleet) & (fleet.rise < fleet.span)


def _reserve_ramps_down(fleet: Fleet) -> Bools:
    """Where the ramp into the next period can limit this period's reserve."""
    fall = np.vstack([fleet.fall[1:], fleet.span[-1:]])
    return fleet.reserve_falls & (fall < fleet.span)


def spare_capacity(fleet: Fleet, units: UnitColumns) -> list[Term]:
    """span·y − (span − start_room)·u − (span − stop_room)·w[t+1] − p.

    For a unit that may run for one period, w counts only as far as its limit is the tighter.
    """
    start, stop = fleet.span - fleet.start_room, fleet.span - fleet.stop_room
    stop = np.where(_brief(fleet), np.maximum(stop - start, 0), stop)
    limits = [(-start, units.start), (-stop, later(units.stop))]
    return [(fleet.span, units.on), *limits, (-1, units.above)]


def capacity(model: Builder, fleet: Fleet, units: UnitColumns) -> None:
    """r ≤ the spare capacity. A unit that may run for one period also has the mirrored row."""
    start, stop = fleet.span - fleet.start_room, fleet.span - fleet.stop_room
    needed, held = (units.above >= 0) | (start > 0) | (stop > 0), (-1, units.reserve)
    model.rows([*spare_capacity(fleet, units), held], lower=0, where=needed, family="limits")
    limits = [(np.minimum(stop - start, 0), units.start), (-stop, later(units.stop))]
    mirrored = [(fleet.span, units.on), *limits, (-1, units.above), held]
    model.rows(mirrored, lower=0, where=_brief(fleet), family="limits")


def ramps(model: Builder, fleet: Fleet, units: UnitColumns) -> None:
    """p + r − p[t−1] ≤ rise·(y − u) + start_room·u,  p[t−1] − p ≤ fall·(y − u) + last_fall·w.

    Where reserve ramps down too, p[t−1] + r[t−1] − p ≤ fall·(y − u) + stop_room[t−1]·w.
    """
    y, u, p, before = units.on, units.start, units.above, earlier(units.above)
    rise, fall = fleet.rise, fleet.fall
    up = [(1, p), (1, units.reserve), (-1, before), (-rise, y), (rise - fleet.start_room, u)]
    model.rows(up, upper=0, where=_ramps_up(fleet), family="ramps")
    span, stop_room = (np.vstack([0 * a[:1], a[:-1]]) for a in (fleet.span, fleet.stop_room))
    last_fall = np.maximum(fleet.last_fall, 0)
    down = [(1, before), (-1, p), (-fall, y), (fall, u), (-last_fall, units.stop)]
    binds = _has_past(fleet) & ((fall < span) | (last_fall < stop_room))
    held = earlier(units.reserve)
    with_reserve = fleet.reserve_falls & (held >= 0) & (fall < span)
    implied = with_reserve & (last_fall >= stop_room)
    model.rows(down, upper=0, where=binds & ~implied, family="ramps")
    down = [*down[:-1], (1, held), (-np.maximum(stop_room, 0), units.stop)]
    model.rows(down, upper=0, where=with_reserve, family="ramps")


def switching_floors(model: Builder, fleet: Fleet, units: UnitColumns) -> None:
    """p ≥ start_floor·u, and p ≥ stop_floor·w[t+1]."""
    for floor, event in ((fleet.start_floor, units.start), (fleet.stop_floor, later(units.stop))):
        model.rows([(1, units.above), (-floor, event)], lower=0, where=floor > 0, family="ramps")


def spinning_reserve(model: Builder, fleet: Fleet, units: UnitColumns, reserve: Floats) -> None:
    """Σ r ≥ each zone's need, with spare capacity in place of r where nothing else limits it.

    That shows HiGHS a knapsack in y, whose cuts make it tens of times faster on some fleets.
    """
    rows = model.rows([], lower=reserve, where=reserve > 0, family="reserve")
    for zone, members in zip(rows.T[:, :, None], fleet.in_zone, strict=True):
        model.add(zone, members * 1.0, units.reserve)
        counts = members & units.holds_reserve & (units.reserve < 0)
        for coefficient, column in spare_capacity(fleet, units):
            model.add(zone, coefficient * counts, column)


def corrections(model: Builder, fleet: Fleet, units: UnitColumns) -> None:
    """p′ ≤ span·y and |p′ − p| ≤ corrective·y, for the output p′ after each outage."""
    after = units.corrected
    model.rows([(1, after), (-fleet.span, units.on)], upper=0, where=after >= 0)
    limited = (after >= 0) & (fleet.corrective < fleet.span)
    reach = (-np.minimum(fleet.corrective, fleet.span), units.on)
    for sign in (1, -1):
        moved = [(sign, after), (-sign, units.above), reach]
        model.rows(moved, upper=0, where=limited, family="corrections")


def _highest(fleet: Fleet, room: Floats) -> Floats:
    """The most that each further line of a curve reaches from Pmin to `room` above, (K, T, G)."""
    slope = fleet.extra_slope[:, None]
    return fleet.extra_offset[:, None] + slope * fleet.pmin + np.maximum(slope * room, 0)


def _kinked(fleet: Fleet, scale: float) -> Bools:
    """The lines of a curve that add to its first by more than rounding noise, (K, T, G).

    A presolve would fix the `extra` of the others at 0, and so turn their rows into output limits.
    """
    return _highest(fleet, fleet.span) > NOISE * scale


def cost_curves(model: Builder, fleet: Fleet, units: UnitColumns, scale: float) -> None:
    """extra ≥ slope·p + offset·y for each line of a curve after its first.

    A unit that starts or stops cannot reach the steep lines, so it adds its distance from them.
    """
    start = np.maximum(-_highest(fleet, fleet.start_room), 0)
    stop = np.maximum(-_highest(fleet, fleet.stop_output), 0) * (fleet.up > 1)
    line = [(fleet.extra_slope[:, None], units.above), (_highest(fleet, 0 * fleet.span), units.on)]
    line += [(start, units.start), (stop, later(units.stop))]
    terms = [(coefficient / scale, column) for coefficient, column in line]
    model.rows([*terms, (-1, units.extra)], upper=0, where=_kinked(fleet, scale))
