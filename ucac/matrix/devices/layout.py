"""What the columns and rows of a model are, and the builder through which a rule adds them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.matrix.algebra.builder import ABSENT, Builder, Term
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.network.grid import Grid

# The commitment is chosen first. A dispatch then finds the other columns, with that one held.
Stage = Literal["commitment", "dispatch"]
# "unit": the last axis runs over the fleet, and a group's column is the sum of its members'.
# "shared": the same column whether or not units are grouped.
# "internal": of use to its own rule alone, whose rows hold when it is at its lower bound.
Owner = Literal["unit", "shared", "internal"]
Power = Literal["real", "reactive_min", "reactive_max"]


@dataclass(frozen=True, eq=False)
class Columns:
    """A named array of columns. `index` is `ABSENT` where there is none."""

    name: str
    index: Ints
    owner: Owner
    stage: Stage
    integer: bool


@dataclass(frozen=True, eq=False)
class UnitColumns:
    """The columns, (T, G), that nearly every rule uses: y, u, w and p.

    y, u and w count the units that are on, start and stop. p is output above the minimum.
    """

    on: Ints
    start: Ints
    stop: Ints
    above: Ints


@dataclass(frozen=True, eq=False)
class Injection:
    """coefficient·column, or the coefficient alone, enters the network at these buses."""

    power: Power
    bus: Ints  # Of the grid, which has a copy of each of the case's buses for each state.
    coefficient: ArrayLike
    columns: Ints | None
    by_device: bool  # False for a load.


@dataclass(frozen=True, eq=False)
class Block:
    """All that one rule added to a model."""

    columns: slice
    rows: slice
    named: tuple[Columns, ...]
    limits: tuple[Ints, ...]  # The arrays of rows that could leave a case without a schedule.
    injections: tuple[Injection, ...]

    def excess(self, by_row: Floats) -> Floats:
        """Values by row of the model, summed over `limits`. Those must have one shape."""
        return sum(np.where(rows >= 0, by_row[rows], 0.0) for rows in self.limits) + np.zeros(())


class Layout:
    """What a rule may read, both while a model is built and afterwards."""

    case: Case
    grid: Grid
    horizon: Horizon
    fleet: Fleet
    scale: float  # Dollars in one unit of the model's cost.
    named: Mapping[str, Columns]

    def index(self, name: str) -> Ints:
        """The columns of that name."""
        return self.named[name].index

    @property
    def units(self) -> UnitColumns:
        """y, u, w and p."""
        return UnitColumns(*map(self.index, ("on", "start", "stop", "above")))

    @property
    def present(self) -> Bools:
        """Whether each unit is there in each state of the grid, (1 + K, G)."""
        return np.vstack([np.ones(len(self.fleet.bus), bool), self.fleet.survives])


class ModelBuilder(Builder, Layout):
    """Collects one block after another. Power is in per unit, and costs are in dollars."""

    def __init__(
        self, case: Case, grid: Grid, horizon: Horizon, fleet: Fleet, scale: float
    ) -> None:
        super().__init__()
        self.case, self.grid, self.horizon = case, grid, horizon
        self.fleet, self.scale = fleet, scale
        self.named: dict[str, Columns] = {}
        self._begin_block()

    def declare(
        self, name: str, lower: ArrayLike, upper: ArrayLike, *, owner: Owner = "shared",
        stage: Stage = "dispatch", integer: bool = False, cost: Any = 0.0, quadratic: Any = 0.0,
        period: ArrayLike | None = None, where: ArrayLike = True,
    ) -> Ints:  # fmt: skip
        """New columns with finite bounds, (..., T, n) unless each is given its `period`.

        Integer columns are (T, n), and are part of the commitment. They exist outside `where` too,
        held at 0.
        """
        if integer:
            lower, upper = np.where(where, lower, 0), np.where(where, upper, 0)
            stage, where = "commitment", True
        index = self.columns(
            lower, upper, cost=cost / self.scale, quadratic=quadratic / self.scale, integer=integer,
            period=self.horizon.period if period is None else period, where=where,
        )  # fmt: skip
        if name in self.named or (integer and index.shape[:-1] != (len(self.horizon),)):
            raise ValueError(f"the columns {name!r} exist already, or are integers not by period")
        self._name(Columns(name, index, owner, stage, integer))
        return index

    def limit(
        self, terms: Sequence[Term], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf,
        where: ArrayLike = True,
    ) -> Ints:  # fmt: skip
        """Like `rows`, for rows that the diagnosis of an infeasible case may blame."""
        self._limits_of_block.append(rows := self.rows(terms, lower, upper, where))
        return rows

    def inject(
        self, power: Power, bus: Ints, coefficient: ArrayLike, columns: Ints | None = None,
        states: slice = slice(None), by_device: bool = True,
    ) -> None:  # fmt: skip
        """Supply coefficient·column at these buses, (T, n), in these states of the grid.

        The coefficient or the columns may have a leading axis for the states.
        """
        first = self.grid.stride * np.arange(1 + len(self.grid.outages))[states, None, None]
        self._injections.append(Injection(power, first + bus, coefficient, columns, by_device))

    def end_block(self) -> Block:
        """What was added since the last block."""
        block = Block(
            slice(self._first_column, self.width), slice(self._first_row, self.height),
            tuple(self._named_in_block), tuple(self._limits_of_block), tuple(self._injections),
        )  # fmt: skip
        self._begin_block()
        return block

    def _begin_block(self) -> None:
        self._first_column, self._first_row = self.width, self.height
        self._named_in_block: list[Columns] = []
        self._limits_of_block: list[Ints] = []
        self._injections: list[Injection] = []

    def _name(self, columns: Columns) -> None:
        self.named[columns.name] = columns
        self._named_in_block.append(columns)

    def adopt(self, block: Block, place: Ints, first_row: int) -> None:
        """Take the names and injections of another model's block, whose arrays were copied here.

        `place` has this model's column for each of the other's, and then `ABSENT`.
        """
        for columns in block.named:
            self._name(replace(columns, index=place[columns.index]))
        shift = first_row - block.rows.start
        self._limits_of_block += [np.where(r >= 0, r + shift, ABSENT) for r in block.limits]
        self._injections += [
            each if each.columns is None else replace(each, columns=place[each.columns])
            for each in block.injections
        ]


def later(columns: Ints) -> Ints:
    """Each period's row holds the next period's columns."""
    return np.vstack([columns[1:], np.full_like(columns[:1], ABSENT)])


def earlier(columns: Ints) -> Ints:
    """Each period's row holds the previous period's columns."""
    return np.vstack([np.full_like(columns[:1], ABSENT), columns[:-1]])
