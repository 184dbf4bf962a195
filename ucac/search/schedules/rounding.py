"""Good whole points of a master, from small MILPs in which most choices are held."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.window import widened
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")


def rounded(
    master: Master, relaxed: Floats, near: Floats, goal: Goal, clock: Clock, allowed: Bools
) -> Floats | None:
    """A good whole point that differs from `near` only in the allowed choices.

    What the LP's solution shares with `near` is held at first, then less and less of it.
    """
    moved, floor = _moved(master, relaxed, near), master.value(relaxed)
    for wanted in (widened(moved), moved | moved.any(axis=0), moved | True):
        free = wanted & allowed
        x = _solve(master, near, free, goal, clock)
        if free.sum() > tuning.MANY_CHOICES and goal.cutoff < np.inf and x is None:
            x = master.completed(near, clock).x
        if (
            x is not None
            and free.sum() > tuning.MANY_CHOICES
            and master.value(x) - floor > 2 * goal.gap * abs(floor)
        ):
            x = _swept(master, x, moved, goal, clock, allowed)
        cost, scale = np.inf if x is None else master.value(x), master.model.scale
        logger.debug(
            "Rounded %d choices from %.1f to %.1f", free.sum(), floor * scale, cost * scale
        )
        if cost < goal.cutoff:
            return x
        if clock.expired or goal.cutoff < np.inf:
            break  # With a schedule in hand, a wider search is the master's job.
    return None


def _swept(
    master: Master, x: Floats, doubtful: Bools, goal: Goal, clock: Clock, allowed: Bools
) -> Floats:
    """Improve x a few periods at a time."""
    choices, period = master.model.choices, np.arange(len(allowed))[:, None]
    for first in period[:: tuning.SWEEP_STEP]:
        inside = (first <= period) & (period < first + tuning.SWEEP_PERIODS) & allowed
        held = choices[~inside]
        with master.fixing(held, x):
            relaxed = master.mip.relax(clock).x if inside.any() else None
        if relaxed is None:
            continue
        free = widened(_moved(master, relaxed, x) | doubtful) & inside
        better = _solve(
            master,
            x,
            free,
            replace(goal, gap=tuning.MIP_SHARE_OF_GAP * goal.gap, cutoff=master.value(x)),
            clock,
        )
        if better is not None and master.value(better) < master.value(x):
            x = better
        logger.debug("Swept %d choices to %.1f", free.sum(), master.value(x) * master.model.scale)
    return x


def _moved(master: Master, relaxed: Floats, near: Floats) -> Bools:
    return abs(relaxed[master.model.choices] - np.round(near[master.model.choices])) > 1e-4


def _solve(master: Master, near: Floats, free: Bools, goal: Goal, clock: Clock) -> Floats | None:
    held = master.model.choices[~free]
    with master.fixing(held, near):
        return master.solve(
            replace(goal, nodes=tuning.ROUNDING_NODES if free.sum() <= tuning.MANY_CHOICES else 1),
            clock,
        ).x
