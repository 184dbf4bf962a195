"""One period in which units may be partly on. It guides the search, and proves nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.builder import ABSENT, Builder
from ucac.matrix.model import Affine, Model
from ucac.matrix.program import Program, Rows, second_order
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

    The columns of the model come first.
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
    others = np.r_[model.dc[t], model.shed[t]]
    others = others[others >= 0]
    builder.columns(program.lower[others], program.upper[others], cost=program.cost[others])
    after, span = model.units.corrected[:, t], model.fleet.span[t]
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
    holds = model.units.holds_reserve[t] & (p >= 0) & model.fleet.in_zone
    need = model.reserve[t] - (on & holds) @ cap
    row = builder.rows([], lower=need, where=(model.reserve[t] > 0) & holds.any(axis=1))[:, None]
    for coefficient, column in ((cap, y), (1, e), (-1, p)):
        builder.add(row, coefficient * holds, column)

    held = x[: program.width].copy()
    held[model.units.on[t]] = on
    held[model.units.above[t][model.units.above[t] >= 0]] = floor[model.units.above[t] >= 0]
    held[after[after >= 0]] = 0
    return _window(model, t, builder, None, columns, held, y), e


def linking_rows(model: Model) -> Bools:
    """The rows that `lagrangian_window` prices: all but those on one period's dispatch."""
    entries, rows = model.program.rows.matrix.tocoo(), len(model.program.rows)
    row, period = (
        a[entries.col >= model.decided] for a in (entries.row, model.period[entries.col])
    )
    first, last = np.full(rows, model.periods), np.full(rows, -1)
    np.minimum.at(first, row, period)
    np.maximum.at(last, row, period)
    return first != last


def lagrangian_window(
    model: Model, linking: Bools, cost: Floats, pull: Floats, t: int, x: Floats
) -> Window:
    """Period t of the LP relaxation at this cost, with pull·(y − x's y)² for the other periods.

    Starts, stops and storage stay as in x. A quadratic cost is its perspective, θ·y ≥ d·p².
    """
    program, units = model.program, model.units
    free = program.lower[units.on[t]] < program.upper[units.on[t]]
    columns = np.r_[
        units.on[t][free], units.above[t], units.reserve[t], units.extra[t], model.dc[t],
        model.shed[t], units.corrected[:, t].ravel(),
    ]  # fmt: skip
    columns, held = columns[columns >= 0], x[: program.width].copy()
    held[columns] = 0
    touched = np.unique(program.by_column[:, columns].indices)
    rows = program.rows[touched[~linking[touched]]]
    shift, y = rows.matrix @ held, np.where(free, np.cumsum(free) - 1, ABSENT)
    rows = Rows(rows.matrix[:, columns], rows.lower - shift - 1e-7, rows.upper - shift + 1e-7)
    weight = np.r_[pull[free], np.zeros(len(columns) - free.sum())]
    place = np.full(program.width + 1, ABSENT)
    place[columns] = np.arange(len(columns))
    p, curve = place[units.above[t]], model.fleet.cost_quadratic / model.scale
    always = (p >= 0) & ~free
    quadratic = weight.copy()
    quadratic[p[always]] = (curve / np.maximum(x[units.on[t]], 1))[always]
    own = replace(
        Program.over(program.lower[columns], program.upper[columns], rows),
        cost=cost[columns] - 2 * weight * x[columns],
        quadratic=quadratic,
    )
    builder, curved = Builder(own.width), (p >= 0) & free & (curve > 0)
    most = curve * model.fleet.count * model.fleet.span[t] ** 2
    theta = builder.columns(0, 2 * most, cost=1, where=curved)[curved]
    cone = np.arange(len(theta))
    shape = len(cone), builder.width
    tall, wide = sparse(1.0, cone, theta, shape), sparse(1.0, cone, y[curved], shape)
    root = sparse(2 * np.sqrt(curve[curved]), cone, p[curved], shape)
    own = replace(own, cones=(second_order([tall + wide, tall - wide, root]),) * bool(len(cone)))
    return _window(model, t, builder, own, columns, held, y)


def _window(
    model: Model, t: int, builder: Builder, base: Program | None, columns: Ints, held: Floats,
    y: Ints,
) -> Window:  # fmt: skip
    """Adds, at each bus with a free unit, a column for the reactive power that it leaves unused."""
    fleet, buses = model.fleet, t * model.buses + np.arange(model.buses)
    held[columns] = 0
    real, least, most = (
        Affine(f.matrix[buses][:, columns], f.matrix[buses] @ held + f.offset[buses])
        for f in model.supply.parts
    )
    room, wide = np.maximum(most.offset - least.offset, 0), (fleet.qmax - fleet.qmin) * (y >= 0)
    seats, wide = np.maximum(model.seats, 0), wide * (model.seats >= 0)
    widest = np.bincount(seats.ravel(), (wide * fleet.count).ravel(), model.buses)
    unused = builder.columns(0, room + widest, where=widest > 0)
    builder.add(builder.rows([(1, unused)], upper=room, where=widest > 0)[seats], -wide, y)
    shape = model.buses, builder.width
    real, most = (Affine(placed(f.matrix, builder.width), f.offset) for f in (real, most))
    at = np.flatnonzero(widest > 0)
    reactive = Affine(most.matrix - sparse(1.0, at, unused[at], shape), most.offset)
    rest = np.setdiff1d(np.flatnonzero(model.period == t), columns)
    return Window(
        np.array([t]), builder.program(base), real, reactive, room * (widest == 0),
        model.device_buses, columns, rest, held[rest],
    )  # fmt: skip
