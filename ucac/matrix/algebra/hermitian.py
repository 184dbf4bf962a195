"""A cone program with one kind of cone: Hermitian positive semidefinite blocks.

A row is a block of order 1, a second-order cone of up to four entries one of order 2, and a
clique is one block of its own size where a real solver needs twice that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.duality import Duals
from ucac.matrix.algebra.program import Cones, Program, Rows
from ucac.matrix.algebra.sparse import Sparse, ragged, repeated, scaled, sparse, stacked

LONG_ROW = 40  # A longer inequality gets a slack column, or it would fill the normal equations.


@dataclass(frozen=True, eq=False)
class HermitianProgram:
    """Minimise cost·x + quadratic·x² where equal·x = target and blocks·x + offset ⪰ 0."""

    cost: Floats
    quadratic: Floats
    equal: Sparse
    target: Floats
    blocks: Sparse  # In the layout of `kernels.hermitian`.
    offset: Floats
    orders: Ints
    row_duals: Sparse  # From the multipliers of the equations and then the blocks.
    cone_duals: tuple[Sparse, ...]

    @property
    def identity(self) -> Floats:
        """The identity matrix in every block."""
        block, place = ragged(self.orders**2)
        return 1.0 * (place % (self.orders[block] + 1) == 0)

    def duals(self, y: Floats, z: Floats) -> Duals:
        """The multipliers of the program that this one was made from."""
        both = np.r_[y, z]
        return Duals(self.row_duals @ both, tuple(each @ both for each in self.cone_duals))


def fits(program: Program) -> bool:
    """Whether every cone is a Hermitian block."""
    return all(cones.kind == "psd" or cones.order <= 4 for cones in program.cones)


def hermitian_form(program: Program, bounded: Bools) -> HermitianProgram:
    """The program with the bounds of the `bounded` columns. Its own columns come first."""
    rows = program.with_bound_rows(bounded)
    equal, count = rows.upper - rows.lower <= 1e-12, len(program.rows)
    long = np.flatnonzero(~equal & (np.diff(rows.matrix.indptr) > LONG_ROW))
    width = program.width + len(long)
    slack = sparse(1.0, long, program.width + np.arange(len(long)), (len(rows), width))
    matrix = stacked([rows.matrix], width)
    size = 1 / np.maximum(abs(matrix).max(axis=1).toarray().ravel(), 1e-9)
    is_long = np.isin(np.arange(len(rows)), long)
    fixed = np.flatnonzero(equal | is_long)
    sides = Rows(scaled(1.0 * ~is_long, matrix) + slack, rows.lower, rows.upper)
    source, sign, limit = sides.one_sided(~equal)
    weight = sign * size[source]
    embeddings = [repeated(_embedding(cones), len(cones)) for cones in program.cones]
    parts = list(zip(embeddings, program.cones, strict=True))
    heights = np.cumsum([len(fixed) + len(source), *(e.shape[0] for e in embeddings)])
    own = np.r_[fixed, source]
    weights = np.r_[size[fixed], weight * ~is_long[source]] * (own < count)
    return HermitianProgram(
        np.r_[program.cost, np.zeros(len(long))],
        np.r_[program.quadratic, np.zeros(len(long))],
        scaled(size[fixed], (matrix - slack)[fixed]),
        (size * np.where(equal, rows.lower, 0))[fixed],
        stacked([scaled(weight, sides.matrix[source]), *(e @ c.matrix for e, c in parts)], width),
        np.concatenate([-weight * limit, *(e @ c.offset for e, c in parts)]),
        np.concatenate(
            [np.ones(len(source), int), *(np.full(len(c), _order(c)) for c in program.cones)]
        ),
        sparse(weights, own, np.arange(len(own)), (count, heights[-1])),
        tuple(
            sparse(e.data, e.col, first + e.row, (e.shape[1], heights[-1]))
            for e, first in zip(map(sp.coo_array, embeddings), heights, strict=False)
        ),
    )


def _order(cones: Cones) -> int:
    return 2 if cones.kind == "soc" else cones.order // 2


def _embedding(cones: Cones) -> Sparse:
    """From one cone's entries to its block's. The transpose takes a dual back into the cone."""
    if cones.kind == "soc":
        half = 0.5**0.5
        whole = [[half, half, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [half, -half, 0, 0]]
        return Sparse(np.array(whole)[:, : cones.order])
    size = _order(cones)
    column, row = np.tril_indices(cones.order)
    i, j, mixed = row % size, column % size, (row < size) & (column >= size)
    place = np.where(mixed, np.maximum(i, j) * size + np.minimum(i, j), i * size + j)
    weight = np.where(mixed, np.sign(i - j), 1) / 2
    return sparse(weight, place, np.arange(cones.size), (size**2, cones.size))
