"""The runs of a batch, and their names."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.cases import read_case
from ucac.formats.tools import tool_of

Source = str | os.PathLike[str] | Case


@dataclass(frozen=True, eq=False)
class Run:
    """One case to solve. Its name is unique in the batch, and safe as a file's."""

    name: str
    source: Source
    reading: dict[str, Any]

    def read(self) -> Case:
        """The case, read with the batch's options."""
        given = {name: value for name, value in self.reading.items() if value is not None}
        if not isinstance(self.source, Case):
            return read_case(self.source, **given)
        secure = given.pop("n_minus_1", False)
        if unusable := sorted(given.keys() - {"shed_price"}):
            raise InputError(f"{', '.join(unusable)} cannot apply to a case that is already read")
        case = self.source.replace(**given) if given else self.source
        return case.n_minus_1() if secure else case


def plan_runs(
    sources: Source | Iterable[Source], days: int | None, reading: dict[str, Any]
) -> list[Run]:
    """One run a source, or one for each of its `days`."""
    alone = isinstance(sources, str | os.PathLike | Case) or tool_of(sources)
    listed: list[Any] = [sources] if alone else list(sources)  # type: ignore[arg-type]
    if not listed:
        raise InputError("a batch needs at least one case")
    starts = [reading["start"]] if days is None else _days(reading["start"], days)
    runs, taken = [], set[str]()
    for source in listed:
        for start in starts:
            name = _unique(_stem(source) + ("" if start is None else f"_{start}"), taken)
            runs.append(Run(name, source, reading | {"start": start}))
    return runs


def _days(start: object, days: int) -> list[str]:
    if not (isinstance(days, Integral) and days >= 1):
        raise InputError(f"days must be a whole number from 1, not {days!r}")
    if start is None:
        raise InputError("days needs a start, such as 2020-01-27")
    try:
        first = datetime.datetime.fromisoformat(str(start))
        moments = [first + datetime.timedelta(days=day) for day in range(days)]
    except (ValueError, OverflowError):
        raise InputError(f"cannot count {days} days from {start!r}: give YYYY-MM-DD") from None
    return [moment.isoformat(timespec="minutes").removesuffix("T00:00") for moment in moments]


def _stem(source: Source) -> str:
    if isinstance(source, Case):
        return source.name
    if tool_of(source):
        return str(getattr(source, "name", ""))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a batch takes cases, names and paths, not {source!r}")
    name = Path(os.path.abspath(source)).name
    return name if os.path.isdir(source) else Path(name.removesuffix(".gz")).stem


def _unique(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[^\w.-]+", "_", wanted).strip("._-")[-60:] or "case"
    name, copies = stem, 1
    while name.casefold() in taken:  # Some file systems ignore letter case.
        copies += 1
        name = f"{stem}-{copies}"
    taken.add(name.casefold())
    return name
