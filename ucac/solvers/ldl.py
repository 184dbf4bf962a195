"""Sparse LDLᵀ factors without pivoting, through QDLDL, for a matrix whose pattern stays fixed."""

from __future__ import annotations

import numpy as np
import qdldl
import scipy.sparse as sp

from ucac.arrays import Floats, Ints


class Ldl:
    """A symmetric matrix, of which `values` holds the upper triangle.

    `slots` gives the place in `values` of each (row, column) that was listed. Repeats share one.
    """

    def __init__(self, rows: Ints, columns: Ints, size: int) -> None:
        cells, self.slots = np.unique(columns.astype(np.int64) * size + rows, return_inverse=True)
        pointers = np.searchsorted(cells, size * np.arange(size + 1))
        self._matrix = sp.csc_matrix((np.zeros(len(cells)), cells % size, pointers), (size, size))
        self.values: Floats = self._matrix.data
        self._solver: qdldl.Solver | None = None
        self.flops = 0.0  # Of one factorisation, once there has been one.

    def factor(self) -> Floats | None:
        """Factor the present values. Returns the pivots, or None if one is zero or not finite."""
        if self._solver is None:
            try:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            except RuntimeError:
                return None
            self.flops = float((np.diff(self._solver.factors()[0].indptr) ** 2.0).sum())
        else:
            # At a zero pivot this stops without an error, and keeps the rest of the old factors.
            self._solver.update(self._matrix, upper=True)
        pivots = self._solver.factors()[1]
        return pivots if pivots.all() and np.isfinite(pivots).all() else None

    def solve(self, right: Floats) -> Floats:
        """With the latest factors, which must have succeeded."""
        assert self._solver is not None
        return self._solver.solve(right)
