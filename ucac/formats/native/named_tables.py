"""A case from a set of files or sheets whose names say which table each is."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

from ucac.case import Case
from ucac.case.assemble import assemble
from ucac.case.schema import HEADERS, TABLES
from ucac.case.settings import read_settings
from ucac.errors import InputError
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import fold, listed, nearest, shown

TABLE_NAMES = {fold(name): name for name in HEADERS}
_OTHER_WORDS = {
    "buses": ("bus", "nodes"),
    "branches": ("lines",),
    "generators": ("gen", "gens", "units"),
    "startup_costs": ("startup", "startups"),
    "cost_curves": ("curves",),
    "storage": ("batteries", "storageunits"),
    "dc_lines": ("hvdc",),
    "demand": ("load", "loads"),
    "availability": ("outages",),
    "contingencies": ("contingency",),
    "branch_outages": ("lineoutages",),
}


def meant_table(title: str, absent: Collection[str]) -> str | None:
    """The absent table that a file or sheet of this title is probably meant to be."""
    other = [name for name in absent if fold(title) in _OTHER_WORDS.get(name, ())]
    return other[0] if other else nearest(title, absent, 0.8)


def read_named(
    place: str,
    titles: Mapping[str, str],
    read: Callable[[str, Collection[str]], Sheet],
    *,
    name: str,
    suffix: str,
    others: Collection[str] = (),
) -> Case:
    """Read each item that is a table. `titles` gives each item's name without its suffix.

    A note names the items that are not tables, and `others`.
    """
    problems = Problems()
    items: dict[str, str] = {}
    for item, title in titles.items():
        table = TABLE_NAMES.get(fold(title))
        if table and items.setdefault(table, item) != item:
            problems.add(place, f"{shown(items[table])} and {shown(item)} are the same table")
    required = [table for table in TABLES if TABLES[table].required]
    if not items:
        needed = ", ".join(table + suffix for table in required)
        raise InputError(f"{place}: there are no case tables here; a case needs {needed}")

    sheets: dict[str, Sheet | None] = {}
    unread = list(others)
    absent = [table for table in HEADERS if table not in items]
    for item, title in titles.items():
        if fold(title) in TABLE_NAMES:
            continue
        if meant := meant_table(title, absent):
            problems.add(place, f"{shown(item)} is not a table; did you mean '{meant}{suffix}'?")
            sheets[meant] = None
        else:
            unread.append(item)
    for table in required:
        if table not in items and table not in sheets:
            problems.add(place, f"the table {table}{suffix} is missing")
            sheets[table] = None
    for table, item in items.items():
        sheets[table] = None
        with problems.catching():
            sheets[table] = read(item, HEADERS[table])
    if unread and (buses := sheets.get("buses")) is not None:
        buses.notes.append(f"Not a table of a case, and so not read: {listed(unread, 20)}.")
    sheet = sheets.pop("case", None)
    settings = {} if sheet is None else read_settings(sheet, problems)
    return assemble(Case, sheets, {"name": name or "case"} | settings, problems)
