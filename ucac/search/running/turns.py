"""Shares the work, and the cores, between the search for schedules and the search for bounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

from ucac.clock import Clock, Tally
from ucac.search import tuning
from ucac.search.running.run import Run

Step = Callable[[], bool]  # A short piece of work. False once it has nothing left to try.


@dataclass(eq=False)
class _Account:
    """The work that a step has had, and how fast it has closed the gap of late."""

    step: Step
    work: float = 0.0
    rate: float = math.inf


def take_turns(run: Run, *steps: Step) -> None:
    """Give the next turn to the step that closes the gap fastest, but give each a least share."""
    accounts = [_Account(step) for step in steps]
    while accounts and not run.done:
        least = tuning.LEAST_TURNS * sum(each.work for each in accounts)
        turn = max(accounts, key=lambda each: (each.work < least, each.rate))
        cost, bound, started = run.cost, run.bound, run.clock.work
        if not turn.step():
            accounts.remove(turn)
        work = max(run.clock.work - started, 1e-3)
        gains = (gain for gain in (cost - run.cost, run.bound - bound) if math.isfinite(gain))
        rate = sum(gains) / work
        # One trial that failed says little about the next, so a rate falls only by degrees.
        turn.rate = rate if turn.work == 0 else max(rate, tuning.FADING * turn.rate)
        turn.work += work


@dataclass(frozen=True)
class Standing:
    """Where the run stood when a MILP last heard of it."""

    bound: float
    target: float
    done: bool

    @staticmethod
    def of(run: Run) -> Standing:
        """Now."""
        return Standing(run.bound, run.target, run.done)


class Companion:
    """Takes steps in another thread while a MILP is solved, whose tree uses only one core.

    The MILP calls `meet` as it goes. It hears what a step found, and the next step begins, only at
    fixed amounts of its own work. Which of the two is quicker then makes no difference to either.
    """

    def __init__(self, run: Run, step: Step | None, clock: Clock) -> None:
        self.clock = clock.fork()  # For the MILP.
        self.clock.limit(clock.work_left)
        self._run, self._step, self._standing = run, step, Standing.of(run)
        self._thread = ThreadPoolExecutor(1, "ucac-companion")
        self._running: Future[bool] | None = None
        self._first_tick, self._last_start = run.clock.tally.ticks, run.clock.work
        self._due = tuning.SHORTEST_TURN if step and run.workers.count > 1 else math.inf

    def meet(self) -> Standing:
        """Wait for the step if its answer is due, and start the next one."""
        if self.clock.work < self._due:
            return self._standing
        run, self._due = self._run, math.inf
        failed = self._running is not None and self._running.exception() is not None
        self._standing = Standing(run.bound, run.target, run.done or failed)
        if self._step and not self._standing.done and (not self._running or self._running.result()):
            last = run.clock.work - self._last_start if self._running else tuning.SHORTEST_TURN
            self._due = self.clock.work + tuning.COMPANION_ROOM * last
            self._last_start, self._running = run.clock.work, self._thread.submit(self._step)
        return self._standing

    def close(self) -> BaseException | None:
        """Wait for the last step, count the work of the longer of the two, and give any failure."""
        self._thread.shutdown()
        clock, own = self._run.clock, self.clock.tally
        beyond = own.ticks - (clock.tally.ticks - self._first_tick)
        clock.join([Tally(max(beyond, 0), own.solvers)], 1)
        return self._running.exception() if self._running else None
