"""Assembles a program from whole arrays of columns and rows at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import broadcast, placed, sparse

Term = tuple[Any, Ints]  # Coefficients and their columns.
ABSENT = -1  # A column or row that does not exist; its terms are skipped.


class Builder:
    """Collects columns and rows in arrays of any shape, and hands back their indices."""

    def __init__(self, width: int = 0) -> None:
        self.width = width
        self.height = 0
        self._columns: list[Floats] = [np.zeros((6, 0))]
        self._limits: list[Floats] = [np.zeros((2, 0))]
        self._entries: list[tuple[Floats, Ints, Ints]] = []

    def columns(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        cost: ArrayLike = 0.0,
        quadratic: ArrayLike = 0.0,
        integer: ArrayLike = False,
        period: ArrayLike = 0,
        where: ArrayLike = True,
    ) -> Ints:
        """New columns in the broadcast shape of the arguments; absent outside `where`."""
        *data, mask = broadcast(lower, upper, cost, quadratic, integer, period, where)
        index = _numbered(mask, self.width)
        self._columns.append(np.array([a[mask] for a in data], float))
        self.width += int(mask.sum())
        return index

    def rows(
        self,
        terms: Sequence[Term],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        where: ArrayLike = True,
    ) -> Ints:
        """lower ≤ Σ coefficient·column ≤ upper, in the broadcast shape of the arguments."""
        mask, *data = broadcast(where, lower, upper, *chain.from_iterable(terms))
        index = _numbered(mask, self.height)
        self._limits.append(np.array([a[mask] for a in data[:2]], float))
        self.height += int(mask.sum())
        for coefficient, column in zip(data[2::2], data[3::2], strict=True):
            self.add(index, coefficient, column)
        return index

    def add(self, row: Ints, coefficient: ArrayLike, column: Ints) -> None:
        """More terms for existing rows."""
        data, i, j = broadcast(coefficient, row, column)
        keep = (i >= 0) & (j >= 0) & (data != 0)
        self._entries.append((data[keep], i[keep], j[keep]))

    def block(self) -> Rows:
        """The rows so far."""
        entries = self._entries or [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
        data, i, j = (np.concatenate(part) for part in zip(*entries, strict=True))
        lower, upper = np.hstack(self._limits)
        return Rows(sparse(data, i, j, (self.height, self.width)), lower, upper)

    def periods(self) -> Ints:
        """The period of each new column."""
        return np.hstack(self._columns)[5].astype(int)

    def program(self, base: Program | None = None) -> Program:
        """The whole program. `base` supplies the columns that the builder started with."""
        new = np.hstack(self._columns)
        if base is None:
            return Program(new[0], new[1], new[2], new[3], new[4] > 0, self.block())
        old = [base.lower, base.upper, base.cost, base.quadratic, base.integer]
        lower, upper, cost, quadratic, integer = np.hstack([old, new[:5]])
        rows = Rows.stack([base.rows, self.block()])
        cones = tuple(replace(c, matrix=placed(c.matrix, self.width)) for c in base.cones)
        return Program(lower, upper, cost, quadratic, integer > 0, rows, cones, base.constant)


def _numbered(mask: Bools, first: int) -> Ints:
    index = np.full(mask.shape, ABSENT)
    index[mask] = first + np.arange(mask.sum())
    return index


def gather(x: Floats, columns: Ints) -> Floats:
    """x at these columns, and 0 at absent ones."""
    return np.where(columns >= 0, x[columns], 0.0) if len(x) else np.zeros(columns.shape)
