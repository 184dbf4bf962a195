"""The same cone program with no huge coefficients in its cones.

Where a clique holds a closed breaker, the product of its current and a line's is a tiny difference
of lifted variables, times the admittance. Each such entry becomes a column t of its own, tied by
difference = t/admittance. The solver then meets a tiny coefficient, which does it no harm.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.duality import Duals
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import placed, scaled, sparse, stacked

STEEP = 1e3  # A solver's residual, times this, is still small beside a gap.


@dataclass(frozen=True, eq=False)
class Flattened:
    """The new columns and rows come last. Cone entry `entry` is `sign` times new `column`."""

    program: Program
    entry: Ints
    column: Ints
    sign: Floats
    size: Floats  # By new column: what its row was divided by.

    def duals(self, own: Duals) -> Duals:
        """The first program's multipliers. Those of steep entries come from the new rows."""
        rows, tying = np.split(own.rows, [len(own.rows) - len(self.size)])
        cones = np.concatenate(own.cones)
        excess = np.bincount(self.column, self.sign * cones[self.entry]) - tying / self.size
        cones[self.entry] -= self.sign * (excess / np.bincount(self.column))[self.column]
        return Duals(rows, tuple(np.split(cones, np.cumsum([len(c) for c in own.cones])[:-1])))


def flattened(program: Program) -> Flattened | None:
    """None if no entry is steep."""
    if not any(
        c.kind == "psd" and abs(c.matrix.data).max(initial=0) > STEEP for c in program.cones
    ):
        return None
    matrix = stacked([cones.matrix for cones in program.cones], program.width)
    heights = [len(cones.offset) for cones in program.cones]
    size = abs(matrix).max(axis=1).toarray().ravel()
    entry = np.flatnonzero(
        (size > STEEP) & np.repeat([c.kind == "psd" for c in program.cones], heights)
    )
    # An entry stands twice in a block, and may stand in several.
    mark = matrix[entry] @ np.random.default_rng(0).uniform(1, 2, program.width)
    _, first, column = np.unique(abs(mark), return_index=True, return_inverse=True)
    sign, new, source = np.sign(mark * mark[first][column]), np.arange(len(first)), entry[first]
    width = program.width + len(new)
    tying = placed(matrix[source], width) - sparse(1.0, new, program.width + new, (len(new), width))
    kept = placed(scaled(1.0 * ~np.isin(np.arange(len(size)), entry), matrix), width)
    kept = kept + sparse(sign, entry, program.width + column, kept.shape)
    kept.eliminate_zeros()
    zero = np.zeros(len(new))
    wider = program.with_columns(Program.over(zero, zero, Rows.stack([])))
    wider = wider.with_rows(Rows.of(scaled(1 / size[source], tying), 0, 0))
    ends = np.cumsum(heights)
    cones = tuple(
        replace(c, matrix=kept[end - len(c.offset) : end])
        for c, end in zip(program.cones, ends, strict=True)
    )
    return Flattened(replace(wider, cones=cones), entry, column, sign, size[source])
