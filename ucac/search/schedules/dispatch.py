"""The AC dispatch of one commitment: period by period, joined only where a row binds."""

from __future__ import annotations

import logging
from functools import partial

import numpy as np

from ucac.arrays import Complexes, Ints
from ucac.clock import Clock
from ucac.matrix.devices.model import Dispatch, Model, UnitPoint
from ucac.matrix.devices.window import Frame, Window, joined_periods, links
from ucac.matrix.relaxation.lifting import idle_voltage
from ucac.search import tuning
from ucac.search.running.workers import Workers
from ucac.search.schedules.sweep import Sweep
from ucac.search.subproblems.local import WatchedLimits, needed_slack
from ucac.search.subproblems.steps import stepped_optimum
from ucac.solvers.backend import Backend
from ucac.solvers.nlp import LocalSolution

logger = logging.getLogger("ucac")


class Dispatcher:
    """Remembers the windows it has solved, since nearby commitments share most of them."""

    def __init__(
        self, model: Model, limits: WatchedLimits, workers: Workers, backend: Backend, sweeps: bool
    ) -> None:
        self.model, self.limits, self.workers, self.grid = model, limits, workers, limits.grid
        self.voltage = np.tile(idle_voltage(self.grid), (model.periods, 1))
        self.sweeps = sweeps
        self._backend = backend
        self._solved: dict[bytes, LocalSolution] = {}

    def blank(self, x: UnitPoint) -> Dispatch:
        """A dispatch that begins at x and the latest voltages, with no period solved."""
        periods = self.model.periods
        return Dispatch(
            x.copy(), self.voltage.copy(), np.zeros_like(self.voltage),
            np.zeros(periods), np.zeros(periods, bool),
        )  # fmt: skip

    def dispatch(
        self, hint: UnitPoint, clock: Clock, strictness: float = 1.0, near: Dispatch | None = None
    ) -> Dispatch:
        """A local optimum for the hint's commitment, or else the periods that have none."""
        result = self.blank(hint)
        if self.sweeps:
            self._sweep(result, strictness, clock).dispatch(clock, near)
        else:
            self._join(result, strictness, clock)
        if not result.rejected.any():
            result.x[:] = self.model.tidied(result.x)
            self.voltage = result.voltage
        return result

    def polished(self, dispatch: Dispatch, offset: int, clock: Clock) -> Dispatch:
        """A swept dispatch with a third of its neighbouring periods solved together."""
        result = dispatch.copy()
        self._sweep(result, 1, clock).polish(offset)
        result.x[:] = self.model.tidied(result.x)
        return result

    def _sweep(self, result: Dispatch, strictness: float, clock: Clock) -> Sweep:
        solve = partial(self.solve, strictness=strictness, clock=clock)
        return Sweep(self.model, result, solve, self._backend, self.grid.tolerance)

    def _join(self, result: Dispatch, strictness: float, clock: Clock) -> None:
        model, frame = self.model, Frame.committed(self.model, result.x)
        expected = links(model, model.tidied(result.x), 1e-6, frame.movable)
        tied, broken = np.zeros(model.periods, bool), np.ones(model.periods, bool)
        while broken.any():
            windows = [frame.window(b) for b in joined_periods(tied) if broken[b].any()]
            self.solve(windows, result, strictness, clock)
            if result.rejected.any():
                return
            result.x[:] = model.tidied(result.x)
            broken = links(model, result.x, -self.grid.tolerance / 10) & ~tied
            if broken.any():  # Rows that bind in the hint, or nearly do here, would break next.
                near = links(model, result.x, tuning.NEAR_BINDING, frame.movable)
                tied |= broken | near | expected

    def solve(
        self, windows: list[Window], result: Dispatch, strictness: float, clock: Clock
    ) -> list[LocalSolution]:
        """Solve these windows from where `result` stands, and write their solutions into it."""
        keys = [window.fingerprint + np.float64(strictness).tobytes() for window in windows]
        new = {k: w for k, w in zip(keys, windows, strict=True) if k not in self._solved}
        fresh = self._fresh(new, result, strictness, clock)
        solutions = [fresh.get(key) or self._solved[key] for key in keys]
        for window, solution in zip(windows, solutions, strict=True):
            periods = window.periods
            window.write(solution.x, result.x)
            result.slack[periods] = needed_slack(self.grid, solution)
            result.converged[periods], result.price[periods] = solution.converged, solution.price
            if solution.converged:
                result.voltage[periods] = solution.voltage
        if len(self._solved) * self.model.buses > tuning.REMEMBERED_BUSES:
            self._solved.clear()
        self._solved |= {key: solution for key, solution in fresh.items() if solution.converged}
        return solutions

    def _fresh(
        self, windows: dict[bytes, Window], result: Dispatch, strictness: float, clock: Clock
    ) -> dict[bytes, LocalSolution]:
        order = sorted(windows, key=lambda key: -len(windows[key].periods))
        logger.debug(
            "%d NLPs of %d periods", len(order), sum(len(w.periods) for w in windows.values())
        )

        def job(key: bytes) -> tuple:
            window = windows[key]
            start = np.zeros(window.program.width)
            start[: len(window.columns)] = result.x[window.columns]
            voltage = result.voltage[window.periods]
            return self._backend, self.limits.rpqv, window, start, voltage, strictness

        jobs = [partial(job, key) for key in order]
        answers = self.workers.in_processes(
            stepped_optimum, jobs, clock, lambda answer: self.limits.watch(answer[1])
        )
        return {key: solution for key, (solution, _) in zip(order, answers, strict=True)}

    def start_from(self, voltage: Complexes, periods: Ints) -> None:
        """Start these periods from other voltages, and forget where earlier starts led."""
        self.voltage = self.voltage.copy()
        self.voltage[periods] = voltage
        self._solved.clear()
