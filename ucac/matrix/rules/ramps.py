"""Limits on the change of output from one period to the next: the paper's (14) and (15)."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.layout import ModelBuilder, earlier, later
from ucac.matrix.devices.model import Model, Rule
from ucac.matrix.rules.wording import how_much, when, where


def limits_reserve(fleet: Fleet) -> Bools:
    """Where the ramp into a period, or out of it, can limit that period's reserve."""
    next_fall = np.vstack([fleet.fall[1:], fleet.span[-1:]])
    return _rise_binds(fleet) | (fleet.reserve_falls & (next_fall < fleet.span))


def add(model: ModelBuilder) -> None:
    """p + r − p[t−1] ≤ rise·(y − u) + start_room·u,  p[t−1] − p ≤ fall·(y − u) + last_fall·w.

    Where reserve ramps down too, p[t−1] + r[t−1] − p ≤ fall·(y − u) + stop_room[t−1]·w.
    Where a start or a stop has a least output, p ≥ start_floor·u and p ≥ stop_floor·w[t+1].
    """
    fleet, units, r = model.fleet, model.units, model.index("reserve")
    y, u, p, before = units.on, units.start, units.above, earlier(units.above)
    rise, fall = fleet.rise, fleet.fall
    up = [(1, p), (1, r), (-1, before), (-rise, y), (rise - fleet.start_room, u)]
    model.limit(up, upper=0, where=_rise_binds(fleet))

    span, stop_room = (np.vstack([0 * a[:1], a[:-1]]) for a in (fleet.span, fleet.stop_room))
    last_fall = np.maximum(fleet.last_fall, 0)
    down = [(1, before), (-1, p), (-fall, y), (fall, u)]
    binds = _has_past(fleet) & ((fall < span) | (last_fall < stop_room))
    with_reserve = fleet.reserve_falls & (earlier(r) >= 0) & (fall < span)
    implied = with_reserve & (last_fall >= stop_room)
    model.limit([*down, (-last_fall, units.stop)], upper=0, where=binds & ~implied)
    down += [(1, earlier(r)), (-np.maximum(stop_room, 0), units.stop)]
    model.limit(down, upper=0, where=with_reserve)

    for floor, event in ((fleet.start_floor, u), (fleet.stop_floor, later(units.stop))):
        model.limit([(1, p), (-floor, event)], lower=0, where=floor > 0)


def explain(model: Model, by_row: Floats, caveat: str) -> str:
    excess = model.blocks[RULE].excess(by_row)
    return (
        f"Ramps: output cannot move fast enough in {when(excess)}, "
        f"at {where(excess, model.case.generators.name)}, {how_much(model, excess, caveat)}"
    )


def _has_past(fleet: Fleet) -> Bools:
    return (np.arange(len(fleet.span)) > 0)[:, None] | (fleet.was_on > 0)


def _rise_binds(fleet: Fleet) -> Bools:
    return _has_past(fleet) & (fleet.rise < fleet.span)


RULE = Rule("ramps", add, summable=True, explain=explain)
