"""Read a case from any supported source, and write it in one of our formats.

Formats are imported when they are needed, as some load large libraries.
"""

from __future__ import annotations

import dataclasses
import os
from datetime import date
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats import tools
from ucac.formats.rts_gmlc.reader import read_rts_gmlc, read_rts_network
from ucac.formats.sources import EXCEL, GRID, HDF5, JSON, RTS, PathLike, as_path, locate
from ucac.formats.tools import PANDAPOWER, PYPSA, ToolNetwork
from ucac.formats.unread import refuse_known_json
from ucac.sheets import limits
from ucac.sheets.spelling import counted

if TYPE_CHECKING:
    from ucac.formats.grid_file import GridFile
    from ucac.formats.network import Network

_GRIDS = (GRID, PANDAPOWER)
_APPLIES_TO = {"network": (JSON,), "units": _GRIDS, "profile": _GRIDS, "start": (RTS,)}


def read_case(
    source: PathLike | ToolNetwork,
    *,
    network: PathLike | Case | ToolNetwork | None = None,
    units: PathLike | None = None,
    profile: PathLike | None = None,
    start: str | date | None = None,
    hours: float | None = None,
    shed_price: float | None = None,
) -> Case:
    """Read a case. Its `notes` say what was assumed, and what in the source is not modelled.

    `source` is a bundled name, a folder of tables, an HDF5, Excel, MATPOWER or PSS/E RAW file, a
    pglib-uc or UnitCommitment.jl JSON file, an RTS-GMLC folder, or a PyPSA or pandapower network,
    saved or as an object. An option that does not apply is refused.

    - `network`: the AC network for a JSON file, as any other source or a Case.
    - `units`, `profile`: CSV files of commitment data and a load curve, for MATPOWER, PSS/E or
      pandapower.
    - `start`: the first day or hour in an RTS-GMLC folder, such as "2020-07-06".
    - `hours`: how many hours to keep. The default is all, or 24 of an RTS-GMLC folder.
    - `shed_price`: allow load to be shed, at this many $/MWh.
    """
    path, kind = locate(source, "the case")
    given = {"network": network, "units": units, "profile": profile, "start": start}
    for option, value in given.items():
        if value is not None and kind not in _APPLIES_TO[option]:
            what = source if isinstance(path, Path) else "the case"
            raise InputError(
                f"{option} applies only to {' or '.join(_APPLIES_TO[option])}, but {what} is {kind}"
            )
    if kind == RTS:
        case = _read_rts(path, start, hours)
    elif kind == JSON:
        case = _read_json(path, network)
    elif kind in _GRIDS:
        case = _read_grid(_grid_file(path, kind), units, profile)
    else:
        case = _read_whole(path, kind)
    case = case if hours is None else _shorten(case, hours)
    return case if shed_price is None else case.replace(shed_price=shed_price)


def write_case(case: Case, target: PathLike) -> None:
    """Write a case as HDF5 (.h5), an Excel workbook (.xlsx), or a folder of CSV tables."""
    if not isinstance(case, Case):
        raise InputError(f"write_case takes a Case and then a path, not {type(case).__name__}")
    path = as_path(target, "the target")
    suffix = path.suffix.lower()
    if suffix in (".h5", ".hdf5"):
        from ucac.formats.native.hdf5 import write_hdf5

        write_hdf5(case, path)
    elif suffix == ".xlsx":
        from ucac.formats.native.excel import write_excel

        write_excel(case, path)
    elif not suffix[1:2].isalpha() or os.path.isdir(path) or str(target).endswith(("/", os.sep)):
        from ucac.formats.native.folder import write_tables

        write_tables(case, path)
    else:
        raise InputError(
            f"{path}: a case is written as .h5, as .xlsx or as a folder of tables, not as {suffix}."
            " For a folder of this name, end it with a slash"
        )


def _read_whole(path: Any, kind: str) -> Case:
    """A source that takes no options."""
    if kind == PYPSA:
        return tools.read_pypsa_case(path)
    if kind == HDF5:
        from ucac.formats.native.hdf5 import read_hdf5

        return read_hdf5(path)
    if kind == EXCEL:
        from ucac.formats.native.excel import read_excel

        return read_excel(path)
    from ucac.formats.native.folder import read_tables

    return read_tables(path)


def _grid_file(source: Any, kind: str) -> Path | GridFile:
    return tools.read_pandapower_grid(source) if kind == PANDAPOWER else source


def _read_grid(path: Path | GridFile, units: PathLike | None, profile: PathLike | None) -> Case:
    from ucac.formats.day import read_grid

    return read_grid(
        path,
        None if units is None else as_path(units, "units"),
        None if profile is None else as_path(profile, "profile"),
    )


def _read_rts(folder: Path, start: str | date | None, hours: float | None) -> Case:
    if start is None:
        raise InputError(
            f"{folder}: an RTS-GMLC folder holds a year, so give start, such as --start 2020-07-06"
        )
    return read_rts_gmlc(folder, start, 24 if hours is None else _periods(hours, 1.0))


def _read_json(path: Path, network: PathLike | Case | ToolNetwork | None) -> Case:
    from ucac.formats.pglib_uc import is_pglib_uc, read_pglib_uc
    from ucac.formats.ucjl.reader import is_ucjl, read_ucjl
    from ucac.sheets.jsonfile import read_json

    content = read_json(path)
    for recognises, read in ((is_pglib_uc, read_pglib_uc), (is_ucjl, read_ucjl)):
        if isinstance(content, dict) and recognises(content):
            return read(content, path, None if network is None else _read_network(network))
    if isinstance(content, dict) and {"status", "objective"} <= content.keys():
        raise InputError(f"{path}: this is a result, not a case")
    refuse_known_json(path, content)
    raise InputError(
        f"{path}: neither a pglib-uc file (an object with 'time_periods' and 'thermal_generators')"
        " nor a UnitCommitment.jl file (one with 'Parameters' and 'Generators')"
    )


def _read_network(source: PathLike | Case | ToolNetwork) -> Network:
    from ucac.formats.day import read_grid_network
    from ucac.formats.network import Network

    if isinstance(source, Case):
        return Network(source)
    path, kind = locate(source, "network")
    if kind == JSON:
        raise InputError(f"{path}: a JSON file has no AC data, so it cannot be the network")
    if kind in _GRIDS:
        return read_grid_network(_grid_file(path, kind))
    return Network(read_rts_network(path) if kind == RTS else _read_whole(path, kind))


def _periods(hours: float, period_h: float) -> int:
    if isinstance(hours, bool) or not (isinstance(hours, Real) and hours > 0):
        raise InputError(f"hours must be a positive number, not {hours!r}")
    if hours > limits.PERIODS * period_h:
        raise InputError(f"hours is past the limit of {limits.PERIODS:,} periods")
    periods = hours / period_h
    if periods < 0.5 or abs(periods - round(periods)) > 1e-6:
        raise InputError(f"hours must be whole periods of {period_h:g} h, not {hours:g}")
    return round(periods)


def _shorten(case: Case, hours: float) -> Case:
    periods = _periods(hours, case.period_h)
    if periods > case.periods:
        length = case.periods * case.period_h
        raise InputError(f"hours is {hours:g}, but {case.name} covers only {length:g} h")
    if periods == case.periods:
        return case
    note = f"The horizon is cut to its first {counted(periods, 'period')}, of {case.periods}."
    short = case.window(1, periods)
    return dataclasses.replace(short, notes=(*short.notes, note))
