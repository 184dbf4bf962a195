"""A case from tables in Python, and back."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from ucac.case import Case
from ucac.case.assemble import assemble
from ucac.case.frames import Wide, to_source
from ucac.case.settings import check_settings, read_settings
from ucac.sheets.sheet import Problems, Sheet


def build_case(
    *,
    buses: Any,
    generators: Any,
    demand: Any,
    branches: Any = None,
    startup_costs: Any = None,
    cost_curves: Any = None,
    availability: Any = None,
    condensers: Any = None,
    storage: Any = None,
    dc_lines: Any = None,
    reserve: Any = None,
    shunts: Any = None,
    contingencies: Any = None,
    zones: Any = None,
    zone_reserve: Any = None,
    branch_outages: Any = None,
    case: Any = None,
    name: str | None = None,
    base_mva: float | None = None,
    period_h: float | None = None,
    shed_price: float | None = None,
    start: datetime | str | None = None,
    time_zone: str | None = None,
    unit_rules: str | None = None,
    notes: Sequence[str] = (),
) -> Case:
    """Make a case from tables, or raise one InputError that lists every problem.

    A table is a DataFrame, a dict of columns or a list of dicts, with the columns of the CSV
    files. Tables by period may also be wide, with one row a period: `demand` as a (T, B) array or
    a DataFrame with a column a bus, or ``{"p_mw": ..., "q_mvar": ...}`` of those; `availability`
    as ``{"pmax_mw": ..., "out": ...}`` likewise; `reserve` as T numbers. Timestamps, in an
    index or a column, are matched by instant, and set `start`, `time_zone` and `period_h`.

    `case` is the table of keys and values, so ``build_case(**other.tables())`` copies a case.
    The arguments after it override it. Without either, the name is "case", the base is 100 MVA,
    a period lasts an hour, and no load may be shed.
    """
    tables = {
        "case": case,
        "buses": buses,
        "branches": branches,
        "generators": generators,
        "startup_costs": startup_costs,
        "cost_curves": cost_curves,
        "condensers": condensers,
        "storage": storage,
        "dc_lines": dc_lines,
        "demand": demand,
        "reserve": reserve,
        "availability": availability,
        "shunts": shunts,
        "contingencies": contingencies,
        "zones": zones,
        "zone_reserve": zone_reserve,
        "branch_outages": branch_outages,
    }
    problems = Problems()
    sources: dict[str, Sheet | Wide | None] = {}
    for key, data in tables.items():
        if data is not None:
            sources[key] = None
            with problems.catching():
                sources[key] = to_source(key, data)
    sheet = sources.pop("case", None)
    stored = read_settings(sheet, problems) if isinstance(sheet, Sheet) else {}
    given: dict[str, Any] = {
        "name": name,
        "base_mva": base_mva,
        "period_h": period_h,
        "shed_price": shed_price,
    }
    given |= {"start": start, "time_zone": time_zone, "unit_rules": unit_rules}
    given = {key: value for key, value in given.items() if value is not None}
    settings = stored | check_settings(given | {"notes": notes}, "build_case", problems)
    settings["notes"] = [*stored.get("notes", ()), *settings["notes"]]
    settings["firm_length"] = period_h is not None
    return assemble(Case, sources, settings, problems)
