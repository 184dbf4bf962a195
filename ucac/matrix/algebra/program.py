"""Solver-neutral programs: columns, rows and cones."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.sparse import Sparse, placed, repeated, sparse, stacked


@dataclass(frozen=True, eq=False)
class Rows:
    """lower ≤ matrix·x ≤ upper."""

    matrix: Sparse
    lower: Floats
    upper: Floats

    @staticmethod
    def of(matrix: Sparse, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Rows:
        """Rows whose limits are broadcast."""
        zero = np.zeros(matrix.shape[0])
        return Rows(Sparse(matrix), zero + np.asarray(lower), zero + np.asarray(upper))

    @staticmethod
    def stack(blocks: Sequence[Rows], width: int = 0) -> Rows:
        """One block under another, all as wide as the widest."""
        width = max([width, *(b.matrix.shape[1] for b in blocks)])
        return Rows(
            stacked([b.matrix for b in blocks], width),
            np.concatenate([np.zeros(0), *(b.lower for b in blocks)]),
            np.concatenate([np.zeros(0), *(b.upper for b in blocks)]),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, which: Ints | Bools | slice) -> Rows:
        return Rows(self.matrix[which], self.lower[which], self.upper[which])

    def violation(self, x: Floats) -> Floats:
        """By how much x breaks each row; negative where there is room."""
        value = self.matrix @ x[: self.matrix.shape[1]]
        return np.maximum(self.lower - value, value - self.upper)

    def one_sided(self, among: Bools) -> tuple[Ints, Floats, Floats]:
        """Each finite limit of these rows as sign·row ≥ sign·limit: the row, sign and limit."""
        low, high = (np.flatnonzero(among & np.isfinite(side)) for side in (self.lower, self.upper))
        sign = np.repeat([1.0, -1.0], [len(low), len(high)])
        return np.r_[low, high], sign, np.r_[self.lower[low], self.upper[high]]


@dataclass(frozen=True, eq=False)
class Cones:
    """matrix·x + offset lies in a product of cones of one kind and order.

    A "soc" cone has `order` rows, the first no less than the norm of the others. A "psd" cone is
    the upper triangle of a symmetric matrix by columns, with √2 on the entries off the diagonal.
    """

    kind: Literal["soc", "psd"]
    order: int
    matrix: Sparse
    offset: Floats

    @property
    def size(self) -> int:
        """Rows a cone."""
        return self.order if self.kind == "soc" else self.order * (self.order + 1) // 2

    def __len__(self) -> int:
        return len(self.offset) // self.size

    def values(self, x: Floats) -> Floats:
        """One row a cone."""
        return (self.matrix @ x[: self.matrix.shape[1]] + self.offset).reshape(-1, self.size)


def second_order(parts: Sequence[Sparse], head: ArrayLike = 0.0) -> Cones:
    """‖(parts[1]·x, parts[2]·x, …)‖ ≤ parts[0]·x + head, one cone a row of the parts."""
    count, order = parts[0].shape[0], len(parts)
    interleave = np.arange(count * order).reshape(order, count).T.ravel()
    offset = np.zeros((count, order))
    offset[:, 0] = head
    return Cones("soc", order, stacked(parts, parts[0].shape[1])[interleave], offset.ravel())


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise constant + cost·x + quadratic·x² over finite bounds, rows and cones."""

    lower: Floats
    upper: Floats
    cost: Floats
    quadratic: Floats
    integer: Bools
    rows: Rows
    cones: tuple[Cones, ...] = ()
    constant: float = 0.0

    @staticmethod
    def over(lower: Floats, upper: Floats, rows: Rows, cones: Iterable[Cones] = ()) -> Program:
        """A continuous program with no objective."""
        zero = np.zeros(len(lower))
        return Program(lower, upper, zero, zero, zero > 0, rows, tuple(c for c in cones if len(c)))

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.lower)

    @cached_property
    def by_column(self) -> sp.csc_array:
        """The rows' matrix, for slicing by column."""
        return self.rows.matrix.tocsc()

    def value(self, x: Floats) -> float:
        """The objective at x."""
        return float(self.constant + self.cost @ x + self.quadratic @ x**2)

    def with_rows(self, *blocks: Rows) -> Program:
        """The same with more rows after its own."""
        return replace(self, rows=Rows.stack([self.rows, *blocks], self.width))

    def with_bound_rows(self, bounded: Bools) -> Rows:
        """The rows, and then one for the bounds of each of these columns."""
        held = np.flatnonzero(bounded)
        bounds = sparse(1.0, np.arange(len(held)), held, (len(held), self.width))
        return Rows.stack([self.rows, Rows(bounds, self.lower[held], self.upper[held])])

    def with_columns(self, new: Program) -> Program:
        """The same with the columns of a program that has no rows."""
        return side_by_side([self, new])

    def with_cost(self, cost: Floats) -> Program:
        """The same feasible set under a linear objective."""
        return replace(self, cost=cost, quadratic=np.zeros(self.width), constant=0.0)


def eased(program: Program, rows: Ints, columns: Ints, sign: ArrayLike = 1.0) -> Program:
    """The program with each of these columns added to its row. Absent ones are skipped."""
    matrix = program.rows.matrix + sparse(sign, rows, columns, program.rows.matrix.shape)
    return replace(program, rows=replace(program.rows, matrix=matrix))


def side_by_side(programs: Sequence[Program]) -> Program:
    """Independent programs as one; columns, rows and cones keep their order."""
    *firsts, width = np.cumsum([0] + [p.width for p in programs])
    rows: list[Rows] = []
    cones: list[Cones] = []
    for program, first in zip(programs, firsts, strict=True):
        rows.append(replace(program.rows, matrix=placed(program.rows.matrix, width, first)))
        cones += [replace(c, matrix=placed(c.matrix, width, first)) for c in program.cones]
    lower, upper, cost, quadratic, integer = (
        np.concatenate([getattr(p, name) for p in programs])
        for name in ("lower", "upper", "cost", "quadratic", "integer")
    )
    constant = sum(p.constant for p in programs)
    return Program(lower, upper, cost, quadratic, integer, Rows.stack(rows), tuple(cones), constant)


def tiled(program: Program, times: int) -> Program:
    """Copies of a continuous program with no objective, side by side."""
    rows = program.rows
    return Program.over(
        np.tile(program.lower, times),
        np.tile(program.upper, times),
        Rows(repeated(rows.matrix, times), np.tile(rows.lower, times), np.tile(rows.upper, times)),
        (
            replace(c, matrix=repeated(c.matrix, times), offset=np.tile(c.offset, times))
            for c in program.cones
        ),
    )
