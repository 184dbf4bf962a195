"""pandapower's JSON and Excel files. Its own loader is not used: that builds objects that a file
names. Only the cells of the tables that we need are taken.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucac.errors import InputError
from ucac.formats.pandapower.checks import is_input
from ucac.formats.pandapower.library import empty_network, using_pandapower
from ucac.formats.pandapower.tables import READ
from ucac.sheets.cells import is_empty, to_flag, to_number
from ucac.sheets.jsonfile import read_json
from ucac.sheets.spelling import shown
from ucac.sheets.workbook import Reader, open_workbook

_HEADINGS = ("name", "in_service", "bus", "element", "et", "id_characteristic", "step")
_BROKEN_JSON = (ValueError, TypeError, KeyError, AttributeError, RecursionError)


@dataclass
class _Saved:
    settings: dict[str, Any] = field(default_factory=dict)
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


def load_network(path: Path) -> tuple[Any, list[str]]:
    """The network in today's format, and the names of the tables that were left behind."""
    saved = _from_excel(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _from_json(path)
    version = str(saved.settings.get("version"))
    if not (major := re.match(r"(\d{1,4})\.", version)) or int(major[1]) < 2:
        raise InputError(
            f"{path}: the version is {shown(version)}, and only files of pandapower 2.0 or later"
            " are read; open it in pandapower and save it again"
        )
    base = {key: _positive(path, key, saved.settings.get(key)) for key in ("f_hz", "sn_mva")}
    with using_pandapower(path) as pandapower:
        net = empty_network(**base)
        net.update(saved.frames)
        net.version, net.format_version = (
            version,
            str(saved.settings.get("format_version", version)),
        )
        pandapower.convert_format(net)
    return net, saved.unused


def _positive(path: Path, key: str, value: Any) -> float:
    with suppress(ValueError):
        if 0 < (number := to_number(_plain(value))) < np.inf:
            return number
    raise InputError(f"{path}: {key} must be a positive number, not {shown(value)}")


def _from_json(path: Path) -> _Saved:
    content, saved, place = read_json(path), _Saved(), str(path)
    try:
        members = content["_object"]
        members = json.loads(members) if isinstance(members, str) else members
        for name, member in members.items():
            place = f"{path}, {shown(name)}"
            if not (isinstance(member, dict) and "DataFrame" in str(member.get("_class"))):
                saved.settings[name] = member
            elif name in READ:
                saved.frames[name] = _json_frame(f"{path}, {name}", member)
            elif is_input(name) and json.loads(member["_object"]).get("index", True):
                saved.unused.append(name)
    except InputError:
        raise
    except _BROKEN_JSON:
        raise InputError(f"{place}: this is not laid out as pandapower's to_json does it") from None
    if wrong := [name for name in READ if name in saved.settings]:
        raise InputError(f"{path}, {wrong[0]}: this is not a table")
    saved.unused += ["user_pf_options"] * bool(saved.settings.get("user_pf_options"))
    return saved


def _json_frame(place: str, member: dict[str, Any]) -> pd.DataFrame:
    table = json.loads(member["_object"])
    header, index, rows = table["columns"], table["index"], table["data"]
    if len(rows) != len(index) or any(type(r) is not list or len(r) != len(header) for r in rows):
        raise ValueError("the rows do not fit the columns and the index")
    columns = [[row[i] for row in rows] for i in range(len(header))]
    return _frame(place, index, list(map(str, header)), columns, member.get("dtype", {}))


def _from_excel(path: Path) -> _Saved:
    saved = _Saved()
    with open_workbook(path) as (titles, read):
        sheets = {title.strip().lower(): title for title in titles}
        parameters = read(sheets.pop("parameters"), ("sn_mva", "f_hz", "version"))
        saved.settings = {
            key.lower(): cells[0]
            for key, cells in zip(parameters.header, parameters.columns, strict=True)
            if cells
        }
        types = list(_declared_types(read, sheets.pop("dtypes"))) if "dtypes" in sheets else []
        for name, title in sheets.items():
            if name in READ:
                declared = {column: kind for table, column, kind in types if table == name}
                saved.frames[name] = _excel_frame(read, title, declared)
            elif is_input(name) and len(read(title, ())):
                saved.unused.append(name)
    return saved


def _declared_types(read: Reader, title: str) -> Iterator[tuple[str, ...]]:
    sheet = read(title, wanted := ("element", "column", "dtype"))
    columns = dict(zip(map(str.lower, sheet.header), sheet.columns, strict=True))
    return zip(*(map(str, columns.get(key, ())) for key in wanted), strict=False)


def _excel_frame(read: Reader, title: str, declared: dict[str, str]) -> pd.DataFrame:
    sheet = read(title, _HEADINGS)
    header = [name.lower() for name in sheet.header]
    if not header or header[0] in (*_HEADINGS, *declared):
        raise InputError(f"{sheet.place}: the first column must hold the index")
    return _frame(sheet.place, sheet.columns[0], header[1:], sheet.columns[1:], declared)


def _frame(
    place: str,
    index: Sequence[Any],
    header: list[str],
    columns: Sequence[Sequence[Any]],
    declared: dict[str, str],
) -> pd.DataFrame:
    labels, data = _column(f"{place}, the index", index, "int"), {}
    for name, cells in zip(header, columns, strict=True):
        if name in data:
            raise InputError(f"{place}: the column {shown(name)} appears twice")
        if name == "points":
            data[name] = pd.Series([_points(cell) for cell in cells], dtype=object)
        elif name == "geo":  # A drawing, which only has to be there.
            data[name] = pd.Series([None] * len(cells), dtype=object)
        elif name:
            kind = "text" if name == "name" else str(declared.get(name, "")).lower()
            data[name] = _column(f"{place}, column {shown(name)}", cells, kind)
    return pd.DataFrame(data, pd.RangeIndex(len(labels))).set_axis(pd.Index(labels))


def _column(place: str, cells: Sequence[Any], kind: str) -> pd.Series:
    """Cells of the declared type. Without one, of the type that they all have."""
    cells = [None if is_empty(cell) else _plain(cell) for cell in cells]
    types = {type(cell) for cell in cells if cell is not None}
    flags = kind.startswith("bool") or (kind != "text" and types == {bool})
    whole = "int" in kind or (not kind and types == {int})
    if not (
        flags or whole or "float" in kind or (kind != "text" and {int, float} >= types != set())
    ):
        return pd.Series([c if np.isscalar(c) else None for c in cells], dtype=object)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            if cell is not None:
                values[row] = to_flag(cell) if flags else to_number(cell, "")
        except ValueError as error:
            raise InputError(f"{place}, entry {row + 1}: {error}") from None
    if flags and np.isnan(values).any():
        return pd.Series([None if x != x else bool(x) for x in values], dtype=object)
    exact = whole and (np.abs(values) < 2**53).all() and (values == np.round(values)).all()
    return pd.Series(values.astype(bool if flags else np.int64 if exact else float))


def _plain(cell: Any) -> Any:
    """A NumPy number is saved with its class."""
    is_number = isinstance(cell, dict) and cell.get("_module") == "numpy"
    return cell.get("_object") if is_number else cell


def _points(cell: Any) -> Any:
    """A workbook holds the lists of a piecewise cost as Python would print them."""
    if isinstance(cell, str):
        text = re.sub(r"np\.\w{1,10}\(([^()]{1,40})\)", r"\1", cell)
        with suppress(ValueError, RecursionError):
            return json.loads(text.replace("(", "[").replace(")", "]"))
    return cell
