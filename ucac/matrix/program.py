"""Solver-neutral programs, and a builder that assembles them array-wise."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ucac.arrays import Bools, Floats, Ints

Sparse = sp.csr_array
Term = tuple[Floats | float, Ints]  # Coefficients and their columns; column -1 stands for "absent".
ABSENT = -1


def sparse(values: ArrayLike, rows: ArrayLike, columns: ArrayLike, shape: tuple) -> Sparse:
    """A matrix from broadcast triplets. Repeats add up; zeros and absent indices are skipped."""
    data, i, j = (a.ravel() for a in np.broadcast_arrays(values, rows, columns))
    keep = (i >= 0) & (j >= 0) & (data != 0)
    kind = np.result_type(data, float)
    return Sparse((data[keep], (i[keep], j[keep])), shape=shape, dtype=kind)


def placed(matrix: Sparse, width: int, first: int = 0) -> Sparse:
    """The same rows in a wider matrix, with column 0 moved to `first`."""
    indices = matrix.indices + first if first else matrix.indices
    return Sparse((matrix.data, indices, matrix.indptr), shape=(matrix.shape[0], width))


def scaled(factors: Any, matrix: Sparse) -> Sparse:
    """Each row times its factor."""
    data = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return Sparse((data, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def repeated(matrix: Sparse, times: int) -> Sparse:
    """A block diagonal of copies."""
    return matrix if times == 1 else Sparse(sp.kron(sp.eye_array(times), matrix, format="csr"))


def ragged(counts: Ints) -> tuple[Ints, Ints]:
    """For lists of these lengths laid end to end: each item's list, and its place in it."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def activity_range(matrix: Sparse, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can be on a finite box."""
    row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    ends = matrix.data * lower[matrix.indices], matrix.data * upper[matrix.indices]
    least = np.bincount(row, np.minimum(*ends), matrix.shape[0])
    most = np.bincount(row, np.maximum(*ends), matrix.shape[0])
    return least.astype(float), most.astype(float)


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
        blocks = blocks or [Rows.of(Sparse((0, width)))]
        return Rows(
            sp.vstack([placed(b.matrix, width) for b in blocks], format="csr"),
            np.concatenate([b.lower for b in blocks]),
            np.concatenate([b.upper for b in blocks]),
        )

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, which: Ints | Bools | slice) -> Rows:
        return Rows(self.matrix[which], self.lower[which], self.upper[which])

    def violation(self, x: Floats) -> Floats:
        """By how much x breaks each row; negative where there is room."""
        value = self.matrix @ x[: self.matrix.shape[1]]
        return np.maximum(self.lower - value, value - self.upper)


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
    return Cones("soc", order, sp.vstack(parts, format="csr")[interleave], offset.ravel())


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

    def with_cost(self, cost: Floats) -> Program:
        """The same feasible set under a linear objective."""
        return replace(self, cost=cost, quadratic=np.zeros(self.width), constant=0.0)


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


class Builder:
    """Collects columns and rows in arrays of any shape, and hands back their indices."""

    def __init__(self, width: int = 0) -> None:
        self.width = width
        self.height = 0
        self._columns: list[Floats] = [np.zeros((6, 0))]
        self._limits: list[Floats] = [np.zeros((2, 0))]
        self.families: dict[str, list[Ints]] = {}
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
        *data, mask = np.broadcast_arrays(lower, upper, cost, quadratic, integer, period, where)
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
        family: str = "",
    ) -> Ints:
        """lower ≤ Σ coefficient·column ≤ upper, in the broadcast shape of the arguments."""
        *data, mask = np.broadcast_arrays(lower, upper, *chain.from_iterable(terms), where)
        index = _numbered(mask, self.height)
        self._limits.append(np.array([a[mask] for a in data[:2]], float))
        self.height += int(mask.sum())
        self.families.setdefault(family, []).append(index)
        for coefficient, column in terms:
            self.add(index, coefficient, column)
        return index

    def add(self, row: Ints, coefficient: ArrayLike, column: Ints) -> None:
        """More terms for existing rows."""
        data, i, j = np.broadcast_arrays(coefficient, row, column)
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
