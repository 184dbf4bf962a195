"""What the search asks of a mixed-integer solver, and the choice of one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.matrix.program import Program, Rows


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is proven: inf if the program is infeasible, -inf if nothing is known."""

    bound: float
    points: tuple[Floats, ...] = ()  # Best first.
    duals: Floats | None = None  # Of the rows, after a linear solve.

    @property
    def x(self) -> Floats | None:
        """The best point."""
        return self.points[0] if self.points else None


@dataclass(frozen=True, eq=False)
class Goal:
    """When a mixed-integer solve may stop."""

    gap: float
    cutoff: float = math.inf  # Points that cost this much are of no interest.
    nodes: int = 2**31 - 1
    proving: bool = False  # A good point is known, so the bound matters more than new ones.
    start: Floats | None = None  # A known point, for a solver that cannot prune by the cut-off.


class Mip(Protocol):
    """A program held by a solver and changed in place."""

    native_cones: bool

    def add_columns(self, columns: Program) -> None:
        """Append the columns of a program that has no rows."""

    def add_rows(self, rows: Rows) -> None:
        """Append rows."""

    def delete_rows(self, rows: Ints) -> None:
        """Remove rows; the later ones move up."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        """Change column bounds."""

    def relax(self, clock: Clock) -> Solution:
        """Solve without integrality."""

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        """Solve with integrality."""


@dataclass(frozen=True)
class Backend:
    """Opens programs in one solver."""

    name: str
    version: str
    seed: int = 0
    threads: int = 1

    def open(self, program: Program) -> Mip:
        """Load the linear part, and the second-order cones if the solver has them."""
        if self.name == "gurobi":
            from ucac.solvers.gurobi import GurobiMip

            return GurobiMip(program, self.seed, self.threads)
        from ucac.solvers.highs import HighsMip

        return HighsMip(program, self.seed, self.threads)


def choose_backend(name: str, seed: int = 0, threads: int = 1) -> Backend:
    """The solver of that name. "auto" is Gurobi only under a licence without a size limit."""
    from ucac.solvers import gurobi, highs

    if name == "gurobi" or (name == "auto" and gurobi.fully_licensed()):
        return Backend("gurobi", gurobi.version(), seed, threads)
    return Backend("highs", highs.version(), seed, min(threads, 8))
