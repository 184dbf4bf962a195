"""PyPSA's saved networks. Its own loader is not used: that unpickles, and goes online."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ucac.errors import InputError
from ucac.formats.draft import case_name
from ucac.formats.pypsa.hdf5 import netcdf_frames, store_frames
from ucac.formats.pypsa.horizon import as_times, snapshot_table
from ucac.formats.pypsa.spreadsheets import csv_frames, excel_frames
from ucac.formats.pypsa.tables import Tables
from ucac.formats.pypsa.versions import read_version
from ucac.sheets.spelling import shown


def load_tables(path: Path) -> Tables:
    """Read a netCDF file, an HDF5 file, an Excel workbook or a folder of CSV files."""
    readers = {".nc": netcdf_frames, ".h5": store_frames, ".hdf5": store_frames}
    frames = (csv_frames if path.is_dir() else readers.get(path.suffix.lower(), excel_frames))(path)
    if "buses" not in frames:
        raise InputError(f"{path}: there are no buses, so this is not a PyPSA network")
    saved = frames.pop("snapshots", pd.DataFrame(index=["now"]))
    name = case_name(path) if path.is_file() else path.resolve().name
    tables = Tables(str(path), name, snapshot_table(saved))
    stated = frames.pop("network", pd.DataFrame()).filter(["pypsa_version"]).to_numpy().ravel()
    tables.version = read_version(str(path), next((str(cell) for cell in stated if cell), ""))
    for key, frame in frames.items():
        kind, _, attribute = key.partition("-")
        if attribute.endswith("-pw"):
            tables.curves[kind, attribute.removesuffix("-pw")] = frame
        elif attribute:
            _check_rows(f"{path}, {key}", frame.index, saved, tables.snapshots.index)
            tables.series[kind, attribute] = frame
        else:
            tables.static[kind] = frame
    return tables


def _check_rows(place: str, labels: pd.Index, saved: pd.DataFrame, snapshots: pd.Index) -> None:
    """PyPSA takes a series by position, which is wrong if its rows are of other snapshots."""
    if len(labels) != len(saved):
        raise InputError(f"{place}: there are {len(labels):,} rows for {len(saved):,} snapshots")
    for index in (saved.index, snapshots, pd.RangeIndex(len(saved))):
        if labels.equals(index) or _spelt(labels) == _spelt(index):
            return
    if not any(ours.equals(theirs) for ours in as_times(labels) for theirs in as_times(snapshots)):
        raise InputError(
            f"{place}: its rows, from {shown(labels[0])} on, do not line up with the snapshots"
        )


def _spelt(labels: pd.Index) -> list[str]:
    return [str(label).removesuffix(".0") for label in labels]
