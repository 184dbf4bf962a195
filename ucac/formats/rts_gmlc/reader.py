"""The source tables and day-ahead series of the RTS-GMLC test system."""

from __future__ import annotations

from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.formats.rts_gmlc.series import Series, find, source_table
from ucac.formats.rts_gmlc.units import add_sites, add_units
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import listed, shown

_DC_REACTIVE = ("qmin_from_mvar", "qmax_from_mvar", "qmin_to_mvar", "qmax_to_mvar")


def source_data(folder: Path) -> Path | None:
    """The SourceData folder, given itself or one above it; None for any other folder."""
    for relative in ("", "SourceData", "RTS_Data/SourceData"):
        if (found := find(folder, relative)) and find(found, "gen.csv") and find(found, "bus.csv"):
            return found
    return None


def read_rts_gmlc(folder: Path, start: str | date, hours: int) -> Case:
    """The hours from `start` on, out of a SourceData folder."""
    first = _first_hour(start)
    stamp = f"{first:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    draft = Draft(str(folder), f"RTS-GMLC {stamp}")
    series = Series(draft, folder, first, hours)
    buses = _add_grid(draft, folder)
    draft.set_demand(*_loads(draft, buses, series))
    add_units(draft, folder, series)
    _add_reserve(draft, folder, series)
    if unused := series.unused():
        draft.notes.append(f"Day-ahead series that are not modelled: {listed(unused)}.")
    return draft.build()


def read_rts_network(folder: Path) -> Case:
    """The grid, the base load and the units' sites, with no series and no costs."""
    draft = Draft(str(folder), "RTS-GMLC")
    buses = _add_grid(draft, folder)
    draft.set_demand(buses.numbers("MW Load")[None], buses.numbers("MVAR Load")[None])
    add_sites(draft, folder)
    return draft.build()


def _first_hour(start: str | date) -> datetime:
    try:
        first = datetime.fromisoformat(start.strip()) if isinstance(start, str) else start
        first = first if isinstance(first, datetime) else datetime.combine(first, time())
    except (TypeError, ValueError):
        raise InputError(
            f"start must be a date such as 2020-07-06, or an hour such as 2020-07-06T12:00,"
            f" not {shown(start)}"
        ) from None
    if first.tzinfo or first.time() != time(first.hour):
        raise InputError(f"start must be a whole hour with no time zone, not {shown(start)}")
    return first


def _add_grid(draft: Draft, folder: Path) -> CsvFile:
    """Add the buses, branches and DC lines. Returns the table of buses."""
    buses = source_table(draft, folder, "bus.csv", "Bus ID", "MW Load", "MVAR Load")
    shunts = buses.numbers("MW Shunt G"), buses.numbers("MVAR Shunt B")
    for i, (name, gs, bs) in enumerate(zip(buses.texts("Bus ID"), *shunts, strict=True)):
        draft.add(
            "buses", buses.where(i), bus=name, vmin_pu=0.95, vmax_pu=1.05, gs_mw=gs, bs_mvar=bs
        )
    lines = source_table(draft, folder, "branch.csv", "UID", "From Bus", "To Bus")
    numbers = map(lines.numbers, ("R", "X", "B", "Cont Rating", "Tr Ratio"))
    for i, (r, x, b, rate, tap) in enumerate(zip(*numbers, strict=True)):
        draft.add(
            "branches",
            lines.where(i),
            branch=lines.texts("UID")[i],
            **_ends(lines, i),
            r_pu=r,
            x_pu=x,
            b_pu=b,
            rate_mva=rate or np.inf,
            tap=tap or 1.0,
        )
    draft.notes.append(
        "The tables give no voltage limits: 0.95 to 1.05 p.u. is assumed, as in the system's"
        " MATPOWER file. Branches have their continuous ratings and fixed taps, on 100 MVA."
    )
    if find(folder, "dc_branch.csv"):
        _add_dc_lines(
            draft, source_table(draft, folder, "dc_branch.csv", "UID", "From Bus", "To Bus")
        )
    return buses


def _ends(table: CsvFile, index: int) -> dict[str, str]:
    return {"from_bus": table.texts("From Bus")[index], "to_bus": table.texts("To Bus")[index]}


def _add_dc_lines(draft: Draft, table: CsvFile) -> None:
    for i, limit in enumerate(table.numbers("MW Load")):
        draft.add(
            "dc_lines",
            table.where(i),
            dc_line=table.texts("UID")[i],
            **_ends(table, i),
            pmin_mw=-limit,
            pmax_mw=limit,
            **dict.fromkeys(_DC_REACTIVE, 0.0),
        )
    if len(table):
        draft.notes.append(
            "A DC line carries up to its MW Load either way, with no losses and no reactive power"
            " at its ends. Its converters are not modelled."
        )


def _loads(draft: Draft, buses: CsvFile, series: Series) -> tuple[Floats, Floats]:
    p_mw, q_mvar = buses.numbers("MW Load"), buses.numbers("MVAR Load")
    areas = buses.numbers("Area")
    factors = np.ones((series.hours, len(buses)))
    for area in np.unique(areas):
        inside, total = areas == area, p_mw[areas == area].sum()
        load = series.get("Area", f"{area:g}", "MW Load")
        where = buses.where(int(inside.argmax()), "Area")
        if load is None and total:
            draft.refuse(where, f"no day-ahead pointer gives the MW Load of area {area:g}")
        elif load is not None and total <= 0:
            draft.refuse(where, f"area {area:g} has no MW Load to share its series by")
        elif load is not None:
            factors[:, inside] = load[:, None] / total
    draft.notes.append(
        "Each area's day-ahead load is shared by its buses' MW Load. The data have no reactive"
        " series, so each bus keeps its Q/P ratio."
    )
    return factors * p_mw, factors * q_mvar


def _add_reserve(draft: Draft, folder: Path, series: Series) -> None:
    if not find(folder, "reserves.csv"):
        draft.notes.append("There is no reserves.csv, so no reserve is held.")
        return
    table = source_table(draft, folder, "reserves.csv", "Reserve Product", "Requirement (MW)")
    total, spinning, others = np.zeros(series.hours), [], []
    for index, name in enumerate(table.texts("Reserve Product")):
        if name.lower().startswith("spin"):
            by_hour = series.get("Reserve", name, "Requirement")
            total += table.numbers("Requirement (MW)", [index]) if by_hour is None else by_hour
            spinning.append(name)
        else:
            others.append(name)
    draft.set_reserve(table.sheet.place, total)
    if spinning:
        draft.notes.append(
            f"Spinning reserve is one system total of {listed(spinning)}, which any thermal unit"
            " may hold within its hourly ramp. Regions and response times are not modelled."
        )
    if others:
        draft.notes.append(f"Reserves that are not modelled: {listed(others)}.")
