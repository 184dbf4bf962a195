"""A case as HDF5: a group a table, a dataset a column, and the settings as attributes."""

from __future__ import annotations

import io
from typing import Any

import h5py
import numpy as np

from ucac.case import Case
from ucac.case.assemble import assemble
from ucac.case.cautions import own_notes
from ucac.case.columns import stored_columns
from ucac.case.frames import Wide, sheet_of
from ucac.case.schema import FORMAT_VERSION, TABLES, Table
from ucac.case.settings import DEFAULTS, check_settings, check_version, settings_of
from ucac.errors import InputError
from ucac.formats.native.hdf5_guard import open_hdf5
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike, atomic_path
from ucac.sheets.sheet import Problems, Sheet

_FORMAT = "ucac case"


def read_hdf5(path: PathLike) -> Case:
    """Read a case file, or the case that a result file carries."""
    with open_hdf5(path) as file:
        inner = file.get("case")
        carried = not _is_case(file) and isinstance(inner, h5py.Group) and _is_case(inner)
        return case_from_group(inner if carried else file, str(path))


def write_hdf5(case: Case, path: PathLike) -> None:
    """Write a case file atomically."""
    # Built in memory, since the library does not recover from a full disk.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=("v110", "v110")) as file:  # Its metadata has checksums.
        case_to_group(case, file)
    with atomic_path(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def case_to_group(case: Case, group: h5py.Group) -> None:
    """Write a case into an empty group."""
    _write(group, "notes", np.array(own_notes(case), object))
    settings = {"format": _FORMAT, "format_version": FORMAT_VERSION} | settings_of(case)
    for key, value in settings.items():
        group.attrs[key] = fixed_text([value]).reshape(()) if isinstance(value, str) else value
    for name, table in TABLES.items():
        columns = group.create_group(name)
        for column, values in stored_columns(case, table).items():
            _write(columns, column, values)


def case_from_group(group: h5py.Group, place: str) -> Case:
    """Read and validate the case in a group of a file from `open_hdf5`."""
    if not _is_case(group):
        raise InputError(f"{place}: this HDF5 file is not a ucac case")
    version = check_version(_attribute(group, "format_version"), place)
    problems = Problems()
    given = {key: _attribute(group, key) for key in DEFAULTS if key in group.attrs}
    needed = {"name", "base_mva", "period_h"} | ({"unit_rules"} if version > 1 else set())
    for key in sorted(needed - given.keys()):
        problems.add(place, f"the attribute {key} is missing")
    notes = _read(_dataset(group, "notes", place, 1, limits.DEVICES))
    settings = check_settings(given | {"notes": list(notes)}, place, problems)
    sources: dict[str, Sheet | Wide | None] = dict.fromkeys(TABLES)
    for name, table in TABLES.items():
        if table.since > version:
            del sources[name]
            continue
        with problems.catching():
            sources[name] = _read_table(group.get(name), table, version, f"{place}, table {name}")
    return assemble(Case, sources, settings, problems)


def _is_case(group: h5py.Group) -> bool:
    return _attribute(group, "format") == _FORMAT


def _attribute(group: h5py.Group, key: str) -> Any:
    if key not in group.attrs or group.attrs.get_id(key).shape != ():
        return None
    value = group.attrs[key]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def fixed_text(texts: Any) -> Any:
    """Text of a fixed length, whose size a reader knows before reading it."""
    encoded = [text.encode() for text in texts]
    return np.array(encoded, h5py.string_dtype("utf-8", max([1, *map(len, encoded)])))


def _write(group: h5py.Group, name: str, values: Any) -> None:
    values = fixed_text(values) if values.dtype == object else values
    if values.size:
        group.create_dataset(name, data=values, compression="gzip", fletcher32=True)
    else:
        group.create_dataset(name, data=values)


def _read_table(group: Any, table: Table, version: int, place: str) -> Sheet | Wide:
    if not isinstance(group, h5py.Group):
        raise InputError(f"{place}: the table is missing")
    stored = table.values if table.by_period else table.columns
    names = [column.name for column in stored if column.since <= version]
    if unknown := sorted(set(group) - set(names)):
        raise InputError(f"{place}: unknown column {unknown[0]!r}")
    dimensions = len(table.key) if table.by_period else 1
    most = limits.PERIODS if table.by_period else limits.DEVICES
    datasets = {name: _dataset(group, name, place, dimensions, most) for name in names}
    columns = {name: _read(dataset) for name, dataset in datasets.items()}
    if table.by_period:
        return Wide(place, columns)
    sheet = sheet_of(place, columns.items())
    sheet.rows = range(1, len(sheet) + 1)
    return sheet


def _dataset(group: h5py.Group, name: str, place: str, dimensions: int, most: int) -> h5py.Dataset:
    dataset = group.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise InputError(f"{place}: the dataset {name} is missing")
    if dataset.ndim != dimensions or dataset.dtype.kind not in "fiubSO":
        raise InputError(f"{place}: the dataset {name} has the wrong shape or type")
    cells = limits.PERIOD_FLAGS if dataset.dtype.kind == "b" else limits.PERIOD_CELLS
    if len(dataset) > most or dataset.size > cells:
        raise InputError(
            f"{place}: the dataset {name} is past the size limit of {most:,} rows "
            f"and {cells:,} values"
        )
    return dataset


def _read(dataset: h5py.Dataset) -> Any:
    return dataset.asstr("utf-8")[()] if dataset.dtype.kind in "SO" else dataset[()]
