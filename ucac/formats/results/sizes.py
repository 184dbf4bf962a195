"""Whether the schedule of a case fits in each kind of result file, told before it is solved."""

from __future__ import annotations

from ucac.case import Case
from ucac.case.outages import check_state_size, stored_values
from ucac.errors import InputError
from ucac.formats.results.layout import SERIES
from ucac.sheets import limits

_JSON_CHARACTERS = 20  # Of a typical number.
_OTHER_SERIES = {"branches": 5, "shunts": 1}  # Four flows and a tap; the steps.


def schedule_values(case: Case) -> int:
    """How many numbers a result holds, with its flows, but without its states after the outages."""
    series = {table: len(keys) for table, keys in SERIES.items()} | _OTHER_SERIES
    each = sum(count * len(getattr(case, table).name) for table, count in series.items())
    return case.periods * each


def check_schedule_size(case: Case) -> None:
    """Refuse a case whose schedule no file could hold, before any memory is spent on it."""
    check_state_size(case)
    if why := too_large(case, ".h5"):
        raise InputError(f"{case.name}: {why}")


def too_large(case: Case, suffix: str, *, states: bool = True) -> str | None:
    """Why a file with this suffix could not hold the schedule, or could not be opened again.

    `states` counts those after the outages too.
    """
    if suffix == ".xlsx":
        return _too_large_for_a_workbook(case)
    values, is_json = schedule_values(case) + states * stored_values(case), suffix == ".json"
    most = limits.TEXT_BYTES // _JSON_CHARACTERS if is_json else limits.HDF5_BYTES // 8
    if values <= most:
        return None
    advice = "JSON; use .h5" if is_json else "a result; take fewer hours"
    return f"the schedule holds {values:,} numbers, past the limit of {most:,} for {advice}"


def _too_large_for_a_workbook(case: Case) -> str | None:
    if case.periods >= limits.SHEET_COLUMNS:
        return (
            f"the commitment needs a column for each of {case.periods:,} periods, and a sheet has "
            f"only {limits.SHEET_COLUMNS:,} columns; use .h5, or CSV tables"
        )
    for table in (*SERIES, *_OTHER_SERIES, "zones", "contingencies"):
        if (rows := case.periods * len(getattr(case, table).name)) >= limits.SHEET_ROWS:
            return (
                f"the {table} need {rows:,} rows over {case.periods:,} periods, and a sheet has "
                f"only {limits.SHEET_ROWS:,} rows; use .h5, or CSV tables"
            )
    return None
