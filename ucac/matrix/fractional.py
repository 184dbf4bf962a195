"""One period in which units may be partly on. It guides the search, and proves nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.builder import Builder
from ucac.matrix.model import Affine, Model
from ucac.matrix.sparse import placed, sparse
from ucac.matrix.window import FIXED, Window


@dataclass(frozen=True, eq=False)
class Offers:
    """What the units can do, (T, G), above their minimum and in the model's costs."""

    on: Bools  # Held on.
    free: Bools  # Anywhere from off to on.
    on_cost: Floats
    floor: Floats
    cap: Floats
    slope: Floats
    curvature: Floats
    beyond: Floats  # How far past its cap a unit held on could go, if its run were longer.
    beyond_cost: Floats


def fractional_window(model: Model, offers: Offers, t: int, x: Floats) -> tuple[Window, Ints]:
    """p ≤ cap·y + e and Σ (cap·y + e − p) ≥ reserve, with storage as in x. Also gives e's columns.

    The columns of the model come first. Then come e, and at each bus with a free unit the
    reactive power that it leaves unused.
    """
    builder, fleet, program = Builder(), model.fleet, model.program
    on, free, cap = offers.on[t], offers.free[t], offers.cap[t]
    beyond = offers.beyond[t] * on
    y = builder.columns(0, 1, cost=offers.on_cost[t], where=free)
    floor = np.minimum(offers.floor[t] * on, cap)
    p = builder.columns(
        floor, cap + beyond, cost=offers.slope[t], quadratic=offers.curvature[t],
        where=(on | free) & (model.units.above[t] >= 0) & (cap + beyond > floor + FIXED),
    )  # fmt: skip
    others = np.r_[model.dc[t], model.shed[t]]
    others = others[others >= 0]
    builder.columns(program.lower[others], program.upper[others], cost=program.cost[others])
    columns = np.r_[model.units.on[t][free], model.units.above[t][p >= 0], others]
    e = builder.columns(0, beyond, cost=offers.beyond_cost[t], where=(beyond > FIXED) & (p >= 0))
    builder.rows([(1, p), (-cap, y), (-1, e)], upper=cap * on, where=(p >= 0) & (free | (e >= 0)))
    holds = model.units.holds_reserve[t] & (p >= 0)
    need = model.reserve[t] - cap @ (on & holds)
    row = builder.rows([], lower=need, where=(model.reserve[t] > 0) & holds.any())
    for coefficient, column in ((cap, y), (1, e), (-1, p)):
        builder.add(row, coefficient * holds, column)

    held = x[: program.width].copy()
    held[model.units.on[t]] = on
    held[model.units.above[t][model.units.above[t] >= 0]] = floor[model.units.above[t] >= 0]
    held[columns] = 0
    buses = t * model.buses + np.arange(model.buses)
    real, least, most = (
        Affine(f.matrix[buses][:, columns], f.matrix[buses] @ held + f.offset[buses])
        for f in model.supply.parts
    )
    room, wide = np.maximum(most.offset - least.offset, 0), (fleet.qmax - fleet.qmin) * free
    widest = np.bincount(fleet.bus, wide, model.buses)
    unused = builder.columns(0, room + widest, where=widest > 0)
    builder.add(builder.rows([(1, unused)], upper=room, where=widest > 0)[fleet.bus], -wide, y)
    shape = model.buses, builder.width
    real, most = (Affine(placed(f.matrix, builder.width), f.offset) for f in (real, most))
    at = np.flatnonzero(widest > 0)
    reactive = Affine(most.matrix - sparse(1.0, at, unused[at], shape), most.offset)
    rest = np.setdiff1d(np.flatnonzero(model.period == t), columns)
    window = Window(
        np.array([t]), builder.program(), real, reactive, room * (widest == 0),
        model.device_buses, columns, rest, held[rest],
    )  # fmt: skip
    return window, e
