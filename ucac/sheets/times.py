"""Dates and times as people write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ucac.sheets.spelling import shown, suggestion

# Headings of a column that counts periods or gives their times, the clearest first.
TIME_WORDS = (
    "period", "periods", "timestamp", "timestamps", "datetime", "snapshot", "snapshots", "time",
    "hour", "hours", "timestep", "step", "interval", "t", "date", "index",
)  # fmt: skip
NO_DATE = datetime(1900, 1, 1)  # The day of a time such as 06:30, which names none.

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?")
_LIKE_A_TIME = re.compile(
    r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|^\d{8}T\d|\d[ -][a-z]{3,9}[ -]\d\d|^[a-z]{3,9}\.? \d\d?,? \d{4}",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d\d?)([-/.]) ?(\d\d?)\2 ?\d{2,4}(?!\d)")
_LONGEST = 80
_YEARS = range(NO_DATE.year, 9000)


def is_time(cell: Any) -> bool:
    """Whether a cell is meant as a date or a time, rightly spelt or not."""
    if isinstance(cell, str):
        return len(cell) <= _LONGEST and bool(_LIKE_A_TIME.search(cell))
    kinds = date | time | timedelta | np.datetime64 | np.timedelta64
    return isinstance(cell, kinds) or hasattr(cell, "start_time")


def readings(cells: Sequence[Any]) -> list[list[datetime]]:
    """The cells as times: one list, or two if they can be read day first and month first."""
    found: list[list[datetime]] = []
    failures = []
    keys = [(cell, getattr(cell, "fold", 0)) for cell in cells]  # Equality overlooks the fold.
    distinct = dict.fromkeys(keys)
    either = any(isinstance(cell, str) and _DAY_AND_MONTH.search(cell) for cell, _ in distinct)
    for day_first in (True, False) if either else (True,):
        times: dict[Any, datetime] = {}
        try:
            for key in distinct:
                times[key] = _to_time(key[0], day_first)
        except ValueError as error:
            failures.append((len(times), str(error)))
            continue
        if (reading := [times[key] for key in keys]) not in found:
            found.append(reading)
    if not found:
        raise ValueError(max(failures)[1])
    return found


def to_time(cell: Any) -> datetime:
    """One date or time, which must leave no doubt."""
    first, *others = (reading[0] for reading in readings([cell]))
    if others:
        raise ValueError(ambiguity(cell, first, others[0]))
    return first


def ambiguity(cell: Any, one: datetime, other: datetime) -> str:
    """The message for a date whose day and month could be swapped."""
    return f"{shown(cell)} is ambiguous: write {one:%Y-%m-%d} or {other:%Y-%m-%d}"


def to_zone(name: str) -> str:
    """The name of a time zone, as the tz database spells it."""
    if (zone := _zones().get(name.strip().casefold())) is None:
        hint = suggestion(name, _zones().values()) or "; write one such as Europe/Berlin"
        raise ValueError(f"{shown(name)} is not a time zone{hint}")
    return zone


def zone_of(moment: datetime) -> str | None:
    """The name of a time's zone, if it has more than an offset."""
    name = getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)
    return _zones().get(name.casefold()) if name else None


def with_offset(moment: datetime, zone: str | None, repeated: bool = False) -> datetime:
    """The time at a fixed offset from UTC, if that can be told, so that sums ignore clock changes.

    A time without an offset is by the clocks of `zone`; `repeated` picks the later of two.
    """
    if zone and moment.tzinfo is None:
        clock = moment
        moment = moment.replace(tzinfo=ZoneInfo(zone), fold=int(repeated))
        if moment.astimezone(UTC).astimezone(moment.tzinfo).replace(tzinfo=None) != clock:
            raise ValueError(f"the clocks of {zone} skip {spelt(clock)}")
    elif zone:
        moment = moment.astimezone(ZoneInfo(zone))
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=timezone(offset), fold=0)


def spelt(moment: datetime) -> str:
    """Such as ``2024-03-31 03:00+02:00``."""
    text = moment.isoformat(" ", "auto" if moment.second else "minutes")
    return text.removeprefix(f"{NO_DATE:%Y-%m-%d} ")


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime"})}


def _to_time(cell: Any, day_first: bool) -> datetime:
    with suppress(ValueError, OverflowError):
        moment = _from_text(cell.strip(), day_first) if isinstance(cell, str) else _from_value(cell)
        if moment is not None and moment.year in _YEARS:
            moment.utcoffset()  # Refuses an offset of a day or more.
            if moment.microsecond:  # A spreadsheet keeps times as fractions of a day.
                moment = with_offset(moment, None) + timedelta(seconds=0.5)
            return moment.replace(microsecond=0)
    raise ValueError(f"{shown(cell)} is not a time such as 2024-01-31 18:00 or 2024-01-31 18:00+01")


def _from_value(cell: Any) -> datetime | None:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        cell = cell.astype(f"{cell.dtype.kind}8[us]").item()
    cell = getattr(cell, "start_time", cell)  # Of a pandas Period.
    if cell != cell:
        return None
    if isinstance(cell, datetime):
        return datetime.combine(cell.date(), cell.timetz())
    if isinstance(cell, date):
        return datetime.combine(cell, time())
    if isinstance(cell, timedelta):
        return NO_DATE + timedelta(seconds=cell.total_seconds())
    return datetime.combine(NO_DATE, cell) if isinstance(cell, time) else None


def _from_text(text: str, day_first: bool) -> datetime | None:
    if not is_time(text):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text.upper())
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return NO_DATE + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    from dateutil import parser

    text, midnight = re.subn(r"(?<=[ T])24(?=:00(:00)?(?![:\d]))", "00", text.upper())
    text = re.sub(r"(UTC|GMT)(?=[+-])", "", text)  # The library would turn the sign round.
    numeric = _DAY_AND_MONTH.search(text)
    day_first = numeric is not None and (day_first or numeric[2] == ".")
    # The library fills what is missing from a default, so two defaults show whether anything is.
    one, other = (
        parser.parse(text, default=default, dayfirst=day_first, tzinfos=_offset)
        for default in (NO_DATE, datetime(1904, 3, 3))
    )
    undated = (one.date(), other.year, other.month, other.day) == (NO_DATE.date(), 1904, 3, 3)
    swapped = numeric is not None and one.day != int(numeric[1 if day_first else 3])
    return None if swapped or not (one == other or undated) else one + timedelta(days=midnight)


def _offset(name: str | None, seconds: int | None) -> timezone | None:
    if name and seconds is None:
        raise ValueError("abbreviations such as CST name several zones")
    return None if seconds is None else timezone(timedelta(seconds=seconds))
