"""Tables given in Python: DataFrames, dicts of columns, lists of rows, and arrays by period."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ucac.arrays import Floats, Names
from ucac.case.schema import HEADERS, TABLES, Table
from ucac.errors import InputError
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold
from ucac.sheets.times import TIME_WORDS, is_time


@dataclass
class Wide:
    """A table by period as one grid a column: a row a period, a column a bus or a generator."""

    place: str
    grids: Mapping[str, Any]
    base: Mapping[str, Floats] = field(default_factory=dict)  # What `grids` changes, if anything.
    base_names: Names = ()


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
        unlisted = set(map(fold, data.index.names)) - set(map(fold, data.columns))
        timed = "period" in keys and (unlisted & {*TIME_WORDS} or any(map(is_time, data.index[:1])))
        if keys & unlisted or (timed and unlisted):
            data = data.reset_index(allow_duplicates=True)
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


def _as_wide(table: Table, data: Any) -> Wide | None:
    first = "pmax_mw" if table.name == "availability" else table.values[0].name
    if is_frame(data) or isinstance(data, Mapping):
        labels = {fold(label) for label in data}
        if is_frame(data):
            labels |= {fold(name) for name in data.index.names if name != "period"}
        has_values = labels & {fold(column.name) for column in table.values}
        keys = {fold(table.key[1])} if table.key[1:] else set(TIME_WORDS)
        if not labels - {"none"} or keys & set(map(fold, data)) or fold(table.key[-1]) in labels:
            return None
        if table.name == "reserve" and is_frame(data) and "period" in data.index.names:
            return None
        if has_values and "period" not in labels:
            return Wide(table.name, {str(key): grid for key, grid in data.items()})
        return Wide(table.name, {first: data}) if table.key[1:] and not has_values else None
    if isinstance(data, list | tuple) and (not data or isinstance(data[0], Mapping)):
        return None
    if table.name == "availability":
        raise InputError('availability: say what the array holds, as in {"pmax_mw": array}')
    return (
        Wide(table.name, {first: data}) if hasattr(data, "__len__") or np.isscalar(data) else None
    )


def _columns_of_rows(name: str, data: Any) -> list[tuple[str, Any]]:
    rows = list(data) if isinstance(data, Iterable) and not isinstance(data, str) else [data]
    if not all(isinstance(row, Mapping) for row in rows):
        raise InputError(
            f"{name}: a DataFrame, a dict of columns or a list of dicts is needed, "
            f"with columns from {', '.join(HEADERS[name])}"
        )
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(str(key), [row.get(key) for row in rows]) for key in keys]
