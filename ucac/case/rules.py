"""The rules that the rows of a valid case obey."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from ucac.arrays import Bools
from ucac.case.parse import Parsed
from ucac.case.schema import REFERS_TO, TABLES, Table
from ucac.sheets.sheet import Problems
from ucac.sheets.spelling import fold, shown

_REACTIVE = ("qmin_mvar", "qmax_mvar")
_ORDERED = {
    "buses": [("vmin_pu", "vmax_pu")],
    "branches": [("angle_min_deg", "angle_max_deg")],
    "generators": [("pmin_mw", "pmax_mw"), _REACTIVE],
    "condensers": [_REACTIVE],
    "storage": [
        ("energy_min_mwh", "energy_max_mwh"),
        ("energy_min_mwh", "initial_mwh"),
        ("initial_mwh", "energy_max_mwh"),
        ("final_mwh", "energy_max_mwh"),
        _REACTIVE,
    ],
    "dc_lines": [
        ("pmin_mw", "pmax_mw"),
        ("qmin_from_mvar", "qmax_from_mvar"),
        ("qmin_to_mvar", "qmax_to_mvar"),
    ],
}
_RANGES = {  # The columns of each end, and the one that stands in where that is empty.
    "buses": (("emergency_vmin_pu", "vmin_pu"), ("emergency_vmax_pu", "vmax_pu")),
    "branches": (("tap_min", "tap"), ("tap_max", "tap")),
}
_CURRENTS = ("current_from_mva", "current_to_mva")
_RATINGS = ("rate_mva", *_CURRENTS)
_EMERGENCY_RATINGS = ("emergency_mva", *(f"emergency_{name}" for name in _CURRENTS))
_NOT_NEGATIVE = {
    "buses": ["vmin_pu", "vmax_pu", "emergency_vmin_pu", "emergency_vmax_pu"],
    "branches": ["tap", *_RATINGS, *_EMERGENCY_RATINGS],
    "generators": ["ramp_up_mw", "ramp_down_mw", "min_up_h", "min_down_h", "corrective_mw"],
    "shunts": ["steps"],
    "zone_reserve": ["reserve_mw"],
    "startup_costs": ["offline_h"],
    "storage": ["charge_mw", "discharge_mw", "energy_min_mwh"],
    "dc_lines": ["loss_mw", "loss_fraction"],
    "reserve": ["reserve_mw"],
}
_EFFICIENCY = "an efficiency is a fraction above 0 and at most 1"
_ANGLE = "angle differences lie between -180 and 180 degrees"
_NO_RATING = (
    "a rating of 0 is ambiguous: for no limit, leave the cell empty; "
    "for an open branch, set in_service to 0"
)
_NO_EMERGENCY_RATING = (
    "a rating of 0 is ambiguous: for the normal one, leave the cell empty; for none, write inf"
)
_FORBIDDEN: tuple[tuple[str, str, Callable[..., Bools], str], ...] = (
    # The table, the column, which of its rows are wrong, and why.
    (
        "buses",
        "vmax_pu",
        lambda t: t["vmax_pu"] == 0,
        "0 is no voltage; for no limit, leave the cell empty",
    ),
    (
        "branches",
        "x_pu",
        lambda t: (t["r_pu"] == 0) & (t["x_pu"] == 0),
        "r_pu and x_pu are both 0; give the branch an impedance, or merge its buses",
    ),
    *(("branches", name, lambda t, name=name: t[name] == 0, _NO_RATING) for name in _RATINGS),
    (
        "branches",
        "tap",
        lambda t: t["tap"] == 0,
        "a tap of 0 is no ratio; for a line, write 1 or leave the cell empty",
    ),
    ("branches", "tap_min", lambda t: t["tap_min"] <= 0, "a ratio is above 0"),
    *(
        ("branches", name, lambda t, name=name: t[name] == 0, _NO_EMERGENCY_RATING)
        for name in _EMERGENCY_RATINGS
    ),
    (
        "branches",
        "circuits",
        lambda t: (t["circuits"] < 1) | (t["circuits"] % 1 > 0),
        "the number of circuits is whole, and at least 1; for none, set in_service to 0",
    ),
    (
        "buses",
        "emergency_vmax_pu",
        lambda t: t["emergency_vmax_pu"] == 0,
        "0 is no voltage; for the normal limit, leave the cell empty",
    ),
    ("shunts", "steps", lambda t: t["steps"] % 1 > 0, "the number of steps is whole"),
    ("branches", "angle_min_deg", lambda t: t["angle_min_deg"] > 180, _ANGLE),
    ("branches", "angle_max_deg", lambda t: t["angle_max_deg"] < -180, _ANGLE),
    (
        "generators",
        "cost_quadratic",
        lambda t: t["cost_quadratic"] < 0,
        "a negative quadratic cost is not convex, and is not modelled",
    ),
    (
        "generators",
        "pmin_mw",
        lambda t: (
            np.isinf(t["pmin_mw"]) & (np.minimum(t["ramp_up_mw"], t["ramp_down_mw"]) < np.inf)
        ),
        "a start ramps from the minimum, so a unit with a ramp limit needs a finite one",
    ),
    (
        "storage",
        "charge_efficiency",
        lambda t: (t["charge_efficiency"] <= 0) | (t["charge_efficiency"] > 1),
        _EFFICIENCY,
    ),
    (
        "storage",
        "discharge_efficiency",
        lambda t: (t["discharge_efficiency"] <= 0) | (t["discharge_efficiency"] > 1),
        _EFFICIENCY,
    ),
    (
        "dc_lines",
        "loss_fraction",
        lambda t: t["loss_fraction"] >= 1,
        "a loss fraction is below 1, such as 0.02 for 2%",
    ),
)


def check_rows(table: Table, rows: Parsed, problems: Problems) -> None:
    """Apply every rule that needs one table only."""
    _check_duplicates(table, rows, problems)
    _check_totals(table, rows, problems)
    for low, high in _ORDERED.get(table.name, ()):
        _check_order(rows, low, high, problems)
    if table.name in _RANGES:
        _check_range(rows, *_RANGES[table.name], problems)
    for column in _NOT_NEGATIVE.get(table.name, ()):
        rows.refuse(problems, rows[column] < 0, column, "this cannot be negative")
    for name, column, wrong, cause in _FORBIDDEN:
        if name == table.name:
            rows.refuse(problems, wrong(rows), column, cause)
    if "from_bus" in rows.columns:
        looped = (rows["from_bus"] == rows["to_bus"]) & (rows["to_bus"] >= 0)
        rows.refuse(problems, looped, "to_bus", "it joins a bus to itself")
    if table.name == "shunts":
        _check_banks(rows, problems)


def check_contingencies(rows: Parsed, branches: Parsed, problems: Problems) -> None:
    """Each row takes something out. To be told only once every name is known to be right."""
    nothing = (rows["branch"] < 0) & (rows["generator"] < 0)
    problems.add_rows(rows.sheet, nothing, "", "name the branch or the generator that is lost")
    first: dict[tuple[str, int], int] = {}
    keys = zip(rows["contingency"], rows["branch"].tolist(), strict=True)
    repeated = np.array([first.setdefault(key, i) != i for i, key in enumerate(keys)], bool)
    several = np.r_[branches["circuits"], 1][rows["branch"].astype(int)] > 1
    cause = (
        "the contingency names this branch twice, but can take out only one of its circuits; "
        "to lose more, give them rows of their own in branches"
    )
    problems.add_rows(rows.sheet, repeated & several, "branch", cause)


def check_horizon(demand: Parsed, most: int, problems: Problems) -> int | None:
    """The number of periods, which is the last one of the demand table, if that can be told."""
    period = demand["period"]
    if not len(period):
        problems.add(demand.sheet.place, "there are no rows, so the case has no periods")
    cause = f"this is past the limit of {most:,} periods for a case of this size"
    problems.add_rows(demand.sheet, period > most, "period", cause)
    return int(period.max()) if len(period) and (period <= most).all() else None


def check_periods(tables: Mapping[str, Parsed], periods: int | None, problems: Problems) -> None:
    """Tables by period stay within the horizon, and give no unit an empty range."""
    for name, rows in tables.items():
        if TABLES[name].by_period and periods is not None:
            cause = f"the demand table ends at period {periods}"
            problems.add_rows(rows.sheet, rows["period"] > periods, "period", cause)
    if "availability" not in tables or "generators" not in tables:
        return
    rows, units = tables["availability"], tables["generators"]
    low, high = (
        # An unknown generator is at -1, where it finds the NaN.
        np.where(np.isnan(rows[key]), np.append(units[key], np.nan)[rows["generator"]], rows[key])
        for key in ("pmin_mw", "pmax_mw")
    )
    changed = ~(np.isnan(rows["pmin_mw"]) & np.isnan(rows["pmax_mw"]))
    rows.refuse(
        problems,
        (low > high) & changed & (rows["out"] == 0),
        "pmax_mw",
        lambda i: (
            f"pmin_mw {shown(low[i])} is above pmax_mw {shown(high[i])} in this period; "
            "lower pmin_mw too, or set out to 1"
        ),
    )
    must_run, out = np.append(units["must_run"], 0)[rows["generator"]] == 1, rows["out"] == 1
    rows.refuse(problems, (rows["on"] == 1) & out, "on", "a unit that is out cannot be held on")
    cause = "the unit must run; to take it off, set out to 1"
    rows.refuse(problems, (rows["on"] == 0) & must_run & ~out, "on", cause)


def _check_totals(table: Table, rows: Parsed, problems: Problems) -> None:
    """A spreadsheet's last row of sums would otherwise pass for one more bus or unit."""
    if not (table.name_column and rows.sheet.lengths):
        return
    names = rows[table.name_column]
    if len(names) < 3 or fold(names[-1]) not in ("total", "totals", "grandtotal", "sum"):
        return
    columns = [(c.default, rows[c.name]) for c in table.columns if c.kind == "number"]
    filled = [x for default, x in columns if np.isfinite(x[-1]) and x[-1] != default]
    if filled and all(np.isclose(x[-1], x[:-1][np.isfinite(x[:-1])].sum(), 1e-3) for x in filled):
        problems.add(rows.sheet.where(len(names) - 1), "this is a row of totals; remove it")


def _check_banks(rows: Parsed, problems: Problems) -> None:
    first: dict[str, int] = {}
    elsewhere = [
        bool(bank) and bus >= 0 and first.setdefault(bank, bus) != bus
        for bank, bus in zip(rows["bank"], rows["bus"], strict=True)
    ]
    rows.refuse(
        problems,
        np.array(elsewhere, bool),
        "bus",
        lambda i: f"an earlier row of bank {shown(rows['bank'][i])} is at another bus",
    )


def _check_order(rows: Parsed, low: str, high: str, problems: Problems) -> None:
    rows.refuse(
        problems,
        rows[low] > rows[high],
        low,
        lambda i: f"{low} {shown(rows[low][i])} is above {high} {shown(rows[high][i])}",
    )


def _check_range(
    rows: Parsed, low: tuple[str, str], high: tuple[str, str], problems: Problems
) -> None:
    def end(columns: tuple[str, str], i: int) -> str:
        name = columns[int(np.isnan(rows[columns[0]][i]))]
        return f"{name} {shown(rows[name][i])}"

    least, most = (
        np.where(np.isnan(rows[own]), rows[usual], rows[own]) for own, usual in (low, high)
    )
    given = ~(np.isnan(rows[low[0]]) & np.isnan(rows[high[0]]))
    rows.refuse(
        problems, given & (least > most), low[0], lambda i: f"{end(low, i)} is above {end(high, i)}"
    )


def _check_duplicates(table: Table, rows: Parsed, problems: Problems) -> None:
    sheet = rows.sheet
    if len(sheet) < 2 or table.labelled:
        return
    if table.name_column:
        seen: dict[str, int] = {}
        names = rows[table.name_column]
        first = np.array([seen.setdefault(name, i) if name else i for i, name in enumerate(names)])
    else:
        keys = np.array(
            [
                np.where(rows[k] == -1, np.nan, rows[k]) if k in REFERS_TO else rows[k]
                for k in table.key
            ]
        )
        order = np.lexsort(keys)
        differs = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
        first = np.empty_like(order)
        first[order] = order[differs][np.cumsum(differs) - 1]

    def cause(i: int) -> str:
        what = f"name {shown(names[i])}" if table.name_column else " and ".join(table.key)
        return f"duplicate {what}" + (
            f", first in row {sheet.rows[first[i]]}" if sheet.rows else ""
        )

    column = table.name_column or ""
    problems.add_rows(sheet, first != np.arange(len(first)), column, cause)
