"""Which period each label of a series means: a number from 0 or 1, or a timestamp."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ucac.arrays import Ints
from ucac.errors import InputError
from ucac.sheets.cells import to_number
from ucac.sheets.times import NO_DATE, ambiguity, readings, spelt, with_offset, zone_of

_CLOCK_CHANGE = ". If the clocks change then, give the times an offset, or set time_zone"
_SAME_LENGTH = 1e-3  # Five minutes may be stated as 0.0833 hours.


@dataclass
class Timeline:
    """What is known of a case's periods. The first table with timestamps settles the rest."""

    start: datetime | None = None
    period_h: float | None = None
    local_zone: str | None = None  # Of the times that have no offset.
    firm: bool = False  # Whether the demand's timestamps must agree with `period_h`.
    periods: int | None = None  # Known once the demand is read.
    time_zone: str | None = None  # Of the labels of results.
    timed: bool = False
    from_zero: bool = False
    notes: tuple[str, ...] = ()

    def from_numbers(self, place: str, labels: Any) -> Any:
        """The labels counted from 1. One that is no period number is left as it is.

        A table that holds neither the first period nor the last counts as the demand does.
        """
        if isinstance(labels, np.ndarray) and labels.dtype.kind in "fiu":
            numbers = {label: label for label in np.unique(labels).tolist()}
        else:
            numbers = {}
            for label in {cell for cell in labels if np.isscalar(cell)}:
                with suppress(ValueError):
                    numbers[label] = to_number(label)
        seen = set(numbers.values())
        from_zero = 0 in seen or self.from_zero
        if self.periods is None:
            self.from_zero = from_zero
        elif self.periods in seen:
            if self.from_zero:
                self._note(place, "its periods count from 1, so its 1 is the demand's 0")
            return labels
        if not (from_zero and seen):
            return labels
        self._note(place, "its periods count from 0, so its 0 is period 1 in notes and results")
        shifted = {label: int(n) + 1 for label, n in numbers.items() if float(n).is_integer()}
        return [shifted.get(label, label) if np.isscalar(label) else label for label in labels]

    def from_times(
        self, place: str, labels: Any, owners: Sequence[Any] | None = None, sparse: bool = False
    ) -> Ints:
        """The period of each timestamp, or 0 outside the horizon.

        A time may appear once for each of `owners`. Only a `sparse` table may skip periods.
        """
        try:
            options = readings(labels)
        except (ValueError, TypeError) as error:
            raise InputError(f"{place}: {error}") from None
        fits, errors = [], []
        for times in options:
            trial = replace(self)
            try:
                fits.append((trial, trial._fit(place, times, owners or [""] * len(times), sparse)))
            except (ValueError, OverflowError) as error:
                errors.append(error)
        if not fits:
            raise InputError(f"{place}: {errors[0]}")
        if len(fits) > 1:
            row = next(i for i, time in enumerate(options[0]) if time != options[1][i])
            cause = ambiguity(labels[row], options[0][row], options[1][row])
            raise InputError(f"{place}: {cause}, or set start in the case table")
        vars(self).update(vars(fits[0][0]))
        return fits[0][1]

    def settings(self) -> dict[str, Any]:
        """The case's `start`, `time_zone` and `period_h`."""
        dated = self.start is not None and self.start.year > NO_DATE.year
        return {
            "start": self.start if dated else None,
            "time_zone": self.local_zone or self.time_zone,
            "period_h": self.period_h or 1.0,
        }

    def _fit(self, place: str, times: list[datetime], owners: Sequence[Any], sparse: bool) -> Ints:
        self.time_zone = self.time_zone or (None if self.start else zone_of(times[0]))
        times = self._instants(times, owners)
        distinct = sorted(set(times))
        if not self.timed and (self.periods is None or self.start is None):
            self._adopt(place, distinct)
        assert self.start is not None
        step = timedelta(hours=self.period_h or 1.0)
        position = {time: (time - self.start) / step for time in distinct}
        periods = self.periods or math.floor(position[distinct[-1]]) + 1
        inside = [time for time in distinct if 0 <= position[time] < periods]
        horizon = f"the periods start every {_length(step)} from {self._spelt(0)}"
        for time in inside:
            if abs(position[time] - round(position[time])) > 1e-6:
                raise ValueError(f"{spelt(time)} does not line up: {horizon}")
        if len(inside) < min(len(distinct), periods):
            raise ValueError(
                f"its times, {spelt(distinct[0])} to {spelt(distinct[-1])}, do not line up with "
                f"the case's, {self._spelt(0)} to {self._spelt(periods - 1)}"
            )
        found = np.array([round(position[time]) for time in inside])
        steps = np.diff(found)
        coarser = len(found) > 1 and (steps == steps[0]).all() and len(found) * steps[0] >= periods
        if (steps > 1).any() and (coarser or not sparse):
            missing = self._spelt(int(found[np.argmax(steps > 1)]) + 1)
            hint = "" if self.start.tzinfo or coarser else _CLOCK_CHANGE
            raise ValueError(f"there is a gap: {missing} has no row, though {horizon}{hint}")
        if len(inside) < len(distinct):
            self._note(place, f"only {self._spelt(0)} to {self._spelt(periods - 1)} is used")
        self.periods = periods
        numbers = dict(zip(inside, found + 1, strict=True))
        return np.array([numbers.get(time, 0) for time in times])

    def _instants(self, times: list[datetime], owners: Sequence[Any]) -> list[datetime]:
        """The times at fixed offsets. An hour that the clocks repeat comes in its rows' order."""
        instants, clocks, seen = [], set(), set()
        for time, owner in zip(times, map(str, owners), strict=True):
            instant = with_offset(time, self.local_zone, (time, owner) in clocks)
            if (instant, owner) in seen:
                hint = "" if instant.tzinfo else _CLOCK_CHANGE
                raise ValueError(f"{spelt(instant)} is repeated{owner and f' for {owner!r}'}{hint}")
            clocks.add((time, owner))
            seen.add((instant, owner))
            instants.append(instant)
        if len({time.tzinfo is None for time in (*instants, self.start or instants[0])}) > 1:
            raise ValueError(
                "times with an offset from UTC cannot be matched to times without one; give all an "
                "offset, or set time_zone"
            )
        return instants

    def _adopt(self, place: str, times: list[datetime]) -> None:
        """Take the start and the length of a period from these times, which are in order."""
        if self.periods not in (None, len(times)):
            raise ValueError(
                f"it has {len(times):,} timestamps, and the demand has {self.periods:,} numbered "
                "periods; set start, so that they can be matched"
            )
        if self.start not in (None, times[0]):
            raise ValueError(f"it starts at {spelt(times[0])}, but start is {self._spelt(0)}")
        steps = Counter(sorted(np.diff(np.array(times, object))))
        if steps:
            step = steps.most_common(1)[0][0]
            hours, stated = step / timedelta(hours=1), self.period_h
            if stated and not math.isclose(hours, stated, rel_tol=_SAME_LENGTH):
                clash = f"its times are {_length(step)} apart, but period_h is {stated:g}"
                if self.firm or self.periods is not None:
                    raise ValueError(clash)
                self._note(place, f"{clash}; the times hold")
            self.period_h = hours
        self.start, self.timed = times[0], True
        if times[0].utcoffset() != times[-1].utcoffset() and not self.settings()["time_zone"]:
            self._note(place, "results keep its first UTC offset; for local times, set time_zone")

    def _spelt(self, periods: int) -> str:
        assert self.start is not None
        time = self.start + periods * timedelta(hours=self.period_h or 1.0)
        return spelt(with_offset(time, self.local_zone or self.time_zone))

    def _note(self, place: str, assumption: str) -> None:
        self.notes += (f"{os.path.basename(place)}: {assumption}.",)


def _length(step: timedelta) -> str:
    minutes = step / timedelta(minutes=1)
    return f"{minutes / 60:g} h" if minutes % 60 == 0 else f"{minutes:g} min"
