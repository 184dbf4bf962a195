"""Read a case from any supported source, and write it in one of our formats.

Formats are imported when they are needed, as some load large libraries.
"""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Collection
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
from ucac.options import INCLUDED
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
    include: str | Collection[str] = (),
    n_minus_1: bool = False,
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
    - `include`: what another tool's file holds and is otherwise not applied: "contingencies" of
      UnitCommitment.jl, "controls" of PSS/E, or "zones" of RTS-GMLC.
    - `n_minus_1`: add a contingency for each unit and each branch, as `Case.n_minus_1` does.
    """
    path, kind = locate(source, "the case")
    given = {"network": network, "units": units, "profile": profile, "start": start}
    for option, value in given.items():
        if value is not None and kind not in _APPLIES_TO[option]:
            what = source if isinstance(path, Path) else "the case"
            raise InputError(
                f"{option} applies only to {' or '.join(_APPLIES_TO[option])}, but {what} is {kind}"
            )
    wanted = _wanted(include, kind, path if network is None else network)
    if kind == RTS:
        case = _read_rts(path, start, hours, "zones" in wanted)
    elif kind == JSON:
        case = _read_json(path, network, wanted)
    elif kind in _GRIDS:
        case = _read_grid(_grid_file(path, kind), units, profile, "controls" in wanted)
    else:
        case = _read_whole(path, kind)
    case = case if hours is None else _shorten(case, hours)
    case = case if shed_price is None else case.replace(shed_price=shed_price)
    return case.n_minus_1() if n_minus_1 else case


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


def _wanted(include: str | Collection[str], kind: str, grid: object) -> set[str]:
    """What is to be included. `grid` is the source that gives the network."""
    if not isinstance(include, Collection):
        raise InputError(f"include takes names, such as 'controls', not {include!r}")
    wanted = {include} if isinstance(include, str) else set(map(str, include))
    for name in sorted(wanted):
        from ucac.formats.day import is_raw

        if name not in INCLUDED:
            raise InputError(f"include takes {', '.join(INCLUDED)}, not {name!r}")
        if not {"contingencies": kind == JSON, "controls": is_raw(grid), "zones": kind == RTS}[
            name
        ]:
            raise _not_held(name)
    return wanted


def _not_held(name: str) -> InputError:
    return InputError(
        f"{name} can be included only from {INCLUDED[name]}. Our own tables always apply"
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


def _read_grid(
    path: Path | GridFile, units: PathLike | None, profile: PathLike | None, controls: bool
) -> Case:
    from ucac.formats.day import read_grid

    return read_grid(
        path,
        None if units is None else as_path(units, "units"),
        None if profile is None else as_path(profile, "profile"),
        controls,
    )


def _read_rts(folder: Path, start: str | date | None, hours: float | None, zones: bool) -> Case:
    if start is None:
        raise InputError(
            f"{folder}: an RTS-GMLC folder holds a year, so give start, such as --start 2020-07-06"
        )
    return read_rts_gmlc(folder, start, 24 if hours is None else _periods(hours, 1.0), zones)


def _read_json(path: Path, network: PathLike | Case | ToolNetwork | None, wanted: set[str]) -> Case:
    from ucac.formats.pglib_uc import is_pglib_uc, read_pglib_uc
    from ucac.formats.ucjl.reader import is_ucjl, read_ucjl
    from ucac.sheets.jsonfile import read_json

    content = read_json(path)
    if isinstance(content, dict) and (is_pglib_uc(content) or is_ucjl(content)):
        grid = None if network is None else _read_network(network, "controls" in wanted)
        if not is_pglib_uc(content):
            return read_ucjl(content, path, grid, "contingencies" in wanted)
        if "contingencies" in wanted:
            raise _not_held("contingencies")
        return read_pglib_uc(content, path, grid)
    if isinstance(content, dict) and {"status", "objective"} <= content.keys():
        raise InputError(f"{path}: this is a result, not a case")
    refuse_known_json(path, content)
    raise InputError(
        f"{path}: neither a pglib-uc file (an object with 'time_periods' and 'thermal_generators')"
        " nor a UnitCommitment.jl file (one with 'Parameters' and 'Generators')"
    )


def _read_network(source: PathLike | Case | ToolNetwork, controls: bool) -> Network:
    from ucac.formats.day import read_grid_network
    from ucac.formats.network import Network

    if isinstance(source, Case):
        return Network(source)
    path, kind = locate(source, "network")
    if kind == JSON:
        raise InputError(f"{path}: a JSON file has no AC data, so it cannot be the network")
    if kind in _GRIDS:
        return read_grid_network(_grid_file(path, kind), controls)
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
