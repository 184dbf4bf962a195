"""A commitment that came from elsewhere: which units are fixed on or off, and when."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ucac.arrays import Floats, Ints, Names
from ucac.case import Case
from ucac.case.frames import is_frame
from ucac.case.header import is_remark
from ucac.case.labels import in_order
from ucac.case.parse import name_finder
from ucac.case.period_column import with_period_column
from ucac.case.timeline import Timeline
from ucac.check import TOLERANCE_PU
from ucac.check.matching import rows_covering
from ucac.errors import InputError
from ucac.formats.results.files import read_stored
from ucac.formats.results.layout import positions
from ucac.result import Result
from ucac.sheets.cells import is_empty, to_flag, to_name, to_number
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold
from ucac.sheets.text import read_sheet
from ucac.sheets.times import TIME_WORDS, is_time, readings

_UNIT_WORDS = ("generator", "unit", "name")
_STATUS_WORDS = ("on", "status")
_PERIOD = re.compile(r"(?:period|hour|[pth])?[ _]?(\d{1,9})", re.IGNORECASE)


def read_commitment(source: Any, case: Case) -> Floats:
    """Shape (T, G): 1 where a unit is fixed on, 0 where off, NaN where it is free.

    `source` is a Result, the path of a result file, a table (a DataFrame, or the path of a CSV
    or .xlsx file), a mapping from a unit's name to its statuses, or a (T, G) array. A table has
    a row a unit and a column a period, or the reverse, or the columns period, generator and on.
    Periods count from 0 or 1, or are timestamps, which must cover the case's. An empty cell, or
    a unit that is left out, stays free.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), case)
    if isinstance(source, Result):
        if source.schedule is None:
            raise InputError("commitment: this result holds no schedule")
        on, own = source.schedule.on, source.case
        return _from_result(own.generators.name, on, own.times, case, "commitment")
    if hasattr(source, "to_pandas"):  # Such as xarray's, whose labels must not be dropped.
        source = source.to_pandas()
    if is_frame(source):
        return _from_sheet(_sheet_of_frame(source), case)
    if isinstance(source, Mapping):
        source = in_order("commitment", source, _timeline(case), case.generators.name.__contains__)
        rows = [[row] * case.periods if np.ndim(row) == 0 else row for row in source.values()]
        return _by_unit(list(source), rows, case, "commitment")
    cells, names = np.asarray(source, object), case.generators.name
    if cells.shape != (shape := (case.periods, len(names))):
        raise InputError(f"commitment: the shape is {cells.shape}, not (periods, units) = {shape}")
    return _by_unit(names, cells.T, case, "commitment")


def _from_file(path: Path, case: Case) -> Floats:
    name = path.name.lower().removesuffix(".gz")
    if name.endswith((".xlsx", ".xlsm")):
        return _from_sheet(_workbook_sheet(path), case)
    if not name.endswith((".json", ".h5", ".hdf5")):
        return _from_sheet(read_sheet(path), case)
    stored = read_stored(path, with_case=False)
    units = stored.tables.get("generators")
    if units is None or "on" not in units.series:
        raise InputError(f"{path}: this result holds no schedule")
    return _from_result(units.names, units.series["on"], stored.header.times, case, str(path))


def _from_result(
    units: Names, on: np.ndarray, times: Sequence[datetime], case: Case, place: str
) -> Floats:
    if times and len(times) != len(on):
        raise InputError(f"{place}: there are {len(times)} times, but {len(on)} periods")
    return _by_unit(units, on[rows_covering(times, len(on), case, place)].T, case, place)


def _workbook_sheet(path: Path) -> Sheet:
    """The sheet called commitment, as in a result's workbook, or else the first."""
    from ucac.sheets.workbook import open_workbook

    with open_workbook(path) as (titles, read):
        if not titles:
            raise InputError(f"{path}: the workbook has no sheet of cells")
        return read(next((t for t in titles if fold(t) == "commitment"), titles[0]), ())


def _sheet_of_frame(frame: Any) -> Sheet:
    """The frame as a file would hold it, with its labels in the first column."""
    first = fold(frame.columns[0]) if len(frame.columns) else ""
    timed = len(frame) > 0 and is_time(frame.index[0])
    if timed or any(frame.index.names) or first not in (*TIME_WORDS, *_UNIT_WORDS):
        names = [name or "" for name in frame.index.names]
        labels = [frame.index.get_level_values(i).tolist() for i in range(len(names))]
    else:
        names, labels = [], []
    columns = [column.tolist() for _, column in frame.items()]
    return Sheet("commitment", list(map(str, [*names, *frame.columns])), [*labels, *columns])


def _from_sheet(sheet: Sheet, case: Case) -> Floats:
    find = name_finder(case.generators.name)
    kept = [
        i
        for i, head in enumerate(sheet.header)
        if i == 0 or find(head) >= 0 or (not is_remark(head) and (head or any(sheet.columns[i])))
    ]
    header, columns = [sheet.header[i] for i in kept], [sheet.columns[i] for i in kept]
    sheet = replace(sheet, header=header, columns=columns)
    labels: Any = (*header, *map(str, columns[0] if columns else ()))
    units = {label for label in labels if find(label) >= 0}
    if header and fold(header[0]) in (*TIME_WORDS, *_UNIT_WORDS):
        units -= {header[0]} - set(case.generators.name)
    if header and set(header) <= units:  # The rows are the periods, in order.
        return _by_unit(header, columns, case, sheet.place)
    if len(header) < 2:
        raise InputError(
            f"{sheet.place}: a row for each unit and a column for each period is needed"
        )
    if len(header) > 2 and all({*map(fold, header)} & {*w} for w in (_UNIT_WORDS, _STATUS_WORDS)):
        return _from_long(sheet, case)
    by_unit = fold(header[0]) in _UNIT_WORDS or not units & set(header)
    if fold(header[0]) not in TIME_WORDS and (by_unit or set(map(str, columns[0])) <= units):
        names, labels, cells = columns[0], header[1:], np.array(columns[1:], object).T
    else:
        sheet, found = with_period_column(sheet, [i for i, h in enumerate(header) if h in units])
        if not found:
            raise InputError(f"{sheet.place}, column {header[0]!r}: neither a unit nor the periods")
        names, labels = sheet.header[1:], sheet.columns[0]
        cells = np.array(sheet.columns[1:], object)
    order = _periods(labels, case, sheet.place)
    if sorted(order[order > 0]) != list(range(1, case.periods + 1)):
        raise InputError(
            f"{sheet.place}: each period from 1 to {case.periods} must appear once; "
            "leave a cell empty to keep it free"
        )
    return _by_unit(names, cells[:, np.argsort(order)[-case.periods :]], case, sheet.place)


def _from_long(sheet: Sheet, case: Case) -> Floats:
    sheet, found = with_period_column(sheet)
    if not found:
        raise InputError(f"{sheet.place}, column period: this column is missing")
    named = dict(zip(map(fold, sheet.header), sheet.columns, strict=True))
    units, statuses = (
        next(named[word] for word in words if word in named)
        for words in (_UNIT_WORDS, _STATUS_WORDS)
    )
    rows: dict[Any, dict[int, Any]] = {}
    periods = _periods(sheet.columns[0], case, sheet.place, units).tolist()
    _check_dates(sheet, periods, case)
    for i, (period, unit, cell) in enumerate(zip(periods, units, statuses, strict=True)):
        if period in rows.setdefault(unit, {}) and period:
            raise InputError(f"{sheet.where(i)}: unit {unit!r} has period {period} twice")
        rows[unit][period] = cell
    lists = [[row.get(period + 1) for period in range(case.periods)] for row in rows.values()]
    return _by_unit(list(rows), lists, case, sheet.place)


def _check_dates(sheet: Sheet, periods: list[int], case: Case) -> None:
    """A column of dates beside numbered periods must give the case's own days."""
    days = [time.date() for time in case.times]
    for heading, cells in zip(sheet.header[1:], sheet.columns[1:], strict=True):
        if days and len(cells) and fold(heading) in (*TIME_WORDS, "day") and is_time(cells[0]):
            try:
                options = readings(cells)
            except ValueError as error:
                raise InputError(f"{sheet.place}, column {heading}: {error}") from None
            if not any(
                all(t.date() == days[p - 1] for t, p in zip(times, periods, strict=True) if p)
                for times in options
            ):
                raise InputError(
                    f"{sheet.place}, column {heading}: its days do not line up with the case's, "
                    f"{days[0]} to {days[-1]}"
                )


def _timeline(case: Case) -> Timeline:
    return Timeline(case.start, case.period_h, case.time_zone, firm=True, periods=case.periods)


def _periods(labels: Any, case: Case, place: str, units: Any = None) -> Ints:
    """Each label's period, counted from 1. It is 0 for a time outside the horizon."""
    if len(labels) and is_time(labels[0]):
        return _timeline(case).from_times(place, labels, units, sparse=units is not None)
    matches = [_PERIOD.fullmatch(str(label).strip().removesuffix(".0")) for label in labels]
    numbers = np.array([int(match[1]) if match else -2 for match in matches], int)
    numbers += 0 in numbers and case.periods not in numbers
    for label, number in zip(labels, numbers, strict=True):
        if not 1 <= number <= case.periods:
            raise InputError(f"{place}: {label!r} is not a period from 1 to {case.periods}")
    return numbers


def _by_unit(units: Any, rows: Any, case: Case, place: str) -> Floats:
    try:
        given = tuple(map(to_name, units))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    known, find = case.generators.name, name_finder(case.generators.name)
    names = tuple(known[at] if (at := find(name)) >= 0 else name for name in given)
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
