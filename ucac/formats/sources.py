"""Where a source is, and of what kind."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ucac.errors import InputError
from ucac.formats import tools
from ucac.formats.bundled import bundled_cases, bundled_path
from ucac.formats.rts_gmlc.reader import source_data
from ucac.formats.tools import PYPSA
from ucac.formats.unread import refuse_known_file
from ucac.sheets.spelling import shown, suggestion

PathLike = str | os.PathLike[str]

TABLES, HDF5, EXCEL = "a folder of tables", "an HDF5 file", "an Excel workbook"
GRID, JSON, RTS = "a MATPOWER file or a PSS/E RAW file", "a JSON file", "an RTS-GMLC folder"
_SUFFIXES = {
    ".h5": HDF5, ".hdf5": HDF5, ".xlsx": EXCEL, ".xlsm": EXCEL,
    ".m": GRID, ".m.gz": GRID, ".mat": GRID, ".raw": GRID, ".raw.gz": GRID,
    ".json": JSON, ".json.gz": JSON, ".nc": PYPSA,
}  # fmt: skip


def as_path(value: Any, what: str) -> Path:
    """A path that the user gave, or an error that says `what` it was for."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        found = shown(text) if isinstance(text, str) else type(value).__name__
        raise InputError(f"{what} must be a path, not {found}")
    return Path(os.path.expanduser(text))


def locate(source: Any, what: str) -> tuple[Any, str]:
    """The path of a source, or another tool's object itself, and its kind."""
    if tool := tools.tool_of(source):
        return source, tool
    path, kind = _locate_path(source, what)
    # These tools save under the same suffixes as others do, so the content tells.
    return path, (kind in (TABLES, HDF5, EXCEL, JSON) and tools.saved_by(path)) or kind


def _locate_path(source: PathLike, what: str) -> tuple[Path, str]:
    """A case of the user's hides a bundled one of its name."""
    path = as_path(source, what)
    if os.path.isdir(path) and (folder := source_data(path)):
        return folder, RTS
    if isinstance(source, str) and source in bundled_cases() and not _holds_tables(path):
        return bundled_path(source), TABLES
    if os.path.isdir(path):
        return path, TABLES
    if not os.path.exists(path):
        hint = "" if path.suffix else suggestion(path.name, bundled_cases())
        raise InputError(f"{path}: no such file, folder or bundled case{hint}")
    for suffix, kind in _SUFFIXES.items():
        if path.name.lower().endswith(suffix):
            return path, kind
    refuse_known_file(path)
    raise InputError(
        f"{path}: not a kind of file that holds a case. Give a folder of CSV tables, or a file that"
        f" ends in {', '.join(_SUFFIXES)}"
    )


def _holds_tables(folder: Path) -> bool:
    """Whether this is a case, rather than, say, the results of the bundled case of its name."""
    return os.path.isdir(folder) and any(folder.glob("[dD][eE][mM][aA][nN][dD].*"))
