"""Solve a batch's jobs in this process, or as tasks on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ucac.case import Case
from ucac.errors import InputError, SolverError
from ucac.result import Result
from ucac.studies.batch.folder import BatchFolder, Job

CONNECT_SECONDS = 10


def solve_case(case: Case, options: dict[str, Any]) -> Result:
    """One task. The solvers load only where it runs."""
    from ucac.api import solve

    return solve(case, **options)


def run_here(batch: BatchFolder, options: dict[str, Any]) -> None:
    """One case after another, each saving its better schedules as it finds them."""
    for job in batch.jobs():
        try:
            result = solve_case(job.case, options | {"out": job.path})
        except Exception as error:  # One bad case must not end the batch.
            batch.fail(job.name, error)
        else:
            batch.finish(job, result)


def run_on_cluster(batch: BatchFolder, options: dict[str, Any], scheduler: Any) -> None:
    """Cases travel to the workers and results travel back, so no file system need be shared.

    Dask repeats the task of a worker that dies, and gives up on a task that kills several.
    """
    # The cluster's own threads fill its cores.
    options = options | {"workers": options["workers"] or 1}
    running: dict[Any, Job] = {}
    with _connected(scheduler) as client:
        from distributed import as_completed

        ended = as_completed(loop=client.loop)
        try:
            for job in batch.jobs():
                future = client.submit(solve_case, job.case, options, pure=False)
                running[future] = job
                ended.add(future)
                for future in ended.next_batch(block=False):
                    _collect(batch, running.pop(future), future)
            for future in ended:
                _collect(batch, running.pop(future), future)
        finally:
            for future in running:
                future.release()  # The scheduler then drops the task.


def _collect(batch: BatchFolder, job: Job, future: Any) -> None:
    try:
        result = future.result()
    except Exception as error:
        batch.fail(job.name, error)
    else:
        batch.finish(job, result)
    finally:
        future.release()


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    """The user's client as it is, or our own for an address."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask: install ucac's extra 'cluster'") from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client
