"""The dive's optimal power flow: one period, in which each free unit may be partly on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.devices.model import Model
from ucac.matrix.devices.partial import partial_window
from ucac.matrix.devices.window import FIXED, Window
from ucac.matrix.rules.reserve import holders, requirements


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
    """p ≤ cap·y + e and Σ (cap·y + e − p) ≥ reserve. Also gives e's columns.

    Other devices are free if they are in no row of the model, and else stay as in x.
    """
    builder, program = Builder(), model.program
    on, free, cap = offers.on[t], offers.free[t], offers.cap[t]
    beyond = offers.beyond[t] * on
    y = builder.columns(0, 1, cost=offers.on_cost[t], where=free)
    floor = np.minimum(offers.floor[t] * on, cap)
    p = builder.columns(
        floor, cap + beyond, cost=offers.slope[t], quadratic=offers.curvature[t],
        where=(on | free) & (model.units.above[t] >= 0) & (cap + beyond > floor + FIXED),
    )  # fmt: skip
    others = np.setdiff1d(model.dispatch_columns[t], model.units.above[t])
    others = others[np.diff(program.by_column.indptr)[others] == 0]
    builder.columns(program.lower[others], program.upper[others], cost=program.cost[others])
    after, span = model.index("corrected")[:, t], model.fleet.span[t]
    moved = builder.columns(0, span, where=(after >= 0) & (on | free))
    columns = np.r_[
        model.units.on[t][free], model.units.above[t][p >= 0], others, after[moved >= 0]
    ]
    builder.rows([(1, moved), (-span, y)], upper=0, where=(moved >= 0) & free)
    reach = np.minimum(model.fleet.corrective, span)
    for sign in (1, -1):
        builder.rows(
            [(sign, moved), (-sign, p), (-reach, y)], upper=reach * on + sign * floor * (p < 0),
            where=(moved >= 0) & (reach < span),
        )  # fmt: skip
    e = builder.columns(0, beyond, cost=offers.beyond_cost[t], where=(beyond > FIXED) & (p >= 0))
    builder.rows([(1, p), (-cap, y), (-1, e)], upper=cap * on, where=(p >= 0) & (free | (e >= 0)))
    holds, required = holders(model)[t] & (p >= 0) & model.fleet.in_zone, requirements(model)[t]
    need = required - (on & holds) @ cap
    row = builder.rows([], lower=need, where=(required > 0) & holds.any(axis=1))[:, None]
    for coefficient, column in ((cap, y), (1, e), (-1, p)):
        builder.add(row, coefficient * holds, column)

    held = x[: program.width].copy()
    held[model.units.on[t]] = on
    held[model.units.above[t][model.units.above[t] >= 0]] = floor[model.units.above[t] >= 0]
    held[after[after >= 0]] = 0
    return partial_window(model, t, builder, None, columns, held, y), e
