"""The model in which identical units are counted by one integer, and how its columns correspond."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Ints
from ucac.matrix.algebra.builder import ABSENT
from ucac.matrix.devices.fleet import Fleet, grouped
from ucac.matrix.devices.layout import Block, Layout, ModelBuilder
from ucac.matrix.devices.model import Model


def grouped_model(units: Model) -> Model:
    """A relaxation of `units`, or that model itself if no two units are alike."""
    fleet = grouped(units.fleet, _treatment(units))
    if len(fleet.count) == len(units.fleet.count):
        return units
    builder, blocks = ModelBuilder(units.case, units.grid, units.horizon, fleet, units.scale), {}
    for rule, block in units.blocks.items():
        if rule.summable:
            rule.add(builder)
        elif block.named or block.injections or block.rows.stop > block.rows.start:
            _carry(block, units, builder)
        blocks[rule] = builder.end_block()
    return Model.of(builder, blocks)


def group_columns(units: Model, groups: Layout, among: Bools | bool = True) -> Ints:
    """The column of `groups` that each column of `units` adds to, and then one more `ABSENT`.

    Of the units' own columns, only those of the units `among` these have one.
    """
    place = np.full(units.program.width + 1, ABSENT)
    for name, theirs in groups.named.items():
        own, index = units.named[name], theirs.index
        if own.owner == "unit":
            index = np.where(among, index[..., groups.fleet.group], ABSENT)
        if own.owner != "internal":
            place[own.index] = index
    place[ABSENT] = ABSENT
    return place


def name_units(units: Model, groups: Fleet, count: Ints) -> Bools:
    """Which units are on, (T, G), for so many in each group. Minimum times hold."""
    fleet, group = units.fleet, groups.group
    state, unit = fleet.was_on > 0, np.arange(len(group))
    age, hours_off = np.full(len(group), np.inf), fleet.hours_off.copy()
    free_from = np.zeros(len(group), int)
    on, first = np.zeros((len(count), len(group)), bool), np.searchsorted(np.sort(group), group)
    for t, wanted in enumerate(count):
        change = (wanted - np.bincount(group, state, len(wanted)))[group]
        able = (t >= free_from) & (state == (change < 0))
        able &= np.where(state, fleet.least_on[t] == 0, fleet.most_on[t] > 0)
        # Stop the unit that started last, whose start-up limit may then cover the stop as well.
        # Start the cheapest and, among equals, the one that has been off the longest.
        cost = np.where(state, age, fleet.start_cost(unit, hours_off))
        rank = np.argsort(np.lexsort((-hours_off, cost, ~able, group))) - first
        switch = rank < abs(change)
        on[t] = state = state ^ switch
        age = np.where(switch, 1, age + 1)
        free_from = np.where(switch, t + np.where(state, fleet.up[t], fleet.down[t]), free_from)
        hours_off = np.where(state, 0, hours_off + units.horizon.hours[t])
    return on


def unit_of_columns(model: Model) -> Ints:
    """The unit or group that each column belongs to, and then one more `ABSENT`."""
    unit = np.full(model.program.width + 1, ABSENT)
    for columns in model.named.values():
        if columns.owner == "unit":
            unit[columns.index] = np.arange(columns.index.shape[-1])
    unit[ABSENT] = ABSENT
    return unit


def _treatment(units: Model) -> Ints:
    """A label for each unit. Two differ if any rule that is not summable tells them apart."""
    count, unit = len(units.fleet.bus), unit_of_columns(units)
    like = np.zeros(len(unit), int)  # The same for two units' columns of one name and period.
    for number, columns in enumerate(units.named.values()):
        cell = np.arange(columns.index.size).reshape(columns.index.shape) // max(count, 1)
        like[columns.index] = cell * len(units.named) + number
    seen: list[set[tuple]] = [set() for _ in range(count)]
    for rule, block in units.blocks.items():
        if rule.summable:
            continue
        entries = units.program.rows.matrix[block.rows].tocoo()
        own = unit[entries.col] >= 0
        for row, j, value in zip(
            entries.row[own], entries.col[own], entries.data[own], strict=True
        ):
            seen[unit[j]].add((block.rows.start + row, like[j], value))
        used = [columns.index for columns in block.named]
        used += [each.columns for each in block.injections if each.columns is not None]
        for g in {g for index in used for g in np.unique(unit[index]) if g >= 0}:
            seen[g].add((g,))
    labels: dict[frozenset, int] = {}
    return np.array([labels.setdefault(frozenset(each), len(labels)) for each in seen], int)


def _carry(block: Block, units: Model, builder: ModelBuilder) -> None:
    """Copy a block to the grouped model. A group's coefficients are those of its first member."""
    program, own, group = units.program, block.columns, builder.fleet.group
    first = np.isin(np.arange(len(group)), np.unique(group, return_index=True)[1])
    place = group_columns(units, builder, first)
    place[own] = builder.columns(
        program.lower[own], program.upper[own], cost=program.cost[own],
        integer=program.integer[own], period=units.period[own],
    )  # fmt: skip
    builder.adopt(block, place, builder.height)
    rows = program.rows[block.rows]
    entries = rows.matrix.tocoo()
    copies = builder.rows([], rows.lower, rows.upper)
    builder.add(copies[entries.row], entries.data, place[entries.col])
