"""What handing a schedule back to another tool's network takes, whichever the tool."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ucac.arrays import Complexes, Floats
from ucac.case import Case
from ucac.case.outages import live_branches
from ucac.errors import InputError
from ucac.outcome import Schedule

LOAD_CHANGE = "ucac: change of load"
_SAME_MW = 1e-9
_PHYSICS = {  # What a power flow depends on, besides the schedule and the loads.
    "buses": ("gs_mw", "bs_mvar", "in_service"),
    "branches": ("from_bus", "to_bus", "r_pu", "x_pu", "b_pu", "tap", "shift_deg", "in_service"),
    "generators": ("bus",),
    "condensers": ("bus",),
    "storage": ("bus",),
    "dc_lines": ("from_bus", "to_bus", "loss_mw", "loss_fraction", "in_service"),
}


def check_same_grid(solved: Case, given: Case) -> None:
    """Refuse a network on which the schedule would not be a power flow."""
    if solved.branches.movable.any() or solved.shunts.name or solved.branch_out.any():
        raise InputError(
            "the result's taps, switched shunts or branch outages change by period, and cannot be"
            " handed back to a network that has none of them"
        )
    for table, columns in _PHYSICS.items():
        ours, theirs = getattr(solved, table), getattr(given, table)
        if ours.name != theirs.name:
            raise InputError(f"the result is not of this network: their {table} differ")
        for column in columns:
            differs = ~np.isclose(getattr(ours, column), getattr(theirs, column), 1e-9, 1e-12)
            if differs.any():
                raise InputError(
                    f"the result is not of this network: {column} differs for"
                    f" {ours.name[differs.argmax()]!r} of their {table}"
                )


def load_change(solved: Case, schedule: Schedule, own_load: Complexes) -> Complexes:
    """Shape (T, B). The load that was served, less the network's own: from shedding or edits."""
    shed = schedule.shed_mw / np.where(solved.demand_mw > 0, solved.demand_mw, np.inf)
    change = (solved.demand_mw + 1j * solved.demand_mvar) * (1 - shed) - own_load
    return np.where(solved.buses.in_service & (np.abs(change) > _SAME_MW), change, 0)


def angles_from(case: Case, va_deg: Floats, references: dict[int, float]) -> Floats:
    """Each island turned so that its first bus among `references` has the angle given there."""
    live, count = live_branches(case), len(case.buses.name)
    ends = (
        case.branches.from_bus[live].astype(np.int32),
        case.branches.to_bus[live].astype(np.int32),
    )
    graph = coo_array((np.ones(live.sum()), ends), shape=(count, count))
    island = connected_components(graph, directed=False)[1]
    turned = va_deg.copy()
    for bus, angle in reversed(references.items()):
        turned[:, island == island[bus]] += angle - turned[:, [bus]]
    return turned
