"""A case as an Excel workbook, one sheet a table."""

from __future__ import annotations

from pathlib import Path

from ucac.case import Case
from ucac.case.columns import file_tables
from ucac.formats.native.named_tables import read_named
from ucac.sheets.atomic import PathLike
from ucac.sheets.workbook import open_workbook, write_workbook


def read_excel(path: PathLike) -> Case:
    """Read a workbook."""
    path = Path(path)
    with open_workbook(path) as (titles, read):
        return read_named(str(path), {t: t for t in titles}, read, name=path.stem, suffix="")


def write_excel(case: Case, path: PathLike) -> None:
    """Write a workbook atomically."""
    write_workbook(dict(file_tables(case)), path, read_back=True)
