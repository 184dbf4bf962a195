"""What the search asks of a mixed-integer solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.algebra.program import Program, Rows


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is inf if the program is infeasible, -inf if nothing is known."""

    bound: float
    points: tuple[Floats, ...] = ()  # Best first.
    duals: Floats | None = None  # Of the rows, after a solve without integrality.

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
    proving: bool = False  # A good point is known, so work on the bound and not on heuristics.
    start: Floats | None = None  # A known point, for the solver's first incumbent.
    heuristic: bool = False  # Only points are wanted: the program may be a restriction.
    recheck: bool = False  # To confirm a suspect answer: no presolve, and another seed.
    stop: Callable[[float, float], bool] | None = None  # Asked with the bound and the best value.

    def whole_start(self, integer: Bools | Ints) -> Floats | None:
        """The start, if it is whole in these columns. A solver would spend time to repair it."""
        x = self.start
        return x if x is not None and (abs(x - x.round())[integer] < 1e-7).all() else None


class StopRule:
    """Answers a solver's callbacks. After one yes it asks nothing more, and says yes again."""

    def __init__(self, goal: Goal, clock: Clock) -> None:
        self._stop, self._clock = goal.stop, clock
        self._error: BaseException | None = None
        self.stopped = False

    def ask(self, bound: float, value: float) -> bool:
        """Whether to stop at this bound and this best value."""
        try:
            self.stopped = self.stopped or bool(self._stop and self._stop(bound, value))
        except BaseException as error:  # The solver would swallow it.
            self._error, self.stopped = error, True
        self.stopped = self.stopped or self._clock.expired
        return self.stopped

    def reraise(self) -> None:
        """After the solve, raise what `Goal.stop` raised."""
        if self._error is not None:
            raise self._error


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

    def ray(self) -> Floats | None:
        """Row multipliers, of either sign, that show why the last `relax` was infeasible."""

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        """Solve with integrality."""
