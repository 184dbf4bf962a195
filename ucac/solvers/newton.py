"""The Newton equations of a program in Hermitian blocks, factored by QDLDL."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.kernels import hermitian as kernels
from ucac.matrix.algebra.hermitian import HermitianProgram
from ucac.matrix.algebra.sparse import ragged
from ucac.solvers.ldl import Ldl

SHIFT = 1e-9  # On the diagonal, so that any pivot order works. Refinement takes it out again.
RELATIVE_SHIFT = 1e-14  # Of each diagonal entry, to outweigh its rounding.
UNCURVED_SHIFT = 1e-6  # For a column in no block. With less, rounding zeroes its rows' pivots.
ROW_SHIFT = 1e-6  # Of an equation's estimated pivot, and at most this much in all.


class Blocks:
    """The kernels, for the blocks of one program."""

    def __init__(self, program: HermitianProgram) -> None:
        orders = program.orders.astype(np.int64)
        self.layout = orders, np.cumsum(orders**2) - orders**2
        self.work = np.zeros((3, orders.max(), orders.max()), complex)

    def inverse(self, s: Floats) -> Floats | None:
        """S⁻¹, if S is positive definite."""
        out = np.empty_like(s)
        return out if kernels.invert(*self.layout, s, self.work, out) else None

    def product(self, a: Floats, b: Floats, c: Floats) -> Floats:
        """The Hermitian part of A·B·C."""
        out = np.empty_like(a)
        kernels.product(*self.layout, a, b, c, self.work, out)
        return out

    def longest_step(self, s: Floats, change: Floats, most: float) -> float:
        """Before S + step·change leaves the cones."""
        return kernels.longest_step(*self.layout, s, change, most, self.work)


class NewtonSystem:
    """[[2·quadratic + Gᵀ·K·G, Aᵀ], [A, 0]], whose pattern is found once.

    Near the optimum an equation's pivot can sink below a fixed shift, and refinement then stalls.
    With `by_row`, each shift follows its pivot. Neither way solves every program.
    """

    def __init__(self, program: HermitianProgram, blocks: Blocks, by_row: bool) -> None:
        self._blocks, self._width = blocks, len(program.cost)
        self._squares = program.equal.power(2) if by_row else None
        self._curved = abs(program.blocks).sum(axis=0) + program.quadratic > 0
        width, size = self._width, self._width + len(program.target)
        entries = program.blocks.tocoo()
        block, place = (part[entries.row] for part in ragged(program.orders**2))
        key = block * width + entries.col
        order = np.argsort(key, kind="stable")
        keys, begins = np.unique(key[order], return_index=True)
        owner, column = np.divmod(keys, width)
        first = np.searchsorted(owner, np.arange(len(program.orders) + 1))
        self._columns = first, np.r_[begins, len(key)], place[order], entries.data[order]
        later, earlier = ragged(1 + np.arange(len(owner)) - first[owner])
        equal, diagonal = program.equal.tocoo(), np.arange(size)
        upper = np.r_[diagonal, equal.col, column[first[owner[later]] + earlier]]
        right = np.r_[diagonal, width + equal.row, column[later]]
        self._ldl = Ldl(upper, right, size)
        self._diagonal, given, self._slots = np.split(self._ldl.slots, [size, size + equal.nnz])
        self._constant = np.bincount(given, equal.data, len(self._ldl.values)).astype(float)
        shift = np.where(self._curved, SHIFT, UNCURVED_SHIFT)
        self._constant[self._diagonal[:width]] = 2 * program.quadratic + shift
        self._constant[self._diagonal[width:]] = -SHIFT

    @property
    def flops(self) -> float:
        """Of one factorisation, once there has been one."""
        return self._ldl.flops

    def factor(self, z: Floats, inverse: Floats) -> bool:
        """For the K of this Z and this S⁻¹. False at a zero pivot."""
        data, blocks = self._ldl.values, self._blocks
        data[:] = self._constant
        kernels.add_curvature(
            *blocks.layout, z, inverse, *self._columns, self._slots, blocks.work, data
        )
        columns, rows = np.split(self._diagonal, [self._width])
        data[columns] *= 1 + RELATIVE_SHIFT
        if self._squares is not None:
            pivots = self._squares @ (self._curved / data[columns])
            uncurved = self._squares @ ~self._curved > 0
            data[rows] = -ROW_SHIFT * np.minimum(pivots, 1) - SHIFT * uncurved
        return self._ldl.factor() is not None

    def solve(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        """Δx and Δy, up to the shifts that keep the factors stable."""
        solution = self._ldl.solve(np.concatenate([columns, rows]))
        return solution[: self._width], -solution[self._width :]
