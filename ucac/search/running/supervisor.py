"""Runs the search in a thread of its own, so that the caller's thread can always stop it."""

from __future__ import annotations

import contextlib
import os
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
        self._grace: Clock | None = None  # How long the search may still take to stop.
        self._ended = False
        self.interrupted = False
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
        started = False
        try:
            while True:
                try:
                    if not started:
                        started = True
                        thread.start()
                    self._watch(thread)
                    return
                except KeyboardInterrupt:
                    self.interrupted = True
                    self._clock.stop()
        except BaseException:
            self._clock.stop()
            self._over.set()
            if thread.is_alive():
                thread.join(tuning.GRACE_S)
            raise

    @property
    def abandoned(self) -> bool:
        """Whether the search is still running, after `run`, because a solver ignored the stop."""
        return not self._ended

    def _watch(self, thread: threading.Thread) -> None:
        """Relay results until the end. Ctrl-C may strike anywhere in here, and it is run again."""
        while not (self._over.is_set() or (self._grace is not None and self._grace.expired)):
            if not self._relay():
                break
            if self._grace is None and self._clock.expired:
                self._grace = Clock(tuning.GRACE_S)
        self._over.set()
        if thread.is_alive():
            thread.join(0.2)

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
            self._ended = True
            self._events.put(None)


class _SingleThreadedBlas:
    """BLAS has one setting a process, so overlapping solves must share one change of it."""

    _lock = threading.Lock()
    _users = 0
    _limits: Any = None


if hasattr(os, "register_at_fork"):  # The thread that held the lock is not in the child.
    os.register_at_fork(
        after_in_child=lambda: setattr(_SingleThreadedBlas, "_lock", threading.Lock())
    )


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
