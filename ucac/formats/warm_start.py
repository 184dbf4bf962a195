"""An earlier result, as the first guess for a case."""

from __future__ import annotations

import os

import numpy as np

from ucac.case import Case
from ucac.check import matching
from ucac.errors import InputError
from ucac.result import Result, Schedule

_PLACE = "warm_start"


def warm_schedule(result: Result, case: Case) -> tuple[Schedule | None, str | None]:
    """The result's schedule by time and name, and a note if it lacks some of the case's times."""
    if not isinstance(result, Result):
        raise InputError(f"{_PLACE} must be a Result, not {type(result).__name__}")
    source = result.case
    matching.check_same_names(source, case, "generators", _PLACE)
    rows = matching.rows_by_time(source.times, source.periods, case, _PLACE)
    if result.schedule is None:
        return None, None
    nearest = np.clip(rows, 0, source.periods - 1)
    if not (shared := nearest == rows).any():
        return None, f"The warm start was not used: {matching.other_times(source.times, case)}."
    note = (
        f"The warm start holds {shared.sum()} of the {case.periods} periods. For each of the "
        "others, its nearest period was tried."
    )
    schedule = matching.rearranged(result.schedule, source, case, nearest)
    return schedule, None if shared.all() else note


def last_schedule(result: Result, case: Case) -> Schedule | None:
    """A `Solver`'s own guess: its last schedule, if that had as many periods, at whatever times."""
    if result.schedule is None or result.case.periods != case.periods:
        return None
    return matching.rearranged(result.schedule, result.case, case, np.arange(case.periods))


def read_warm_start(path: str | os.PathLike[str], case: Case) -> Result:
    """A result file that `warm_schedule` accepts for this case."""
    from ucac.formats.results.files import read_result, read_stored

    try:
        return read_result(path, case)
    except InputError:
        if read_stored(path, with_case=True).case is None:
            raise
    result = read_result(path)  # Of other hours, or of another network.
    warm_schedule(result, case)
    return result
