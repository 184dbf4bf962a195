"""A sheet by period, wide or long and labelled in any way, as a long one that counts from 1."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ucac.arrays import Names
from ucac.case.header import is_remark
from ucac.case.parse import name_finder
from ucac.case.schema import HEADERS, Table
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.sheets.cells import is_empty
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold, shown, suggestion
from ucac.sheets.times import TIME_WORDS, is_time, readings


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
    sheet, has_periods = with_period_column(sheet, taken)
    if table.key[1:] and not long:
        sheet = _from_wide(table, sheet, has_periods, names)
    elif table.key[1:] and not has_periods:
        sheet = _from_transposed(table, sheet)
    elif not (long or has_periods):
        raise _no_header(table, sheet)
    return _numbered(table, sheet, timeline) if sheet.header[0] == "period" else sheet


def is_plain(table: Table, sheet: Sheet) -> bool:
    """Whether a sheet is long and counts from 1, so that it can be read without the others."""
    columns = dict(zip(map(fold, sheet.header), sheet.columns, strict=True))
    if not columns.keys() >= set(table.key):
        return False
    return not any(str(cell) == "0" or is_time(cell) for cell in columns["period"][:1])


def with_period_column(sheet: Sheet, taken: Collection[int] = ()) -> tuple[Sheet, bool]:
    """The sheet with the column that labels periods, if it has one, in front as "period"."""
    free = {
        i: "" if heading.startswith("Unnamed: ") else fold(heading)
        for i, heading in enumerate(sheet.header)
        if i not in taken and not (i and is_remark(heading))
    }
    stamped = [i for i in free if len(sheet) and is_time(sheet.columns[i][0])]
    named = [i for word in TIME_WORDS for i in free if free[i] == word]
    numbered = [i for i in named if i not in stamped] + [0] * (free.get(0) == "")
    numbered = [i for i in numbered if i not in stamped]
    if [free[i] for i in stamped] == ["date", "time"]:
        days, clocks = (sheet.columns[i] for i in stamped)
        used = stamped
        labels: Any = [
            f"{str(day).removesuffix(' 00:00:00')} {clock}"
            for day, clock in zip(days, clocks, strict=True)
        ]
    elif stamped and (not numbered or _agree(sheet, stamped[0], numbered[0], free)):
        used, labels = [stamped[0], *numbered[:1]], sheet.columns[stamped[0]]
    elif numbered:
        used, labels = numbered[:1], sheet.columns[numbered[0]]
    else:
        return sheet, False
    rest = [i for i in range(len(sheet.header)) if i not in used]
    lengths = sheet.lengths and [n + 1 - sum(i < n for i in used) for n in sheet.lengths]
    header, columns = [sheet.header[i] for i in rest], [sheet.columns[i] for i in rest]
    moved = replace(sheet, header=["period", *header], columns=[labels, *columns], lengths=lengths)
    return moved, True


def _agree(sheet: Sheet, times: int, numbers: int, headings: dict[int, str]) -> bool:
    """Whether a column of times says all that the column of numbers beside it does."""
    if headings[numbers] in ("", "index"):  # Row numbers.
        return True
    pairs = set(zip(map(str, sheet.columns[times]), map(str, sheet.columns[numbers]), strict=True))
    try:
        readings([time for time, _ in pairs])
    except ValueError:
        return False
    return len(pairs) == len(dict(pairs))


def _numbered(table: Table, sheet: Sheet, timeline: Timeline) -> Sheet:
    labels = sheet.columns[0]
    if not (len(labels) and is_time(labels[0])):
        labels = timeline.from_numbers(sheet.place, labels)
        return replace(sheet, columns=[labels, *sheet.columns[1:]])
    headings = list(map(fold, sheet.header))
    owned = table.key[1:] and table.key[1] in headings
    if table.key[1:] and not owned:
        raise InputError(f"{sheet.place}, column {table.key[1]}: this column is missing")
    owners = list(sheet.columns[headings.index(table.key[1])]) if owned else None
    sparse = table.name == "availability" and not sheet.was_wide
    periods = timeline.from_times(sheet.place, labels, owners, sparse)
    kept = np.flatnonzero(periods).tolist()

    def inside(cells: Any) -> Any:
        return cells if cells is None or len(kept) == len(periods) else [cells[i] for i in kept]

    columns = [periods[kept], *map(inside, sheet.columns[1:])]
    return replace(sheet, columns=columns, rows=inside(sheet.rows), lengths=inside(sheet.lengths))


def _from_wide(table: Table, sheet: Sheet, has_periods: bool, names: Names) -> Sheet:
    """A row a period, and a column a bus or a generator."""
    find, noun, size = name_finder(names), table.key[1], len(sheet)
    series: dict[str, dict[str, Any]] = {}
    strangers = []
    for heading, cells in list(zip(sheet.header, sheet.columns, strict=True))[has_periods:]:
        position, column = _meaning(table, heading, find)
        if position < 0:
            if not is_remark(heading) and not all(map(is_empty, cells)):
                strangers.append(heading)
        elif column in series.setdefault(names[position], {}):
            raise InputError(f"{sheet.place}, column {shown(heading)}: duplicate column")
        else:
            series[names[position]][column] = cells
    if not series and not has_periods:
        raise _no_header(table, sheet)
    if not series:
        return sheet
    for heading in strangers:
        cause = f"unknown {noun}{suggestion(heading, names)}" if heading else "it has no name"
        raise InputError(f"{sheet.place}, column {shown(heading)}: {cause}")
    _check_lengths(sheet)
    given = [c for c in table.values if any(c.name in own for own in series.values())]
    if table.required and len(given) == 1 and sheet.lengths:
        sheet.note(f"each column is a bus's {given[0].name}, and the other power is 0")
    labels = sheet.columns[0] if has_periods else range(1, size + 1)
    columns = {
        "period": list(labels) * len(series),
        noun: [name for name in series for _ in range(size)],
    }
    for c in given:
        blank = [c.default if c.default == 0 else None] * size
        columns[c.name] = [cell for own in series.values() for cell in own.get(c.name, blank)]
    return _stacked(sheet, columns, len(series))


def _from_transposed(table: Table, sheet: Sheet) -> Sheet:
    """A row a bus or a generator, and a column a period."""
    series = [(h, c) for h, c in zip(sheet.header, sheet.columns, strict=True) if h or any(c)][1:]
    labelled = all(is_time(head) or re.fullmatch(r"\d+([.,]0+)?", head) for head, _ in series)
    if fold(sheet.header[0]) != table.key[1] or not (series and labelled):
        return sheet
    _check_lengths(sheet)
    columns = {
        "period": [heading for heading, cells in series for _ in cells],
        table.key[1]: list(sheet.columns[0]) * len(series),
        _main(table): [cell for _, cells in series for cell in cells],
    }
    return _stacked(sheet, columns, len(series))


def _main(table: Table) -> str:
    return "p_mw" if table.required else "pmax_mw"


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
        was_wide=True,
    )


def _check_lengths(sheet: Sheet) -> None:
    width = max(i for i, heading in enumerate(sheet.header) if heading and not is_remark(heading))
    for row, length in enumerate(sheet.lengths or () if sheet.delimiter else ()):
        if length <= width:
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
