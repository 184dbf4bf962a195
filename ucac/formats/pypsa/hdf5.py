"""PyPSA's two kinds of HDF5 file: netCDF-4 from xarray, and a store from pandas.

Both give frames by the names of PyPSA's CSV files, such as "loads" and "loads-p_set".
"""

from __future__ import annotations

import pickletools
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ucac.errors import InputError, UcacError
from ucac.formats.native import hdf5_guard
from ucac.sheets import limits
from ucac.sheets.spelling import shown

_DAMAGE = (*hdf5_guard._LIBRARY_ERRORS, IndexError, AttributeError)
_TIME_UNITS = {
    "days": "D", "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms",
    "microseconds": "us", "nanoseconds": "ns",
}  # fmt: skip
_LIST_CODES = {"PROTO", "FRAME", "MARK", "LIST", "EMPTY_LIST", "APPEND", "APPENDS", "STOP"}
_LIST_CODES |= {"PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE"}


def is_store(path: Path) -> bool:
    """Whether pandas wrote this file, with buses in it. If it is damaged, no one can tell."""
    limits.check_file(path, limits.HDF5_BYTES)
    with suppress(*_DAMAGE), h5py.File(path, "r", locking=False) as file:
        return "PYTABLES_FORMAT_VERSION" in file.attrs and "buses" in list(file)
    return False


def netcdf_frames(path: Path) -> dict[str, pd.DataFrame]:
    """The variable generators_p_nom is static, and generators_t_p_set is a series."""
    limits.check_file(path, limits.HDF5_BYTES)
    if not h5py.is_hdf5(path):
        raise InputError(f"{path}: this is not a netCDF-4 file, such as export_to_netcdf writes")
    with hdf5_guard.open_hdf5(path) as file, _reading(path):
        data = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        if "scenario" in data:
            return {"buses": pd.DataFrame(), "scenarios": pd.DataFrame(index=[0])}
        indexes = {name[:-2]: name for name in data if name.endswith("_i") and "_t_" not in name}
        indexes |= {name: name for name in ("snapshots", "investment_periods") if name in data}
        frames = {}
        for kind, index in indexes.items():
            columns = {}
            for name in data.keys() - {index}:
                attribute = name.removeprefix(f"{kind}_")
                if attribute.startswith("t_") and attribute != name and f"{name}_i" in data:
                    values, names = _variable(data[name]), _variable(data[f"{name}_i"])
                    frames[f"{kind}-{attribute[2:]}"] = pd.DataFrame(values, columns=names)
                elif attribute != name and not attribute.startswith("t_"):
                    columns[attribute] = _variable(data[name])
            frames[kind] = pd.DataFrame(dict(sorted(columns.items())), _variable(data[index]))
        return dict(sorted(frames.items()))


def store_frames(path: Path) -> dict[str, pd.DataFrame]:
    """The columns of a series are positions in its static table."""
    size, expanded = limits.check_file(path, limits.HDF5_BYTES), 0
    with _reading(path), h5py.File(path, "r", locking=False) as file:
        saved = {}
        for dataset in hdf5_guard._datasets(file, str(path)):
            # The other datasets are pickles of the map projection and the user's remarks.
            if dataset.name.endswith("/table") and dataset.name != "/network/table":
                hdf5_guard._check_storage(dataset, f"{path}, dataset {shown(dataset.name)}")
                expanded += sum(hdf5_guard._sizes(dataset, size))
                limits.check_size(path, expanded, limits.HDF5_BYTES, expanded=True)
                saved[dataset.name[1:].removesuffix("/table")] = _table(dataset)
        frames = {k: v.set_index("name") if "name" in v else v for k, v in saved.items()}
        for key in [key for key in frames if "_t/" in key]:
            (kind, attribute), frame = key.split("_t/"), frames.pop(key)
            names = [frames[kind].index[i] if i >= 0 else f"? {i}" for i in frame.columns]
            frames[f"{kind}-{attribute}"] = frame.set_axis(names, axis="columns")
        return frames


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except UcacError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: the file is damaged, or not laid out as PyPSA saves it ({shown(error)})"
        ) from None


def _variable(dataset: h5py.Dataset) -> Any:
    """The values of a netCDF variable, by the conventions that xarray writes."""
    if h5py.check_string_dtype(dataset.dtype):
        return dataset.asstr("utf-8")[()]
    values, attributes = dataset[()], dataset.attrs
    unit, since, origin = _text(attributes.get("units", "")).partition(" since ")
    if since:
        return pd.Timestamp(origin) + pd.to_timedelta(values, unit=_TIME_UNITS[unit])
    if "_FillValue" in attributes:
        values = np.where(values == attributes["_FillValue"], np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        values = values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return values


def _table(dataset: h5py.Dataset) -> pd.DataFrame:
    """A frame in pandas' table format: an index, and a block of columns for each type."""
    rows = dataset[()]
    columns: dict[str | int, Any] = {}
    for block in rows.dtype.names[1:]:
        values, kind = rows[block].reshape(len(rows), -1), _text(dataset.attrs[f"{block}_dtype"])
        if values.dtype.kind == "S":
            values = np.char.decode(values, "utf-8")
            values = np.where(values == "nan", "", values).astype(object)
        elif kind.startswith("datetime64"):
            values = values.astype("datetime64[ns]" if kind == "datetime64" else kind)
        columns |= dict(zip(_labels(dataset.attrs[f"{block}_kind"]), values.T, strict=True))
    return pd.DataFrame(columns, pd.RangeIndex(len(rows)))


def _labels(pickled: bytes) -> list[str | int]:
    """The items of a pickled list, read off its instructions without carrying any out."""
    labels = []
    for code, argument, _ in pickletools.genops(bytes(pickled)):
        if code.name.endswith(("UNICODE", "INT", "INT1", "INT2", "LONG")):
            labels.append(argument)
        elif code.name not in _LIST_CODES:
            raise ValueError("column names are stored as a pickle, which is never run")
    return labels  # type: ignore[return-value]


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)
