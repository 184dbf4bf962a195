"""Good whole points of a master, from small MILPs in which most choices are held."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ucac.arrays import Bools
from ucac.clock import Clock
from ucac.matrix.devices.model import GroupPoint
from ucac.matrix.devices.window import widened
from ucac.search import tuning
from ucac.search.schedules.guide import Guide
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")


def rounded(
    guide: Guide, relaxed: GroupPoint, near: GroupPoint, goal: Goal, clock: Clock, allowed: Bools
) -> GroupPoint | None:
    """A good whole point that differs from `near` only in the allowed choices.

    What the LP's solution shares with `near` is held at first, then less and less of it.
    """
    moved, floor = _moved(guide, relaxed, near), guide.value(relaxed)
    for wanted in (widened(moved), moved | moved.any(axis=0), moved | True):
        free = wanted & allowed
        x = _solve(guide, near, free, goal, clock)
        if free.sum() > tuning.MANY_CHOICES and goal.cutoff < np.inf and x is None:
            x = guide.relax_holding(guide.model.choices, near, clock).x
        if (
            x is not None
            and free.sum() > tuning.MANY_CHOICES
            and guide.value(x) - floor > 2 * goal.gap * abs(floor)
        ):
            x = _by_windows(guide, x, moved, goal, clock, allowed)
        cost, scale = np.inf if x is None else guide.value(x), guide.model.scale
        logger.debug(
            "Rounded %d choices from %.1f to %.1f", free.sum(), floor * scale, cost * scale
        )
        if cost < goal.cutoff:
            return x
        if clock.expired or goal.cutoff < np.inf:
            break  # With a schedule in hand, a wider search is the master's job.
    return None


def _by_windows(
    guide: Guide, x: GroupPoint, unsettled: Bools, goal: Goal, clock: Clock, allowed: Bools
) -> GroupPoint:
    """Improve x a few periods at a time."""
    choices, period = guide.model.choices, np.arange(len(allowed))[:, None]
    for first in period[:: tuning.WINDOW_STEP]:
        inside = (first <= period) & (period < first + tuning.WINDOW_PERIODS) & allowed
        relaxed = guide.relax_holding(choices[~inside], x, clock).x if inside.any() else None
        if relaxed is None:
            continue
        free = widened(_moved(guide, relaxed, x) | unsettled) & inside
        better = _solve(
            guide,
            x,
            free,
            replace(goal, gap=tuning.MIP_SHARE_OF_GAP * goal.gap, cutoff=guide.value(x)),
            clock,
        )
        if better is not None and guide.value(better) < guide.value(x):
            x = better
        logger.debug("Improved %d choices to %.1f", free.sum(), guide.value(x) * guide.model.scale)
    return x


def _moved(guide: Guide, relaxed: GroupPoint, near: GroupPoint) -> Bools:
    return abs(relaxed[guide.model.choices] - np.round(near[guide.model.choices])) > 1e-4


def _solve(
    guide: Guide, near: GroupPoint, free: Bools, goal: Goal, clock: Clock
) -> GroupPoint | None:
    held = guide.model.choices[~free]
    with guide.fixing(held, near):
        return guide.solve(
            replace(goal, nodes=tuning.ROUNDING_NODES if free.sum() <= tuning.MANY_CHOICES else 1),
            clock,
        ).x
