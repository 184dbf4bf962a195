"""Solve a long horizon as a sequence of windows, each starting where the last one ended."""

from __future__ import annotations

import functools
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ucac.api import FIXED_NOTE, Solver
from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.outages import check_state_size
from ucac.check import check_schedule
from ucac.check.devices import stored_energy
from ucac.ctrl_c import despite_ctrl_c
from ucac.errors import InputError, SolverError
from ucac.formats.cases import read_case
from ucac.formats.commitment import read_commitment
from ucac.formats.results.files import check_result_path
from ucac.formats.results.saving import Saver, unsaved
from ucac.outcome import added
from ucac.result import INTERRUPTED, Progress, Result, Schedule
from ucac.studies import handover
from ucac.studies.restriction import unproven

WINDOW_BOUNDS = (
    "Rolling horizon: each window's bound holds for that window only, given the state that it "
    "starts from. No bound is proven for the whole horizon."
)
PACED = "Storage was held to an even pace towards its final energy, so no bound is given."


@dataclass(frozen=True, eq=False, repr=False)
class RollingResult(Result):
    """The result of a rolling horizon."""

    partial: Result | None = None  # If the run ended early: the periods solved, as a shorter case.


def solve_rolling(
    case: Case | str | os.PathLike[str],
    *,
    window: int,
    step: int | None = None,
    commitment: Any = None,
    callback: Callable[[Result], bool | None] | None = None,
    out: str | os.PathLike[str] | None = None,
    **options: Any,
) -> RollingResult:
    """Solve `window` periods at a time, keeping the first `step` (by default all) of each.

    `options` are those of `ucac.Solver`; the gap and the time limit apply to each window.
    `callback` sees each window's snapshots, and ends the whole run by returning True.

    The result has no lower bound: its notes give each window's. If a window finds no schedule,
    neither has the result, and its `partial` holds the periods before. With ``out="day.h5"``
    these are also kept in ``day.partial.h5``, until the whole result is saved.
    """
    step = window if step is None else step
    _check_lengths(window, step)
    case = case if isinstance(case, Case) else read_case(case)
    check_state_size(case)
    target = None if out is None else check_result_path(out, case)
    fixed = None if commitment is None else read_commitment(commitment, case)
    settings = {"window": int(window), "step": int(step), "commitment": fixed is not None}
    run = _Run(case, fixed, callback, target, settings)
    with Solver(case, **options) as solver:
        try:
            while run.done < case.periods and not run.ended:
                last = min(run.done + window, case.periods)
                run.advance(solver, last, keep=window if last == case.periods else step)
        except KeyboardInterrupt:
            run.end("Interrupted.")
        except (SolverError, MemoryError) as error:
            if run.solved is None:
                raise
            cause = str(error) or "out of memory"
            run.end(f"The window from period {run.done + 1} failed: {cause}")
        except BaseException:
            if run.saver is not None:
                despite_ctrl_c(run.saver.close)
            raise
    return run.finish()


def _check_lengths(window: int, step: int) -> None:
    for name, value in (("window", window), ("step", step)):
        if not (isinstance(value, Integral) and value >= 1):
            raise InputError(f"{name} must be a whole number of periods from 1, not {value!r}")
    if step > window:
        raise InputError(f"a step of {step} periods would skip past the window of {window}")


class _Run:
    """What has been solved so far, and the record of it."""

    def __init__(
        self,
        case: Case,
        fixed: Floats | None,
        callback: Callable[[Result], bool | None] | None,
        target: Path | None,
        settings: dict[str, int],
    ) -> None:
        self.case, self.fixed, self.callback, self.target = case, fixed, callback, target
        self.settings = settings
        self.started = time.monotonic()
        self.record = Result("unknown", None, None, None, case, notes=(WINDOW_BOUNDS,))
        self.solved: Result | None = None
        self.windows = 0
        self.ended = False
        # Of the periods so far.
        self.saver = Saver(target.with_suffix(f".partial{target.suffix}")) if target else None

    @property
    def done(self) -> int:
        return 0 if self.solved is None else self.solved.case.periods

    @property
    def past(self) -> Schedule | None:
        return None if self.solved is None else self.solved.schedule

    def advance(self, solver: Solver, last: int, keep: int) -> None:
        """Solve the window that ends at period `last`, and keep its first `keep` periods."""
        self.windows += 1
        label = f"Window {self.windows} (periods {self.done + 1} to {last})"
        result = self._solve_window(solver, last)
        self._note_window(label, result)
        if result.schedule is not None:
            if despite_ctrl_c(functools.partial(self._keep, label, result.schedule, keep)):
                self.end("Interrupted.")
            return
        self.ended = True
        # Only the first window is a relaxation of the case. Later ones inherit our choices.
        if result.status == "infeasible" and self.solved is None:
            self.record = replace(self.record, status="infeasible", causes=result.causes)
        else:
            self._note(*(f"{label}: {cause}" for cause in result.causes))

    def end(self, reason: str) -> None:
        self.ended = True
        self.record = replace(self.record, notes=(reason, *self.record.notes))

    def finish(self) -> RollingResult:
        """The whole result, saved if that was asked for."""
        result, partial, failure = self.record, self.solved, None
        if partial is not None and self.done == self.case.periods:
            result, partial = self._feasible(self.case, partial.schedule, partial.objective), None
        elif partial is not None:
            where = "the partial result"
            if self.saver is not None and not (failure := unsaved(self.saver.finish(partial))):
                where = f"saved in {self.saver.path}"
            self._note(f"Periods 1 to {self.done} were solved, and are {where}.")
            self._note(*filter(None, [failure]))
            result = self.record
        result = replace(result, seconds=time.monotonic() - self.started)
        if self.target is not None and self.saver is not None:
            result = Saver(self.target).finish(result)
            if partial is None:
                despite_ctrl_c(self.saver.close if unsaved(result) else self.saver.discard)
        values = {field.name: getattr(result, field.name) for field in fields(Result)}
        return RollingResult(**values, partial=partial)

    def _solve_window(self, solver: Solver, last: int) -> Result:
        case = handover.window_case(self.case, self.past, last)
        commitment = self._commitment(last)
        if (paced := handover.with_paced_storage(case, self.case, last)) is not None:
            result = self._solve(solver, paced, commitment, PACED)
            if result.schedule is not None or self.ended:
                return unproven(result, PACED)
        return self._solve(solver, case, commitment, None)

    def _solve(
        self, solver: Solver, case: Case, commitment: Floats | None, narrowed: str | None
    ) -> Result:
        def relay(snapshot: Result) -> bool:
            # A later window may be infeasible through our own earlier choices.
            inherited = self.solved is not None and snapshot.status == "infeasible"
            if narrowed or inherited:
                return self._relay(unproven(snapshot, narrowed or WINDOW_BOUNDS))
            return self._relay(replace(snapshot, notes=(*snapshot.notes, WINDOW_BOUNDS)))

        result = solver.solve(case, commitment=commitment, callback=relay)
        if any(note.startswith(INTERRUPTED) for note in result.notes):
            self.end("Interrupted.")
        return result

    def _relay(self, snapshot: Result) -> bool:
        if not self.ended and self.callback is not None and self.callback(snapshot):
            self.end("Stopped by the callback.")
        return self.ended

    def _commitment(self, last: int) -> Floats | None:
        """The user's fixings, and the units that cannot stop across the seam."""
        fixed = np.full((last - self.done, len(self.case.generators.name)), np.nan)
        if self.fixed is not None:
            fixed[:] = self.fixed[self.done : last]
        if self.past is not None:
            fixed[0, handover.held_on(self.case, self.past) & np.isnan(fixed[0])] = 1.0
        return None if np.isnan(fixed).all() else fixed

    def _keep(self, label: str, schedule: Schedule, keep: int) -> None:
        joined = _join(self.case, self.past, schedule, keep)
        case = handover.window_case(self.case, None, len(joined.on))
        verdict = check_schedule(case, joined)
        if not verdict.feasible:
            self.end(f"{label} does not join the periods before it. {verdict.violations[0]}")
            return
        self.solved = self._feasible(case, joined, verdict.cost)
        if self.saver is not None and self.done < self.case.periods:
            self.saver.offer(self.solved)

    def _feasible(self, case: Case, schedule: Schedule | None, cost: float | None) -> Result:
        seconds = time.monotonic() - self.started
        steps = (*self.record.log, Progress(seconds, "joined", cost, None))
        found = replace(self.record, status="feasible", objective=cost, schedule=schedule)
        return replace(found, case=case, seconds=seconds, log=steps)

    def _note_window(self, label: str, result: Result) -> None:
        bound = "none" if result.lower_bound is None else f"${result.lower_bound:,.2f}"
        if result.objective is not None:
            self._note(f"{label}: cost ${result.objective:,.2f}, bound {bound}.")
        elif result.status == "infeasible":
            self._note(f"{label} has no schedule from the state that it starts in.")
        else:
            self._note(f"{label} ended without a schedule; bound {bound}.")
        self._note(*(f"{label}: {note}" for note in result.notes if self._tells(note, result)))
        step = Progress(time.monotonic() - self.started, f"window {self.windows}", None, None)
        self.record = replace(
            self.record,
            log=(*self.record.log, step),
            options={**self.record.options, **result.options, **self.settings},
            solvers={**self.record.solvers, **result.solvers},
            strategy=result.strategy,
            heuristics=added(self.record.heuristics, result.heuristics),
        )

    def _tells(self, note: str, result: Result) -> bool:
        """A closed window is told of fixings only if they are the user's."""
        return note != FIXED_NOTE or result.status != "optimal" or self.fixed is not None

    def _note(self, *notes: str) -> None:
        self.record = replace(self.record, notes=(*self.record.notes, *notes))


def _join(case: Case, past: Schedule | None, schedule: Schedule, keep: int) -> Schedule:
    """`past`, followed by the first `keep` periods of `schedule`."""
    parts = {field.name: getattr(schedule, field.name)[:keep] for field in fields(Schedule)}
    if past is not None:
        parts = {name: np.concatenate([getattr(past, name), rows]) for name, rows in parts.items()}
    parts["energy_mwh"] = stored_energy(case, parts["charge_mw"], parts["discharge_mw"])
    joined = Schedule(**parts)
    if len(joined.on) == case.periods:
        return joined
    return handover.without_spare_reserve(case, joined)
