"""Runs period tasks side by side: in threads, in local processes, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import multiprocessing.resource_tracker
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import loky

from ucac.clock import TICKS, Clock, Tally
from ucac.search import tuning

logger = logging.getLogger("ucac")
T = TypeVar("T")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """A task is a pure function whose last argument is a `Clock`."""

    def __init__(self, count: int | None = None, client: Any = None) -> None:
        self.count = count or loky.cpu_count(only_physical_cores=False)
        self._client = client
        self._threads = ThreadPoolExecutor(self.count, "ucac-period")
        self._processes: Any = None
        self._ready: Any = None
        self._serial_s, self._answers = 0.0, 0
        # A pool's worker, as in `multiprocessing` or a task queue, may have no children.
        self._may_start = self.count > 1 and not multiprocessing.current_process().daemon

    def in_threads(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        """For tasks that spend their time in a library that releases Python's lock."""
        clock.check()
        if self._client is not None:
            return self._on_cluster(task, jobs, clock)

        def run(job: tuple, own: Clock) -> T:
            own.check()
            return task(*job, own)

        clocks = [clock.fork() for _ in jobs]
        try:
            return list((map if len(jobs) == 1 else self._threads.map)(run, jobs, clocks))
        finally:
            clock.join([own.tally for own in clocks], self.count)

    def in_processes(
        self, task: Callable[..., T], jobs: Sequence[Callable[[], tuple]], clock: Clock,
        heard: Callable[[T], None] = lambda _: None,
    ) -> list[T]:  # fmt: skip
        """For tasks that keep Python's lock. They run here until processes would pay.

        A job's arguments may depend on the answers `heard` before it. Answers are heard in order,
        a fixed number of jobs late, so nothing depends on where a job runs or how long it takes.
        """
        if self._client is not None:
            answers = self._on_cluster(task, [job() for job in jobs], clock)
            for answer in answers:
                heard(answer)
            return answers
        done: list[tuple[T, Tally]] = []
        pending: deque[Callable[[], tuple[T, Tally]]] = deque()
        try:
            while len(done) < len(jobs):
                clock.check()
                started = len(done) + len(pending)
                if started < len(jobs) and len(pending) <= self._lag:
                    pending.append(self._begin(task, jobs[started](), clock, started, len(jobs)))
                else:
                    done.append(pending.popleft()())
                    heard(done[-1][0])
                    self._answers += 1
        finally:
            tallies = [tally for _, tally in done]
            long = sum(each.ticks for each in tallies) > tuning.WORTH_SENDING_S * TICKS * len(done)
            clock.join(tallies, self.count if long else 1)
        clock.check()
        return [answer for answer, _ in done]

    @property
    def _lag(self) -> int:
        """Enough to keep every process busy. The first answers teach most, so it starts at 0."""
        return min(self._answers, 2 * (min(self.count, tuning.MOST_PROCESSES) - 1) + 1)

    def _begin(
        self, task: Callable[..., T], job: tuple, clock: Clock, number: int, jobs: int
    ) -> Callable[[], tuple[T, Tally]]:
        """Send a job to a process, or else do it now. Returns what waits for its answer."""
        here = partial(_tallied, task, *job)
        if jobs > 1 and self._ready is not None and self._ready.done():
            with contextlib.suppress(BrokenExecutor):
                return partial(self._awaited, self._processes.submit(here, clock), here, clock)
        start = time.thread_time()  # A busy machine is no reason for more processes.
        answer = here(clock.fork())
        # The first job may have waited for the kernels to compile.
        if number and (seconds := time.thread_time() - start) > tuning.WORTH_SENDING_S:
            self._serial_s += seconds
            if self._serial_s + seconds * (jobs - number - 1) > 2 * tuning.WORTH_PROCESSES_S:
                self._start_processes()
        return lambda: answer

    def _awaited(self, future: Future, here: Callable[[Clock], T], clock: Clock) -> T:
        while not wait([future], 0.05).done:
            clock.check()
        try:
            return future.result()
        except BrokenExecutor:
            self._ready = None  # A process was killed, so the work goes on here.
            return here(clock.fork())

    def close(self) -> None:
        """Stop the threads and processes."""
        self._may_start = False  # A search that ignored its stop may still ask.
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes is not None:
            self._processes.shutdown(wait=True, kill_workers=True)
            self._processes = self._ready = None

    def _start_processes(self) -> None:
        if not self._may_start:
            return
        self._may_start = False
        try:
            self._processes = loky.ProcessPoolExecutor(
                min(self.count, tuning.MOST_PROCESSES),
                initializer=_prepare_process,
                initargs=(os.getpid(),),
                env=ONE_THREAD,
            )
            with _ctrl_c_blocked():
                self._ready = self._processes.submit(int)
        except (AssertionError, NotImplementedError, OSError) as error:
            logger.info("No worker process could be started, so the NLPs run here: %s", error)

    def _on_cluster(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        # Dask reruns what a lost worker held. A bare Clock keeps the task free of thread state.
        submit = partial(self._client.submit, _tallied, task, pure=False)
        done = _results([submit(*job, Clock(clock.left)) for job in jobs], clock)
        clock.join([tally for _, tally in done], self.count)
        return [answer for answer, _ in done]


def _tallied(task: Callable[..., T], *job: Any) -> tuple[T, Tally]:
    """A task's answer, and the work on its clock."""
    return task(*job), job[-1].tally


def _results(futures: list, clock: Clock) -> list:
    try:
        for future in futures:
            while not future.done():
                clock.check()
                time.sleep(0.002)
        return [future.result() for future in futures]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Processes started in here inherit the block, so Ctrl-C cannot hit them as they load."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Its start would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _prepare_process(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
    import ucac.search.subproblems.local
    import ucac.search.subproblems.pricing  # noqa: F401
