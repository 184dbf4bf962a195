"""From raw cells to typed columns, by the schema."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ucac.arrays import Bools, Floats, Ints, Names
from ucac.case.header import check_short_rows, match_header
from ucac.case.schema import HEADERS, REFERS_TO, Column, Table
from ucac.sheets.cells import decimal_mark, is_empty, to_flag, to_name, to_number
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import listed, shown, suggestion

_LARGEST = 1e15  # Past this a finite number is a mistake, and no solver can work with it.


@dataclass
class Parsed:
    """Typed columns. A wrong cell, already reported, is NaN, -1 or "", which no rule objects to."""

    sheet: Sheet
    columns: dict[str, Any] = field(default_factory=dict)
    idle: Bools | np.bool_ = np.False_  # The rows that are out of service, and so not judged.

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def refuse(
        self, problems: Problems, wrong: Bools, column: str, cause: str | Callable[[int], str]
    ) -> None:
        """Record a problem in each row that is `wrong` and in service."""
        problems.add_rows(self.sheet, wrong & ~self.idle, column, cause)


def parse_table(
    table: Table, sheet: Sheet, targets: Mapping[str, Parsed], problems: Problems
) -> Parsed:
    """Type every column. `targets` holds the tables that it may refer to, if they could be read."""
    found, misspelt = match_header(sheet, HEADERS[table.name], problems)
    raw = {name: sheet.columns[position] for name, position in found.items()}
    if table.name == "branches":
        raw["branch"] = _branch_names(raw.get("branch", [None] * len(sheet)))
    if table.name == "branch_outages":  # To list a branch is to take it out.
        raw.setdefault("out", [1] * len(sheet))
    sheet.keys = {name: raw[name] for name in table.key if name in raw}
    check_short_rows(table, sheet, found, problems)
    numeric = [raw[c.name] for c in table.columns if c.kind == "number" and c.name in raw]
    mark = decimal_mark(numeric, sheet.delimiter)
    parsed = Parsed(sheet)
    switchable = "in_service" in HEADERS[table.name]
    for column in sorted(table.columns, key=lambda column: column.name != "in_service"):
        target = targets.get(column.kind)
        if column.name not in raw:
            if column.default is None and len(sheet) and column.name not in misspelt:
                problems.add(f"{sheet.place}, column {column.name}", "this column is missing")
            values = _absent(column, len(sheet), column.name in misspelt)
        elif column.kind in ("name", "label"):
            values = _names(column, raw[column.name], sheet, problems)
        elif column.kind in REFERS_TO:
            known = referable(column.kind, target) if target else None
            values = _references(column, raw[column.name], known, sheet, problems)
            if target and (switchable or column.kind == "generator"):
                idle = np.flatnonzero(target.idle)
                parsed.idle = parsed.idle | np.isin(values, idle)
        else:
            values = _numbers(column, raw[column.name], mark, parsed, problems)
        if column.name == "in_service":
            parsed.idle = values == 0
        parsed.columns[column.name] = values
    return parsed


def referable(kind: str, rows: Parsed) -> Names:
    """The names that a table defines. A zone has a row for each of its buses."""
    return tuple(dict.fromkeys(rows[kind])) if kind == "zone" else rows[kind]


def name_finder(names: Names) -> Callable[[str], int]:
    """Look names up, giving -1 for none. Failing all else, "g1" finds "G1" and "7.0" finds "7"."""

    def loosely(name: str) -> str:
        return re.sub(r"^(\d+)[.,]0+$", r"\1", name.strip().casefold())

    exact = {name: i for i, name in enumerate(names)}
    loose: dict[str, int] = {}

    def find(name: str) -> int:
        if name in exact:
            return exact[name]
        if not loose:
            for i, key in enumerate(map(loosely, names)):
                loose[key] = -1 if key in loose else i
        return loose.get(loosely(name), -1)

    return find


def _branch_names(cells: Any) -> list[Any]:
    return [f"L{i}" if is_empty(cell) or cell != cell else cell for i, cell in enumerate(cells, 1)]


def _absent(column: Column, size: int, misspelt: bool) -> Any:
    if column.kind in ("name", "label"):
        return ("",) * size
    if column.kind in REFERS_TO:
        return np.full(size, -1)
    return np.full(size, np.nan if misspelt or column.default is None else column.default)


def _mask(size: int, indices: Any) -> Bools:
    mask = np.zeros(size, bool)
    mask[list(indices)] = True
    return mask


def _names(column: Column, cells: Any, sheet: Sheet, problems: Problems) -> Names:
    names, faults = [], {}
    for i, cell in enumerate(cells):
        try:
            omitted = column.default is not None and (is_empty(cell) or cell != cell)
            name = "" if omitted else to_name(cell)
            if not (omitted or name.strip()):
                raise ValueError("the name is missing")
            if len(name) > 1000:
                raise ValueError("the name is past the limit of 1,000 characters")
        except ValueError as error:
            name, faults[i] = "", str(error)
        names.append(name)
    problems.add_rows(sheet, _mask(len(names), faults), column.name, faults.__getitem__)
    return tuple(names)


def _references(
    column: Column, cells: Any, known: Names | None, sheet: Sheet, problems: Problems
) -> Ints:
    names = _names(column, cells, sheet, problems)
    if known is None:
        return np.full(len(names), -1)
    find = name_finder(known)
    positions = np.array([find(name) if name else -2 for name in names], np.int64)
    problems.add_rows(
        sheet,
        positions == -1,
        column.name,
        lambda i: f"unknown {column.kind} {shown(names[i])}{suggestion(names[i], known)}",
    )
    return np.maximum(positions, -1)


def _numbers(column: Column, cells: Any, mark: str, rows: Parsed, problems: Problems) -> Floats:
    sheet, excused = rows.sheet, np.zeros(len(cells), bool)
    # A row that is out of service keeps its cells as far as they are numbers that we can store.
    idle = rows.idle if column.name not in sheet.keys else np.False_

    def report(wrong: Bools, cause: str | Callable[[int], str]) -> None:
        problems.add_rows(sheet, wrong & ~idle, column.name, cause)
        values[wrong] = np.nan
        excused[wrong & idle] = True

    values, empty, faults = _convert(column, cells, mark)
    values[np.isnan(values)] = np.nan  # A signalling NaN would raise a warning at each use.
    faulty = _mask(len(values), faults)
    report(faulty, faults.__getitem__)
    nan = np.isnan(values) & ~empty & ~faulty
    default = column.default
    if (sheet.nan_is_empty and not column.refuses_nan) or default != default:
        empty |= nan
    else:
        report(nan, "NaN is not a number")
    if column.kind == "period":
        whole = (values >= 1) & (values == np.floor(values))
        report(~whole & ~np.isnan(values), "periods are whole numbers from 0 or 1, or timestamps")
    huge = np.abs(values) > _LARGEST
    for infinity in column.infinite:
        huge &= np.sign(values) != np.sign(infinity)
    report(huge, lambda i: f"{values[i]:g} is out of range; a finite number is needed")
    if default is None:
        report(empty, "a value is needed")
    else:
        values[empty] = default
    if excused.any():
        values[excused] = default or 0.0
        names = [str(cell) for cell in np.array([*sheet.keys.values(), cells][0], object)[excused]]
        sheet.note(f"{column.name} cannot be read for {listed(names)}, which is out of service")
    if column.refuses_nan and sheet.lengths and empty.any():
        rows = np.unique(np.array(sheet.rows)[empty]).tolist()
        sheet.note(f"{column.name} is empty, and so 0, in row {listed(rows)}")
    return values


def _convert(column: Column, cells: Any, mark: str) -> tuple[Floats, Bools, dict[int, str]]:
    """The values, which cells are empty, and what is wrong with the rest."""
    empty = np.zeros(len(cells), bool)
    flag = column.kind == "flag"
    is_array = isinstance(cells, np.ndarray) and cells.dtype.kind in ("fiub" if flag else "fiu")
    if is_array and (not flag or ((cells == 0) | (cells == 1)).all()):
        return cells.astype(float), empty, {}
    if not flag and mark == ".":
        with suppress(ValueError, TypeError):  # Most columns of most files are plain numbers.
            if not re.search("[_aA]", "".join(cells)):  # float() takes "1_0" and "nan".
                return np.array(cells, float), empty, {}
    values, faults = np.full(len(cells), np.nan), {}
    for i, cell in enumerate(cells):
        try:
            if is_empty(cell):
                empty[i] = True
            else:
                values[i] = to_flag(cell) if flag else to_number(cell, mark)
        except ValueError as error:
            faults[i] = str(error)
    return values, empty, faults
