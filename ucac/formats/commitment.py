"""A commitment that came from elsewhere: which units are fixed on or off, and when."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.frames import is_frame
from ucac.check import TOLERANCE_PU
from ucac.errors import InputError
from ucac.formats.results.files import read_stored
from ucac.formats.results.layout import positions
from ucac.result import Result
from ucac.sheets.cells import is_empty, to_flag, to_name, to_number
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold
from ucac.sheets.text import read_sheet

_PERIOD_WORDS = ("period", "periods", "hour", "t")
_PERIOD = re.compile(r"(?:period|hour|[pth])?[ _]?(\d{1,9})", re.IGNORECASE)


def read_commitment(source: Any, case: Case) -> Floats:
    """Shape (T, G): 1 where a unit is fixed on, 0 where off, NaN where it is free.

    `source` is a Result, the path of a result file, a table (a DataFrame, or the path of a CSV
    or .xlsx file), a mapping from a unit's name to its statuses, or a (T, G) array. A table has
    a row a unit and a column a period, or the reverse, or the columns period, generator and on.
    An empty cell, or a unit that is left out, stays free.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), case)
    if isinstance(source, Result):
        if source.schedule is None:
            raise InputError("commitment: this result holds no schedule")
        return _by_unit(source.case.generators.name, source.schedule.on.T, case, "commitment")
    if is_frame(source):
        return _from_sheet(_sheet_of_frame(source, case), case)
    if isinstance(source, Mapping):
        rows = [[row] * case.periods if np.ndim(row) == 0 else row for row in source.values()]
        return _by_unit(list(source), rows, case, "commitment")
    cells, names = np.asarray(source, object), case.generators.name
    if cells.shape != (shape := (case.periods, len(names))):
        raise InputError(f"commitment: the shape is {cells.shape}, not (periods, units) = {shape}")
    return _by_unit(names, cells.T, case, "commitment")


def _from_file(path: Path, case: Case) -> Floats:
    name = path.name.lower().removesuffix(".gz")
    if name.endswith((".xlsx", ".xlsm")):
        return _from_sheet(_first_sheet(path), case)
    if not name.endswith((".json", ".h5", ".hdf5")):
        return _from_sheet(read_sheet(path), case)
    units = read_stored(path, with_case=False).tables.get("generators")
    if units is None or "on" not in units.series:
        raise InputError(f"{path}: this result holds no schedule")
    return _by_unit(units.names, units.series["on"].T, case, str(path))


def _first_sheet(path: Path) -> Sheet:
    from ucac.sheets.workbook import open_workbook

    with open_workbook(path) as (titles, read):
        if not titles:
            raise InputError(f"{path}: the workbook has no sheet of cells")
        return read(titles[0], ())


def _sheet_of_frame(frame: Any, case: Case) -> Sheet:
    """The frame as a file would hold it, with its labels in the first column."""
    first = fold(frame.columns[0]) if len(frame.columns) else ""
    headings = {str(heading) for heading in frame.columns}
    if any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif first not in (*_PERIOD_WORDS, "generator", "unit", "name"):
        units = set(case.generators.name)
        if set(map(str, frame.index)) <= units or not headings & units:
            frame = frame.rename_axis("generator").reset_index(allow_duplicates=True)
        else:
            counted = list(frame.index) == list(range(len(frame)))  # pandas' default index.
            frame = frame.set_axis(frame.index + 1) if counted else frame
            frame = frame.rename_axis("period").reset_index(allow_duplicates=True)
    columns = [column.tolist() for _, column in frame.items()]
    return Sheet("commitment", [str(heading) for heading in frame.columns], columns)


def _from_sheet(sheet: Sheet, case: Case) -> Floats:
    kept = [i for i, head in enumerate(sheet.header) if i == 0 or head or any(sheet.columns[i])]
    header, columns = [sheet.header[i] for i in kept], [sheet.columns[i] for i in kept]
    if len(header) < 2:
        raise InputError(
            f"{sheet.place}: a row for each unit and a column for each period is needed"
        )
    named = dict(zip(map(fold, header), columns, strict=True))
    if {"period", "generator", "on"} <= named.keys():
        return _from_long(sheet, named, case)
    cells = np.array(columns[1:], object)
    if fold(header[0]) in _PERIOD_WORDS and header[1] in case.generators.name:
        units, periods = header[1:], columns[0]
    else:
        units, periods, cells = columns[0], header[1:], cells.T
    order = [_period(label, case, sheet.place) for label in periods]
    if sorted(order) != list(range(case.periods)):
        raise InputError(
            f"{sheet.place}: each period from 1 to {case.periods} must appear once; "
            "leave a cell empty to keep it free"
        )
    return _by_unit(units, cells[:, np.argsort(order)], case, sheet.place)


def _from_long(sheet: Sheet, columns: Mapping[str, Any], case: Case) -> Floats:
    rows: dict[Any, dict[int, Any]] = {}
    cells = zip(columns["period"], columns["generator"], columns["on"], strict=True)
    for i, (label, unit, cell) in enumerate(cells):
        period = _period(label, case, sheet.where(i))
        if period in rows.setdefault(unit, {}):
            raise InputError(f"{sheet.where(i)}: unit {unit!r} has period {period + 1} twice")
        rows[unit][period] = cell
    lists = [[row.get(period) for period in range(case.periods)] for row in rows.values()]
    return _by_unit(list(rows), lists, case, sheet.place)


def _period(label: Any, case: Case, place: str) -> int:
    match = _PERIOD.fullmatch(str(label).strip().removesuffix(".0"))
    if not (match and 1 <= int(match[1]) <= case.periods):
        raise InputError(f"{place}: {label!r} is not a period from 1 to {case.periods}")
    return int(match[1]) - 1


def _by_unit(units: Any, rows: Any, case: Case, place: str) -> Floats:
    try:
        names = tuple(map(to_name, units))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    fixed = np.full((case.periods, len(case.generators.name)), np.nan)
    columns = positions(names, case.generators.name, place)
    for name, column, row in zip(names, columns, rows, strict=True):
        if len(row) != case.periods:
            raise InputError(f"{place}, unit {name!r}: {len(row)} periods, the case {case.periods}")
        for period, cell in enumerate(row):
            try:
                fixed[period, column] = _status(cell)
            except ValueError:
                raise InputError(
                    f"{place}, unit {name!r}, period {period + 1}: {str(cell)[:40]!r} is neither "
                    "1 (on), 0 (off) nor empty (free)"
                ) from None
    return fixed


def _status(cell: Any) -> float:
    if is_empty(cell) or (isinstance(cell, float | np.floating) and math.isnan(cell)):
        return math.nan
    try:
        return to_flag(cell)
    except ValueError:
        value = to_number(cell)  # A mixed-integer solver's 0.9999999 means 1.
        if min(abs(value), abs(value - 1)) > TOLERANCE_PU:
            raise
        return float(value > 0.5)
