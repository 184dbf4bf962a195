"""Runs the search in a thread of its own, so that the caller's thread can always stop it."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from ucac.clock import Clock, OutOfTime
from ucac.result import Result
from ucac.search import tuning


class Supervisor:
    """Hands each result to `listen` on the caller's thread, while the search waits."""

    def __init__(self, clock: Clock, listen: Callable[[Result], None]) -> None:
        self._clock, self._listen = clock, listen
        self._events: queue.SimpleQueue[tuple[Result, threading.Event] | None] = queue.SimpleQueue()
        self._over = threading.Event()
        self.interrupted = False
        self.abandoned = False
        self.error: BaseException | None = None

    def announce(self, result: Result) -> None:
        """Called by the search."""
        heard = threading.Event()
        self._events.put((result, heard))
        while not (heard.wait(0.05) or self._over.is_set() or self._clock.expired):
            pass

    def run(self, search: Callable[[], None]) -> None:
        """Return once the search has ended, or soon after the clock or Ctrl-C told it to."""
        thread = threading.Thread(
            target=self._work, args=(search,), name="ucac-search", daemon=True
        )
        grace: Clock | None = None
        try:
            thread.start()
            while grace is None or not grace.expired:
                try:
                    if not self._relay():
                        break
                except KeyboardInterrupt:
                    self.interrupted = True
                    self._clock.stop()
                if grace is None and self._clock.expired:
                    grace = Clock(tuning.GRACE_S)
        except BaseException:
            self._clock.stop()
            self._over.set()
            thread.join(tuning.GRACE_S)
            raise
        finally:
            self._over.set()
            thread.join(0.2)
            self.abandoned = thread.is_alive()

    def _relay(self) -> bool:
        with contextlib.suppress(queue.Empty):
            if (event := self._events.get(timeout=0.05)) is None:
                return False
            result, heard = event
            self._listen(result)
            heard.set()
        return True

    def _work(self, search: Callable[[], None]) -> None:
        try:
            search()
        except OutOfTime:
            pass
        except BaseException as error:
            self.error = error
        finally:
            self._events.put(None)


class _SingleThreadedBlas:
    """BLAS has one setting a process, so overlapping solves must share one change of it."""

    _lock = threading.Lock()
    _users = 0
    _limits: Any = None


@contextlib.contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Our matrices are small and our own workers fill the cores. The setting is put back after."""
    shared = _SingleThreadedBlas
    with shared._lock:
        shared._users += 1
        if shared._users == 1:
            shared._limits = threadpool_limits(1, "blas")
    try:
        yield
    finally:
        with shared._lock:
            shared._users -= 1
            if not shared._users:
                shared._limits.restore_original_limits()
