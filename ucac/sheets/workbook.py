"""Excel workbooks, read as sheets of cells and written so that text stays text."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from ucac.errors import InputError, OutputError
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike, atomic_path, check_writable
from ucac.sheets.cells import protect, unprotect
from ucac.sheets.sheet import Sheet, check_cells, sheet_from_rows
from ucac.sheets.spelling import shown

# Workbooks write what XML cannot hold as _x001B_, and so must escape text that looks like that.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")


Reader = Callable[[str, Collection[str]], Sheet]  # From a title and the expected headings.


@contextmanager
def open_workbook(path: Path) -> Iterator[tuple[list[str], Reader]]:
    """The sheets' titles, and their reader. A formula counts as the value saved with it."""
    _check_archive(path)
    with ExitStack() as stack:

        @cache
        def book(values: bool) -> Any:
            file = stack.enter_context(path.open("rb"))
            return openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)

        def read(title: str, expected: Collection[str]) -> Sheet:
            place = f"{path}, sheet {shown(title)}"
            with _reading(place):
                rows, formulas = _read_rows(book(False)[title], place)
                if formulas:
                    rows = _saved_values(book(True)[title], formulas, place)
            return sheet_from_rows(place, list(rows.values()), list(rows), expected)

        with _reading(str(path)):
            titles = [sheet.title for sheet in book(False).worksheets]
        yield titles, read


def write_workbook(
    tables: Mapping[str, Mapping[str, Sequence[Any]]], path: PathLike, *, read_back: bool = False
) -> None:
    """Write each table's columns on a sheet of its name, atomically.

    A workbook that is to be `read_back` must be within the size that `open_workbook` takes.
    """
    for name, columns in tables.items():
        if any(len(cells) >= limits.SHEET_ROWS for cells in columns.values()):
            raise OutputError(f"cannot write {path}: {name} has too many rows for a sheet; use .h5")
        if len(columns) > limits.SHEET_COLUMNS:
            raise OutputError(
                f"cannot write {path}: {name} has too many columns for a sheet; use .h5"
            )
    check_writable(path)
    book, image = openpyxl.Workbook(write_only=True), io.BytesIO()
    try:
        for name, columns in tables.items():
            _fill(book.create_sheet(name), columns)
        book.save(image)
    except BaseException as error:
        for sheet in book.worksheets:
            _discard(sheet)
        # With lxml installed, a full disk is its SerialisationError.
        if isinstance(error, OSError) or type(error).__name__ == "SerialisationError":
            cause = getattr(error, "strerror", None) or error
            raise OutputError(f"cannot write {path}: {cause}, in the temporary folder") from error
        raise
    if read_back and _expanded(image) > limits.EXCEL_BYTES:
        raise OutputError(f"cannot write {path}: it is too large for a workbook; use .h5")
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def _fill(sheet: Any, columns: Mapping[str, Sequence[Any]]) -> None:
    sheet.freeze_panes = "A2"
    for number, heading in enumerate(columns, 1):
        sheet.column_dimensions[get_column_letter(number)].width = max(len(heading) + 2, 12)
    sheet.append(list(columns))
    for row in zip(*columns.values(), strict=True):
        sheet.append([_cell(sheet, value) for value in row])
    sheet.close()


def _discard(sheet: Any) -> None:
    """Close and remove the temporary file in which openpyxl builds a sheet.

    It has no public way to, and what is left open prints a traceback when it is collected.
    """
    for part, method in (("_rows", "close"), ("_writer", "close"), ("_writer", "cleanup")):
        with suppress(Exception):
            getattr(getattr(sheet, part), method)()


def _cell(sheet: Any, value: Any) -> Any:
    if value is None or isinstance(value, int):
        return value
    if isinstance(value, float):
        # Given the number itself, openpyxl would keep 16 digits, one too few.
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n" if math.isfinite(value) else "s"
        return cell
    text = value if unprotect(value) == value else protect(value)
    cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", text))
    cell.data_type, cell.number_format = "s", "@"  # Text, also after the user edits the cell.
    return cell


@contextmanager
def _reading(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():  # About styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"{place}: this is not an .xlsx workbook, or it is truncated, damaged or "
            f"password-protected ({shown(error)})"
        ) from None


def _check_archive(path: Path) -> None:
    limits.check_file(path, limits.EXCEL_BYTES)
    with _reading(str(path)):
        limits.check_size(path, _expanded(path), limits.EXCEL_BYTES, expanded=True)


def _expanded(file: Path | io.BytesIO) -> int:
    with zipfile.ZipFile(file) as archive:  # It gives no more of a part than its stated size.
        return sum(part.file_size for part in archive.infolist())


def _read_rows(sheet: Any, place: str) -> tuple[dict[int, list[Any]], list[tuple[int, int]]]:
    """The rows that are not empty, by number, and the cells that hold a formula or its text."""
    sheet.reset_dimensions()  # The stated ones may be wrong, or cover a million empty rows.
    rows, formulas, count = {}, [], 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        check_cells(place, count)
        if number > limits.SHEET_ROWS:
            raise InputError(f"{place}: the sheet is past the limit of {limits.SHEET_ROWS:,} rows")
        row = [_value(cell.value) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if row:
            rows[number] = row
            formulas += [(number, i) for i, cell in enumerate(cells, 1) if cell.data_type == "f"]
    return rows, formulas


def _saved_values(sheet: Any, formulas: list[tuple[int, int]], place: str) -> dict[int, list[Any]]:
    """The rows with each formula's saved value. One with none must not pass for an empty cell."""
    rows, _ = _read_rows(sheet, place)
    wanted = set(formulas)
    for number, cells in enumerate(sheet.iter_rows(), 1):
        for i, cell in enumerate(cells, 1):
            if cell.value is None and cell.data_type == "n" and (number, i) in wanted:
                raise InputError(
                    f"{place}, row {number}, column {get_column_letter(i)}: the formula has no "
                    "saved value; open the workbook in a spreadsheet program and save it"
                )
    return rows


def _value(value: Any) -> Any:
    if isinstance(value, str):
        return unprotect(_ESCAPED.sub(lambda match: chr(int(match[1], 16)), value))
    return "" if value is None else value
