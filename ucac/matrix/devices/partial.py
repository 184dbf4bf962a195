"""One period in which units may be partly on.

Such a window only chooses where a cut is taken or what a heuristic tries. It proves nothing.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.builder import ABSENT, Builder
from ucac.matrix.algebra.program import Program, Rows, second_order
from ucac.matrix.algebra.sparse import placed, sparse
from ucac.matrix.devices.model import Affine, Model
from ucac.matrix.devices.window import FIXED, Window, presolved


def linking_rows(model: Model) -> Bools:
    """The rows that `lagrangian_window` prices: all but those on one period's dispatch."""
    first, last = model.row_periods
    return first != last


def movable_alone(model: Model, t: int) -> Ints:
    """The dispatch columns of a period, less those that an equation ties to other periods."""
    rows, columns = model.program.rows, model.dispatch_columns[t]
    tied = rows.matrix[model.budget_rows & (rows.lower == rows.upper)].indices
    return columns[~np.isin(columns, tied)]


def lagrangian_window(
    model: Model, linking: Bools, cost: Floats, pull: Floats, t: int, x: Floats
) -> Window:
    """Period t of the LP relaxation at this cost, with pull·(y − x's y)² for the other periods.

    Starts, stops and stored energy stay as in x.
    """
    columns = np.r_[model.units.on[t], movable_alone(model, t)]
    return _priced_window(model, model.program, columns, linking, cost, pull, t, x)


def node_window(
    model: Model, columns: Ints, linking: Bools, cost: Floats, on: tuple[Floats, Floats], t: int,
    x: Floats,
) -> Window:  # fmt: skip
    """These columns of period t at this cost, with y between the two arrays `on`.

    x must solve the same without the network. The columns that matter to no other stay as in x.
    """
    program, y = model.program, model.units.on[t]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[y], upper[y] = on
    touched = np.unique(program.by_column[:, columns].indices)
    rows = program.rows[touched[~linking[touched]]]
    rows, low, high = presolved(rows, lower, upper, model.weight)
    used = np.concatenate([y, rows.matrix.indices, *(f.matrix.indices for f in model.supply.parts)])
    moving = columns[np.isin(columns, used) & ((high - low) * model.weight > FIXED)[columns]]
    bounded = replace(program, lower=low, upper=high)
    return _priced_window(model, bounded, moving, linking, cost, np.zeros(len(y)), t, x)


def _priced_window(
    model: Model, bounds: Program, columns: Ints, linking: Bools, cost: Floats, pull: Floats,
    t: int, x: Floats,
) -> Window:  # fmt: skip
    """A quadratic cost is its perspective, θ·y ≥ d·p²."""
    program, units, lower, upper = model.program, model.units, bounds.lower, bounds.upper
    free = (lower < upper)[units.on[t]] & np.isin(units.on[t], columns)
    columns = np.r_[units.on[t][free], columns[~np.isin(columns, units.on[t])]]
    held = x[: program.width].copy()
    held[columns] = 0
    touched = np.unique(program.by_column[:, columns].indices)
    rows = program.rows[touched[~linking[touched]]]
    shift, y = rows.matrix @ held, np.where(free, np.cumsum(free) - 1, ABSENT)
    rows = Rows(rows.matrix[:, columns], rows.lower - shift - 1e-7, rows.upper - shift + 1e-7)
    weight = np.r_[pull[free], np.zeros(len(columns) - free.sum())]
    place = np.full(program.width + 1, ABSENT)
    place[columns] = np.arange(len(columns))
    p, curve = place[units.above[t]], model.fleet.cost_quadratic[t] / model.scale
    always = (p >= 0) & ~free
    quadratic = weight.copy()
    quadratic[p[always]] = (curve / np.maximum(x[units.on[t]], 1))[always]
    own = replace(
        Program.over(lower[columns], upper[columns], rows),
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
    return partial_window(model, t, builder, own, columns, held, y)


def partial_window(
    model: Model, t: int, builder: Builder, base: Program | None, columns: Ints, held: Floats,
    y: Ints,
) -> Window:  # fmt: skip
    """The window whose first columns are these of the model. The others stay as in `held`.

    y has the window's column for each unit that may be partly on. Each bus with such a unit gets a
    column for the reactive power that it leaves unused.
    """
    fleet, buses = model.fleet, t * model.buses + np.arange(model.buses)
    held[columns] = 0
    real, least, most = (
        Affine(f.matrix[buses][:, columns], f.matrix[buses] @ held + f.offset[buses])
        for f in model.supply.parts
    )
    room, wide = np.maximum(most.offset - least.offset, 0), (fleet.qmax - fleet.qmin) * (y >= 0)
    bus, wide = np.maximum(model.unit_buses, 0), wide * (model.unit_buses >= 0)
    widest = np.bincount(bus.ravel(), (wide * fleet.count).ravel(), model.buses)
    unused = builder.columns(0, room + widest, where=widest > 0)
    builder.add(builder.rows([(1, unused)], upper=room, where=widest > 0)[bus], -wide, y)
    shape = model.buses, builder.width
    real, most = (Affine(placed(f.matrix, builder.width), f.offset) for f in (real, most))
    at = np.flatnonzero(widest > 0)
    reactive = Affine(most.matrix - sparse(1.0, at, unused[at], shape), most.offset)
    rest = np.setdiff1d(np.flatnonzero(model.period == t), columns)
    return Window(
        np.array([t]), builder.program(base), real, reactive, room * (widest == 0),
        model.device_buses, columns, rest, held[rest],
    )  # fmt: skip
