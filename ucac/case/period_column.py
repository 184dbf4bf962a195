"""Which column of a sheet labels its periods."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ucac.case.header import is_remark
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold
from ucac.sheets.times import TIME_WORDS, is_time, readings


def with_period_column(sheet: Sheet, taken: Collection[int] = ()) -> tuple[Sheet, bool]:
    """The sheet with the column that labels periods, if it has one, in front as "period"."""
    free = {
        i: "" if heading.startswith("Unnamed: ") else fold(heading)
        for i, heading in enumerate(sheet.header)
        if i not in taken and not (i and is_remark(heading))
    }
    stamped = [i for i in free if len(sheet) and is_time(sheet.columns[i][0])]
    named = [i for word in TIME_WORDS for i in free if free[i] == word]
    unnamed = [i for i in free if not free[i] and (i == 0 or _counts(sheet.columns[i]))]
    numbered = [i for i in (*named, *unnamed[:1]) if i not in stamped]
    dates = [i for i in stamped if free[i] == "date"]
    clocks = [i for i in named if free[i] in ("time", "hour")]
    labels: Any
    if dates and clocks and "period" not in free.values():
        used = [dates[0], clocks[0]]
        labels = _joined(*(sheet.columns[i] for i in used))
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


def _counts(cells: Any) -> bool:
    return len(cells) > 1 and list(map(str, cells)) == list(map(str, range(len(cells))))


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


def _joined(days: Any, clocks: Any) -> list[str]:
    """Times from a column of dates and one of times of day, or of hours counted from 0 or 1."""
    clocks = list(map(str, clocks))
    first = int("0" not in clocks and "00" not in clocks)
    return [
        f"{str(day).removesuffix(' 00:00:00')} "
        + (f"{int(clock) - first:02}:00" if re.fullmatch("[0-9]{1,2}", clock) else clock)
        for day, clock in zip(days, clocks, strict=True)
    ]
