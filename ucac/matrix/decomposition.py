"""A master's program split into one for each period, with prices on the rows that link them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.devices.model import Model


@dataclass(frozen=True, eq=False)
class Decomposition:
    """At any solution x of the program, its cost ≥ constant + Σ cost·x over the periods' columns.

    That is weak duality, so it holds for any multipliers. Each period's part of x also keeps that
    period's own rows. So the least values of the parts add up to a bound: the Lagrangian bound.
    """

    constant: float
    cost: Floats
    linking: Bools  # The rows that are priced.
    columns: list[Ints]
    parts: list[Program]

    @staticmethod
    def of(model: Model, program: Program, epigraph: Ints, multipliers: Floats) -> Decomposition:
        """`program` is linear, and has the model's columns and then those of `epigraph`."""
        home, rows = _home_periods(model, program.width, epigraph), program.rows
        first, linking = _spans(rows, home)
        limit = np.where(multipliers > 0, rows.lower, rows.upper)
        weight, limit = np.where(linking & np.isfinite(limit), [multipliers, limit], 0)
        cost, constant = program.cost - weight @ rows.matrix, program.constant + weight @ limit
        columns: list[Ints] = [np.flatnonzero(home == t) for t in range(model.periods)]
        parts = []
        for t, own in enumerate(columns):
            kept = rows[~linking & (first == t)]
            part = Program.over(program.lower[own], program.upper[own], on_columns(kept, own))
            parts.append(replace(part, cost=cost[own], integer=program.integer[own]))
        return Decomposition(constant, cost, linking, columns, parts)

    def values(self, x: Floats) -> Floats:
        """Each part's cost at a point of the whole program."""
        return np.array([self.cost[own] @ x[own] for own in self.columns])


def on_columns(rows: Rows, columns: Ints) -> Rows:
    """The same rows in a program that has only these columns. They must use no others."""
    rows = Rows.stack([rows], columns.max(initial=0) + 1)
    matrix = rows.matrix[:, columns]
    if matrix.nnz != rows.matrix.nnz:
        raise ValueError("a row of one period has a column of another")
    return replace(rows, matrix=matrix)


def _home_periods(model: Model, width: int, epigraph: Ints) -> Ints:
    """A stop belongs to the period before it, whose output it limits."""
    home = np.r_[model.period, np.zeros(width - len(model.period), int)]
    home[model.units.stop[1:]] -= 1
    home[epigraph[epigraph >= 0]] = np.nonzero(epigraph >= 0)[0]
    return home


def _spans(rows: Rows, home: Ints) -> tuple[Ints, Bools]:
    """Each row's period if it has only one, and whether it has none or several."""
    entries, first = rows.matrix.tocoo(), np.full(len(rows), -1)
    first[entries.row] = home[entries.col]
    mixed = np.bincount(entries.row, home[entries.col] != first[entries.row], len(rows)) > 0
    return first, mixed | (first < 0)
