"""Tables by period, between their wide form (a row a period) and their long one (a row a cell)."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ucac.arrays import Bools, Floats, Names
from ucac.case.frames import Wide, is_frame, sheet_of
from ucac.case.labels import in_order
from ucac.case.parse import name_finder
from ucac.case.schema import Column, Table
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.sheets.cells import to_name
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import shown, suggestion


def wide_to_sheet(table: Table, wide: Wide, names: Names, timeline: Timeline) -> Sheet:
    """The long form of a wide table. `names` heads the grids' columns."""
    known = [column.name for column in table.values]
    for key in wide.grids:
        if key not in known:
            raise InputError(f"{wide.place}: unknown column {shown(key)}{suggestion(key, known)}")
    labelled = {
        key: in_order(f"{wide.place}, {key}", data, timeline, lambda label: str(label) in names)
        for key, data in wide.grids.items()
    }
    wide, grids, periods = replace(wide, grids=labelled), {}, timeline.periods
    for column in table.values:
        place = f"{wide.place}, {column.name}"
        grid = _grid(place, table, column, wide, names, periods)
        if grid is None:
            continue
        periods = len(grid) if periods is None else periods
        if len(grid) != periods:
            raise InputError(
                f"{place}: there are {len(grid)} periods, but the demand has {periods}"
            )
        grids[column.name] = grid
    return sheet_of(wide.place, long_columns(table, grids, names).items())


def long_columns(table: Table, grids: Mapping[str, Floats], names: Names) -> dict[str, Any]:
    """One row for each cell of the grids that differs from an empty one."""
    if not grids:
        return {}
    kept = np.logical_or.reduce(
        [_filled(c, grids[c.name]) for c in table.values if c.name in grids]
    )
    if table.required:
        kept[:] = kept.any(axis=0)  # So that a load of 0 is not taken for a hole in the series.
        kept[:, :1] |= not kept.any()  # A period with no load is still a period.
    period, position = np.nonzero(kept)
    keys = {"period": period + 1} | {k: np.array(names, object)[position] for k in table.key[1:]}
    return keys | {key: grid[kept] for key, grid in grids.items()}


def _filled(column: Column, grid: Floats) -> Bools:
    return grid != 0 if column.default == 0 else ~np.isnan(grid)


def _grid(
    place: str, table: Table, column: Column, wide: Wide, names: Names, periods: int | None
) -> Floats | None:
    """One column as a (periods, names) array, or None if it says nothing."""
    data, base = wide.grids.get(column.name, {}), wide.base.get(column.name)
    length = len(base) if periods is None and base is not None else periods
    if not (is_frame(data) or isinstance(data, Mapping)):
        return _from_array(place, table, data, names, length)
    series = _series(place, table, data, names)
    if base is not None:
        series = _kept(place, table, column, wide, names) | series
    lengths = {len(values) for values in series.values() if values.ndim}
    if len(lengths) > 1:
        raise InputError(f"{place}: the columns have {min(lengths)} to {max(lengths)} periods")
    length = lengths.pop() if lengths else length
    if length is None:
        if series:
            raise InputError(f"{place}: each column needs one value a period")
        return None
    grid = np.full((length, len(names)), column.default)
    for position, values in series.items():
        grid[:, position] = values
    return grid


def _from_array(place: str, table: Table, data: Any, names: Names, length: int | None) -> Floats:
    grid = _floats(place, data)
    # One number for all the buses or units would more likely be meant as their total.
    if np.isscalar(data) and length is not None and (len(names) == 1 or data == 0):
        return np.full((length, len(names)), grid)
    if grid.ndim == 1 and len(names) == 1:
        return grid[:, None]
    if grid.ndim != 2 or grid.shape[1] != len(names):
        wanted = "(periods,)"
        if table.key[1:]:
            wanted = f"(periods, {len(names)}), one column a {table.key[1]}"
        raise InputError(f"{place}: the shape is {grid.shape}, but it must be {wanted}")
    return grid


def _kept(place: str, table: Table, column: Column, wide: Wide, names: Names) -> dict[int, Floats]:
    """The columns of the base that hold something, by the position that their name now has."""
    base = wide.base[column.name].reshape(len(wide.base[column.name]), len(wide.base_names))
    positions = {name: i for i, name in enumerate(names)}
    kept = {}
    for old in np.flatnonzero(_filled(column, base).any(axis=0)):
        name = wide.base_names[old]
        if name not in positions:
            raise InputError(f"{place}: unknown {table.key[-1]} {shown(name)}")
        kept[positions[name]] = base[:, old]
    return kept


def _series(place: str, table: Table, data: Any, names: Names) -> dict[int, Floats]:
    """The columns of a DataFrame or a mapping, by the position of their name."""
    find, series = name_finder(names), {}
    for label, cells in data.items():
        values, position = _floats(f"{place}, column {shown(label)}", cells), -1
        with suppress(ValueError):
            position = find(to_name(label))
        if position < 0:
            hint = suggestion(label, names)
            raise InputError(f"{place}: unknown {table.key[-1]} {shown(label)}{hint}")
        elif position in series:
            raise InputError(f"{place}: duplicate column {shown(label)}")
        elif values.ndim > 1:
            raise InputError(f"{place}, column {shown(label)}: one value a period is needed")
        else:
            series[position] = values
    return series


def _floats(place: str, data: Any) -> Floats:
    try:
        if np.iscomplexobj(data):
            raise TypeError("give real and reactive power apart")
        return np.asarray(data, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{place}: an array of real numbers is needed ({error})") from None
