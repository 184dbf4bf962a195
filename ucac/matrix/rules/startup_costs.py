"""A start costs less the sooner it follows a stop: the paper's (3) to (5)."""

from __future__ import annotations

import numpy as np

from ucac.matrix.algebra.sparse import ragged
from ucac.matrix.devices.layout import ModelBuilder
from ucac.matrix.devices.model import Rule


def add(model: ModelBuilder) -> None:
    """A start pays the coldest step, less a rebate m for being matched to a recent stop.

    Σ m over stops ≤ u, and Σ m over starts ≤ w. This replaces the paper's start-up types δ: it has
    the same whole solutions and a tighter relaxation, and stays exact for groups. Where an early
    start is cold, one stop may serve several starts, and the second row becomes m ≤ w.
    """
    fleet, horizon, u, w = model.fleet, model.horizon, model.units.start, model.units.stop
    periods, units = u.shape
    stepped, reused = fleet.step_cost[0] < fleet.step_cost[-1], fleet.cold_hours > 0
    last_step = np.where(np.isfinite(fleet.step_hours), fleet.step_hours, 0).max(axis=0)
    longest = np.minimum(horizon.periods_lasting(last_step), periods - 1 - horizon.period)
    cell, extra = ragged((np.maximum(longest - fleet.down + 1, 0) * stepped).ravel())
    stop, unit = np.divmod(cell, max(units, 1))
    start = stop + fleet.down[stop, unit] + extra
    rebate = fleet.rebate(unit, horizon.edges[start] - horizon.edges[stop])
    match = model.declare(
        "matched", 0, fleet.count[unit], owner="internal", stage="commitment", cost=-rebate,
        period=start, where=rebate > 0,
    )  # fmt: skip

    # The same for the stop before period 1, which differs between the members of a group.
    own = np.broadcast_to(fleet.group, (periods, len(fleet.group)))
    rebate = fleet.rebate(own, fleet.hours_off + horizon.begins)
    first = model.declare(
        "matched first", 0, 1, owner="internal", stage="commitment", cost=-rebate, where=rebate > 0
    )

    starts = model.rows([(-1, u)], upper=0, where=stepped)
    model.add(starts[start, unit], 1, match)
    model.add(starts[:, fleet.group], 1, first)
    model.add(model.rows([(-1, w)], upper=0, where=stepped & ~reused)[stop, unit], 1, match)
    once = (first >= 0).any(axis=0) & ~reused[fleet.group]
    model.add(model.rows([], upper=1, where=once), 1, first)
    model.rows([(1, match), (-1, w[stop, unit])], upper=0, where=reused[unit] & (match >= 0))


RULE = Rule("start-up costs", add, summable=True)
