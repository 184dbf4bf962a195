"""The AC dispatch of one commitment: period by period, joined only where ramps or storage bind."""

from __future__ import annotations

import logging

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.lifting import idle_voltage
from ucac.matrix.model import Model
from ucac.matrix.reserve import with_least_reserve
from ucac.matrix.window import Frame, Window, joined_periods, links
from ucac.search import tuning
from ucac.search.local import Dispatch, WatchedLimits, local_optimum, needed_slack
from ucac.search.running.workers import Workers
from ucac.solvers.ipopt import LocalSolution

logger = logging.getLogger("ucac")


class Dispatcher:
    """Remembers the windows it has solved, since nearby commitments share most of them."""

    def __init__(self, model: Model, limits: WatchedLimits, workers: Workers) -> None:
        self.model, self.limits, self.workers, self.grid = model, limits, workers, limits.grid
        self.voltage = np.tile(idle_voltage(self.grid), (model.periods, 1))
        self._solved: dict[bytes, LocalSolution] = {}

    def dispatch(self, hint: Floats, clock: Clock, strictness: float = 1.0) -> Dispatch:
        """A local optimum for the hint's commitment, or else the periods that have none."""
        model, frame = self.model, Frame.committed(self.model, hint)
        result = Dispatch(
            hint.copy(), self.voltage.copy(), np.zeros_like(self.voltage),
            np.zeros(model.periods), np.zeros(model.periods, bool),
        )  # fmt: skip
        expected = links(model, with_least_reserve(model, hint), 1e-6, frame.movable)
        tied, broken = np.zeros(model.periods, bool), np.ones(model.periods, bool)
        while broken.any():
            blocks = joined_periods(tied)
            self._solve(
                [frame.window(b) for b in blocks if broken[b].any()], result, strictness, clock
            )
            if result.rejected.any():
                return result
            result.x[:] = with_least_reserve(model, result.x)
            broken = links(model, result.x, -self.grid.tolerance / 10) & ~tied
            if broken.any():  # Rows that bind in the hint, or nearly do here, would break next.
                tied |= (
                    broken | links(model, result.x, tuning.NEAR_BINDING, frame.movable) | expected
                )
        self.voltage = result.voltage
        return result

    def _solve(
        self, windows: list[Window], result: Dispatch, strictness: float, clock: Clock
    ) -> None:
        keys = [window.fingerprint + np.float64(strictness).tobytes() for window in windows]
        new = {k: w for k, w in zip(keys, windows, strict=True) if k not in self._solved}
        order = sorted(new, key=lambda key: -len(new[key].periods))
        rpqv = self.limits.rpqv
        jobs = [
            (rpqv, w, result.x[w.columns], result.voltage[w.periods], strictness)
            for w in map(new.__getitem__, order)
        ]
        logger.debug("NLPs of %s periods", [len(new[key].periods) for key in order])
        answers = self.workers.in_processes(local_optimum, jobs, clock)
        fresh = {key: solution for key, (solution, _) in zip(order, answers, strict=True)}
        for _, watched in answers:
            self.limits.watch(watched)
        for key, window in zip(keys, windows, strict=True):
            solution, periods = fresh.get(key) or self._solved[key], window.periods
            window.write(solution.x, result.x)
            result.slack[periods] = needed_slack(self.grid, solution)
            result.converged[periods], result.price[periods] = solution.converged, solution.price
            if solution.converged:
                result.voltage[periods] = solution.voltage
        if len(self._solved) * self.model.buses > tuning.REMEMBERED_BUSES:
            self._solved.clear()
        self._solved |= {key: solution for key, solution in fresh.items() if solution.converged}

    def start_from(self, voltage: Complexes, periods: Ints) -> None:
        """Start these periods from other voltages, and forget where earlier starts led."""
        self.voltage = self.voltage.copy()
        self.voltage[periods] = voltage
        self._solved.clear()
