"""Spinning reserve, for the system and for each zone: the paper's (10)."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.layout import Layout, ModelBuilder
from ucac.matrix.devices.model import Dispatch, Model, Rule
from ucac.matrix.rules.capacity import spare_capacity, under_both_limits
from ucac.matrix.rules.ramps import limits_reserve
from ucac.matrix.rules.wording import BROKEN, how_much, when, where


def requirements(model: Layout) -> Floats:
    """Of the whole system and then of each zone, (T, 1 + Z)."""
    return model.case.requirements_mw / model.case.base_mva


def holders(model: Layout) -> Bools:
    """The units, (T, G), whose spare capacity counts towards some requirement."""
    fleet = model.fleet
    return (
        (model.units.above >= 0) & fleet.holds_reserve & (requirements(model) @ fleet.in_zone > 0)
    )


def add(model: ModelBuilder) -> None:
    """Σ r ≥ each requirement, with spare capacity in place of r where nothing else limits it.

    That shows HiGHS a knapsack in y, whose cuts make it tens of times faster on some fleets.
    """
    fleet, need, holds = model.fleet, requirements(model), holders(model)
    limited = under_both_limits(fleet) | limits_reserve(fleet)
    r = model.declare("reserve", 0, fleet.most_on * fleet.span, owner="unit", where=holds & limited)
    rows, spare = model.limit([], lower=need, where=need > 0), spare_capacity(model)
    for zone, members in zip(rows.T[:, :, None], fleet.in_zone, strict=True):
        model.add(zone, members * 1.0, r)
        for coefficient, column in spare:
            model.add(zone, coefficient * (members & holds & (r < 0)), column)


def headroom(model: Model, x: Floats) -> Floats:
    """The most reserve, (T, G), that each unit can hold at the outputs of x."""
    program, r = model.program, model.index("reserve")
    held = r[r >= 0]
    bare, most = x.copy(), program.upper.copy()
    bare[held] = 0
    entries, activity = program.by_column[:, held].tocoo(), program.rows.matrix @ bare
    limit = np.where(
        entries.data > 0, program.rows.upper[entries.row], program.rows.lower[entries.row]
    )
    np.minimum.at(most, held[entries.col], (limit - activity[entries.row]) / entries.data)
    spare = sum(factor * gather(x, column) for factor, column in spare_capacity(model))
    return np.maximum(np.where(r >= 0, gather(most, r), spare), 0) * holders(model)


def tidy(model: Model, x: Floats) -> None:
    """No more reserve than is needed. Where headroom falls short, x keeps its own."""
    if ((r := model.index("reserve")) >= 0).any():
        shared = _shared(model, x)
        enough = shared @ model.fleet.in_zone.T >= requirements(model) - 1e-7
        enough = enough.all(axis=1, keepdims=True) & (r >= 0)
        x[r[enough]] = shared[enough]


def report(model: Model, dispatch: Dispatch) -> dict[str, np.ndarray]:
    on = dispatch.x[model.units.on] > 0.5
    return {"reserve_mw": _shared(model, dispatch.x) * on * model.case.base_mva}


def explain(model: Model, by_row: Floats, caveat: str) -> str:
    excess, zones = model.blocks[RULE].excess(by_row), ""
    if (excess[:, 1:] > BROKEN).any():
        zones = f", in the zone {where(excess[:, 1:], model.case.zones.name)}"
    return (
        f"Reserve: the requirement cannot be met in {when(excess)}{zones}, "
        f"{how_much(model, excess, caveat)}"
    )


def _shared(model: Model, x: Floats) -> Floats:
    """The requirement in proportion to headroom, (T, G), or all of that where it falls short."""
    room, zones = headroom(model, x), model.fleet.in_zone
    share = np.minimum(requirements(model) / np.maximum(room @ zones.T, 1e-12), 1)
    return room * (share[:, :, None] * zones).max(axis=1)


RULE = Rule("reserve", add, summable=True, tidy=tidy, report=report, explain=explain)
