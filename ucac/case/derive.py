"""One case from another. Each result is validated like any other case."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ucac.case.assemble import C, assemble
from ucac.case.cautions import cautions, own_notes
from ucac.case.columns import names_of, stored_columns
from ucac.case.data import CaseData
from ucac.case.frames import Wide, is_series, sheet_of, to_source
from ucac.case.outages import single_outages
from ucac.case.schema import GRIDS, HEADERS, TABLES, Table
from ucac.case.settings import DEFAULTS, check_settings
from ucac.errors import InputError
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import fold, shown, suggestion
from ucac.sheets.times import TIME_WORDS

_SETTINGS = (*DEFAULTS, "notes")


def replace(case: C, changes: Mapping[str, Any]) -> C:
    """See `Case.replace`."""
    changes, allowed = dict(changes), (*_SETTINGS, *GRIDS, *TABLES)
    for key in list(changes):
        if key not in allowed:
            hint = suggestion(key, allowed) or f"; it takes {', '.join(allowed)}"
            raise InputError(f"replace has no argument {shown(key)}{hint}")
    for key, (name, column) in GRIDS.items():
        if key in changes:
            if not isinstance(changes.setdefault(name, _Grids()), _Grids):
                raise InputError(f"replace takes {key} or {name}, not both")
            changes[name][column] = changes.pop(key)

    problems, stale = Problems(), cautions(case)
    given = {key: getattr(case, key) for key in DEFAULTS}
    given["notes"] = [note for note in case.notes if note not in stale]
    given |= {key: changes[key] for key in _SETTINGS if key in changes}
    sources: dict[str, Sheet | Wide | None] = dict.fromkeys(TABLES)
    for name, table in TABLES.items():
        with problems.catching():
            sources[name] = _changed(case, table, changes.get(name, {}))
    settings = check_settings(given, "replace", problems)
    settings["firm_length"] = "period_h" in changes or case.start is not None
    return assemble(type(case), sources, settings, problems, case.notes)


def without(case: C, units: Sequence[str]) -> C:
    """See `Case.without`."""
    names = {name: getattr(case, name).name for name in ("generators", "condensers", "storage")}
    gone = {str(unit) for unit in units}
    for unit in map(str, units):
        holders = [name for name in names if unit in names[name]]
        if not holders:
            hint = suggestion(unit, [known for group in names.values() for known in group])
            raise InputError(f"the case has no generator, condenser or storage {shown(unit)}{hint}")
        if len(holders) > 1:
            raise InputError(f"{shown(unit)} is ambiguous: it is in {' and in '.join(holders)}")
    kept = {name: np.array([x not in gone for x in names[name]], bool) for name in names}
    changes = {"generators": {"in_service": case.generators.in_service & kept.pop("generators")}}
    for name, rows in kept.items():
        changes[name] = {k: v[rows] for k, v in stored_columns(case, TABLES[name]).items()}
    return replace(case, changes)


def window(case: C, first: int, last: int) -> C:
    """See `Case.window`."""
    whole = isinstance(first, Integral) and isinstance(last, Integral)
    if not (whole and 1 <= first <= last <= case.periods):
        raise InputError(
            f"a window runs from one period to the same or a later one, within 1 to "
            f"{case.periods}, not from {first!r} to {last!r}"
        )
    changes: dict[str, Any] = {
        name: _Grids({k: grid[first - 1 : last] for k, grid in stored_columns(case, table).items()})
        for name, table in TABLES.items()
        if table.by_period
    }
    return replace(case, changes | {"start": case.time_after(int(first) - 1)})


def n_minus_1(case: C) -> C:
    """See `Case.n_minus_1`."""
    added, notes = single_outages(case)
    rows = stored_columns(case, TABLES["contingencies"])
    table = {key: [*cells, *(row.get(key, "") for row in added)] for key, cells in rows.items()}
    return replace(case, {"contingencies": table, "notes": [*own_notes(case), *notes]})


class _Grids(dict[str, Any]):
    """New grids for some columns of a table by period."""


def _changed(case: CaseData, table: Table, change: Any) -> Sheet | Wide:
    if change is None:
        return Sheet(table.name, [], [])
    if type(change) is type(getattr(case, table.name, None)):
        fields: dict[str, Any] = {table.name: change}
        change = stored_columns(dataclasses.replace(case, **fields), table)
    if table.by_period:
        return _changed_grids(case, table, change)
    if not isinstance(change, Mapping):
        return to_source(table.name, change)
    by_row = all(isinstance(value, Mapping) for value in change.values())
    by_row = by_row and not any(_is_column(case, table, *item) for item in change.items())
    needed = {c.name for c in table.columns if c.default is None} - {"branch"}
    if not by_row and needed <= change.keys():
        return to_source(table.name, change)
    columns = stored_columns(case, table)
    if by_row and change and not table.name_column:
        raise InputError(f"{table.name}: give the whole table, or whole columns of it")
    for key, cells in change.items():
        if by_row:
            for column, value in cells.items():
                _set_cell(table, columns, key, column, value)
        elif isinstance(cells, Mapping) or _is_labelled(cells, columns[table.key[0]]):
            for row, value in cells.items():
                _set_cell(table, columns, row, key, value)
        else:
            columns[key] = cells
    return sheet_of(table.name, columns.items())


def _is_column(case: CaseData, table: Table, key: Any, cells: Mapping[Any, Any]) -> bool:
    """A row may have a column's name, as a shunt called "bank" does. The inner keys then decide."""
    if key not in HEADERS[table.name][1:]:
        return False
    rows = set(stored_columns(case, table)[table.key[0]])
    return key not in rows or set(map(str, cells)) <= rows


def _is_labelled(cells: Any, names: Any) -> bool:
    """Whether this is a Series whose index names rows, where it might only count them."""
    if not is_series(cells):
        return False
    return cells.index.dtype.kind == "O" or set(map(str, cells.index)) <= set(names)


def _set_cell(table: Table, columns: dict[str, Any], row: Any, column: str, value: Any) -> None:
    names = list(columns[table.key[0]])
    if str(row) not in names:
        raise InputError(
            f"{table.name}: unknown {table.key[0]} {shown(row)}{suggestion(row, names)}"
        )
    if column not in columns:
        raise InputError(
            f"{table.name}: unknown column {shown(column)}{suggestion(column, columns)}"
        )
    columns[column] = list(columns[column])
    for i, name in enumerate(names):
        if name == str(row):
            columns[column][i] = value


def _changed_grids(case: CaseData, table: Table, change: Any) -> Sheet | Wide:
    if isinstance(change, Mapping) and not isinstance(change, _Grids):
        change = _by_column(table, change)
    if not isinstance(change, _Grids):
        return to_source(table.name, change)
    names = names_of(case, table.key[1]) if table.key[1:] else ("",)
    return Wide(table.name, change, stored_columns(case, table), names)


def _by_column(table: Table, change: Mapping[Any, Any]) -> Any:
    """Turn {"G1": {"out": ...}} and {"out": ...} into grids. Leave a whole table as it is."""
    columns = {column.name for column in table.values}
    if set(TIME_WORDS) & {fold(k) for k, cells in change.items() if not isinstance(cells, Mapping)}:
        return change
    if change.keys() <= columns:
        return _Grids(change)
    if not all(isinstance(value, Mapping) for value in change.values()):
        return change
    grids = _Grids()
    for name, cells in change.items():
        for column, values in cells.items():
            grids.setdefault(column, {})[name] = values
    return grids
