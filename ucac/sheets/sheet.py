"""A table as its source gave it, before any cell is understood, and the problems found in it."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import zip_longest
from statistics import median_low
from typing import Any

import numpy as np

from ucac.arrays import Bools
from ucac.errors import InputError
from ucac.sheets import limits
from ucac.sheets.spelling import fold, shown
from ucac.sheets.times import TIME_WORDS

HEADER_SEARCH_ROWS = 50
_MOST_PER_KIND = 10
_MOST_PROBLEMS = 100


@dataclass
class Sheet:
    """Raw cells by column. An empty cell is None or ""."""

    place: str  # The file, the sheet or the argument, for messages.
    header: list[str]
    columns: list[Any]  # A sequence or an array for each heading.
    rows: Sequence[int] | None = None  # Row numbers as the user sees them, if there are any.
    lengths: Sequence[int] | None = None  # How many cells each line of a text file had.
    delimiter: str = ""
    nan_is_empty: bool = False  # As in a DataFrame.
    notes: list[str] = field(default_factory=list)
    keys: dict[str, Any] = field(default_factory=dict)  # The cells that tell rows apart.

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def note(self, assumption: str) -> None:
        """Record something assumed, without the folder, since notes travel with the case."""
        self.notes.append(f"{os.path.basename(self.place)}: {assumption}.")

    def where(self, index: int, column: str = "") -> str:
        """The place of a cell, such as "buses.csv, row 3, column vmin_pu (bus '2')"."""
        parts = [self.place]
        if self.rows is not None:
            parts.append(f"row {self.rows[index]}")
        if column:
            parts.append(f"column {column}")
        keys = [
            f"{name} {cell if name == 'period' and _is_number(cell) else shown(cell)}"
            for name, cells in self.keys.items()
            if name != column and str(cell := cells[index]) not in ("", "None", "nan")
        ]
        return ", ".join(parts) + (f" ({', '.join(keys)})" if keys else "")


class Problems:
    """Gathers what is wrong with a case, so that one message can list it all."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.count = 0

    def add(self, place: str, cause: str) -> None:
        """Record one problem."""
        self.count += 1
        self.lines.append(f"{place}: {cause}")

    def add_rows(
        self, sheet: Sheet, wrong: Bools, column: str, cause: str | Callable[[int], str]
    ) -> None:
        """Record a problem in each row that is `wrong`, spelling out only the first few."""
        if not wrong.any():
            return
        indices = np.flatnonzero(wrong)
        for index in indices[:_MOST_PER_KIND].tolist():
            self.add(sheet.where(index, column), cause if isinstance(cause, str) else cause(index))
        if (more := len(indices) - _MOST_PER_KIND) > 0:
            self.count += more
            place = f"{sheet.place}, column {column}" if column else sheet.place
            self.lines.append(f"{place}: likewise in {more:,} more of its rows")

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record an InputError raised in the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.count += 1
            self.lines.append(str(error))

    def raise_any(self) -> None:
        """Raise one InputError for everything recorded."""
        if self.count == 1:
            raise InputError(self.lines[0])
        if self.count:
            lines = self.lines[:_MOST_PROBLEMS]
            if len(self.lines) > _MOST_PROBLEMS:
                lines.append("and more, which will be listed once these are fixed")
            raise InputError("\n  ".join([f"{self.count:,} problems in the case:", *lines]))


def find_header(rows: Sequence[Sequence[Any]], expected: Collection[str]) -> tuple[int, int]:
    """The position of the header among rows that may start with titles, and its known names."""
    rows = rows[:HEADER_SEARCH_ROWS]
    known = {fold(name) for name in expected}
    known |= set(TIME_WORDS) if "period" in known else set()
    hits = [len(known & {fold(cell) for cell in row[:200]}) for row in rows]
    filled = [sum(cell != "" for cell in row) for row in rows]
    if max(hits, default=0):
        best = max(range(len(rows)), key=lambda i: (hits[i], filled[i]))
        return best, hits[best]
    # pandas leaves the corner above its index empty.
    filled = [n + (n == len(row) - 1 and row[0] == "") for n, row in zip(filled, rows, strict=True)]
    least = max(min(2, max(filled, default=0)), median_low(filled or [0]) // 2 + 1)
    return next((i for i, count in enumerate(filled) if count >= least), 0), 0


def sheet_from_rows(
    place: str, rows: list[list[Any]], numbers: list[int], expected: Collection[str]
) -> Sheet:
    """The table in the non-empty rows of a file, without titles, comments and empty columns."""
    if not rows:
        sheet = Sheet(place, [], [], [])
        sheet.note("this table is empty")
        return sheet
    start, hits = find_header(rows, expected)
    if expected and not hits and "period" not in expected:  # A wide series has the user's headings.
        raise InputError(f"{place}: no header row was found; it should name {', '.join(expected)}")
    header = [str(cell) for cell in rows[start]]
    for row, number in zip(rows[:start], numbers, strict=False):
        if expected and sum(map(_is_number, row)) > 1 and not str(row[0]).startswith("#"):
            raise InputError(f"{place}, row {number}: data above the header (row {numbers[start]})")
    kept = [i for i in range(start + 1, len(rows)) if len(header) < 2 or not _is_comment(rows[i])]
    rows, numbers = [rows[i] for i in kept], [numbers[i] for i in kept]
    lengths = [len(row) for row in rows]
    width = max(len(header), max(lengths, default=0))
    check_cells(place, width * (len(rows) + 1))
    header += [""] * (width - len(header))
    columns: list[Any] = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (width - len(columns))
    return Sheet(place, header, columns, numbers, lengths)


def check_cells(place: str, count: int) -> None:
    """Refuse a table of more cells than the limit."""
    if count > limits.TABLE_CELLS:
        raise InputError(f"{place}: the table is past the limit of {limits.TABLE_CELLS:,} cells")


def _is_comment(row: list[Any]) -> bool:
    marked = isinstance(row[0], str) and row[0].startswith(("#", "```"))
    return marked and not any(cell != "" for cell in row[1:])


def _is_number(cell: Any) -> bool:
    return str(cell).lstrip("+-").replace(".", "").replace(",", "").isdigit()
