"""What is assumed where a cell or a row is left out."""

from __future__ import annotations

import os
from collections.abc import Mapping

import numpy as np

from ucac.arrays import Names
from ucac.case.cautions import cells_named
from ucac.case.parse import Parsed
from ucac.sheets.spelling import listed


def settle_generators(units: Parsed, period_h: float) -> list[str]:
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


def note_missing_periods(tables: Mapping[str, Parsed], periods: int) -> list[str]:
    """Periods in which the demand or the reserve has no row at all."""
    notes = []
    for name in ("demand", "reserve"):
        rows = tables[name]
        if rows.sheet.rows:
            missing = np.setdiff1d(np.arange(1, periods + 1), rows["period"]).tolist()
            if missing:
                notes.append(f"The {name} is 0 in periods that have no row: {listed(missing)}.")
    return notes


def note_holes(demand: Parsed, buses: Names, periods: int) -> list[str]:
    """Loads that have no row in a period in which others have."""
    listed_in = np.zeros((periods, len(buses)), bool)
    listed_in[demand["period"].astype(int) - 1, demand["bus"]] = True
    loaded = np.isin(np.arange(len(buses)), demand["bus"][demand["p_mw"] != 0])
    holes = ~listed_in & listed_in.any(axis=1, keepdims=True) & loaded
    if not holes.any():
        return []
    place = os.path.basename(demand.sheet.place)
    return [f"{place}: there is no row, and so no load, for bus {cells_named(holes, buses)}."]
