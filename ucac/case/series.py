"""A sheet by period, wide or long and labelled in any way, as a long one that counts from 1."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ucac.arrays import Names
from ucac.case.header import could_be_data, is_remark
from ucac.case.parse import name_finder
from ucac.case.period_column import with_period_column
from ucac.case.schema import HEADERS, Table
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.sheets.cells import is_empty, to_number
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold, shown, suggestion
from ucac.sheets.times import is_time

_LEADING_ROWS = 3  # In which to look for a timestamp, as the first may hold units.
_SPARSE = ("availability", "branch_outages")  # They list exceptions, and so only some periods.


def long_sheet(table: Table, sheet: Sheet, names: Names, timeline: Timeline) -> Sheet:
    """`names` are those of the buses or the generators that the table may refer to."""
    if not sheet.header:
        return sheet
    known, find = {fold(name) for name in HEADERS[table.name][1:]}, name_finder(names)
    long = bool(known & set(map(fold, sheet.header)))
    taken = [
        i for i, head in enumerate(sheet.header)
        if fold(head) in known or (head and not long and find(head) >= 0)
    ]  # fmt: skip
    sheet, labelled = with_period_column(sheet, taken)
    noun = "".join(table.key[1:])
    if noun and not long:
        return _from_wide(table, sheet, labelled, names, timeline)
    if labelled:
        return _numbered(sheet, timeline, noun, sparse=table.name in _SPARSE)
    if not long:
        raise _no_header(table, sheet)
    return _from_transposed(table, sheet, timeline) if noun else sheet


def is_plain(table: Table, sheet: Sheet) -> bool:
    """Whether a sheet is long and counts from 1, so that it can be read without the others."""
    columns = dict(zip(map(fold, sheet.header), sheet.columns, strict=True))
    if not columns.keys() >= set(table.key):
        return False
    return not any(str(cell) == "0" or is_time(cell) for cell in columns["period"][:1])


def _numbered(sheet: Sheet, timeline: Timeline, noun: str = "", sparse: bool = False) -> Sheet:
    """Count the periods from 1. A period may come once for each name in the column `noun`."""
    labels = sheet.columns[0]
    if not any(map(is_time, labels[:_LEADING_ROWS])):
        labels = timeline.from_numbers(sheet.place, labels)
        return replace(sheet, columns=[labels, *sheet.columns[1:]])
    headings = list(map(fold, sheet.header))
    if noun and noun not in headings:
        raise InputError(f"{sheet.place}, column {noun}: this column is missing")
    for label in dict.fromkeys(map(str, labels)) if sheet.lengths else ():
        if not is_time(label):
            row = list(map(str, labels)).index(label)
            raise InputError(f"{sheet.where(row)}: {shown(label)} is not a time, as the others are")
    owners = list(sheet.columns[headings.index(noun)]) if noun else None
    periods = timeline.from_times(sheet.place, labels, owners, sparse)
    kept = np.flatnonzero(periods).tolist()

    def inside(cells: Any) -> Any:
        return cells if cells is None or len(kept) == len(periods) else [cells[i] for i in kept]

    columns = [periods[kept], *map(inside, sheet.columns[1:])]
    return replace(sheet, columns=columns, rows=inside(sheet.rows), lengths=inside(sheet.lengths))


def _from_wide(
    table: Table, sheet: Sheet, labelled: bool, names: Names, timeline: Timeline
) -> Sheet:
    """A row a period, and a column a bus or a generator."""
    series = _wide_columns(table, sheet, labelled, names)
    _check_lengths(sheet, max(i for own in series.values() for i in own.values()))
    sheet = _numbered(sheet, timeline) if labelled else sheet
    labels = list(sheet.columns[0] if labelled else range(1, len(sheet) + 1))
    if table.required:
        _check_no_gap(sheet, labels)
    given = [c for c in table.values if any(c.name in own for own in series.values())]
    if table.required and len(given) == 1 and sheet.lengths:
        sheet.note(f"each column is a bus's {given[0].name}, and the other power is 0")
    columns: dict[str, list[Any]] = {"period": labels * len(series)}
    columns[table.key[1]] = [name for name in series for _ in labels]
    for c in given:
        blank = [c.default if c.default == 0 else None] * len(labels)
        parts = (sheet.columns[own[c.name]] if c.name in own else blank for own in series.values())
        columns[c.name] = list(chain.from_iterable(parts))
    return _stacked(sheet, columns, len(series))


def _wide_columns(
    table: Table, sheet: Sheet, labelled: bool, names: Names
) -> dict[str, dict[str, int]]:
    """For each bus or generator, the position in the sheet of each of its series."""
    find = name_finder(names)
    meanings = [_meaning(table, heading, find) for heading in sheet.header[labelled:]]
    if not labelled and all(owner < 0 for owner, _ in meanings):
        raise _no_header(table, sheet)
    series: dict[str, dict[str, int]] = {}
    for position, (owner, column) in enumerate(meanings, labelled):
        heading, cells = sheet.header[position], sheet.columns[position]
        place = f"{sheet.place}, column {shown(heading) if heading else position + 1}"
        if owner >= 0:
            if series.setdefault(names[owner], {}).setdefault(column, position) != position:
                raise InputError(f"{place}: duplicate column")
        elif is_remark(heading) or all(map(is_empty, cells)):
            continue
        elif any(map(could_be_data, cells)):
            hint = suggestion(heading, (*names, *HEADERS[table.name])) or (
                f"; give a column for each {table.key[1]}, or the columns "
                + ", ".join(HEADERS[table.name])
            )
            raise InputError(f"{place}: unknown {table.key[1]}{hint}")
        else:
            sheet.note(f"the column {shown(heading)} is not used")
    if not series:
        raise _no_header(table, sheet)
    return series


def _check_no_gap(sheet: Sheet, labels: list[Any]) -> None:
    try:
        numbers = set(map(to_number, labels))
    except ValueError:
        return  # It is reported with the other cells.
    missing = min(set(range(1, len(numbers) + 2)) - numbers)
    if missing < max(numbers, default=0) and all(number.is_integer() for number in numbers):
        raise InputError(f"{sheet.place}: there is a gap: period {missing} has no row")


def _from_transposed(table: Table, sheet: Sheet, timeline: Timeline) -> Sheet:
    """A row a bus or a generator, and a column a period."""
    series = [(h, c) for h, c in zip(sheet.header, sheet.columns, strict=True) if h or any(c)][1:]
    labelled = all(is_time(head) or re.fullmatch(r"\d+([.,]0+)?", head) for head, _ in series)
    if fold(sheet.header[0]) != table.key[1] or not (series and labelled):
        return sheet
    _check_lengths(sheet, sheet.header.index(series[-1][0]))
    columns = {
        "period": [heading for heading, cells in series for _ in cells],
        table.key[1]: list(sheet.columns[0]) * len(series),
        _main(table): [cell for _, cells in series for cell in cells],
    }
    return _numbered(_stacked(sheet, columns, len(series)), timeline, table.key[1])


def _main(table: Table) -> str:
    return "pmax_mw" if table.name == "availability" else table.values[0].name


def _meaning(table: Table, heading: str, find: Callable[[str], int]) -> tuple[int, str]:
    """Whose series a heading such as "wind", "bus 3" or "3 q_mvar" is, and of which column."""
    guesses = [(heading, _main(table))]
    for column in table.values:
        for pattern in (rf"(.+?)[\W_]+{column.name}\)?", rf"{column.name}[\W_]+(.+)"):
            if match := re.fullmatch(pattern, heading[:1100], re.IGNORECASE):
                guesses.append((match[1], column.name))
    guesses += [(re.sub(rf"(?i)^{table.key[1]}[ _]?", "", name), c) for name, c in guesses]
    return next(((at, c) for name, c in guesses if name and (at := find(name)) >= 0), (-1, ""))


def _stacked(sheet: Sheet, columns: dict[str, list[Any]], count: int) -> Sheet:
    return replace(
        sheet,
        header=list(columns),
        columns=list(columns.values()),
        rows=sheet.rows and list(sheet.rows) * count,
        lengths=sheet.lengths and [len(columns)] * (len(sheet) * count),
    )


def _check_lengths(sheet: Sheet, last: int) -> None:
    for row, length in enumerate(sheet.lengths or () if sheet.delimiter else ()):
        if length <= last:
            raise InputError(
                f"{sheet.where(row)}: the row ends before column {shown(sheet.header[length])}; "
                "is a cell missing, or the file truncated?"
            )


def _no_header(table: Table, sheet: Sheet) -> InputError:
    wide = f", or a column for each {table.key[1]}" if table.key[1:] else ""
    return InputError(
        f"{sheet.place}: no header row was found; it should name "
        f"{', '.join(HEADERS[table.name])}{wide}"
    )
