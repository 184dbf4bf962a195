"""A case as a folder of CSV files, one a table."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from pathlib import Path

from ucac.case import Case
from ucac.case.assemble import log
from ucac.case.columns import file_tables
from ucac.case.schema import HEADERS
from ucac.errors import InputError, OutputError
from ucac.formats.native.named_tables import TABLE_NAMES, meant_table, read_named
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike, atomic_folder
from ucac.sheets.sheet import Sheet
from ucac.sheets.spelling import fold
from ucac.sheets.text import read_sheet, write_rows

_CSV_SUFFIX = re.compile(r"(\.[ct]sv)+(\.gz)?$", re.IGNORECASE)
_OTHER_SUFFIXES = ("", ".txt", ".xlsx", ".xls", ".ods", ".cvs")
_DATA_SUFFIXES = (*_OTHER_SUFFIXES[1:], ".xlsm", ".parquet", ".dat")


def read_tables(folder: PathLike) -> Case:
    """Read a folder of tables. A note names the other files that may hold data."""
    folder = Path(folder)
    try:
        titles = _titles(folder)
        titles |= _tables_in_other_formats(folder, titles.values())
        others = [
            file.name
            for file in sorted(folder.iterdir())
            if file.suffix.lower() in _DATA_SUFFIXES and file.name not in titles
            if not file.name.lower().startswith((".", "~", "readme", "licen"))
        ]
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be read: {error.strerror}") from None

    def read(file: str, expected: Collection[str]) -> Sheet:
        if not _CSV_SUFFIX.search(file):
            raise InputError(f"{folder / file}: a table must be saved as CSV, ending in .csv")
        return read_sheet(folder / file, expected)

    name = os.fsencode(folder.resolve().name).decode(errors="replace")
    return read_named(str(folder), titles, read, name=name, suffix=".csv", others=others)


def write_tables(case: Case, folder: PathLike) -> None:
    """Write a case's tables, in place of any earlier ones. Other files in the folder are kept."""
    folder = Path(folder)
    tables = dict(file_tables(case))
    with atomic_folder(
        folder, remove=_earlier_tables(folder, tables), keystone="buses.csv"
    ) as stage:
        for name, columns in tables.items():
            file = stage / f"{name}.csv"
            write_rows(file, columns, zip(*columns.values(), strict=True))
            rows = max(map(len, columns.values()))
            if rows >= limits.TEXT_ROWS or file.stat().st_size > limits.TEXT_BYTES:
                raise OutputError(f"cannot write {folder}: {name} is too large for CSV; use .h5")


def _titles(folder: Path) -> dict[str, str]:
    """The CSV files, without the hidden and lock files that editors leave."""
    return {
        file: _CSV_SUFFIX.sub("", file)
        for file in sorted(os.listdir(folder))
        if _CSV_SUFFIX.search(file) and not file.startswith((".", "~"))
    }


def _tables_in_other_formats(folder: Path, titles: Collection[str]) -> dict[str, str]:
    """Files such as reserve.xlsx with no reserve.csv beside them, which must not go unnoticed."""
    absent = set(TABLE_NAMES) - {"case"} - set(map(fold, titles))
    return {
        file.name: file.stem
        for file in sorted(folder.iterdir())
        if fold(file.stem) in absent and file.suffix.lower() in _OTHER_SUFFIXES
        if file.is_file() and not file.name.startswith((".", "~"))
    }


def _earlier_tables(folder: Path, written: Collection[str]) -> list[str]:
    """The files to replace or remove. One that only shares a table's name is the user's own."""
    try:
        titles = _titles(folder) if folder.is_dir() else {}
    except OSError as error:
        raise OutputError(f"cannot write {folder}: {error.strerror}") from error
    earlier, holds_case = [], _is_table(folder / "case.csv", "case")
    for file, title in titles.items():
        name = TABLE_NAMES.get(fold(title))
        if name is None:
            # Reading would take this file for a misspelt table, and refuse the folder.
            if meant := meant_table(title, [name for name in HEADERS if name not in written]):
                log.warning(
                    "%s looks like %s.csv: move it before reading the folder.", folder / file, meant
                )
        elif (name in written and holds_case) or _is_table(folder / file, name):
            earlier.append(file)
        else:
            raise OutputError(
                f"cannot write {folder}: its {file} is not a table of a case, and would be lost; "
                "move it, or choose another folder"
            )
    return earlier


def _is_table(path: Path, name: str) -> bool:
    try:
        headings = {fold(heading) for heading in read_sheet(path, HEADERS[name]).header} - {""}
    except InputError:
        return False
    return 2 * len(headings & set(map(fold, HEADERS[name]))) > len(headings) or not headings
