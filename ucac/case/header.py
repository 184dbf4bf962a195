"""Which column of a sheet is which, and whether its rows line up with its header."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ucac.case.schema import Table
from ucac.sheets import limits
from ucac.sheets.cells import is_empty, to_flag, to_number
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import fold, nearest, shown

_REMARKS = ("note", "notes", "comment", "comments", "description", "remark", "remarks")
_UNITS = ("mw", "mvar", "mva", "mwh", "pu", "deg", "h", "kw", "kvar", "kva", "kwh", "kv", "rad")
_MOST_SLIPS = 2  # Letters added or dropped.


def match_header(
    sheet: Sheet, known: Sequence[str], problems: Problems
) -> tuple[dict[str, int], set[str]]:
    """The position of each known column, and the known names that seem to be misspelt."""
    if len(sheet.header) > limits.CASE_COLUMNS:
        problems.add(sheet.place, f"the table is past the limit of {limits.CASE_COLUMNS:,} columns")
        return {}, set(known)
    spellings = {fold(name): name for name in known}
    absent = [name for name in known if fold(name) not in map(fold, sheet.header)]
    found: dict[str, int] = {}
    misspelt = set()
    row = "" if sheet.lengths is None else ", header row"
    for position, (heading, cells) in enumerate(zip(sheet.header, sheet.columns, strict=True)):
        place = f"{sheet.place}{row}, column {shown(heading)}"
        name = spellings.get(fold(heading))
        if heading.startswith("#") and (position or not name):
            continue
        if name in found:
            problems.add(place, "duplicate column")
        elif name:
            found[name] = position
        elif not heading or heading.startswith("Unnamed: "):
            _check_unnamed(sheet, position, problems)
        elif fold(heading) in _REMARKS:
            continue
        elif guess := _misspelt(heading, absent) or _misspelt(heading, known):
            problems.add(place, f"unknown column; did you mean {shown(guess)}?")
            misspelt.add(guess)
        elif any(map(could_be_data, cells)):
            problems.add(
                place,
                f"unknown column; start its name with # to have it ignored. "
                f"The columns are {', '.join(known)}",
            )
        else:
            sheet.note(f"the column {shown(heading)} is not used")
    return found, misspelt


def is_remark(heading: str) -> bool:
    """Whether a column is marked as being for people only."""
    return heading.startswith("#") or fold(heading) in _REMARKS


def _misspelt(heading: str, choices: Sequence[str]) -> str | None:
    """The column that a heading is a slip for. g_pu is none for b_pu, nor tap_pos for tap."""
    stem, unit = _stem_and_unit(heading)
    near: dict[str, str] = {}
    for choice in choices:
        own_stem, own_unit = _stem_and_unit(choice)
        alike = stem[:1] == own_stem[:1] and abs(len(stem) - len(own_stem)) <= _MOST_SLIPS
        if stem == own_stem or (alike and min(len(stem), len(own_stem)) > _MOST_SLIPS):
            near |= {own_stem: choice} if unit in ("", own_unit) else {}
    match = nearest(stem, near, 0.66)
    return near[match] if match else None


def _stem_and_unit(heading: str) -> tuple[str, str]:
    *words, last = re.findall(r"[^\W_]+", heading.casefold()) or [""]
    return ("".join(words), last) if words and last in _UNITS else (fold(heading), "")


def could_be_data(cell: Any) -> bool:
    """Whether a cell is a number or a flag."""
    for convert in (to_number, to_flag):
        with suppress(ValueError):
            return not math.isnan(convert(cell))
    return False


def _check_unnamed(sheet: Sheet, position: int, problems: Problems) -> None:
    cells = [str(cell) if not is_empty(cell) else "" for cell in sheet.columns[position]]
    if position == 0 and all(map(str.isdigit, cells)):
        return  # The row numbers that pandas and R write.
    problems.add_rows(
        sheet,
        np.array([cell not in ("", "nan") for cell in cells], bool),
        str(position + 1),
        lambda i: (
            f"{shown(cells[i])} is in a column with no name"
            + ("; is there a stray comma, or a decimal comma?" if sheet.delimiter == "," else "")
        ),
    )


def check_short_rows(table: Table, sheet: Sheet, found: dict[str, int], problems: Problems) -> None:
    """A line may leave off limits at its end. If it lacks more, cells have probably slipped."""
    if sheet.lengths is None or not sheet.delimiter:
        return
    needed = [
        found[c.name] + 1
        for c in table.columns
        if c.name in found and c.default is not None and math.isfinite(c.default)
    ]
    lengths = np.array(sheet.lengths)
    problems.add_rows(
        sheet,
        lengths < max(needed, default=0),
        "",
        lambda i: (
            f"the row ends before column {shown(sheet.header[lengths[i]])}; "
            "is a cell missing, or the file truncated?"
        ),
    )
