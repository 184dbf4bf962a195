"""A MATPOWER or PSS/E network, alone or made into a day by a table of units and a load curve."""

from __future__ import annotations

from math import isnan
from os import PathLike
from pathlib import Path

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.header import match_header
from ucac.case.parse import name_finder
from ucac.case.schema import HEADERS
from ucac.formats.draft import Draft, Row
from ucac.formats.grid_file import GridFile
from ucac.formats.matpower.reader import load_matpower
from ucac.formats.network import Network
from ucac.formats.profile import apply_profile
from ucac.formats.psse.reader import load_psse
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import counted, listed, shown

_UNIT_COLUMNS = (*HEADERS["generators"], "startup_cost")
_FLAGS = ("must_run", "provides_reserve", "in_service")
_COSTS = {"cost_fixed", "cost_linear", "cost_quadratic"}


def read_grid(
    path: Path | GridFile, units: Path | None, profile: Path | None, controls: bool = False
) -> Case:
    """A file alone is an AC optimal power flow: one period, with every in-service unit on."""
    file = _load(path, controls, costs=True)
    if file.switching_costs is None and not (units or file.snapshot):
        file.draft.refuse(str(path), "mpc.gencost is missing or empty; give costs with --units")
    if units or profile:
        return _day(file, units, profile)
    if any(any(costs) for costs in file.switching_costs or ()):
        file.draft.notes.append(
            "Every in-service unit is on, so the start-up and shut-down costs do not apply."
        )
    _note_free_units(file)
    return _one_period(file)


def read_grid_network(path: Path | GridFile, controls: bool = False) -> Network:
    """The file without its costs."""
    file = _load(path, controls, costs=False)
    return Network(_one_period(file), file.labels)


def is_raw(source: object) -> bool:
    """Whether this is the path of a PSS/E file."""
    return isinstance(source, str | PathLike) and str(source).lower().endswith((".raw", ".raw.gz"))


def _load(path: Path | GridFile, controls: bool, *, costs: bool) -> GridFile:
    if isinstance(path, GridFile):
        return path
    if is_raw(path):
        return load_psse(path, controls)
    return load_matpower(path, costs=costs)


def _one_period(file: GridFile) -> Case:
    file.draft.set_demand(file.load_mw[None], file.load_mvar[None])
    return file.draft.build()


def _note_free_units(file: GridFile) -> None:
    free = [
        row["generator"]
        for row in file.draft.rows["generators"]
        if row["in_service"] and (row["pmin_mw"] or row["pmax_mw"]) and not _COSTS & row.keys()
    ]
    if free and file.switching_costs is None:
        file.draft.notes.append(
            f"The file has no costs, and no table of units (--units) gives any for {listed(free)}:"
            " their output is free."
        )


def _day(file: GridFile, units: Path | None, profile: Path | None) -> Case:
    """Without `units` every unit stays on; without `profile` there is one period."""
    draft = file.draft
    draft.problems.raise_any()
    committed = _apply_units(file, _read_units(units, draft)) if units else set()
    rows = draft.rows["generators"]
    if held := [
        r["generator"] for g, r in enumerate(rows) if r["in_service"] and g not in committed
    ]:
        draft.notes.append(
            f"No commitment data, so on in every period with no ramp limit: {listed(held)}."
        )
    _note_free_units(file)
    factors: Floats = np.ones(1)
    if profile:
        factors = apply_profile(file, profile)
    else:
        draft.notes.append("No profile was given, so there is one period at the network's load.")
    draft.set_demand(np.outer(factors, file.load_mw), np.outer(factors, file.load_mvar))
    return draft.build()


def _read_units(path: Path, draft: Draft) -> CsvFile:
    table = CsvFile(path, _UNIT_COLUMNS)
    match_header(table.sheet, _UNIT_COLUMNS, draft.problems)
    if not len(table):
        draft.refuse(str(path), "the table has no rows")
    draft.problems.raise_any()
    draft.notes += table.sheet.notes
    return table


def _apply_units(file: GridFile, table: CsvFile) -> set[int]:
    """Free the listed units, and lay the table's cells over the network's data."""
    draft, values = file.draft, {}
    for column in _UNIT_COLUMNS[2:]:
        with draft.problems.catching():
            values[column] = table.optional(column, flag=column in _FLAGS)
    positions = _find_units(file, table)
    draft.problems.raise_any()
    curved = {row["generator"] for row in draft.rows["cost_curves"]}
    for index, g in enumerate(positions):
        given = {
            column: cells[index] for column, cells in values.items() if not isnan(cells[index])
        }
        unit = draft.rows["generators"][g]
        if unit["generator"] in curved and _COSTS & given.keys():
            cause = "the unit has a piecewise cost in the network, so leave its cost columns empty"
            draft.refuse(table.where(index), cause)
        if given.get("in_service", 0) > unit["in_service"] and not file.snapshot:
            # Its cost and its capability curve were not judged.
            cause = "the unit is out of service in the network; set its status there"
            draft.refuse(table.where(index, "in_service"), cause)
        _commit(file, g, given, table.where(index))
    draft.notes.append(
        f"{Path(table.sheet.place).name} has commitment data for {counted(len(positions), 'unit')}."
        " Where it gives none, limits and costs (also of starts and stops) are the network's,"
        " there is no ramp limit or minimum time, and a unit begins on for long enough, at an"
        " unknown output."
    )
    units = [draft.rows["generators"][g] for g in positions]
    if idle := [unit["generator"] for unit in units if not unit["in_service"]]:
        draft.notes.append(f"In the table, but out of service and so never on: {listed(idle)}.")
    return set(positions)


def _commit(file: GridFile, g: int, given: Row, place: str) -> None:
    draft = file.draft
    unit = draft.rows["generators"][g]
    startup_cost, shutdown_cost = file.switching_costs[g] if file.switching_costs else (0.0, 0.0)
    startup_cost = given.pop("startup_cost", startup_cost)
    unit |= {"must_run": False, "shutdown_cost": shutdown_cost} | given
    draft.places["generators"][g] = place
    if startup_cost:
        draft.add(
            "startup_costs", place, generator=unit["generator"], offline_h=0, cost=startup_cost
        )


def _find_units(file: GridFile, table: CsvFile) -> list[int]:
    """The unit that each row of the table names, as G3, as 3, or by its name in the file."""
    units = file.draft.rows["generators"]
    names = tuple(unit["generator"] for unit in units)
    finders = [name_finder(n) for n in (names, tuple(n[1:] for n in names), tuple(file.labels))]
    find_bus = name_finder(tuple(bus["bus"] for bus in file.draft.rows["buses"]))
    buses = table.texts("bus") if "bus" in table else [""] * len(table)
    positions: dict[int, None] = {}
    for index, (name, bus) in enumerate(zip(table.texts("generator"), buses, strict=True)):
        g = next((found for find in finders if (found := find(name)) >= 0), -1)
        where = table.where(index, "generator")
        if g < 0:
            known = f"G1 to G{len(names)}" if names[:1] == ("G1",) else listed(names, 3)
            cause = f"unknown unit {shown(name)}; the network's units are {known}"
            cause += f", or {listed(file.labels, 2)}" if file.labels else ""
            file.draft.refuse(where, cause)
        elif g in positions:
            file.draft.refuse(where, f"duplicate unit {shown(name)}")
        elif bus and find_bus(bus) != find_bus(units[g]["bus"]):
            cause = f"{names[g]} is at bus {units[g]['bus']} in the network, not at {shown(bus)}"
            file.draft.refuse(table.where(index, "bus"), cause)
        positions[g] = None
    return list(positions)
