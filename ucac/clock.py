"""The deadline of a solve, and the work that it has done.

Seconds differ from run to run, so they decide only when to stop. Every other choice of the search
is made by work: each solver estimates, from its iterations and the size of its program, the seconds
that a solve takes on a reference machine.
"""

from __future__ import annotations

import copy
import math
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

TICKS = 1_000_000  # In a second of work. Whole numbers add up the same in any order.


class OutOfTime(Exception):
    """Ends the search when its clock has run out."""


@dataclass(eq=False)
class Tally:
    """The work of one thread, and the solvers that did it."""

    ticks: int = 0
    solvers: frozenset[str] = field(default_factory=frozenset)


class Clock:
    """Tells long solves when to stop. Sent to another process, it keeps only its time left."""

    def __init__(self, seconds: float | None = None, stop: threading.Event | None = None) -> None:
        self._start = time.monotonic()
        self._end = self._start + (math.inf if seconds is None else seconds)
        self._stop = stop or threading.Event()
        self._last_tick = math.inf
        self.tally = Tally()

    def __reduce__(self) -> tuple[type[Clock], tuple[float]]:
        return Clock, (self.left,)

    def __copy__(self) -> Clock:
        twin = Clock()
        vars(twin).update(vars(self))
        return twin

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """Seconds to the deadline; 0 once stopped."""
        return 0.0 if self._stop.is_set() else max(self._end - time.monotonic(), 0.0)

    @property
    def work(self) -> float:
        """The work so far, in seconds of the reference machine."""
        return self.tally.ticks / TICKS

    @property
    def work_left(self) -> float:
        """What is left of its budget."""
        return (self._last_tick - self.tally.ticks) / TICKS

    @property
    def expired(self) -> bool:
        """Whether it is time to stop: at the deadline, or once the budget of work is spent."""
        return self.left <= 0 or self.tally.ticks >= self._last_tick

    @property
    def stopped(self) -> bool:
        """Whether it was ended early."""
        return self._stop.is_set()

    def stop(self) -> None:
        """End this clock, and all that share its stop, now."""
        self._stop.set()

    def check(self) -> None:
        """Raise `OutOfTime` if it is time to stop."""
        if self.expired:
            raise OutOfTime

    def charge(self, work: float, solver: str | None = None) -> None:
        """Count work, and note the solver that did it. `work` must not come from a timer."""
        self.tally.ticks += round(work * TICKS)
        if solver is not None and solver not in self.tally.solvers:
            self.tally.solvers |= {solver}

    def budget(self, work: float) -> Clock:
        """The same clock for a step that may do only so much more work."""
        part = copy.copy(self)
        part.limit(work)
        return part

    def limit(self, work: float) -> None:
        """Leave this clock no more than so much work from now."""
        self._last_tick = min(self._last_tick, self.tally.ticks + work * TICKS)

    def within(self, seconds: float) -> Clock:
        """The same clock for a step that must end in time for what follows it."""
        part = copy.copy(self)
        part.shorten(seconds)
        return part

    def shorten(self, seconds: float) -> None:
        """Leave this clock no more than so many seconds from now."""
        self._end = min(self._end, time.monotonic() + seconds)

    def fork(self) -> Clock:
        """For a task in another thread: the same deadline, a tally of its own, and no budget."""
        return Clock(self.left, self._stop)

    def join(self, tallies: Sequence[Tally], workers: int) -> None:
        """Count the work of tasks that so many workers shared."""
        ticks = [tally.ticks for tally in tallies]
        self.tally.ticks += max(sum(ticks) // workers, max(ticks, default=0))
        self.tally.solvers = self.tally.solvers.union(*(tally.solvers for tally in tallies))
