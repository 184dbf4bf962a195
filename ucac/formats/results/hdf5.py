"""A result as HDF5: a JSON header, a group for each table of series, and the case."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ucac.errors import InputError
from ucac.formats.native.hdf5 import case_from_group, case_to_group, fixed_text
from ucac.formats.native.hdf5_guard import open_hdf5
from ucac.formats.results import layout
from ucac.formats.results.layout import FORMAT, SERIES, Stored, Table
from ucac.result import Result


def encode_hdf5(result: Result) -> bytes:
    """The file's bytes. It is built in memory, as the library cannot recover from a full disk."""
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:
        header = json.dumps(layout.header_of(result), allow_nan=False)
        file["header"] = np.array(header.encode())
        for kind, table in layout.tables_of(result).items():
            group = file.create_group(kind)
            for key, values in {"name": fixed_text(table.names), **table.series}.items():
                group.create_dataset(key, data=values, fletcher32=values.size > 0)
        case_to_group(result.case, file.create_group("case"))
    return image.getvalue()


def decode_hdf5(path: Path, with_case: bool) -> Stored:
    """Read a file within the size limit, following no links."""
    with open_hdf5(path) as file:
        header = layout.read_header(_header(file, path), path)
        tables = {kind: _table(file[kind], kind, path) for kind in SERIES if kind in file}
        case = case_from_group(file["case"], f"{path}, case") if with_case else None
    return Stored(header, tables, case)


def _header(file: h5py.File, path: Path) -> dict[str, Any]:
    dataset, content = file.get("header"), None
    if _is(dataset, dimensions=0, kinds="SO"):
        try:
            content = json.loads(dataset[()])
        except (ValueError, RecursionError):
            raise InputError(f"{path}: the result's header is damaged") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: this HDF5 file is not a result, as ucac solve --out writes")
    return content


def _table(group: Any, kind: str, path: Path) -> Table:
    if not (isinstance(group, h5py.Group) and _is(group.get("name"), dimensions=1, kinds="SO")):
        raise InputError(f"{path}, {kind}: the names are missing")
    names = tuple(group["name"].asstr("utf-8")[()])
    series = {key: group[key] for key in SERIES[kind] if key in group}
    for key, dataset in series.items():
        if not _is(dataset, dimensions=2, kinds="fiub") or dataset.shape[1] != len(names):
            raise InputError(f"{path}, {kind}: '{key}' should hold numbers, a column for each name")
    return Table(names, {key: dataset[()] for key, dataset in series.items()})


def _is(dataset: Any, dimensions: int, kinds: str) -> bool:
    fits = isinstance(dataset, h5py.Dataset) and dataset.ndim == dimensions
    return fits and dataset.dtype.kind in kinds
