"""Prescient's initial_status.csv: a column a unit, with its hours on or off and then its output."""

from __future__ import annotations

from math import inf, isnan

from ucac.formats.draft import Row
from ucac.formats.rts_gmlc.folder import Folder, Table
from ucac.sheets.spelling import fold, listed

_FILE = "initial_status.csv"
_MOST_ROWS = 3  # The third is reactive output, which has no ramp.
_UNKNOWN = (
    "on for long enough, at an unknown output, so each may be on or off in period 1 with no"
    " start-up cost and no ramp"
)


def set_initial_state(folder: Folder, thermal: list[Row]) -> None:
    """Give the thermal units the state that they have at the start, whenever that is."""
    draft = folder.draft
    for unit in thermal:
        unit["initial_h"] = inf
    if _FILE not in folder:
        draft.notes.append(f"There is no {_FILE}. Thermal units begin {_UNKNOWN}.")
        return
    names = [unit["generator"] for unit in draft.rows["generators"]]
    table = folder.table(_FILE, *names)
    if not 1 <= len(table) <= _MOST_ROWS:
        cause = "below the units' names belong one to three rows: hours on or off, MW and Mvar"
        return draft.refuse(table.sheet.place, cause)
    given = _with_columns(table, names)
    for unit in thermal:
        if (name := unit["generator"]) in given:
            hours, p_mw = [*table.optional(name), unit["pmin_mw"]][:2]
            if hours == 0 or isnan(hours):
                cause = "give the hours on as a positive number, or the hours off as a negative one"
                draft.refuse(table.where(0, name), cause)
            unit.update(initial_h=hours, initial_mw=0.0 if hours < 0 else p_mw)
    draft.notes.append(
        f"{_FILE} gives the state before period 1."
        + " It has no outputs, so units that are on begin at their minimum." * (len(table) == 1)
    )
    if absent := [unit["generator"] for unit in thermal if unit["generator"] not in given]:
        draft.notes.append(f"Units that are not in {_FILE} begin {_UNKNOWN}: {listed(absent)}.")


def _with_columns(table: Table, names: list[str]) -> set[str]:
    """Headings match loosely, but one that spells a unit's name is for that unit alone."""
    exact = set(names).intersection(table.sheet.header)
    taken = set(map(fold, exact))
    return exact | {name for name in names if name in table and fold(name) not in taken}
