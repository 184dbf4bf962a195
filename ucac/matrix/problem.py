"""One case in matrix form: unit by unit for schedules, and grouped for bounds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.matrix.builder import gather
from ucac.matrix.fleet import fleet_of, grouped
from ucac.matrix.grid import Grid
from ucac.matrix.model import Model, model_of
from ucac.matrix.scaling import expected_scale
from ucac.matrix.sparse import sparse


@dataclass(frozen=True, eq=False)
class Problem:
    """`groups` is a relaxation of `units` in which identical units are counted, not named."""

    case: Case
    units: Model
    groups: Model

    @staticmethod
    def of(
        case: Case, grid: Grid, fixed: Floats | None = None, price: float | None = None
    ) -> Problem:
        """The problem of a `conditioned` case.

        `fixed` holds on/off states, (T, G), NaN where free. Power at `price` $/MWh costs 1.
        """
        scale = (price or expected_scale(case).price) * case.base_mva * case.period_h
        fleet = fleet_of(case, fixed, grid.outages)
        units, merged = model_of(case, grid, fleet, scale), grouped(fleet)
        if len(merged.count) == len(fleet.count):
            return Problem(case, units, units)
        return Problem(case, units, model_of(case, grid, merged, units.scale))

    @property
    def group(self) -> Ints:
        """The group of each unit."""
        return self.groups.fleet.group

    def ungrouped(self) -> Problem:
        """The same with every unit a group of its own."""
        return replace(self, groups=self.units)

    def point(self, on: Bools, charging: Floats) -> Floats:
        """A point of `units` with this commitment, and all else at its lower bound."""
        model, x = self.units, self.units.program.lower.copy()
        change = np.diff(np.vstack([model.fleet.was_on, on]).astype(int), axis=0)
        x[model.units.on], x[model.units.start], x[model.units.stop] = on, change > 0, change < 0
        x[model.storage.charging] = charging
        return x

    def is_legal(self, x: Floats) -> bool:
        """Whether the commitment in a point of `units` keeps the fixings and the minimum times."""
        program, known = self.units.program, self.units.decided
        own = np.diff(program.rows.matrix[:, known:].indptr) == 0
        within = ((program.lower <= x) & (x <= program.upper))[:known].all()
        return bool(within and (program.rows.violation(x)[own] < 1e-7).all())

    def commitment_cost(self, x: Floats) -> float:
        """What a point of `units` costs at minimum output, with its starts and stops."""
        fleet, on = self.units.fleet, x[self.units.units.on] > 0.5
        starts = fleet.starts_cost(on, self.case.period_h)
        stops = fleet.stop_cost * x[self.units.units.stop]
        return float((fleet.cost_on * on + starts + stops).sum() / self.units.scale)

    def to_units(self, x: Floats) -> Floats:
        """Name the units that a point of `groups` has on, and share out its dispatch evenly."""
        source, target = self.groups, self.units
        count = np.round(x[source.units.on])
        on = self._named(count.astype(int))
        point = self.point(on, np.round(x[source.storage.charging]))
        share = on / np.maximum(count, 1)[:, self.group]
        for name in ("above", "reserve", "extra", "corrected"):
            columns, values = getattr(target.units, name), gather(x, getattr(source.units, name))
            point[columns[columns >= 0]] = (values[..., self.group] * share)[columns >= 0]
        tail = self._shared_columns
        point[len(point) - tail :] = x[source.program.width - tail : source.program.width]
        return point

    def to_groups(self, x: Floats) -> Floats:
        """The commitment and output of a point of `units`, summed by group."""
        source, target = self.units, self.groups
        point = target.program.lower.copy()
        for name in ("on", "start", "stop", "above", "reserve", "extra", "corrected"):
            columns, values = getattr(target.units, name), gather(x, getattr(source.units, name))
            point[columns[columns >= 0]] = self.by_group(values)[columns >= 0]
        point[target.storage.charging] = x[source.storage.charging]
        tail = self._shared_columns
        point[len(point) - tail :] = x[len(x) - tail :]
        return point

    def by_group(self, values: Floats) -> Floats:
        """Values by period and unit, summed by group."""
        shape = len(self.group), len(self.groups.fleet.bus)
        total = sparse(1.0, np.arange(len(self.group)), self.group, shape)
        rows = int(np.prod(values.shape[:-1]))
        return (values.reshape(rows, shape[0]) @ total).reshape(*values.shape[:-1], shape[1])

    @property
    def _shared_columns(self) -> int:
        """Storage, DC lines and shedding come last, and are the same in both models."""
        model, store = self.units, self.units.storage
        blocks = store.charge, store.discharge, store.energy, model.dc, model.shed
        return sum(int((columns >= 0).sum()) for columns in blocks)

    def _named(self, count: Ints) -> Bools:
        """Choose who starts and who stops, so that minimum times hold and starts are cheap."""
        fleet, group = self.units.fleet, self.group
        if self.groups is self.units:
            return count > 0
        state, unit = fleet.was_on > 0, np.arange(len(group))
        age, hours_off = np.full(len(group), np.inf), fleet.hours_off.copy()
        on, first = np.zeros((len(count), len(group)), bool), np.searchsorted(np.sort(group), group)
        for t, wanted in enumerate(count):
            change = (wanted - np.bincount(group, state, len(wanted)))[group]
            able = (age >= np.where(state, fleet.up, fleet.down)) & (state == (change < 0))
            able &= np.where(state, fleet.least_on[t] == 0, fleet.most_on[t] > 0)
            # Stop the newest, whose start limit may then cover the stop as well. Start the
            # cheapest and, among equals, the one that would cool off first.
            cost = np.where(state, age, fleet.start_cost(unit, hours_off))
            rank = np.argsort(np.lexsort((-hours_off, cost, ~able, group))) - first
            switch = rank < abs(change)
            on[t] = state = state ^ switch
            age = np.where(switch, 1, age + 1)
            hours_off = np.where(state, 0, hours_off + self.case.period_h)
        return on
