"""A deadline that can also be called early."""

from __future__ import annotations

import math
import threading
import time


class OutOfTime(Exception):
    """Unwinds the search when its clock has run out."""


class Clock:
    """Tells long solves when to stop. Sent to another process, it keeps only its time left."""

    def __init__(self, seconds: float | None = None, stop: threading.Event | None = None) -> None:
        self._start = time.monotonic()
        self._end = self._start + (math.inf if seconds is None else seconds)
        self._stop = stop or threading.Event()

    def __reduce__(self) -> tuple[type[Clock], tuple[float]]:
        return Clock, (self.left,)

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds to the deadline; 0 once stopped."""
        return 0.0 if self._stop.is_set() else max(self._end - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether it is time to stop."""
        return self.left <= 0

    @property
    def stopped(self) -> bool:
        """Whether it was ended early."""
        return self._stop.is_set()

    def stop(self) -> None:
        """End this clock, and all that share its stop, now."""
        self._stop.set()

    def within(self, seconds: float) -> Clock:
        """A clock for a part of the work, which also ends when this one does."""
        return Clock(min(seconds, self.left), self._stop)

    def shorten(self, seconds: float) -> None:
        """Leave it no more than so many seconds from now."""
        self._end = min(self._end, time.monotonic() + seconds)

    def check(self) -> None:
        """Raise `OutOfTime` if it is time to stop."""
        if self.expired:
            raise OutOfTime
