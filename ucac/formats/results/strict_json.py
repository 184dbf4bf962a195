"""A result as strict JSON: each table maps a name to its series, with one entry a period."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping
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
from ucac.formats.results.layout import CONTROLS, FORMAT, SERIES, STATES, State, Stored, Table
from ucac.result import Result
from ucac.sheets.jsonfile import place, read_json


def encode_json(result: Result) -> bytes:
    """One key a line, with the headline figures first."""
    content = layout.header_of(result)
    content.update({kind: {} for kind in (*SERIES, "branches")})
    content |= {kind: _by_name(table) for kind, table in layout.tables_of(result).items()}
    if states := layout.states_of(result):
        content["contingencies"] = _by_contingency(result, states)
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
    tables = _tables(content, SERIES, path) | _tables(_settings(content), CONTROLS, path)
    carried = with_case and content.get("format") == FORMAT and "case" in content
    return Stored(
        header, tables, _case(content["case"], path) if carried else None, _states(content, path)
    )


def _by_contingency(result: Result, states: dict[str, Table]) -> dict[str, Any]:
    binds = result.schedule.binds if result.schedule else np.zeros(0)
    return {
        name: {
            kind: _by_name(Table(table.names, {k: v[:, c] for k, v in table.series.items()}))
            for kind, table in states.items()
        }
        | ({"binds": binds[:, c].astype(int).tolist()} if binds.size else {})
        for c, name in enumerate(result.case.contingencies.name)
    }


def _settings(content: dict[str, Any]) -> dict[str, Any]:
    """The tables of the controls, without the branches that only have flows."""
    branches = content.get("branches")
    entries = branches.items() if isinstance(branches, dict) else ()
    tapped = {name: own for name, own in entries if isinstance(own, dict) and own.get("tap")}
    return {"branches": tapped, "shunts": content.get("shunts")}


def _states(content: dict[str, Any], path: Path) -> dict[str, State]:
    states = {}
    for name, entry in _objects(content.get("contingencies") or {}, path, "contingencies").items():
        try:
            binds = _numbers(entry["binds"], None) if "binds" in entry else None
        except (ValueError, OverflowError) as error:
            raise InputError(f"{place(path, 'contingencies', name, 'binds')}: {error}") from None
        states[name] = State(_tables(entry, STATES, path, "contingencies", name), binds)
    return states


def _tables(
    content: dict[str, Any], kinds: Mapping[str, Iterable[str]], path: Path, *inside: str
) -> dict[str, Table]:
    return {
        kind: _table(content[kind], keys, path, *inside, kind)
        for kind, keys in kinds.items()
        if content.get(kind)
    }


def _by_name(table: Table) -> dict[str, dict[str, list[Any]]]:
    lists = {key: _lists(values.T) for key, values in table.series.items()}
    return {name: {key: lists[key][i] for key in lists} for i, name in enumerate(table.names)}


def _lists(values: np.ndarray) -> list[list[Any]]:
    if values.dtype == bool:
        return values.astype(int).tolist()
    if np.isfinite(values).all():
        return values.tolist()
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


def _objects(entries: Any, path: Path, *inside: str) -> dict[str, dict[str, Any]]:
    if not (isinstance(entries, dict) and all(isinstance(e, dict) for e in entries.values())):
        raise InputError(
            f"{place(path, *inside)}: should be an object with an object for each name"
        )
    return entries


def _table(given: Any, keys: Iterable[str], path: Path, *inside: str) -> Table:
    entries, series = _objects(given, path, *inside), {}
    for key in keys:
        if all(entry.get(key) is None for entry in entries.values()):
            continue
        columns: list[Floats] = []
        for name, entry in entries.items():
            try:
                columns.append(_numbers(entry.get(key), len(columns[0]) if columns else None))
            except (ValueError, OverflowError) as error:
                raise InputError(f"{place(path, *inside, name, key)}: {error}") from None
        series[key] = np.column_stack(columns)
    return Table(tuple(entries), series)


def _numbers(values: Any, periods: int | None) -> Floats:
    """null becomes NaN, which the checker refuses wherever a value is needed."""
    if not isinstance(values, list) or set(map(type, values)) - {int, float, bool, type(None)}:
        raise ValueError("should be a list of numbers, one a period")
    if periods is not None and len(values) != periods:
        raise ValueError(f"has {len(values)} periods, where the first entry has {periods}")
    return np.array(values, float)
