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
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

import loky

from ucac.clock import Clock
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
        self._serial_s = 0.0
        # A pool's worker, as in `multiprocessing` or a task queue, may have no children.
        self._may_start = self.count > 1 and not multiprocessing.current_process().daemon

    def in_threads(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        """For tasks that spend their time in Clarabel, which releases the interpreter's lock."""
        if self._client is not None:
            return self._on_cluster(task, jobs, clock)

        def run(job: tuple) -> T:
            clock.check()
            return task(*job, clock)

        return list((map if len(jobs) == 1 else self._threads.map)(run, jobs))

    def in_processes(
        self, task: Callable[..., T], jobs: Sequence[Callable[[], tuple]], clock: Clock,
        heard: Callable[[T], None],
    ) -> list[T]:  # fmt: skip
        """For tasks in Ipopt, which keeps the lock. They run here until processes would pay.

        Each job's arguments are made as late as can be, after the answers so far were `heard`.
        """
        done: list[T] = []
        if self._client is not None:
            done = self._on_cluster(task, [job() for job in jobs], clock)
            for answer in done:
                heard(answer)
        while len(done) < len(jobs):
            if self._ready is not None and self._ready.done() and len(jobs) > len(done) + 1:
                try:
                    return done + self._sent(task, jobs[len(done) :], clock, heard)
                except BrokenExecutor:
                    self._ready = None  # A process was killed; the work goes on here.
            clock.check()
            start = time.thread_time()  # A busy machine is no reason for more processes.
            done.append(task(*jobs[len(done)](), clock))
            heard(done[-1])
            # The first task may have waited for the kernels to compile.
            if len(done) > 1 and (seconds := time.thread_time() - start) > tuning.WORTH_SENDING_S:
                self._serial_s += seconds
                ahead = seconds * (len(jobs) - len(done))
                if self._serial_s + ahead > 2 * tuning.WORTH_PROCESSES_S:
                    self._start_processes()
        clock.check()
        return done

    def _sent(
        self, task: Callable[..., T], jobs: Sequence[Callable[[], tuple]], clock: Clock,
        heard: Callable[[T], None],
    ) -> list[T]:  # fmt: skip
        futures: list[Future] = []
        running: set[Future] = set()
        while running or len(futures) < len(jobs):
            while len(running) <= self.count and len(futures) < len(jobs):
                futures.append(self._processes.submit(task, *jobs[len(futures)](), clock))
                running.add(futures[-1])
            finished, running = wait(running, 0.05, FIRST_COMPLETED)
            clock.check()
            for future in finished:
                heard(future.result())
        return [future.result() for future in futures]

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
            logger.info("No worker process could be started, so Ipopt runs here: %s", error)

    def _on_cluster(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        # Dask reruns what a lost worker held. A bare Clock keeps the task free of thread state.
        futures = [self._client.submit(task, *job, Clock(clock.left), pure=False) for job in jobs]
        return _results(futures, clock)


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
    import ucac.search.local  # noqa: F401
