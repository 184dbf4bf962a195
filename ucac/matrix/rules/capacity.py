"""Output and reserve stay within a unit's capacity, and its start-up and shut-down limits.

These are the paper's (11) to (13).
"""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.algebra.builder import Term
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.layout import Layout, ModelBuilder, later
from ucac.matrix.devices.model import Model, Rule
from ucac.matrix.rules.wording import BROKEN, how_much, when, where


def under_both_limits(fleet: Fleet) -> Bools:
    """Where one period could be under both a start-up and a shut-down limit."""
    return (fleet.up == 1) & (fleet.start_room < fleet.span) & (fleet.stop_room < fleet.span)


def spare_capacity(model: Layout) -> list[Term]:
    """span·y − (span − start_room)·u − (span − stop_room)·w[t+1] − p.

    For a unit that may run for one period, w counts only as far as its limit is the tighter.
    """
    fleet, units = model.fleet, model.units
    start, stop = fleet.span - fleet.start_room, fleet.span - fleet.stop_room
    stop = np.where(under_both_limits(fleet), np.maximum(stop - start, 0), stop)
    limits = [(-start, units.start), (-stop, later(units.stop))]
    return [(fleet.span, units.on), *limits, (-1, units.above)]


def add(model: ModelBuilder) -> None:
    """r ≤ the spare capacity. A unit that may run for one period also has the mirrored row."""
    fleet, units, held = model.fleet, model.units, (-1, model.index("reserve"))
    start, stop = fleet.span - fleet.start_room, fleet.span - fleet.stop_room
    needed = (units.above >= 0) | (start > 0) | (stop > 0)
    model.limit([*spare_capacity(model), held], lower=0, where=needed)
    limits = [(np.minimum(stop - start, 0), units.start), (-stop, later(units.stop))]
    mirrored = [(fleet.span, units.on), *limits, (-1, units.above), held]
    model.limit(mirrored, lower=0, where=under_both_limits(fleet))


def explain(model: Model, by_row: Floats, caveat: str) -> str:
    excess, fleet = model.blocks[RULE].excess(by_row), model.fleet
    if not (np.minimum(fleet.start_room, fleet.stop_room) < fleet.span)[excess > BROKEN].any():
        return f"Capacity: load, losses and reserve exceed all that can run in {when(excess)}."
    return (
        f"Start-up and shut-down limits: more output is needed than they allow in {when(excess)}, "
        f"at {where(excess, model.case.generators.name)}, {how_much(model, excess, caveat)}"
    )


RULE = Rule("capacity", add, summable=True, explain=explain)
