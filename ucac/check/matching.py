"""A result beside another case: its periods are matched by time, and its columns by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ucac.arrays import Ints, Names
from ucac.case import Case
from ucac.check.form import FIELDS
from ucac.errors import InputError
from ucac.outcome import AFTER_OUTAGE, Outcome, Schedule
from ucac.sheets.spelling import counted, listed
from ucac.sheets.times import spelt, with_offset

# For each field of a schedule, the tables whose rows its axes follow, after that of the periods.
_AXES: dict[str, tuple[str, ...]] = {
    **{field: (table,) for table, fields in FIELDS.items() for field in fields},
    **{f"outage_{field}": ("contingencies", table) for field, table in AFTER_OUTAGE.items()},
    "price_p": ("buses",),
    "price_q": ("buses",),
    "tap": ("branches",),
    "shunt_steps": ("shunts",),
    "binds": ("contingencies",),
}
_SAME_TIME = timedelta(seconds=1)


def rows_by_time(times: Sequence[datetime], periods: int, case: Case, place: str) -> Ints:
    """For each period of the case, its row in a result of so many `periods`, at these `times`.

    A period before or after the result's gets a row below 0 or past the last. If the result or
    the case has no times, they must have as many periods, and are matched in order.
    """
    step = timedelta(hours=case.period_h)
    try:
        instants = [with_offset(time, None if time.tzinfo else case.time_zone) for time in times]
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    start = case.start if case.start and instants else None
    if start is None and periods != case.periods:
        raise InputError(f"{place}: it has {counted(periods, 'period')}, the case {case.periods}")
    if not instants:
        return np.arange(case.periods)
    start = start or instants[0]
    if len({time.tzinfo is None for time in (start, *instants)}) > 1:
        raise InputError(
            f"{place}: times with an offset from UTC cannot be matched to times without one; set "
            "the case's time_zone"
        )
    first = round((instants[0] - start) / step)
    for period, time in enumerate(instants, first):
        if abs(time - start - period * step) > _SAME_TIME:
            raise InputError(
                f"{place}: its time {spelt(time)} does not line up with the case, whose periods "
                f"start every {case.period_h:g} h from {spelt(start)}"
            )
    return np.arange(case.periods) - first


def rows_covering(
    times: Sequence[datetime], periods: int, case: Case, place: str, *, exactly: bool = False
) -> Ints:
    """`rows_by_time`, for a result that must hold every period of the case, or `exactly` those."""
    rows = rows_by_time(times, periods, case, place)
    if rows[0] < 0 or rows[-1] >= periods or (exactly and periods != case.periods):
        raise InputError(f"{place}: {other_times(times, case)}")
    return rows


def other_times(times: Sequence[datetime], case: Case) -> str:
    """Words for a result whose times are not the case's."""
    theirs, ours = (f"{spelt(span[0])} to {spelt(span[-1])}" for span in (times, case.times))
    return f"its times, {theirs}, do not line up with the case's, {ours}"


def schedule_to_judge(case: Case, given: Schedule | Outcome) -> Schedule:
    """A schedule as it is, or that of a result with the case's times and names, in any order."""
    if not (isinstance(case, Case) and isinstance(given, Schedule | Outcome)):
        raise InputError(
            "a Case is needed, and then a Result or its schedule, not "
            f"{type(case).__name__} and {type(given).__name__}"
        )
    if isinstance(given, Schedule):
        return given
    if given.schedule is None:
        raise InputError(f"the result has no schedule: its status is {given.status}")
    rows = rows_covering(given.case.times, given.case.periods, case, "the result", exactly=True)
    for table in (*FIELDS, "branches", "shunts"):
        if table in FIELDS or _has_columns(given.schedule, table):
            check_same_names(given.case, case, table, "the result")
    return rearranged(given.schedule, given.case, case, rows)


def check_same_names(source: Case, case: Case, table: str, place: str) -> None:
    """Refuse a result of `source` unless this table has the same names in both cases."""
    theirs, ours = getattr(source, table).name, getattr(case, table).name
    if strangers := _lacking(theirs, ours):
        raise InputError(f"{place}, {table}: the case has no {listed(strangers, 5)}")
    if missing := _lacking(ours, theirs):
        raise InputError(f"{place}, {table}: no entry for {listed(missing, 5)}")


def rearranged(schedule: Schedule, source: Case, case: Case, rows: Ints) -> Schedule:
    """These rows of a schedule of `source`, with the columns of `case`.

    A contingency that it lacks has no state. Where it lacks any other name, the fields of that
    table have no columns.
    """
    arrays: dict[str, Any] = {}
    for field, tables in _AXES.items():
        values = np.asarray(getattr(schedule, field))[rows]
        names = [(getattr(source, table).name, getattr(case, table).name) for table in tables]
        fits = values.shape[1:] == tuple(len(theirs) for theirs, _ in names)
        for axis, (table, (theirs, ours)) in enumerate(zip(tables, names, strict=True), 1):
            stateful = table == "contingencies" and set(theirs) & set(ours)
            if not fits or (_lacking(ours, theirs) and not stateful):
                values = np.zeros((len(rows), 0))
                break
            index = {name: i for i, name in enumerate(theirs)}
            columns = np.array([index.get(name, -1) for name in ours], int)
            values = values.take(columns, axis)
            if (columns < 0).any():
                values[:, columns < 0] = False if values.dtype == bool else np.nan
        arrays[field] = values
    return replace(schedule, **arrays)


def _has_columns(schedule: Schedule, table: str) -> bool:
    return any(np.size(getattr(schedule, f)) for f, axes in _AXES.items() if axes == (table,))


def _lacking(names: Names, among: Names) -> list[str]:
    known = set(among)
    return [name for name in names if name not in known]
