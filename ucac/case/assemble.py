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
from ucac.case.omissions import note_holes, note_missing_periods, settle_generators
from ucac.case.outages import check_islanding
from ucac.case.parse import Parsed, parse_table, referable
from ucac.case.schema import REFERS_TO, TABLES, Column, Table
from ucac.case.series import is_plain, long_sheet
from ucac.case.settings import DEFAULTS
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.sheets import limits
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.times import with_offset, zone_of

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
    timeline = _timeline(settings, problems)
    tables, periods = _parse(sources, timeline, problems)
    settings = {**DEFAULTS, "notes": (), **settings, **timeline.settings()}
    rules.check_periods(tables, periods, problems)
    assumed = [note for rows in tables.values() for note in rows.sheet.notes]
    assumed += timeline.notes
    units = tables["generators"]["generator"] if "generators" in tables else ()
    if "startup_costs" in tables:
        assumed += settle_startup_costs(tables["startup_costs"], units, problems)
    if "cost_curves" in tables:
        assumed += settle_cost_curves(tables["cost_curves"], units, problems)
    problems.raise_any()
    rules.check_contingencies(tables["contingencies"], tables["branches"], problems)
    problems.raise_any()
    assert periods is not None
    _check_products(tables, periods)
    assumed += settle_generators(tables["generators"], settings["period_h"])
    assumed += note_missing_periods(tables, periods)
    assumed += note_holes(tables["demand"], tables["buses"]["bus"], periods)

    case = _freeze(kind, tables, periods, settings)
    try:
        case.time_after(periods)
    except OverflowError:
        raise InputError("start and period_h: the horizon ends after the year 9999") from None
    check_islanding(case, tables["contingencies"].sheet, tables["branch_outages"].sheet, problems)
    problems.raise_any()
    warnings = (*assumed, *cautions(case))
    for warning in warnings:
        if warning not in known:
            log.warning("%s", warning)
    notes = dict.fromkeys(note for note in (*settings["notes"], *warnings) if note)
    return dataclasses.replace(case, notes=tuple(notes))


def _check_products(tables: Mapping[str, Parsed], periods: int) -> None:
    """The case holds a grid for each of these pairs, however few rows its tables have."""
    counts = {name: len(tables[name].sheet) for name in ("buses", "branches", "generators")}
    counts["periods"] = periods
    for name, column in (("zones", "zone"), ("contingencies", "contingency")):
        counts[name] = len(set(tables[name][column]))
    for table, other, limit in (
        ("branches", "periods", limits.PERIOD_FLAGS),
        ("zones", "periods", limits.PERIOD_CELLS),
        ("zones", "buses", limits.MEMBER_FLAGS),
        ("zones", "generators", limits.MEMBER_FLAGS),
        ("contingencies", "branches", limits.MEMBER_FLAGS),
        ("contingencies", "generators", limits.MEMBER_FLAGS),
    ):
        limits.check_product(
            tables[table].sheet.place, limit, **{name: counts[name] for name in (table, other)}
        )


def _timeline(settings: Mapping[str, Any], problems: Problems) -> Timeline:
    start, zone = settings.get("start"), settings.get("time_zone")
    if start is not None:
        zone = zone or zone_of(start)
        try:
            start = with_offset(start, zone)
        except ValueError as error:
            problems.add("start", str(error))
            start = None
    return Timeline(start, settings.get("period_h"), zone, settings.get("firm_length", False))


def _parse(
    sources: Sources, timeline: Timeline, problems: Problems
) -> tuple[dict[str, Parsed], int | None]:
    tables: dict[str, Parsed] = {}
    names: dict[str, Names | None] = dict.fromkeys(REFERS_TO)
    targets: dict[str, Parsed] = {}
    periods = None
    for table in TABLES.values():
        source = sources.get(table.name, Sheet(table.name, [], []))
        sheet = _as_sheet(table, source, names, timeline, problems)
        if sheet is None:
            continue
        rows = tables[table.name] = parse_table(table, sheet, targets, problems)
        rules.check_rows(table, rows, problems)
        noun = table.key[0] if table.labelled else table.name_column
        if table.name == "buses" and not len(sheet):
            problems.add(sheet.place, "there are no rows; a case needs at least one bus")
        elif noun in names and (noun in sheet.keys or not len(sheet)):
            names[noun], targets[noun] = referable(noun, rows), rows
        if table.name == "demand":
            most = limits.most_periods(max(len(names[k] or ()) for k in ("bus", "generator")))
            periods = timeline.periods = rules.check_horizon(rows, most, problems)
    return tables, periods


def _as_sheet(
    table: Table,
    source: Sheet | Wide | None,
    names: Mapping[str, Names | None],
    timeline: Timeline,
    problems: Problems,
) -> Sheet | None:
    if source is not None and table.by_period:
        across = names[table.key[1]] if table.key[1:] else ("",)
        if across is not None and (timeline.periods is not None or table.required):
            with problems.catching():
                if isinstance(source, Wide):
                    return wide_to_sheet(table, source, across, timeline)
                return long_sheet(table, source, across, timeline)
        elif isinstance(source, Sheet) and is_plain(table, source):
            return source  # Its own problems can be listed beside those found so far.
        return None
    assert not isinstance(source, Wide)
    if source is not None and len(source) > limits.DEVICES:
        problems.add(source.place, f"the table is past the limit of {limits.DEVICES:,} rows")
        return None
    return source


def _freeze(
    kind: type[C], tables: Mapping[str, Parsed], periods: int, settings: Mapping[str, Any]
) -> C:
    def grids(name: str, *shape: int) -> dict[str, Any]:
        table, rows = TABLES[name], tables[name]
        cells = (rows["period"].astype(int) - 1, *(rows[key] for key in table.key[1:]))
        filled = {}
        for column in table.values:
            grid = np.full((periods, *shape), column.default, bool if column.is_boolean else float)
            grid[cells] = rows[column.name]
            filled[column.name] = _read_only(grid, column)
        return filled

    fields: dict[str, Any] = {key: settings[key] for key in DEFAULTS}
    for name, table in TABLES.items():
        if table.holder:
            columns = {
                "name" if c.kind == "name" else c.name: _read_only(tables[name][c.name], c)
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
        zone_reserve_mw=grids("zone_reserve", len(fields["zones"].name))["reserve_mw"],
        branch_out=grids("branch_outages", len(fields["branches"].name))["out"],
    )


def _read_only(values: Any, column: Column) -> Any:
    if column.kind in ("name", "label"):
        return values
    values = values.astype(bool) if column.is_boolean else values
    values.flags.writeable = False
    return values
