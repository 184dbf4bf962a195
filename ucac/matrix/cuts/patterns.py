"""Cuts that hold under one on/off pattern, or forbid it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Program, Rows


@dataclass(frozen=True, eq=False)
class Indicators:
    """The choices of a pattern cut that have the two binaries "more" and "fewer"."""

    choices: Ints
    pattern: Floats

    def at(self, x: Floats) -> Floats:
        """The binaries' values, in the order of their columns."""
        return (
            np.r_[x[self.choices] > self.pattern + 0.5, x[self.choices] < self.pattern - 0.5] * 1.0
        )


def indicators(base: Program, choices: Ints, pattern: Floats) -> Indicators:
    """Those that `pattern_cut` adds."""
    inner = (base.lower[choices] < pattern) & (pattern < base.upper[choices])
    return Indicators(choices[inner], pattern[inner])


def pattern_cut(
    base: Program, choices: Ints, pattern: Floats, cost: Floats | None, least: float
) -> Program:
    """cost·x ≥ least unless a choice differs from the pattern; with no cost, one must differ.

    The second form is the paper's integer cut (IC). A count strictly between its limits needs two
    new binaries, "more" and "fewer". The result has the base's columns and those, and the new rows.
    """
    low, high = base.lower[choices], base.upper[choices]
    builder, inner = Builder(base.width), (low < pattern) & (pattern < high)
    more, fewer = (builder.columns(0, 1, integer=True, where=inner) for _ in range(2))
    builder.rows([(1, choices), (low - pattern - 1, more)], lower=low, where=inner)
    builder.rows([(1, choices), (high - pattern + 1, fewer)], upper=high, where=inner)
    sign = (pattern <= low) * 1.0 - (pattern >= high)
    if cost is None:
        cost, least = np.zeros(base.width), 1.0
    reach = max(least - np.minimum(cost * base.lower, cost * base.upper).sum(), 0)
    row = builder.rows([], lower=least + reach * (sign @ pattern))
    for coefficient, column in (
        (cost, np.arange(base.width)), (reach * sign, choices), (reach, more), (reach, fewer)
    ):  # fmt: skip
        builder.add(row, coefficient, column)
    return builder.program(replace(base, rows=Rows.stack([]), cones=()))
