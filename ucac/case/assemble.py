"""The one road to a valid Case: parse each table, apply the rules, then freeze the arrays."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

import numpy as np

from ucac.arrays import Names
from ucac.case import rules
from ucac.case.cautions import cautions
from ucac.case.cost_shapes import settle_cost_curves, settle_startup_costs
from ucac.case.data import Availability, CaseData
from ucac.case.frames import Wide
from ucac.case.grids import wide_to_sheet
from ucac.case.parse import Parsed, parse_table
from ucac.case.schema import REFERS_TO, TABLES, Table
from ucac.case.settings import DEFAULTS
from ucac.sheets import limits
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import listed

log = logging.getLogger("ucac.io")
log.addHandler(logging.NullHandler())

C = TypeVar("C", bound=CaseData)
Sources = Mapping[str, Sheet | Wide | None]  # None for a table already reported as unreadable.


def assemble(
    kind: type[C],
    sources: Sources,
    settings: Mapping[str, Any],
    problems: Problems,
    known: Collection[str] = (),
) -> C:
    """Make a case, or raise one InputError for all problems. Warnings not `known` are logged."""
    settings = {**DEFAULTS, "notes": (), **settings}
    tables, periods = _parse(sources, problems)
    rules.check_periods(tables, periods, problems)
    assumed = [note for rows in tables.values() for note in rows.sheet.notes]
    units = tables["generators"]["generator"] if "generators" in tables else ()
    if "startup_costs" in tables:
        assumed += settle_startup_costs(tables["startup_costs"], units, problems)
    if "cost_curves" in tables:
        assumed += settle_cost_curves(tables["cost_curves"], units, problems)
    problems.raise_any()
    assert periods is not None
    assumed += _settle_generators(tables["generators"], settings["period_h"])
    assumed += _note_missing_periods(tables, periods)

    case = _freeze(kind, tables, periods, settings)
    warnings = (*assumed, *cautions(case))
    for warning in warnings:
        if warning not in known:
            log.warning("%s", warning)
    notes = dict.fromkeys(note for note in (*settings["notes"], *warnings) if note)
    return dataclasses.replace(case, notes=tuple(notes))


def _parse(sources: Sources, problems: Problems) -> tuple[dict[str, Parsed], int | None]:
    tables: dict[str, Parsed] = {}
    names: dict[str, Names | None] = dict.fromkeys(REFERS_TO)
    periods = None
    for table in TABLES.values():
        source = sources.get(table.name, Sheet(table.name, [], []))
        sheet = _as_sheet(table, source, names, periods, problems)
        if sheet is None:
            continue
        rows = tables[table.name] = parse_table(table, sheet, names, problems)
        rules.check_rows(table, rows, problems)
        noun = table.name_column
        if table.name == "buses" and not len(sheet):
            problems.add(sheet.place, "there are no rows; a case needs at least one bus")
        elif noun in names and (noun in sheet.keys or not len(sheet)):
            names[noun] = rows[noun]
        if table.name == "demand":
            most = limits.most_periods(max(len(known or ()) for known in names.values()))
            periods = rules.check_horizon(rows, most, problems)
    return tables, periods


def _as_sheet(
    table: Table,
    source: Sheet | Wide | None,
    names: Mapping[str, Names | None],
    periods: int | None,
    problems: Problems,
) -> Sheet | None:
    if isinstance(source, Wide):
        across = names[table.key[1]] if table.key[1:] else ("",)
        if across is not None and (periods is not None or table.required):
            with problems.catching():
                return wide_to_sheet(table, source, across, periods)
        return None
    if source is not None and not table.by_period and len(source) > limits.DEVICES:
        problems.add(source.place, f"the table is past the limit of {limits.DEVICES:,} rows")
        return None
    return source


def _settle_generators(units: Parsed, period_h: float) -> list[str]:
    """Fill the empty cells whose meaning depends on others. Returns notes."""
    for column in ("min_up_h", "min_down_h"):
        units[column][np.isnan(units[column])] = period_h
    unknown = np.isnan(units["initial_h"])
    on = (units["must_run"] == 1) | (units["initial_mw"] > 0)
    units["initial_h"][unknown] = np.where(on, np.inf, -np.inf)[unknown]
    return [
        f"initial_h is empty for {listed([units['generator'][i] for i in np.flatnonzero(which)])}: "
        f"taken as {state} for a long time."
        for which, state in ((unknown & on, "on"), (unknown & ~on, "off"))
        if which.any()
    ]


def _note_missing_periods(tables: Mapping[str, Parsed], periods: int) -> list[str]:
    notes = []
    for name in ("demand", "reserve"):
        rows = tables[name]
        if rows.sheet.rows:
            missing = np.setdiff1d(np.arange(1, periods + 1), rows["period"]).tolist()
            if missing:
                notes.append(f"The {name} is 0 in periods that have no row: {listed(missing)}.")
    return notes


def _freeze(
    kind: type[C], tables: Mapping[str, Parsed], periods: int, settings: Mapping[str, Any]
) -> C:
    def grids(name: str, *shape: int) -> dict[str, Any]:
        table, rows = TABLES[name], tables[name]
        cells = (rows["period"].astype(int) - 1, *(rows[key] for key in table.key[1:]))
        filled = {}
        for column in table.values:
            grid = np.full((periods, *shape), column.default)
            grid[cells] = rows[column.name]
            filled[column.name] = _read_only(grid, column.kind)
        return filled

    fields: dict[str, Any] = {key: settings[key] for key in DEFAULTS}
    for name, table in TABLES.items():
        if table.holder:
            columns = {
                "name" if c.kind == "name" else c.name: _read_only(tables[name][c.name], c.kind)
                for c in table.columns
            }
            fields[name] = table.holder(**columns)
    demand = grids("demand", len(fields["buses"].name))
    return kind(
        **fields,
        availability=Availability(**grids("availability", len(fields["generators"].name))),
        demand_mw=demand["p_mw"],
        demand_mvar=demand["q_mvar"],
        reserve_mw=grids("reserve")["reserve_mw"],
    )


def _read_only(values: Any, kind: str) -> Any:
    if kind == "name":
        return values
    values = values.astype(bool) if kind == "flag" else values
    values.flags.writeable = False
    return values
