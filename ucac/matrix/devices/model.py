"""Everything but the network, as one mixed-integer program, and what it injects at each bus."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NewType

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.matrix.algebra.builder import ABSENT, gather
from ucac.matrix.algebra.program import Program
from ucac.matrix.algebra.sparse import Sparse, broadcast, sparse
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.devices.layout import Block, Columns, Injection, Layout, ModelBuilder, Power
from ucac.matrix.network.grid import Grid
from ucac.outcome import Schedule

UnitPoint = NewType("UnitPoint", np.ndarray)  # A point of the model that has every unit.
GroupPoint = NewType("GroupPoint", np.ndarray)  # A point of the grouped model, or of a master.


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A point of the model with its voltages. Arrays are by period, or (T, B)."""

    x: UnitPoint
    voltage: Complexes
    price: Complexes
    slack: Floats  # The total power that the network lacked, or could not take.
    converged: Bools

    @property
    def rejected(self) -> Bools:
        """The periods that the network did not accept."""
        return ~self.converged | (self.slack > 0)

    def copy(self) -> Dispatch:
        """The same in arrays of its own."""
        return Dispatch(*(getattr(self, field.name).copy() for field in fields(self)))

    def take(self, other: Dispatch, periods: Bools, model: Model) -> None:
        """Overwrite the dispatch of these periods with the other's. The commitment stays."""
        np.copyto(self.x, other.x, where=periods[model.period] & model.in_dispatch)
        for field in fields(self)[1:]:
            getattr(self, field.name)[periods] = getattr(other, field.name)[periods]


@dataclass(frozen=True)
class Rule:
    """One rule of the model. Only `add` is needed."""

    name: str
    add: Callable[[ModelBuilder], None]
    # Whether `add` may be given a grouped fleet: its rows for a group are then the sums of those
    # for the members. Otherwise it sees single units, and its block is carried over to the groups.
    summable: bool = False
    # Sets columns that the others in x leave free, such as reserve beyond what is needed.
    tidy: Callable[[Model, Floats], None] | None = None
    # The fields of a `Schedule` that the rule fills, and the reverse for a warm start.
    report: Callable[[Model, Dispatch], dict[str, np.ndarray]] | None = None
    recall: Callable[[Model, Schedule, Floats], None] | None = None
    # A sentence on how far the rule's limits had to be broken, given a caveat for that amount.
    explain: Callable[[Model, Floats, str], str] | None = None


@dataclass(frozen=True, eq=False)
class Affine:
    """matrix·x + offset, with one row for each period and bus."""

    matrix: Sparse
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.matrix @ x[: self.matrix.shape[1]] + self.offset


@dataclass(frozen=True, eq=False)
class Supply:
    """Generation less load: the real power, and the range open to reactive power."""

    real: Affine
    reactive_min: Affine
    reactive_max: Affine

    @property
    def parts(self) -> tuple[Affine, Affine, Affine]:
        """The three, in order."""
        return self.real, self.reactive_min, self.reactive_max


@dataclass(frozen=True, eq=False)
class Model(Layout):
    """A mixed-integer program whose cost is in units of `scale` dollars.

    The quadratic cost of p is its perspective: it is divided by the number of units on.
    """

    case: Case
    grid: Grid
    horizon: Horizon
    fleet: Fleet
    scale: float
    named: Mapping[str, Columns]
    blocks: Mapping[Rule, Block]
    program: Program
    period: Ints  # Of each column.
    supply: Supply

    @staticmethod
    def of(builder: ModelBuilder, blocks: Mapping[Rule, Block]) -> Model:
        """The model that these blocks of the builder make."""
        injections = [each for block in blocks.values() for each in block.injections]
        powers: tuple[Power, ...] = "real", "reactive_min", "reactive_max"
        supply = (_summed(builder, [i for i in injections if i.power == p]) for p in powers)
        return Model(
            builder.case, builder.grid, builder.horizon, builder.fleet, builder.scale,
            builder.named, blocks, builder.program(), builder.periods(), Supply(*supply),
        )  # fmt: skip

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.horizon)

    @property
    def buses(self) -> int:
        """The number of buses in the grid, over all its states."""
        return self.grid.buses

    @property
    def idle(self) -> GroupPoint:
        """The point with each column as near 0 as its bounds allow. It may break rows."""
        return GroupPoint(np.clip(0, self.program.lower, self.program.upper))

    @cached_property
    def variant(self) -> Ints:
        """The variant of the grid in each period."""
        return self.grid.variant if self.grid.variants else np.zeros(self.periods, int)

    @cached_property
    def unit_buses(self) -> Ints:
        """Each unit's bus in each state of the grid, (1 + K, G), or `ABSENT` where it is lost."""
        first = self.grid.stride * np.arange(len(self.present))[:, None]
        return np.where(self.present, first + self.fleet.bus, ABSENT)

    @cached_property
    def device_buses(self) -> Ints:
        """The buses at which a subproblem may have slack: those of devices, and the references."""
        grid, injections = self.grid, (i for b in self.blocks.values() for i in b.injections)
        # An outage often fails for the voltage at a load, so after one every bus has slack.
        after = grid.stride * np.arange(1, len(self.present))[:, None]
        buses = [
            *(each.bus.ravel() for each in injections if each.by_device),
            (after + np.arange(len(self.case.buses.name))).ravel(),
            *(each.reference for each in (grid, *grid.variants)),
        ]
        return np.unique(np.concatenate(buses))

    @cached_property
    def choices(self) -> Ints:
        """The integer columns, (T, n), which make a commitment. The units' y come first."""
        return np.hstack([columns.index for columns in self.named.values() if columns.integer])

    @cached_property
    def in_dispatch(self) -> Bools:
        """The columns that a commitment leaves open."""
        mask = np.zeros(self.program.width, bool)
        for columns in self.named.values():
            mask[columns.index[columns.index >= 0]] = columns.stage == "dispatch"
        return mask

    @cached_property
    def dispatch_columns(self) -> list[Ints]:
        """The same as a list for each period."""
        columns = np.flatnonzero(self.in_dispatch)
        period = self.period[columns]
        ends = np.cumsum(np.bincount(period, minlength=self.periods))
        return np.split(columns[np.argsort(period, kind="stable")], ends[:-1])

    @cached_property
    def row_periods(self) -> tuple[Ints, Ints]:
        """The first and the last period of each row's dispatch columns; T and −1 with none."""
        return self.periods_spanned(self.program.rows.matrix, self.in_dispatch)

    @cached_property
    def budget_rows(self) -> Bools:
        """The rows that share something out among periods, such as stored energy or fuel.

        These are equations over two periods, and all rows over more. A period that is solved alone
        must keep to its share of them.
        """
        (first, last), rows = self.row_periods, self.program.rows
        return last - first > np.where(rows.lower == rows.upper, 0, 1)

    @cached_property
    def weight(self) -> Floats:
        """Each column's largest coefficient or cost, and at least 1: what its range is worth."""
        weight = np.maximum(abs(self.program.cost), 1)
        for matrix in (self.program.rows.matrix, *(part.matrix for part in self.supply.parts)):
            np.maximum.at(weight, matrix.indices, abs(matrix.data))
        return weight

    def periods_spanned(self, matrix: Sparse, among: Bools) -> tuple[Ints, Ints]:
        """The first and the last period of these columns in each row; T and −1 with none."""
        first, last = np.full(matrix.shape[0], self.periods), np.full(matrix.shape[0], -1)
        counted, period = among[matrix.indices], self.period[matrix.indices]
        filled = np.flatnonzero(np.diff(matrix.indptr))
        if len(filled):
            starts = matrix.indptr[filled]
            first[filled] = np.minimum.reduceat(np.where(counted, period, self.periods), starts)
            last[filled] = np.maximum.reduceat(np.where(counted, period, -1), starts)
        return first, last

    def tidied(self, x: Floats) -> Floats:
        """x with the same injections, and with each rule's own columns no larger than needed."""
        x = x.copy()
        for rule in self.blocks:
            if rule.tidy is not None:
                rule.tidy(self, x)
        return x

    def at_units(self, price: Complexes) -> Complexes:
        """What each unit is paid at nodal prices, over all the states that it is in, (T, G)."""
        return np.where(self.unit_buses >= 0, price[:, self.unit_buses], 0).sum(axis=1)

    def output(self, x: Floats) -> Floats:
        """What each unit that is on gives above its minimum, (T, G)."""
        each = gather(x, self.units.above) / np.maximum(x[self.units.on], 1e-9)
        return np.clip(each, 0, self.fleet.span)

    def quadratic_costs(self, x: Floats) -> Floats:
        """The quadratic part of each unit's cost at x, (T, G)."""
        above = gather(x, self.units.above)
        return self.fleet.cost_quadratic / self.scale * self.output(x) * above

    def dispatch_costs(self, x: Floats) -> Floats:
        """By period, the cost of x beyond that of its commitment."""
        cost = self.program.cost * x[: self.program.width] * self.in_dispatch
        return np.bincount(self.period, cost, self.periods) + self.quadratic_costs(x).sum(axis=1)


def _summed(builder: ModelBuilder, injections: list[Injection]) -> Affine:
    first = builder.horizon.period * builder.grid.buses
    offset, entries = np.zeros(first.size * builder.grid.buses), []
    for each in injections:
        if each.columns is None:
            value, row = broadcast(each.coefficient, first + each.bus)
            offset += np.bincount(row.ravel(), value.ravel(), len(offset))
        else:
            entries.append(broadcast(each.coefficient, first + each.bus, each.columns))
    values, rows, columns = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
    return Affine(sparse(values, rows, columns, (len(offset), builder.width)), offset)
