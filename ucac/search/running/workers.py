"""Runs period tasks side by side: in threads, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from typing import Any, TypeVar

import loky

from ucac.clock import Clock

T = TypeVar("T")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
WORTH_PROCESSES_S = 2.0  # About what it costs to start them.
WORTH_SENDING_S = 0.03
MOST_PROCESSES = 8  # Each holds its own numba and Ipopt, some 200 MB.


class Workers:
    """A task is a pure function whose last argument is a `Clock`."""

    def __init__(self, count: int | None = None, client: Any = None) -> None:
        self.count = count or loky.cpu_count(only_physical_cores=False)
        self._client = client
        self._threads = ThreadPoolExecutor(self.count, "ucac-period")
        self._processes: Any = None
        self._ready: Any = None
        self._serial_s = 0.0

    def in_threads(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        """For tasks that spend their time in Clarabel, which releases the interpreter's lock."""
        if self._client is not None:
            return self._on_cluster(task, jobs, clock)

        def run(job: tuple) -> T:
            clock.check()
            return task(*job, clock)

        return list((map if len(jobs) == 1 else self._threads.map)(run, jobs))

    def in_processes(self, task: Callable[..., T], jobs: Sequence[tuple], clock: Clock) -> list[T]:
        """For tasks in Ipopt, which keeps the lock. They run here until processes would pay."""
        if self._client is not None:
            return self._on_cluster(task, jobs, clock)
        done: list[T] = []
        while len(done) < len(jobs):
            if self._ready is not None and self._ready.done():
                try:
                    rest = [self._processes.submit(task, *job, clock) for job in jobs[len(done) :]]
                    return done + _results(rest, clock)
                except BrokenExecutor:
                    self._ready = None  # A process was killed; the work goes on here.
            clock.check()
            start = time.thread_time()  # A busy machine is no reason for more processes.
            done.append(task(*jobs[len(done)], clock))
            # The first task may have waited for the kernels to compile.
            if len(done) > 1 and (seconds := time.thread_time() - start) > WORTH_SENDING_S:
                self._serial_s += seconds
                if self._serial_s + seconds * (len(jobs) - len(done)) > 2 * WORTH_PROCESSES_S:
                    self._start_processes()
        return done

    def close(self) -> None:
        """Stop the threads and processes."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._processes is not None:
            self._processes.shutdown(wait=True, kill_workers=True)
            self._processes = self._ready = None

    def _start_processes(self) -> None:
        if self._processes is None and self.count > 1:
            self._processes = loky.ProcessPoolExecutor(
                min(self.count, MOST_PROCESSES),
                initializer=_prepare_process,
                initargs=(os.getpid(),),
                env=ONE_THREAD,
            )
            self._ready = self._processes.submit(int)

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
            if not isinstance(future, loky.Future):  # Cancelling can break loky's shutdown.
                future.cancel()
        raise


def _prepare_process(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
    import ucac.search.schedules.dispatch  # noqa: F401
