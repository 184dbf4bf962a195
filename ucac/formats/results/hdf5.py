"""A result as HDF5: a JSON header, a group for each table of series, and the case."""

from __future__ import annotations

import io
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ucac.arrays import Names
from ucac.errors import InputError
from ucac.formats.native.hdf5 import case_from_group, case_to_group, fixed_text
from ucac.formats.native.hdf5_guard import open_hdf5
from ucac.formats.results import layout
from ucac.formats.results.layout import CONTROLS, FORMAT, SERIES, STATES, State, Stored, Table
from ucac.result import Result

CHUNK = 4096  # Values: 32 KiB, which is as far back as gzip looks.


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
        if result.schedule is not None and (states := layout.states_of(result)):
            group = file.create_group("contingencies")
            group["name"] = fixed_text(result.case.contingencies.name)
            group["binds"] = result.schedule.binds
            for kind, table in states.items():
                _write_states(group.create_group(kind), table)
        case_to_group(result.case, file.create_group("case"))
    return image.getvalue()


def decode_hdf5(path: Path, with_case: bool) -> Stored:
    """Read a file within the size limit, following no links."""
    with open_hdf5(path) as file:
        header = layout.read_header(_header(file, path), path)
        tables = _tables(file, SERIES | CONTROLS, 2, str(path))
        states = _states(file["contingencies"], path) if "contingencies" in file else {}
        case = case_from_group(file["case"], f"{path}, case") if with_case else None
    return Stored(header, tables, case, states)


def _write_states(group: h5py.Group, table: Table) -> None:
    """Most outages move a value little, so a chunk holds few values, each for every outage."""
    group["name"] = fixed_text(table.names)
    for key, values in table.series.items():
        chunk = 1, values.shape[1], min(values.shape[2], max(CHUNK // values.shape[1], 1))
        packed = {"chunks": chunk, "compression": "gzip", "shuffle": True, "fletcher32": True}
        group.create_dataset(key, data=values, **(packed if values.size else {}))


def _states(group: Any, path: Path) -> dict[str, State]:
    place = f"{path}, contingencies"
    names, tables = _names(group, place), _tables(group, STATES, 3, place)
    if any(v.shape[1] != len(names) for table in tables.values() for v in table.series.values()):
        raise InputError(f"{place}: each series should have an entry for each contingency")
    binds = group["binds"][()] if _is(group.get("binds"), dimensions=2, kinds="fiub") else None
    return {
        name: State(
            {
                kind: Table(table.names, {key: v[:, c] for key, v in table.series.items()})
                for kind, table in tables.items()
            },
            binds[:, c] if binds is not None and c < binds.shape[1] else None,
        )
        for c, name in enumerate(names)
    }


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


def _names(group: Any, place: str) -> Names:
    if not (isinstance(group, h5py.Group) and _is(group.get("name"), dimensions=1, kinds="SO")):
        raise InputError(f"{place}: the names are missing")
    return tuple(group["name"].asstr("utf-8")[()])


def _tables(
    parent: h5py.Group, kinds: Mapping[str, Iterable[str]], dimensions: int, place: str
) -> dict[str, Table]:
    return {
        kind: _table(parent[kind], keys, dimensions, f"{place}, {kind}")
        for kind, keys in kinds.items()
        if kind in parent
    }


def _table(group: Any, keys: Iterable[str], dimensions: int, place: str) -> Table:
    names = _names(group, place)
    series = {key: group[key] for key in keys if key in group}
    for key, dataset in series.items():
        if not _is(dataset, dimensions, kinds="fiub") or dataset.shape[-1] != len(names):
            raise InputError(f"{place}: '{key}' should hold numbers, a column for each name")
    return Table(names, {key: dataset[()] for key, dataset in series.items()})


def _is(dataset: Any, dimensions: int, kinds: str) -> bool:
    fits = isinstance(dataset, h5py.Dataset) and dataset.ndim == dimensions
    return fits and dataset.dtype.kind in kinds
