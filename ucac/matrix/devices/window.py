"""Some periods of the model, with the commitment fixed: a small continuous program."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import activity_range
from ucac.matrix.devices.model import Affine, Model

FIXED = 1e-10  # A column whose range is worth less than this is a constant. See `Model.weight`.
SMALL_COEFFICIENT = 1e-3


@dataclass(frozen=True, eq=False)
class Window:
    """The dispatch of K periods, which the network must accept.

    At each of the K·B buses, the network takes `real`, and between `reactive − reactive_room`
    and `reactive`. The program's constant holds the cost of the dispatch columns that are fixed.
    """

    periods: Ints
    program: Program
    real: Affine
    reactive: Affine
    reactive_room: Floats
    device_buses: Ints
    columns: Ints  # In the model, of each column of the program.
    fixed_columns: Ints
    fixed_values: Floats
    held: Floats | None = None  # (K, leading links): the ratios that (SP) keeps, NaN where free.

    @property
    def fingerprint(self) -> bytes:
        """Equal for two windows of one model only if they are the same problem."""
        program, rows, digest = self.program, self.program.rows, hashlib.blake2b()
        for part in (
            self.periods, self.columns, program.lower, program.upper, program.cost,
            program.quadratic, np.array(program.constant), rows.matrix.indptr, rows.matrix.indices,
            rows.matrix.data, rows.lower, rows.upper, self.real.offset, self.reactive.offset,
            self.reactive_room,
        ):  # fmt: skip
            digest.update((np.round(part, 10) + 0.0).tobytes())
        return digest.digest()

    def write(self, solution: Floats, x: Floats) -> None:
        """Put a solution of the window into a point of the model."""
        x[self.columns] = solution[: len(self.columns)]
        x[self.fixed_columns] = self.fixed_values


@dataclass(frozen=True, eq=False)
class Frame:
    """What is known outside a window: each column of the model lies in [lower, upper].

    Rows are kept as tightly as that range allows. Equal bounds thus give a slice through one
    point, and wide ones give a relaxation. The commitment in the window itself must be fixed.
    """

    model: Model
    lower: Floats
    upper: Floats
    cost: Floats
    quadratic: Floats
    shares: Floats | None = None  # See `sharing`.

    @staticmethod
    def of(model: Model, lower: Floats, upper: Floats) -> Frame:
        """The frame with the model's own costs."""
        quadratic, units = model.program.quadratic.copy(), model.units
        present = units.above >= 0
        quadratic[units.above[present]] /= np.maximum(upper[units.on[present]], 1e-3)
        return Frame(model, lower, upper, model.program.cost, quadratic)

    @staticmethod
    def through(model: Model, x: Floats) -> Frame:
        """Everything outside a window stays as in x."""
        x = x[: model.program.width]
        return Frame.of(model, x, x)

    @staticmethod
    def committed(model: Model, x: Floats) -> Frame:
        """The commitment stays as in x; the dispatch outside a window is whatever that allows."""
        program, x = model.program, x[: model.program.width]
        lower, upper = np.where(model.in_dispatch, [program.lower, program.upper], x)
        _, lower, upper = presolved(program.rows, lower, upper, model.weight)
        return Frame.of(model, lower, upper)

    @staticmethod
    def patterned(model: Model, x: Floats, periods: Ints) -> Frame:
        """Only these periods' commitment stays as in x: true of every schedule that shares it."""
        known = np.isin(np.arange(model.periods), periods)
        switches = (known & np.r_[True, known[:-1]])[:, None] & (model.fleet.count == 1)
        fixed = np.r_[
            model.choices[periods].ravel(), model.units.start[switches], model.units.stop[switches]
        ]
        lower, upper = model.program.lower.copy(), model.program.upper.copy()
        lower[fixed] = upper[fixed] = np.round(x[fixed])
        return Frame.of(model, lower, upper)

    def sharing(self, x: Floats) -> Frame:
        """The same frame, in which windows can be solved side by side without breaking a budget.

        Of each of the model's `budget_rows`, a window gets what it uses at x, and a part of what x
        leaves unused, in proportion to its periods.
        """
        return replace(self, shares=x)

    @property
    def movable(self) -> Bools:
        """The columns that have a choice left."""
        return (self.upper - self.lower) * self.model.weight > FIXED

    def window(self, periods: Ints, slack: float = 0.0) -> Window:
        """The window of these periods, with its rows loosened by `slack`."""
        model, program = self.model, self.model.program
        columns = np.concatenate([model.dispatch_columns[t] for t in periods])
        weight, limits = model.weight[columns], (program.lower[columns], program.upper[columns])
        rows, lower, upper = presolved(self._rows(periods, columns, slack), *limits, weight)
        free = (upper - lower - 4 * slack) * weight > FIXED
        values = np.where(free, 0, lower)
        shift, cost, quadratic = rows.matrix @ values, self.cost[columns], self.quadratic[columns]
        rows = Rows(rows.matrix[:, free], rows.lower - shift, rows.upper - shift)
        rows = rows[np.diff(rows.matrix.indptr) > 0]
        small = replace(
            Program.over(lower[free], upper[free], rows),
            cost=cost[free],
            quadratic=quadratic[free],
            constant=float(cost @ values + quadratic @ values**2),
        )
        buses = (periods[:, None] * model.buses + np.arange(model.buses)).ravel()

        def restricted(whole: Affine) -> Affine:
            matrix = whole.matrix[buses]
            own = matrix[:, columns]
            offset = (
                whole.offset[buses] + matrix @ self.lower + own @ (values - self.lower[columns])
            )
            return Affine(own[:, free], offset)

        supply = model.supply
        high = restricted(supply.reactive_max)
        room = supply.reactive_max.matrix[buses] @ self.lower + supply.reactive_max.offset[buses]
        room -= supply.reactive_min.matrix[buses] @ self.lower + supply.reactive_min.offset[buses]
        return Window(
            periods, small, restricted(supply.real), high, np.maximum(room, 0), model.device_buses,
            columns[free], columns[~free], values[~free],
        )  # fmt: skip

    def _rows(self, periods: Ints, columns: Ints, slack: float) -> Rows:
        """The rows that these columns are in, with all other columns moved into their limits."""
        model = self.model
        which = np.unique(model.program.by_column[:, columns].indices)
        rows = model.program.rows[which]
        inside = rows.matrix[:, columns]
        least, most = activity_range(rows.matrix, self.lower, self.upper)
        own_least, own_most = activity_range(inside, self.lower[columns], self.upper[columns])
        limits = np.array([rows.lower - (most - own_most), rows.upper - (least - own_least)])
        if self.shares is not None and (budget := model.budget_rows[which]).any():
            first, last = (ends[which[budget], None] for ends in model.row_periods)
            part = ((first <= periods) & (periods <= last)).sum(axis=1) / (last - first + 1)[:, 0]
            unused = np.array([rows.lower, rows.upper]) - rows.matrix @ self.shares
            limits[:, budget] = (inside @ self.shares[columns])[budget] + part * unused[:, budget]
        return Rows(inside, limits[0] - slack, limits[1] + slack)


def links(model: Model, x: Floats, room: float, among: Bools | bool = True) -> Bools:
    """The periods that a row with less than `room` to spare at x ties to the period before.

    A row ties all the periods from its first to its last. Only the dispatch columns `among` these
    count: an idle unit's ramp binds, but ties nothing.
    """
    rows = model.program.rows
    tight = rows.matrix[rows.violation(x) > -room]
    first, last = model.periods_spanned(tight, model.in_dispatch & among)
    begun, ended = (
        np.bincount(t[first < last] + 1, None, model.periods + 1) for t in (first, last)
    )
    return np.cumsum(begun - ended)[:-1] > 0


def joined_periods(tied: Bools) -> list[Ints]:
    """The runs of periods in which each is tied to the one before."""
    return np.split(np.arange(len(tied)), 1 + np.flatnonzero(~tied[1:]))


def widened(cells: Bools) -> Bools:
    """The same, and the periods before and after."""
    wider = cells.copy()
    wider[1:] |= cells[:-1]
    wider[:-1] |= cells[1:]
    return wider


def presolved(
    rows: Rows, lower: Floats, upper: Floats, weight: Floats
) -> tuple[Rows, Floats, Floats]:
    """Turn rows with one open column into bounds, and drop rows that cannot bind."""
    matrix = rows.matrix
    row = np.repeat(np.arange(len(rows)), np.diff(matrix.indptr))
    column, value = matrix.indices, matrix.data
    for _ in range(3):
        free = (upper - lower) * weight > FIXED
        shift = matrix @ np.where(free, 0, lower)
        open_ = free[column] & (value != 0)
        alone = open_ & (np.bincount(row, open_, len(rows)) == 1)[row]
        # Dividing by a small coefficient would turn the row's rounding into a false bound.
        noise = 2 * FIXED * (abs(value[alone]) < SMALL_COEFFICIENT)
        ends = np.array([rows.lower - shift, rows.upper - shift])[:, row[alone]]
        ends = (ends + np.array([-noise, noise])) / value[alone]
        low, high = lower.copy(), upper.copy()
        np.maximum.at(low, column[alone], ends.min(axis=0))
        np.minimum.at(high, column[alone], ends.max(axis=0))
        # Where all else in a row is at its best, an upper limit still caps each column.
        least, _ = activity_range(matrix, low, high)
        rising = open_ & (value >= SMALL_COEFFICIENT)
        cap = low[column[rising]] + (rows.upper - least)[row[rising]] / value[rising]
        pinned = (cap - low[column[rising]]) * weight[column[rising]] <= FIXED
        high[column[rising][pinned]] = low[column[rising][pinned]]
        upper = np.maximum(high, lower)
        lower = np.minimum(low, upper)
    least, most = activity_range(matrix, lower, upper)
    binding = (least < rows.lower - FIXED) | (most > rows.upper + FIXED)
    return rows[binding], lower, upper
