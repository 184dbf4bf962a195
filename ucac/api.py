"""`solve`, and the `Solver` that keeps its work between solves."""

from __future__ import annotations

import logging
import math
import os
import threading
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, Self

from ucac.case import Case
from ucac.clock import Clock
from ucac.ctrl_c import despite_ctrl_c
from ucac.errors import InputError, SolverError, UcacError
from ucac.options import Options
from ucac.result import INTERRUPTED, INTERRUPTED_AT_THE_END, Result, Schedule

if TYPE_CHECKING:
    from ucac.formats.results.saving import Saver
    from ucac.formats.tools import ToolNetwork
    from ucac.search.engine import Engine
    from ucac.search.running.incumbent import Incumbent

logger = logging.getLogger("ucac")
Callback = Callable[[Result], object]
FIXED_NOTE = "The commitment was given, so the bound and the status hold for that commitment only."
# What Solvers held at a fork. The child never frees it, as that could signal the parent's workers.
_INHERITED: list[object] = []


def solve(
    case: Case | str | os.PathLike[str] | ToolNetwork,
    *,
    gap: float = 1e-3,
    time_limit: float | None = None,
    solver: str = "auto",
    relaxation: str = "auto",
    master: str = "auto",
    method: str = "auto",
    workers: int | None = None,
    seed: int = 0,
    own_solvers: bool = True,
    scheduler: Any = None,
    commitment: Any = None,
    warm_start: Result | None = None,
    callback: Callback | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Find an AC-feasible schedule, and prove how close it is to the cheapest.

    Args:
        case: A case, or a source for `read_case`.
        gap: Stop at (objective − lower_bound) / max(|lower_bound|, 1) ≤ gap.
        time_limit: Seconds, after which the best schedule and bound so far are returned.
        solver: "highs", "gurobi", or "auto" for Gurobi only under a full licence.
        relaxation: "soc", "sdp", or "auto" to strengthen as far as pays.
        master: "cuts" keeps the network out of the MILP, "conic" is the paper's; "auto" is cuts.
        method: "paper" for the method as published, or "auto".
        workers: Periods solved at once. All cores by default.
        seed: For the MILP solver and the local search.
        own_solvers: False sends every NLP to Ipopt and every cone program to Clarabel. By default,
            ucac's own faster solvers try large ones first.
        scheduler: A Dask scheduler's address, or a `Client`, to solve the periods on.
        commitment: On/off states to hold: a result, a file, or a unit-by-period table in which an
            empty cell stays free. It is matched by time and name. The bound then holds for that
            commitment only.
        warm_start: An earlier result whose schedule is tried first, matched by time and name.
        callback: Called with the result so far at each new phase, schedule or bound, on the
            calling thread. Return True to stop.
        out: A .h5, .json or .xlsx file, saved as better schedules are found and at the end.

    Raises:
        InputError: The case or an option is wrong.
        OutputError: `out` cannot be written. This is found before the solve.
        SolverError: A solver failed before there was any schedule or bound to return.
    """
    with Solver(
        case, gap=gap, time_limit=time_limit, solver=solver, relaxation=relaxation, master=master,
        method=method, workers=workers, seed=seed, own_solvers=own_solvers, scheduler=scheduler,
    ) as instance:  # fmt: skip
        result = instance.solve(
            commitment=commitment, warm_start=warm_start, callback=callback, out=out
        )
    if instance._pressed:
        return replace(result, notes=(*result.notes, INTERRUPTED_AT_THE_END))
    return result


class Solver:
    """Solves one case after another, and keeps what holds for their common network.

    The options are those of `solve`. Use it in a `with` block, or call `close`. Solves on one
    Solver take turns; give each thread its own to run them at once.
    """

    def __init__(
        self,
        case: Case | str | os.PathLike[str] | ToolNetwork,
        *,
        gap: float = 1e-3,
        time_limit: float | None = None,
        solver: str = "auto",
        relaxation: str = "auto",
        master: str = "auto",
        method: str = "auto",
        workers: int | None = None,
        seed: int = 0,
        own_solvers: bool = True,
        scheduler: Any = None,
    ) -> None:
        self._options = Options(
            gap, time_limit, solver, relaxation, master, method, workers, seed, own_solvers
        )
        self._case, self._scheduler = as_case(case), scheduler
        self._client: Any = None
        self._engine: Engine | None = None
        self._previous: Result | None = None
        self._turn = threading.RLock()
        self._pid, self._forked = os.getpid(), False
        self._pressed = False  # Whether Ctrl-C came during `close`.

    def solve(
        self,
        case: Case | str | os.PathLike[str] | ToolNetwork | None = None,
        *,
        commitment: Any = None,
        warm_start: Result | None = None,
        callback: Callback | None = None,
        out: str | os.PathLike[str] | None = None,
    ) -> Result:
        """Solve `case`, or else the last one. The last schedule is the default warm start."""
        from ucac.formats.results.sizes import check_schedule_size
        from ucac.formats.warm_start import last_schedule, warm_schedule

        self._leave_the_parent()
        with self._turn:
            clock = Clock(self._options.time_limit)
            case = self._case = self._case if case is None else as_case(case)
            check_schedule_size(case)
            warm = note = None
            if warm_start is not None:
                warm, note = warm_schedule(warm_start, case)
            elif self._previous is not None:
                warm = last_schedule(self._previous, case)
            listener = _Listener(callback, out, case, clock)
            try:
                result = self._run(commitment, warm, note, listener, clock)
            except BaseException:
                listener.abort()
                raise
            self._previous = result if result.schedule else self._previous
            return listener.finish(result)

    def close(self) -> None:
        """Stop the workers and drop what was kept. A later solve starts cold."""
        self._leave_the_parent()
        engine, client = self._engine, self._client
        self._engine = self._client = self._previous = None

        def stop() -> None:
            if engine is not None:
                engine.workers.close()
            if client is not None and client is not self._scheduler:
                client.close()

        self._pressed = despite_ctrl_c(stop)  # A result may be on its way out of a `with` block.

    def _leave_the_parent(self) -> None:
        """A forked child has none of its parent's threads, and must not touch its processes."""
        if self._pid != os.getpid():
            _INHERITED.append((self._engine, self._client))
            self._pid, self._turn = os.getpid(), threading.RLock()
            self._engine = self._client = None
            self._forked = True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(
        self, commitment: Any, warm: Schedule | None, note: str | None, listen: _Listener,
        clock: Clock,
    ) -> Result:  # fmt: skip
        from ucac.formats.commitment import read_commitment
        from ucac.search.engine import Engine
        from ucac.search.running.incumbent import Incumbent
        from ucac.search.running.supervisor import Supervisor

        case, options = self._case, self._options
        fixed = None if commitment is None else read_commitment(commitment, case)
        if self._forked and self._scheduler is not None:
            raise SolverError(
                "a Solver with a Dask scheduler does not survive a fork: start the process with "
                "multiprocessing's 'spawn' method, and make the Solver there"
            )
        if self._engine is None:
            self._client = self._client or _connected(self._scheduler)
            self._engine = Engine(options, self._client)
        engine, supervisor = self._engine, Supervisor(clock, listen)
        incumbent = Incumbent(
            case, options.gap, clock, supervisor.announce, engine.backend.versions
        )
        recorded = asdict(options) | {"commitment": fixed is not None}
        incumbent.result = replace(incumbent.result, options=recorded)
        if fixed is not None:
            incumbent.note(FIXED_NOTE)
        if note is not None:
            incumbent.note(note)
        try:
            supervisor.run(lambda: engine.run(case, fixed, warm, incumbent, clock))
        finally:
            if supervisor.abandoned:  # Its thread may still write to the engine.
                self._engine = None
                despite_ctrl_c(engine.workers.close)
        if (error := supervisor.error) is not None:
            _keep_or_raise(incumbent, error)
        elif supervisor.interrupted or not incumbent.closed:
            incumbent.note(_why_stopped(supervisor.interrupted, listen.stopped, clock, options))
        return incumbent.final()


def _keep_or_raise(incumbent: Incumbent, error: BaseException) -> None:
    """A failure is a note if there is a schedule or a bound to return, and an error if not."""
    logger.debug("The search failed", exc_info=error)
    text = str(error) if isinstance(error, UcacError) else f"{type(error).__name__}: {error}"
    if incumbent.cost < math.inf or incumbent.bound > -math.inf:
        incumbent.note(f"A solver failed, and what had been found is kept. {text}")
    elif isinstance(error, UcacError):
        raise error
    else:
        raise SolverError(f"the search failed: {text}") from error


def _why_stopped(interrupted: bool, by_callback: bool, clock: Clock, options: Options) -> str:
    if interrupted:
        return f"{INTERRUPTED}: this is the best that was found so far."
    if by_callback:
        return "Stopped by the callback."
    if clock.expired:
        return f"Stopped at the time limit of {options.time_limit:g} s."
    return "Stopped early: the solvers' accuracy allows no smaller gap on this case."


class _Listener:
    """Saves each better schedule, and asks the callback whether to go on."""

    def __init__(self, callback: Callback | None, out: Any, case: Case, clock: Clock) -> None:
        self._callback, self._clock = callback, clock
        self._saver: Saver | None = None
        self._saved: Schedule | None = None
        self.stopped = False
        if out is not None:
            from ucac.formats.results import files, saving

            self._saver = saving.Saver(files.check_result_path(out, case))

    def __call__(self, result: Result) -> None:
        if self._saver is not None and result.schedule is not self._saved:
            self._saved = result.schedule
            note = "Saved during the run: a better schedule or bound may have followed."
            self._saver.offer(replace(result, notes=(*result.notes, note)))
        if self._callback is not None and not self.stopped and self._callback(result):
            self.stopped = True
            self._clock.stop()

    def finish(self, result: Result) -> Result:
        return result if self._saver is None else self._saver.finish(result)

    def abort(self) -> None:
        """The run raised. Its best schedule may still be waiting to be saved."""
        if self._saver is not None:
            despite_ctrl_c(self._saver.close)


def as_case(case: Case | str | os.PathLike[str] | ToolNetwork) -> Case:
    """The case itself, or the one that `read_case` finds there."""
    if isinstance(case, Case):
        return case
    from ucac.formats.cases import read_case
    from ucac.formats.tools import tool_of

    if not (isinstance(case, str | os.PathLike) or tool_of(case)):
        raise InputError(f"expected a Case or a path, not {type(case).__name__}")
    return read_case(case)


def _connected(scheduler: Any) -> Any:
    if not isinstance(scheduler, str):
        return scheduler
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask: install ucac with its `cluster` extra") from None
    try:
        return Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
