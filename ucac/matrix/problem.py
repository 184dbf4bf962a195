"""One case in matrix form: unit by unit for schedules, and grouped for bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.matrix.algebra.builder import gather
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.devices.fleet import fleet_of
from ucac.matrix.devices.grouping import group_columns, grouped_model, name_units, unit_of_columns
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.devices.model import GroupPoint, Model, UnitPoint
from ucac.matrix.network.grid import Grid
from ucac.matrix.rules import model_of
from ucac.matrix.scaling import expected_scale


@dataclass(frozen=True, eq=False)
class Problem:
    """`groups` is a relaxation of `units` in which identical units are counted, not named."""

    units: Model
    groups: Model

    @staticmethod
    def of(
        case: Case, grid: Grid, fixed: Floats | None = None, price: float | None = None,
        horizon: Horizon | None = None,
    ) -> Problem:  # fmt: skip
        """The problem of a `conditioned` case.

        `fixed` holds on/off states, (T, G), NaN where free. Power at `price` $/MWh costs 1.
        """
        horizon = horizon or Horizon.of(case)
        scale = (price or expected_scale(case).price) * case.base_mva * float(horizon.hours.mean())
        units = model_of(case, grid, horizon, fleet_of(case, horizon, fixed, grid.outages), scale)
        return Problem(units, grouped_model(units))

    @property
    def case(self) -> Case:
        """The case, on the base of the solve."""
        return self.units.case

    def ungrouped(self) -> Problem:
        """The same with every unit a group of its own."""
        return replace(self, groups=self.units)

    def point(self, on: Bools, like: Floats | None = None) -> UnitPoint:
        """A point with these units on, and all else as in `like` or at its lower bound.

        Any other binary, such as the direction of a battery, is set to fit that dispatch.
        """
        model, x = self.units, self.units.program.lower.copy()
        if like is not None:
            carried = self._place[:-1] >= 0
            x[carried] = like[: len(x)][carried]
        change = np.diff(np.vstack([model.fleet.was_on, on]).astype(int), axis=0)
        x[model.units.on], x[model.units.start], x[model.units.stop] = on, change > 0, change < 0
        others = model.choices[:, on.shape[1] :].ravel()
        if len(others):
            x[others] = _best_fit(model, x, others)
        return UnitPoint(x)

    def is_legal(self, x: UnitPoint) -> bool:
        """Whether x keeps the rules that are on the commitment alone, such as minimum times."""
        model, program = self.units, self.units.program
        within = ((program.lower <= x) & (x <= program.upper))[~model.in_dispatch].all()
        return bool(within and (program.rows.violation(x)[model.row_periods[1] < 0] < 1e-7).all())

    def rebates(self, x: UnitPoint) -> float:
        """By how much x's starts cost less than the coldest step, which the columns u pay."""
        model, fleet = self.units, self.units.fleet
        starts = fleet.starts_cost(x[model.units.on] > 0.5, model.horizon)
        return float((fleet.step_cost[-1] * x[model.units.start] - starts).sum()) / model.scale

    def to_units(self, x: GroupPoint) -> UnitPoint:
        """Name the units that x has on, and share out each group's dispatch evenly among them."""
        units, groups = self.units, self.groups
        count = np.round(x[groups.units.on]).astype(int)
        on = count > 0 if groups is units else name_units(units, groups.fleet, count)
        share, unit = on / np.maximum(count, 1)[:, groups.fleet.group], unit_of_columns(units)[:-1]
        point = gather(x, self._place[:-1])
        point[unit >= 0] *= share[units.period[unit >= 0], unit[unit >= 0]]
        return self.point(on, point)

    def to_groups(self, x: UnitPoint) -> GroupPoint:
        """x summed by group. The groups' internal columns are at their lower bounds."""
        lower, place = self.groups.program.lower, self._place[:-1]
        point = np.bincount(place[place >= 0], x[place >= 0], len(lower))
        reached = np.bincount(place[place >= 0], minlength=len(lower)) > 0
        return GroupPoint(np.where(reached, point, lower))

    def by_group(self, values: Floats) -> Floats:
        """Values by period and unit, summed by group."""
        group = self.groups.fleet.group
        shape = len(group), len(self.groups.fleet.bus)
        return values @ sparse(1.0, np.arange(len(group)), group, shape)

    @cached_property
    def _place(self) -> Ints:
        return group_columns(self.units, self.groups)


def _best_fit(model: Model, x: Floats, columns: Ints) -> Floats:
    """For each integer column, the nearby whole value that breaks its rows least, all else held."""
    program = model.program
    steps = np.round(x[columns]) + np.array([[0], [1], [-1]])
    values = np.clip(steps, program.lower[columns], program.upper[columns])
    entries = program.by_column[:, columns].tocoo()
    row, column = entries.row, entries.col
    moved = (program.rows.matrix @ x)[row] + entries.data * (values - x[columns])[:, column]
    broken = np.maximum(program.rows.lower[row] - moved, moved - program.rows.upper[row])
    excess = [np.bincount(column, np.maximum(each - 1e-7, 0), len(columns)) for each in broken]
    return values[np.argmin(excess, axis=0), np.arange(len(columns))]
