"""A CSV file that is not one of our tables, read a column at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from ucac.arrays import Floats
from ucac.errors import InputError
from ucac.sheets.cells import decimal_mark, to_flag, to_number
from ucac.sheets.sheet import Problems
from ucac.sheets.spelling import fold, shown, suggestion
from ucac.sheets.text import read_sheet


def _key(heading: str) -> str:
    """A spreadsheet may have saved the heading 1 as 1.0."""
    with suppress(ValueError):
        return f"{to_number(heading):.15g}"
    return fold(normalize("NFKC", heading))


class CsvFile:
    """Headings match whatever their letter case and punctuation."""

    def __init__(self, path: Path, expected: Sequence[str]) -> None:
        self.sheet = read_sheet(path, expected)
        self._mark = decimal_mark(self.sheet.columns, self.sheet.delimiter)
        self._positions: dict[str, list[int]] = {}
        for position, heading in enumerate(self.sheet.header):
            self._positions.setdefault(_key(heading), []).append(position)
        if not self.sheet.header:
            raise InputError(f"{path}: the file is empty")
        self._check_lengths()

    def __len__(self) -> int:
        return len(self.sheet)

    def __contains__(self, column: str) -> bool:
        return _key(column) in self._positions

    def where(self, index: int, column: str = "") -> str:
        """The place of a row or a cell."""
        return self.sheet.where(index, column)

    def texts(self, column: str) -> Sequence[str]:
        """The cells of a column that must be there."""
        alike = self._positions.get(_key(column), [])  # Such as those of units G1_11 and G11_1.
        positions = [k for k in alike if self.sheet.header[k] == column] or alike
        if len(positions) > 1:
            raise InputError(f"{self.sheet.place}: the column {shown(column)} appears twice")
        if not positions:
            hint = suggestion(column, self.sheet.header).replace("did you mean", "is it")
            raise InputError(f"{self.sheet.place}: the column {shown(column)} is missing{hint}")
        return self.sheet.columns[positions[0]]

    def numbers(self, column: str, rows: Iterable[int] | None = None) -> Floats:
        """Finite numbers, from all rows or some."""

        def finite(cell: str) -> float:
            if not cell:
                raise ValueError("a number is needed")
            if not isfinite(value := to_number(cell, self._mark)):
                raise ValueError("a finite number is needed")
            return value

        return self._converted(column, finite, rows)

    def optional(self, column: str, *, flag: bool = False, empty: str = "") -> Floats:
        """Numbers or flags, with NaN for a missing column and for a cell that is "" or `empty`."""

        def convert(cell: str) -> float:
            if cell.upper() in ("", empty):
                return np.nan
            return to_flag(cell) if flag else to_number(cell, self._mark)

        return self._converted(column, convert) if column in self else np.full(len(self), np.nan)

    def _converted(
        self, column: str, convert: Callable[[Any], float], rows: Iterable[int] | None = None
    ) -> Floats:
        cells, values, problems = self.texts(column), [], Problems()
        for index in range(len(self)) if rows is None else rows:
            try:
                values.append(convert(cells[index]))
            except ValueError as error:
                problems.add(self.where(index, column), str(error))
        problems.raise_any()
        return np.array(values, float)

    def _check_lengths(self) -> None:
        """A row that is longer or shorter than the header has slipped, or has been cut."""
        named = [position for position, heading in enumerate(self.sheet.header) if heading]
        for cells in self.sheet.columns[max(named, default=0) + 1 :]:
            if (index := next((i for i, cell in enumerate(cells) if cell), None)) is not None:
                raise InputError(
                    f"{self.where(index)}: {shown(cells[index])} is in a column with no name;"
                    " is there a stray comma, or a decimal comma?"
                )
        for index, length in enumerate(self.sheet.lengths or ()):
            if length <= max(named, default=0):
                raise InputError(
                    f"{self.where(index)}: the row ends before column"
                    f" {shown(self.sheet.header[length])}; is a cell missing?"
                )
