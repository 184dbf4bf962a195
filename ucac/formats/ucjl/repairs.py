"""The changes that UnitCommitment.jl makes to a unit's data on reading it."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from ucac.formats.ucjl import schema
from ucac.sheets.spelling import listed

_SLOPE_SLACK = 1e-5  # $/MW: a smaller fall in slope is let through.
_WHAT = {
    "startup_limit": "a start-up limit below the minimum output is raised to it",
    "startup_delays": "a start-up delay that does not rise is put one time step after the last",
    "startup_costs": "a start-up cost that falls with time off is raised to the one before",
    "curve_cost": "a segment of the cost curve that is cheaper than the last is raised to it",
    "initial_mw": "an initial power below the minimum output is raised to it",
}


def repair(units: schema.Units, step_h: float, rules: str) -> list[str]:
    """Put the units as that tool would solve them. Returns notes."""
    changed = defaultdict(list)
    for name, unit in schema.thermal(units).items():
        wanted = _wanted(unit, step_h)
        if rules != "ucjl-0.4" and (unit.initial_h or 0) > 0 and unit.initial_mw is not None:
            wanted["initial_mw"] = max(unit.initial_mw, unit.curve_mw[0][0])
        for key in wanted:
            if wanted[key] != getattr(unit, key):
                changed[key].append(name)
        units[name] = unit.model_copy(update=wanted)
    return [
        f"As in UnitCommitment.jl, {what}: {listed(changed[key])}."
        for key, what in _WHAT.items()
        if key in changed
    ]


def _wanted(unit: schema.Thermal, step_h: float) -> dict[str, Any]:
    delays = list(unit.startup_delays)
    for k in range(1, len(delays)):
        if delays[k] <= delays[k - 1]:
            delays[k] = delays[k - 1] + step_h
    return {
        "startup_limit": max(unit.startup_limit, *unit.curve_mw[0]),
        "startup_delays": delays,
        "startup_costs": np.maximum.accumulate(unit.startup_costs).tolist(),
        "curve_cost": _convex(unit),
    }


def _convex(unit: schema.Thermal) -> list[list[float]]:
    if len(unit.curve_mw) != len(unit.curve_cost) or len(unit.curve_mw) < 3:
        return unit.curve_cost
    p_mw, cost = np.split(np.array(np.broadcast_arrays(*unit.curve_mw, *unit.curve_cost)), 2)
    width, rise = np.diff(p_mw, axis=0), np.diff(cost, axis=0)
    if (width < 0).any() or ((width == 0) & (rise != 0)).any():
        return unit.curve_cost  # It is refused later.
    given = rise / np.where(width > 0, width, 1)
    slope = given.copy()
    for k in range(1, len(slope)):
        slope[k] = np.where(slope[k] < slope[k - 1] - _SLOPE_SLACK, slope[k - 1], slope[k])
    added = np.cumsum((slope - given) * width, axis=0)
    return np.vstack([cost[0], cost[1:] + added]).tolist() if added.any() else unit.curve_cost
