"""Tables given in Python: DataFrames, dicts of columns, lists of rows, and arrays by period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucac.arrays import Floats, Names
from ucac.errors import InputError
from ucac.io.cells import to_name
from ucac.io.parse import name_finder
from ucac.io.schema import HEADERS, TABLES, Column, Table
from ucac.io.sheet import Sheet
from ucac.io.spelling import fold, shown, suggestion


@dataclass
class Wide:
    """A table by period as one grid a column: a row a period, a column a bus or a generator."""

    place: str
    grids: Mapping[str, Any]
    names: Names | None = None  # Of an array's columns, if they may not be the new case's.


def is_frame(data: Any) -> bool:
    """Whether this is a DataFrame, without importing pandas."""
    return hasattr(data, "columns") and hasattr(data, "iloc")


def is_series(data: Any) -> bool:
    """Whether this is a pandas Series."""
    return hasattr(data, "iloc") and not is_frame(data)


def to_source(name: str, data: Any) -> Sheet | Wide:
    """Whatever form a table was given in, as one of the two that are read."""
    table = TABLES.get(name)
    if table is not None and table.by_period and (wide := _as_wide(table, data)):
        return wide
    if is_frame(data):
        keys = {fold(key) for key in (table.key if table else ("key",))}
        if keys & (set(map(fold, data.index.names)) - set(map(fold, data.columns))):
            data = data.reset_index()
        pairs = [(str(key), column.to_numpy()) for key, column in data.items()]
    elif isinstance(data, Mapping):
        pairs = [(str(key), column) for key, column in data.items()]
    else:
        pairs = _columns_of_rows(name, data)
    sheet = sheet_of(name, pairs)
    sheet.rows, sheet.nan_is_empty = range(1, len(sheet) + 1), True
    return sheet


def sheet_of(place: str, pairs: Iterable[tuple[str, Any]]) -> Sheet:
    """Columns of one length as a sheet. A single value stands for a column full of it."""
    header, columns = [], []
    for heading, column in pairs:
        if hasattr(column, "__array__"):
            column = np.asarray(column)
            if column.ndim > 1:
                raise InputError(f"{place}, column {heading}: one value a row is needed")
            column = column if column.ndim else column.item()
        elif isinstance(column, Mapping):
            raise InputError(f"{place}, column {heading}: a list is needed, not a mapping")
        elif isinstance(column, Iterable) and not isinstance(column, str):
            column = list(column)
        header.append(heading)
        columns.append(column)
    sized = [isinstance(column, list | np.ndarray) for column in columns]
    lengths = {h: len(c) for h, c, has in zip(header, columns, sized, strict=True) if has}
    if len(set(lengths.values())) > 1:
        sizes = ", ".join(f"{heading} has {length}" for heading, length in lengths.items())
        raise InputError(f"{place}: the columns differ in length: {sizes}")
    size = max(lengths.values(), default=1)
    return Sheet(
        place, header, [c if has else [c] * size for c, has in zip(columns, sized, strict=True)]
    )


def wide_to_sheet(table: Table, wide: Wide, names: Names, periods: int | None) -> Sheet:
    """The long form of a wide table. `names` heads the grids' columns."""
    columns = {column.name: column for column in table.values}
    grids = {}
    names = names if wide.names is None else wide.names
    for key, data in wide.grids.items():
        if key not in columns:
            raise InputError(f"{wide.place}: unknown column {shown(key)}{suggestion(key, columns)}")
        grids[key] = to_grid(f"{wide.place}, {key}", table, columns[key], data, names)
        periods = len(grids[key]) if periods is None else periods
        if len(grids[key]) != periods:
            raise InputError(
                f"{wide.place}, {key}: there are {len(grids[key])} periods, "
                f"but the demand has {periods}"
            )
    return sheet_of(wide.place, long_columns(table, grids, names).items())


def long_columns(table: Table, grids: Mapping[str, Floats], names: Names) -> dict[str, Any]:
    """One row for each cell of the grids that differs from an empty one."""
    if not grids:
        return {}
    defaults = {column.name: column.default for column in table.values}
    kept = np.logical_or.reduce(
        [~np.isnan(grid) if defaults[key] != 0 else grid != 0 for key, grid in grids.items()]
    )
    if table.required:
        kept[~kept.any(axis=1), :1] = True  # A period with no load is still a period.
    period, position = np.nonzero(kept)
    keys = {"period": period + 1} | {k: np.array(names, object)[position] for k in table.key[1:]}
    return keys | {key: grid[kept] for key, grid in grids.items()}


def to_grid(
    place: str, table: Table, column: Column, data: Any, names: Names, base: Floats | None = None
) -> Floats:
    """A (periods, names) array. What labelled data leaves out is empty, or comes from `base`."""
    indexed = is_frame(data) or is_series(data)
    if indexed and not (data.index.is_monotonic_increasing and data.index.is_unique):
        raise InputError(f"{place}: each row is a period, so the index must rise")
    if is_frame(data) or isinstance(data, Mapping):
        return _labelled_grid(place, table, column, data, names, base)
    grid = _floats(place, data)
    if grid.ndim == 1 and len(names) == 1:
        grid = grid[:, None]
    if grid.ndim != 2 or grid.shape[1] != len(names):
        shape = (
            f"(periods, {len(names)}), one column a {table.key[1]}"
            if table.key[1:]
            else "(periods,)"
        )
        raise InputError(f"{place}: the shape is {grid.shape}, but it must be {shape}")
    return grid


def _labelled_grid(
    place: str, table: Table, column: Column, data: Any, names: Names, base: Floats | None
) -> Floats:
    series = [(label, _floats(place, values)) for label, values in data.items()]
    shapes = {values.shape for _, values in series if values.ndim}
    if not shapes and base is not None:
        shapes = {base.shape[:1]}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise InputError(f"{place}: each column needs one value a period")
    if base is not None and shape != base.shape[:1]:
        if len(series) < len(names):
            raise InputError(f"{place}: there are {shape[0]} periods, but the case has {len(base)}")
        base = None
    grid = np.full((*shape, len(names)), column.default) if base is None else base.astype(float)
    find, seen = name_finder(names), set()
    for label, values in series:
        try:
            position = find(to_name(label))
        except ValueError:
            position = -1
        if position < 0 and fold(label) == "period":
            if not np.array_equal(values, np.arange(1, len(grid) + 1)):
                raise InputError(f"{place}, column period: it must count 1, 2, 3 and so on")
        elif position < 0:
            raise InputError(
                f"{place}: unknown {table.key[-1]} {shown(label)}{suggestion(label, names)}"
            )
        elif position in seen:
            raise InputError(f"{place}: duplicate column {shown(label)}")
        else:
            seen.add(position)
            grid[:, position] = values
    return grid


def _floats(place: str, data: Any) -> Floats:
    try:
        if np.iscomplexobj(data):
            raise TypeError("give real and reactive power apart")
        return np.asarray(data, float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{place}: an array of real numbers is needed ({error})") from None


def _as_wide(table: Table, data: Any) -> Wide | None:
    first = table.values[0].name
    if is_frame(data) or isinstance(data, Mapping):
        labels = {fold(label) for label in data}
        if is_frame(data):
            labels |= {fold(name) for name in data.index.names if name != "period"}
        has_values = labels & {fold(column.name) for column in table.values}
        if not labels - {"none"} or fold(table.key[-1]) in labels:
            return None
        if table.name == "reserve" and is_frame(data) and "period" in data.index.names:
            return None
        if has_values and "period" not in labels:
            return Wide(table.name, {str(key): grid for key, grid in data.items()})
        return Wide(table.name, {first: data}) if table.required and not has_values else None
    if isinstance(data, list | tuple) and (not data or isinstance(data[0], Mapping)):
        return None
    if table.name == "availability":
        raise InputError('availability: say what the array holds, as in {"pmax_mw": array}')
    return Wide(table.name, {first: data}) if hasattr(data, "__len__") else None


def _columns_of_rows(name: str, data: Any) -> list[tuple[str, Any]]:
    rows = list(data) if isinstance(data, Iterable) and not isinstance(data, str) else [data]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            f"{name}: a DataFrame, a dict of columns or a list of dicts is needed, "
            f"with columns from {', '.join(HEADERS[name])}"
        )
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(str(key), [row.get(key) for row in rows]) for key in keys]
