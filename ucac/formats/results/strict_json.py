"""A result as strict JSON: each table maps a name to its series, with one entry a period."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.build import build_case
from ucac.case.columns import file_tables
from ucac.case.schema import TABLES
from ucac.errors import InputError
from ucac.formats.results import layout
from ucac.formats.results.layout import FORMAT, SERIES, Stored, Table
from ucac.result import Result
from ucac.sheets.jsonfile import place, read_json


def encode_json(result: Result) -> bytes:
    """One key a line, with the headline figures first."""
    content = layout.header_of(result)
    content.update({kind: {} for kind in (*SERIES, "branches")})
    content |= {kind: _by_name(table) for kind, table in layout.tables_of(result).items()}
    content["case"] = {
        name: {key: [_strict(cell) for cell in cells] for key, cells in columns.items()}
        for name, columns in file_tables(result.case)
    }
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def decode_json(path: Path, with_case: bool) -> Stored:
    """Read our own file, or another tool's that has the same keys."""
    content = read_json(path)
    if not isinstance(content, dict) or "status" not in content:
        raise InputError(f"{path}: this JSON file is not a result: it has no 'status'")
    header = layout.read_header(content, path)
    tables = {kind: _table(content[kind], kind, path) for kind in SERIES if content.get(kind)}
    carried = with_case and content.get("format") == FORMAT and "case" in content
    return Stored(header, tables, _case(content["case"], path) if carried else None)


def _by_name(table: Table) -> dict[str, dict[str, list[Any]]]:
    lists = {key: _lists(values.T) for key, values in table.series.items()}
    return {name: {key: lists[key][i] for key in lists} for i, name in enumerate(table.names)}


def _lists(values: np.ndarray) -> list[list[Any]]:
    if values.dtype == bool:
        return values.astype(int).tolist()
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()


def _strict(cell: Any) -> Any:
    """Infinity as the text that a case's tables accept."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell


def _case(tables: Any, path: Path) -> Case:
    required = {"case", "buses", "generators", "demand"}
    if not (isinstance(tables, dict) and required <= tables.keys() <= {"case", *TABLES}):
        raise InputError(f"{place(path, 'case')}: these are not the tables of a case")
    try:
        return build_case(**tables)
    except InputError as error:
        raise InputError(f"{place(path, 'case')}: {error}") from None


def _table(entries: Any, kind: str, path: Path) -> Table:
    if not (isinstance(entries, dict) and all(isinstance(e, dict) for e in entries.values())):
        raise InputError(f"{place(path, kind)}: should be an object with an object for each name")
    series = {}
    for key in SERIES[kind]:
        if all(entry.get(key) is None for entry in entries.values()):
            continue
        columns: list[Floats] = []
        for name, entry in entries.items():
            try:
                columns.append(_numbers(entry.get(key), len(columns[0]) if columns else None))
            except (ValueError, OverflowError) as error:
                raise InputError(f"{place(path, kind, name, key)}: {error}") from None
        series[key] = np.column_stack(columns)
    return Table(tuple(entries), series)


def _numbers(values: Any, periods: int | None) -> Floats:
    """null becomes NaN, which the checker refuses wherever a value is needed."""
    if not isinstance(values, list) or set(map(type, values)) - {int, float, bool, type(None)}:
        raise ValueError("should be a list of numbers, one a period")
    if periods is not None and len(values) != periods:
        raise ValueError(f"has {len(values)} periods, where the first entry has {periods}")
    return np.array(values, float)
