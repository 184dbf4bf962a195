"""The load curve that makes a day of a network with one set of loads."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.case.header import match_header
from ucac.case.period_column import with_period_column
from ucac.case.timeline import Timeline
from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.formats.grid_file import GridFile
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.limits import most_periods
from ucac.sheets.sheet import Sheet
from ucac.sheets.times import is_time

_COLUMNS = ("period", "factor", "load_mw", "reserve_mw")


def apply_profile(file: GridFile, path: Path) -> Floats:
    """Set the periods and the reserve, and return the factor on every load in each period."""
    draft, table = file.draft, CsvFile(path, _COLUMNS)
    sheet, labelled = with_period_column(table.sheet)
    match_header(sheet, _COLUMNS, draft.problems)
    draft.problems.raise_any()
    draft.notes += sheet.notes
    _check_shape(draft, table)
    column = "factor" if "factor" in table else "load_mw"
    factors = table.numbers(column)
    order = _order(draft, table, sheet) if labelled else np.arange(len(table))
    draft.problems.add_rows(table.sheet, factors < 0, column, "this cannot be negative")
    if column == "load_mw":
        total = file.load_mw[[bus["in_service"] for bus in draft.rows["buses"]]].sum()
        if total <= 0:
            raise InputError(f"{path}: the network has no load to share load_mw by")
        factors = factors / total
    if "reserve_mw" in table:
        reserve_mw = np.nan_to_num(table.optional("reserve_mw"), posinf=np.inf)
        draft.set_reserve(str(path), reserve_mw[order])
    draft.notes.append(
        f"{path.name} scales the real and reactive load of every bus alike, over {len(table)}"
        f" periods of {draft.period_h:g} h. The largest factor is {factors.max():.4g}."
    )
    return factors[order]


def _check_shape(draft: Draft, table: CsvFile) -> None:
    place = table.sheet.place
    if not len(table):
        raise InputError(f"{place}: the table has no rows")
    if len(table) > (most := most_periods(max(map(len, draft.rows.values())))):
        raise InputError(f"{place}: this is past the limit of {most:,} periods for this network")
    if ("factor" in table) == ("load_mw" in table):
        raise InputError(
            f"{place}: give one of the columns factor (1 is the network's own load) and load_mw"
            " (the system's total)"
        )


def _order(draft: Draft, table: CsvFile, labelled: Sheet) -> Ints:
    """The rows in order of time. Timestamps set the start and the length of a period."""
    labels = labelled.columns[0]
    if is_time(labels[0]):
        timeline = Timeline()
        periods = timeline.from_times(labelled.place, labels)
        vars(draft).update(timeline.settings())
        draft.notes += timeline.notes
        return np.argsort(periods)
    column = table.sheet.header[table.sheet.columns.index(labels)]
    numbers = table.numbers(column)
    order, first = np.argsort(numbers, kind="stable"), int(numbers.min() != 0)
    for due, index in enumerate(order.tolist(), first):
        if numbers[index] != due:
            raise InputError(
                f"{table.where(index, column)}: {numbers[index]:g} stands where {due} is due;"
                f" each period from {first} on needs exactly one row"
            )
    return order
