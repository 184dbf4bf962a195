"""PyPSA's two kinds of HDF5 file: netCDF-4 from xarray, and a store from pandas.

Both give frames by the names of PyPSA's CSV files, such as "loads", "loads-p_set" and
"generators-marginal_cost-pw".
"""

from __future__ import annotations

import itertools
import pickletools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ucac.errors import InputError, UcacError
from ucac.formats.native import hdf5_guard
from ucac.formats.pypsa.tables import POINTS, points_of
from ucac.sheets import limits
from ucac.sheets.spelling import shown

_DAMAGE = (*hdf5_guard.LIBRARY_ERRORS, IndexError, AttributeError)
_TIME_UNITS = {
    "days": "D", "hours": "h", "minutes": "m", "seconds": "s", "milliseconds": "ms",
    "microseconds": "us", "nanoseconds": "ns",
}  # fmt: skip
_PART = re.compile(r"(.+?)_(t|pw)_(.+)")
_LIST_CODES = {"PROTO", "FRAME", "MARK", "LIST", "EMPTY_LIST", "APPEND", "APPENDS", "STOP"}
_LIST_CODES |= {"PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE"}


def is_store(path: Path) -> bool:
    """Whether pandas wrote this file, with buses in it. If it is damaged, no one can tell."""
    return {"PYTABLES_FORMAT_VERSION", "buses"} <= set(hdf5_guard.top_names(path))


def netcdf_frames(path: Path) -> dict[str, pd.DataFrame]:
    """generators_p_nom is static, generators_t_p_set a series, and generators_pw_… a curve."""
    limits.check_file(path, limits.HDF5_BYTES)
    if not h5py.is_hdf5(path):
        raise InputError(f"{path}: this is not a netCDF-4 file, such as export_to_netcdf writes")
    with hdf5_guard.open_hdf5(path) as file, _reading(path):
        data = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        if "scenario" in data:
            return {"buses": pd.DataFrame(), "scenarios": pd.DataFrame(index=[0])}
        version = _text(file.attrs.get("network_pypsa_version", ""))
        frames = {"network": pd.DataFrame({"pypsa_version": [version]})}
        for name in sorted(data, key=len):  # A variable comes before its labels.
            if name in data and f"{name}_i" in data and (part := _PART.fullmatch(name)):
                frames |= _netcdf_part(data, name, *part.groups())
        data.pop("breakpoint", None)
        indexes = {name[:-2]: name for name in data if name.endswith("_i")}
        indexes |= {name: name for name in ("snapshots", "investment_periods") if name in data}
        labels = {kind: data.pop(index) for kind, index in indexes.items()}
        for kind in sorted(labels, key=len, reverse=True):  # One name may begin with another.
            columns = {
                name.removeprefix(f"{kind}_"): _variable(data.pop(name))
                for name in sorted(data)
                if name.startswith(f"{kind}_") and data[name].ndim == 1
            }
            frames[kind] = pd.DataFrame(columns, _variable(labels[kind]))
        frames |= {name.replace("-", "_"): pd.DataFrame(index=[0]) for name in data}  # Unknown.
        return dict(sorted(frames.items()))


def _netcdf_part(
    data: dict[str, h5py.Dataset], name: str, kind: str, form: str, attribute: str
) -> dict[str, pd.DataFrame]:
    """Take a series, or a set of curves, out of the variables."""
    values, names = _variable(data.pop(name)), _variable(data.pop(f"{name}_i"))
    if form == "t":
        return {f"{kind}-{attribute}": pd.DataFrame(values, columns=names)}
    headings = list(itertools.product(names, _variable(data.pop(f"{name}_attr_i"))))
    return {f"{kind}-{attribute}-pw": points_of(headings, values.reshape(len(values), -1))}


def store_frames(path: Path) -> dict[str, pd.DataFrame]:
    """The columns of a series are positions in its static table."""
    # The other datasets are pickles of the map projection and the user's remarks.
    with hdf5_guard.open_hdf5(path, only="table") as file, _reading(path):
        tables = hdf5_guard.datasets(file, only="table")
        saved = {table.name[1:].removesuffix("/table"): _table(table) for table in tables}
        curves = {
            key.replace("_p/", "-") + "-pw": saved.pop(key).rename(columns={"values": "value"})
            for key in [key for key in saved if "_p/" in key]
        }
        frames = {k: v.set_index("name") if "name" in v else v for k, v in saved.items()}
        frames |= {key: frame[POINTS] for key, frame in curves.items()}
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
