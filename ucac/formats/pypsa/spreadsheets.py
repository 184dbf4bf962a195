"""PyPSA's folder of CSV files and its Excel workbook, as frames by the names of the files."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ucac.errors import InputError
from ucac.formats.pypsa.tables import POINTS, points_of
from ucac.sheets import limits
from ucac.sheets.cells import decimal_mark, is_empty, to_name
from ucac.sheets.sheet import check_cells
from ucac.sheets.spelling import shown
from ucac.sheets.text import read_text

_DELIMITERS = ",;\t|"
_MOST_TABLES = 1000
_NO_DATA = ("meta", "crs", "_temp")
_LONG_NAMES = {  # A sheet's title has at most 31 characters.
    "storage_units-soc_set": "storage_units-state_of_charge_set",
    "storage_units-eff_dispatch": "storage_units-efficiency_dispatch",
}


def csv_frames(folder: Path) -> dict[str, pd.DataFrame]:
    """Cells stay text."""
    paths = sorted(path for path in folder.glob("*.[cC][sS][vV]") if path.name[0] != ".")
    frames, cells = {}, 0
    for key, position in _keys(folder, [path.stem for path in paths]).items():
        frames[key] = _csv_frame(paths[position], key)
        cells += frames[key].size
        check_cells(str(folder), cells)
    return frames


def excel_frames(path: Path) -> dict[str, pd.DataFrame]:
    """A table comes before its series, whose headings are the names of its rows."""
    from ucac.sheets.workbook import open_workbook

    frames: dict[str, pd.DataFrame] = {}
    with open_workbook(path) as (titles, read):
        for key, position in sorted(_keys(path, titles).items()):
            kind = key.partition("-")[0]
            sheet = read(titles[position], list(frames[kind].index) if kind in frames else ())
            frames[key] = _frame(sheet.place, key, sheet.header, sheet.columns, "")
    return frames


def _keys(place: Path, titles: Sequence[str]) -> dict[str, int]:
    """The position of each table, by its name."""
    if len(titles) > _MOST_TABLES:
        raise InputError(f"{place}: this is past the limit of {_MOST_TABLES:,} tables")
    keys: dict[str, int] = {}
    for position, title in enumerate(titles):
        key = _LONG_NAMES.get(key := title.strip().lower(), key)
        if keys.setdefault(key, position) != position:
            raise InputError(f"{place}: the table {shown(key)} is there twice")
    return {key: position for key, position in keys.items() if key not in _NO_DATA}


def _csv_frame(path: Path, key: str) -> pd.DataFrame:
    """The first row is the header whatever it holds, as names may be numbers."""
    text = read_text(path)
    top = text.lstrip().partition("\n")[0] if text[:1] != "\t" else "\t"
    check_cells(str(path), sum(map(text.count, _DELIMITERS + "\n")))
    if text.count("\n") > limits.TEXT_ROWS:
        raise InputError(f"{path}: the table is past the limit of {limits.TEXT_ROWS:,} rows")
    # The first heading is empty or one of PyPSA's words, so the first mark ends it.
    delimiter = min(_DELIMITERS, key=lambda mark: (top + _DELIMITERS).index(mark))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        rows = [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None
    header, *body = [[cell.strip() for cell in row] for _, row in rows] or [[]]
    for number, row in rows:
        if len(row) != len(header):
            raise InputError(
                f"{path}, row {number}: {len(row)} cells stand under {len(header)} headings"
            )
    columns = [[row[i] for row in body] for i in range(len(header))]
    return _frame(str(path), key, header, columns, delimiter)


def _frame(
    place: str, key: str, header: list[str], columns: Sequence[Sequence[Any]], delimiter: str
) -> pd.DataFrame:
    """The first column that is not blank labels the rows."""
    kept = [i for i, name in enumerate(header) if name or not all(map(is_empty, columns[i]))]
    if not kept:
        return pd.DataFrame()
    if unnamed := [i for i in kept[1:] if not header[i]]:
        raise InputError(
            f"{place}: column {unnamed[0] + 1} has no heading; the header must be the first row"
        )
    names = [header[i] if "-" in key else re.sub(r"[\s-]+", "_", header[i].lower()) for i in kept]
    if "name" in names[1:] and "-" not in key:
        kept.insert(0, kept.pop(first := names.index("name")))
        names.insert(0, names.pop(first))
    try:
        labels = pd.Index([to_name(cell) for cell in columns[kept[0]]], object)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    frame = pd.DataFrame({i: list(columns[i]) for i in kept[1:]}, labels, dtype=object)
    frame.columns = pd.Index(names[1:], object)
    frame = _points(place, frame) if key.endswith("-pw") else frame
    frame.attrs["mark"] = decimal_mark([columns[i] for i in kept[1:]], delimiter)
    return frame


def _points(place: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Curves. A CSV file names the attributes in its second row, and a sheet in a column."""
    if list(frame.index[:1]) == ["attribute"]:
        headings = list(zip(frame.columns, frame.iloc[0], strict=True))
        return points_of(headings, frame.iloc[1:].to_numpy())
    if list(frame.columns[:1]) != ["attribute"]:
        raise InputError(f"{place}: the second row or column of piecewise data must be 'attribute'")
    points = [
        (name, attribute, k, cell)
        for k, attribute, *cells in frame.itertuples(name=None)
        for name, cell in zip(frame.columns[1:], cells, strict=True)
    ]
    return pd.DataFrame(points, columns=POINTS, dtype=object)
