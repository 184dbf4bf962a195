"""One unit at a time: what it earns at given prices, its best runs, and what they let it give."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.model import Model

NO_SHIFT = np.zeros(1)
OUTPUTS_TRIED = 17  # From the minimum to the cap. Costs are convex, so these come near the best.


def running_cost(fleet: Fleet, above: Floats) -> Floats:
    """What this output above the minimum adds to the cost of being on, in $."""
    lines = fleet.extra_slope * (fleet.pmin + above) + fleet.extra_offset
    return (fleet.cost_slope + fleet.cost_quadratic * above) * above + lines.max(axis=0, initial=0)


def earnings(
    fleet: Fleet, scale: float, price: Complexes, cap: Floats, shifts: Floats = NO_SHIFT
) -> Floats:
    """What each unit gains by being on, (shifts, T, G), reactive income included.

    `price` is at each unit's bus, and each of the `shifts` is added to its real part in turn.
    """
    real = np.full((len(shifts), *cap.shape), -np.inf)
    shifted = price.real + shifts[:, None, None]
    for share in np.linspace(0, 1, OUTPUTS_TRIED):
        cost = running_cost(fleet, share * cap) / scale
        np.maximum(real, shifted * (fleet.pmin + share * cap) - cost, out=real)
    reactive = np.maximum(price.imag * fleet.qmin, price.imag * fleet.qmax)
    return real + reactive - fleet.cost_on / scale


def output_caps(fleet: Fleet, on: Bools) -> tuple[Floats, Floats]:
    """The most above the minimum, (T, G): as ramped up since a start, and down until a stop."""
    rising, falling = np.zeros((2, *on.shape))
    was, last = fleet.was_on > 0, np.zeros(on.shape[1])
    for t, now in enumerate(on):
        reach = np.where(was, last + fleet.rise[t], fleet.start_room[t])
        rising[t] = last = np.clip(reach, 0, fleet.span[t])
        was = now
    falling[-1] = fleet.span[-1]
    for t in range(len(on) - 1, 0, -1):
        stopping = np.minimum(fleet.last_fall[t], fleet.stop_room[t - 1])
        reach = np.where(on[t], falling[t] + fleet.fall[t], stopping)
        falling[t - 1] = np.clip(reach, 0, fleet.span[t - 1])
    return rising, falling


def initial_floor(fleet: Fleet) -> Floats:
    """The least above the minimum, (T, G), of a unit that has run since before period 1."""
    floor, last = np.zeros(fleet.span.shape), np.zeros(len(fleet.bus))
    for t, fall in enumerate(fleet.fall):
        floor[t] = last = np.clip(last - fall, 0, fleet.span[t]) * (fleet.was_on > 0)
    return floor


def run_ends(on: Bools) -> tuple[Ints, Ints]:
    """For each period, the last one before it and the first one after it that a unit is off."""
    period = np.arange(len(on))[:, None]
    before = np.maximum.accumulate(np.where(on, -1, period), axis=0)
    return before, np.minimum.accumulate(np.where(on, len(on), period)[::-1], axis=0)[::-1]


def best_runs(model: Model, gain: Floats) -> Bools:
    """The legal on/off states, (T, G), that gain each unit the most after its starts and stops.

    Dynamic programming over the period of each start and each stop. Row s of `started` holds the
    least cost up to a start in period s, and its last row stands for a unit on from the outset.
    """
    fleet, (periods, units) = model.fleet, gain.shape
    unit, begin = np.arange(units), np.r_[np.arange(periods), 0]
    outset = (np.arange(periods + 1) == periods)[:, None]
    total, barred, needed = (
        np.vstack([np.zeros(units), np.cumsum(each, axis=0)])
        for each in (-gain, fleet.most_on == 0, fleet.least_on > 0)
    )
    started, stopped = np.full((2, periods + 1, units), np.inf)
    started[-1, fleet.was_on > 0] = stopped[-1, fleet.was_on == 0] = 0
    last_start, last_stop = np.zeros((2, periods + 1, units), int)
    floor, edges = initial_floor(fleet), model.horizon.edges
    for t in range(periods + 1):
        length = (t - begin)[:, None]
        running = np.where(barred[t] > barred[begin], np.inf, started + total[t] - total[begin])
        resting = np.where(needed[t] > needed[begin], np.inf, stopped)
        if t < periods:
            ready = np.where(outset, floor[t - 1] * (t > 0) <= fleet.last_fall[t] + 1e-9, False)
            ready |= ~outset & (length >= fleet.up[begin]) & (fleet.last_fall[t] >= -1e-9)
            ready |= fleet.out[t] | (outset & (t == 0))
            running = np.where(ready, running + fleet.stop_cost / model.scale, np.inf)
            rested = (outset | (length >= fleet.down[begin])) & (fleet.start_room[t] >= -1e-9)
            idle = (edges[t] - edges[begin])[:, None] + np.where(outset, fleet.hours_off, 0)
            rebate = fleet.rebate(np.broadcast_to(unit, idle.shape), idle)
            start = (fleet.step_cost[-1] - rebate) / model.scale
            resting = np.where(rested, resting + start, np.inf)
            stopped[t], started[t] = running.min(axis=0), resting.min(axis=0)
        last_start[t], last_stop[t] = running.argmin(axis=0), resting.argmin(axis=0)
    on, state = np.zeros(gain.shape, bool), running.min(axis=0) < resting.min(axis=0)
    since = np.where(state, last_start[-1], last_stop[-1])
    for t in range(periods - 1, -1, -1):
        on[t], switch = state, since == t
        since = np.where(switch, np.where(state, last_stop[t], last_start[t]), since)
        state = state ^ switch
    return on
