"""Bounds that hold for any multipliers, however inexact the solver that gave them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.program import Cones, Program, Rows
from ucac.matrix.algebra.sparse import activity_range


@dataclass(frozen=True, eq=False)
class Duals:
    """A row's multiplier is positive for its lower limit. Cones have one flat array a block."""

    rows: Floats
    cones: tuple[Floats, ...]


def projected(cones: Cones, dual: Floats) -> Floats:
    """A point of the dual cone near `dual`. Both kinds of cone are their own duals."""
    dual = dual.reshape(-1, cones.size).copy()
    if cones.kind == "soc":
        dual[:, 0] = np.maximum(dual[:, 0], np.linalg.norm(dual[:, 1:], axis=1))
        return dual.ravel()
    row, column = np.tril_indices(cones.order)
    matrices = np.zeros((len(dual), cones.order, cones.order))
    matrices[:, row, column] = dual / np.where(row == column, 1, np.sqrt(2))
    dual[:, row == column] += np.maximum(-np.linalg.eigvalsh(matrices)[:, :1], 0)
    return dual.ravel()


def proven_bound(program: Program, duals: Duals) -> float:
    """The least value of the Lagrangian over the column bounds: a lower bound by weak duality.

    The multipliers are first moved into their cones, and whatever they leave of the cost is charged
    at the columns' bounds. Multipliers beyond the program's rows and cones are ignored.
    """
    rows = program.rows
    weight = duals.rows[: len(rows)]
    limit = np.where(weight > 0, rows.lower, rows.upper)
    weight, limit = np.where(np.isfinite(limit), [weight, limit], 0)
    bound = program.constant + weight @ limit
    cost = program.cost - weight @ rows.matrix
    for cones, dual in zip(program.cones, duals.cones, strict=False):
        dual = projected(cones, dual)
        bound -= dual @ cones.offset
        cost -= dual @ cones.matrix
    curved = program.quadratic > 0
    flat = np.where(cost > 0, program.lower, program.upper)
    x = np.where(curved, -cost / (2 * np.where(curved, program.quadratic, 1)), flat)
    x = np.clip(x, program.lower, program.upper)
    bound += cost @ x + program.quadratic @ x**2
    return float(bound) if np.isfinite(bound) else -np.inf


def proves_infeasible(program: Program, duals: Duals) -> bool:
    """Whether these multipliers show that even a zero objective would be positive."""
    size = max(abs(duals.rows).max(initial=0), 1e-300)
    return proven_bound(program.with_cost(np.zeros(program.width)), duals) > 1e-9 * size


def without_tiny(rows: Rows, lower: Floats, upper: Floats, tiny: float = 1e-7) -> Rows:
    """Drop small coefficients, and loosen each row by the most that they could have given."""
    small, large = rows.matrix.copy(), rows.matrix.copy()
    keep = abs(large.data) >= tiny
    small.data[keep], large.data[~keep] = 0, 0
    large.eliminate_zeros()
    least, most = activity_range(small, lower, upper)
    return Rows(large, rows.lower - most, rows.upper - least)
