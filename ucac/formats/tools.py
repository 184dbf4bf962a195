"""The networks of pandapower and PyPSA: told from other sources, read, and given a schedule.

Telling them apart loads neither library.
"""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from ucac.errors import InputError
from ucac.sheets.text import read_text

if TYPE_CHECKING:
    from ucac.case import Case
    from ucac.formats.grid_file import GridFile
    from ucac.result import Result

PANDAPOWER, PYPSA = "a pandapower network", "a PyPSA network"
_CLASSES = {("pandapower", "pandapowerNet"): PANDAPOWER, ("pypsa", "Network"): PYPSA}


class _Pypsa(Protocol):
    @property
    def snapshots(self) -> Any: ...


# A pypsa.Network, or a pandapowerNet, which is a dict. Neither library need be installed.
ToolNetwork = _Pypsa | dict[str, Any]


def tool_of(source: object) -> str | None:
    """Whose network an object is, if anyone's."""
    classes = ((c.__module__.partition(".")[0], c.__name__) for c in type(source).__mro__)
    return next((_CLASSES[key] for key in classes if key in _CLASSES), None)


def saved_by(path: Path) -> str | None:
    """Whose network a file or a folder holds, by its content where the suffix is also ours."""
    name = path.name.lower()
    if os.path.isdir(path):
        files = {file.stem.lower(): file for file in path.glob("*.[cC][sS][vV]")}
        return PYPSA if _is_pypsa(files) or _typed_for_pypsa(files) else None
    if name.endswith((".h5", ".hdf5")):
        from ucac.formats.pypsa.hdf5 import is_store

        return PYPSA if is_store(path) else None
    if name.endswith((".json", ".json.gz")):
        return PANDAPOWER if '"pandapowerNet"' in read_text(path) else None
    return _workbook_of(path) if name.endswith((".xlsx", ".xlsm")) else None


def read_pypsa_case(source: Any) -> Case:
    """A PyPSA network, or the path of a saved one."""
    from ucac.formats.pypsa.files import load_tables
    from ucac.formats.pypsa.reader import read_pypsa
    from ucac.formats.pypsa.tables import tables_of

    return read_pypsa(load_tables(source) if isinstance(source, Path) else tables_of(source)).case


def read_pandapower_grid(source: Any) -> GridFile:
    """A pandapower network, or the path of a saved one."""
    from ucac.formats.pandapower.files import load_network
    from ucac.formats.pandapower.reader import read_pandapower

    if isinstance(source, Path):
        net, unused = load_network(source)
        return read_pandapower(net, source, unused).file
    return read_pandapower(source).file


def to_network(result: Result, network: ToolNetwork, *, period: int | None = None) -> Any:
    """A copy of the PyPSA or pandapower network that was solved, holding the schedule.

    The copy has the schedule as its results, and the tool's own power flow on that copy
    gives the same voltages and flows. A pandapower network holds one period: `period`, counted
    from 1, says which, if the result has several.
    """
    from ucac.result import Result

    if not isinstance(result, Result) or (tool := tool_of(network)) is None:
        raise InputError(
            "to_network takes a Result and then a PyPSA or pandapower network, not"
            f" {type(result).__name__} and {type(network).__name__}"
        )
    if result.schedule is None:
        raise InputError(f"the result has no schedule: its status is {result.status}")
    if tool == PANDAPOWER:
        from ucac.formats.pandapower.schedule import with_period

        return with_period(network, result, result.schedule, period)
    if period is not None:
        raise InputError("period applies only to a pandapower network; PyPSA's holds them all")
    from ucac.formats.pypsa.schedule import with_schedule

    return with_schedule(network, result.case, result.schedule)


def _is_pypsa(tables: Collection[str]) -> bool:
    return "buses" in tables and "snapshots" in tables and "demand" not in tables


def _typed_for_pypsa(files: dict[str, Path]) -> bool:
    """A folder written by hand needs no snapshots, but its generators have PyPSA's columns."""
    if "demand" in files or not {"buses", "generators"} <= files.keys():
        return False
    return "p_nom" in read_text(files["generators"]).lstrip().partition("\n")[0].lower()


def _workbook_of(path: Path) -> str | None:
    from ucac.sheets.workbook import open_workbook

    with open_workbook(path) as (titles, _):
        sheets = {title.strip().lower() for title in titles}
    if {"summary", "commitment", "dispatch"} <= sheets and "buses" not in sheets:
        raise InputError(f"{path}: this is a result, not a case")
    if _is_pypsa(sheets):
        return PYPSA
    return PANDAPOWER if {"bus", "parameters"} <= sheets else None
