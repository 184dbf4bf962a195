"""The source tables and day-ahead series of the RTS-GMLC test system."""

from __future__ import annotations

from datetime import date, datetime, time
from pathlib import Path

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.draft import Draft, first_rating
from ucac.formats.rts_gmlc.folder import Folder, find
from ucac.formats.rts_gmlc.reserves import add_reserve
from ucac.formats.rts_gmlc.series import Series, plain_name
from ucac.formats.rts_gmlc.units import add_sites, add_units
from ucac.sheets import limits
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import fold, listed, shown

_TOTALS = ("total", "totals", "sum", "grandtotal")
_DC_REACTIVE = ("qmin_from_mvar", "qmax_from_mvar", "qmin_to_mvar", "qmax_to_mvar")


def source_data(folder: Path) -> Path | None:
    """The SourceData folder, given itself or one above it; None for any other folder."""
    for relative in ("", "SourceData", "RTS_Data/SourceData"):
        if (found := find(folder, relative)) and find(found, "gen.csv") and find(found, "bus.csv"):
            return found
    return None


def read_rts_gmlc(path: Path, start: str | date, hours: int, zones: bool = False) -> Case:
    """The hours from `start` on, out of a SourceData folder. `zones` keeps the reserves apart."""
    first = _first_hour(start)
    folder = Folder(path, f"RTS-GMLC {first:%Y-%m-%d %H:%M}".removesuffix(" 00:00"))
    draft, series = folder.draft, Series(folder, first, hours)
    draft.start, draft.period_h = first, series.period_h
    buses = _add_grid(folder)
    draft.set_demand(*_loads(draft, buses, series))
    add_units(folder, series)
    add_reserve(folder, series, buses if zones else None)
    if unused := series.unused():
        draft.notes.append(f"Day-ahead series that are not modelled: {listed(unused)}.")
    folder.note_unused()
    return draft.build()


def read_rts_network(path: Path) -> Case:
    """The grid, the base load and the units' sites, with no series and no costs."""
    folder = Folder(path, "RTS-GMLC")
    buses = _add_grid(folder)
    folder.draft.set_demand(buses.numbers("MW Load")[None], buses.numbers("MVAR Load")[None])
    add_sites(folder)
    return folder.draft.build()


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


def _add_grid(folder: Folder) -> CsvFile:
    """Add the buses, branches and DC lines. Returns the table of buses."""
    draft = folder.draft
    buses = folder.table("bus.csv", "Bus ID", "MW Load", "MVAR Load")
    shunts = buses.given("MW Shunt G"), buses.given("MVAR Shunt B")
    for i, (name, gs, bs) in enumerate(zip(buses.texts("Bus ID"), *shunts, strict=True)):
        if fold(name) in _TOTALS:
            draft.refuse(buses.where(i), "this looks like a row of totals, not a bus; delete it")
        row = {"vmin_pu": 0.95, "vmax_pu": 1.05, "gs_mw": gs, "bs_mvar": bs}
        draft.add("buses", buses.where(i), bus=plain_name(name), **row)
    lines = folder.table("branch.csv", "UID", "From Bus", "To Bus")
    numbers = *map(lines.numbers, "RXB"), *map(lines.given, ("Cont Rating", "Tr Ratio"))
    emergency = [lines.optional(f"{term} Rating", empty="NA") for term in ("STE", "LTE")]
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
            emergency_mva=first_rating(*(column[i] for column in emergency)),
            tap=tap or 1.0,
        )
    draft.notes.append(
        "The tables give no voltage limits: 0.95 to 1.05 p.u. is assumed, as in the system's"
        " MATPOWER file. Branches have their continuous ratings and fixed taps, on 100 MVA."
    )
    if "dc_branch.csv" in folder:
        _add_dc_lines(draft, folder.table("dc_branch.csv", "UID", "From Bus", "To Bus"))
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
    areas = [plain_name(area) for area in buses.texts("Area")]
    if series.periods > (most := limits.most_periods(len(buses))):
        raise InputError(f"hours is past the limit of {most:,} periods for this network")
    factors, steady = np.ones((series.periods, len(buses))), []
    strays = set(series.objects("MW Load")) - set(areas)
    for area in dict.fromkeys(areas):
        inside = np.array(areas) == area
        load, total = series.get("Area", area, "MW Load"), p_mw[inside].sum()
        where = buses.where(areas.index(area), "Area")
        if load is None and total:
            steady.append(area)
            if strays:  # Its series may be under a wrong name.
                draft.refuse(where, f"no day-ahead pointer gives the MW Load of area {area}")
        elif load is not None and total <= 0:
            draft.refuse(where, f"area {area} has no MW Load to share its series by")
        elif load is not None:
            factors[:, inside] = load[:, None] / total
    draft.notes.append(
        "Each area's day-ahead load is shared by its buses' MW Load. The data have no reactive"
        " series, so each bus keeps its Q/P ratio."
    )
    if steady:
        draft.notes.append(f"With no series, the load stays that of bus.csv in {listed(steady)}.")
    return factors * p_mw, factors * q_mvar
