"""Result files, by suffix: JSON and HDF5, which carry the case, and a workbook of the tables."""

from __future__ import annotations

import os
from pathlib import Path

from ucac.case import Case
from ucac.check.matching import rows_covering
from ucac.errors import InputError, OutputError
from ucac.formats.results.hdf5 import decode_hdf5, encode_hdf5
from ucac.formats.results.layout import Stored, assemble
from ucac.formats.results.sizes import too_large
from ucac.formats.results.strict_json import decode_json, encode_json
from ucac.result import Result
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike, atomic_path, check_writable

_ENCODERS = {".json": encode_json, ".h5": encode_hdf5, ".hdf5": encode_hdf5}
_WORKBOOK = ".xlsx"


def read_result(path: PathLike, case: Case | None = None) -> Result:
    """Read a result file.

    With `case`, the schedule is matched to that case by name, and the file's own case is not
    read. If both have times, they must be the same. A JSON file from another tool carries no case,
    and so needs one.
    """
    return read_result_and_gap(path, case)[0]


def write_result(result: Result, path: PathLike) -> None:
    """Save a result atomically, as JSON (.json) or HDF5 (.h5), or its tables as Excel (.xlsx)."""
    suffix = _suffix(path)
    if suffix != ".json":  # Its size is measured below, rather than estimated.
        _check_size(suffix, result.case if result.schedule else None, path)
    if suffix == _WORKBOOK:
        from ucac.formats.results.excel import write_excel_result

        write_excel_result(result, path)
        return
    content = _ENCODERS[suffix](result)
    if suffix == ".json" and len(content) > limits.TEXT_BYTES:
        raise OutputError(
            f"cannot write {path}: it would be past the limit of "
            f"{limits.TEXT_BYTES // limits.MIB:,} MiB for JSON; use .h5"
        )
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def check_result_path(path: PathLike, case: Case | None = None) -> Path:
    """Refuse a path that `write_result` could not write, for a result of this case."""
    _check_size(_suffix(path), case, path)
    check_writable(path)
    return Path(path)


def read_result_and_gap(path: PathLike, case: Case | None) -> tuple[Result, float | None]:
    """The result, and the gap that its file states, which a `Result` would recompute."""
    if not (case is None or isinstance(case, Case)):
        raise InputError(f"case must be a Case, as from read_case, not {case!r}")
    stored = read_stored(path, with_case=case is None)
    if case is not None and (times := stored.header.times):
        rows_covering(times, len(times), case, str(path), exactly=True)
    if (case := case or stored.case) is None:
        raise InputError(
            f"{path}: this result does not carry its case. Give the case too, as in "
            "ucac check CASE RESULT or read_result(path, case)"
        )
    # A small file may stand for a huge schedule, since what it leaves out is filled in.
    if stored.tables and (why := too_large(case, ".h5", states=bool(stored.states))):
        raise InputError(f"{path}: {why}")
    return assemble(stored, case, Path(path)), stored.header.gap


def read_stored(path: PathLike, *, with_case: bool) -> Stored:
    """What the file holds, under the file's own names."""
    suffix = _suffix(os.fspath(path).removesuffix(".gz"))
    if suffix == _WORKBOOK:
        raise InputError(
            f"{path}: a workbook holds only a result's tables, and is not read back. Give a result"
            " that was saved as .h5 or .json"
        )
    return (decode_json if suffix == ".json" else decode_hdf5)(Path(path), with_case)


def _check_size(suffix: str, case: Case | None, path: PathLike) -> None:
    if case is not None and (why := too_large(case, suffix)):
        raise OutputError(f"cannot write {path}: {why}")


def _suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in (*_ENCODERS, _WORKBOOK):
        raise InputError(
            f"{path}: the name of a result file must end in .h5 or .json, or in .xlsx for a"
            " workbook of its tables"
        )
    return suffix
