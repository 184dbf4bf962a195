"""The AC dispatch of one commitment: period by period, joined only where ramps or storage bind."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.model import Model
from ucac.matrix.program import Program
from ucac.matrix.reserve import with_least_reserve
from ucac.matrix.rpqv import Rpqv, limit_use, rpqv_of
from ucac.matrix.window import Frame, Window
from ucac.search.bounds.pool import WATCH_FROM, Workshop
from ucac.search.running.workers import Workers
from ucac.solvers.ipopt import LocalSolution, solve_local

logger = logging.getLogger("ucac")
NO_SLACK = 2e-7
REMEMBERED_BUSES = 1_000_000


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A point of the model with its voltages. Arrays are by period, or (T, B)."""

    x: Floats
    voltage: Complexes
    price: Complexes
    slack: Floats  # The total power that had to come from nowhere.
    converged: Bools

    @property
    def rejected(self) -> Bools:
        """The periods that the network did not accept."""
        return ~self.converged | (self.slack > 0)


def local_optimum(
    rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, penalty: float, clock: Clock
) -> tuple[LocalSolution, Bools]:
    """The period task for (SP): solve, and again while a limit that was left out is broken."""
    grid = rpqv.grid
    while True:
        solution = solve_local(rpqv, window, x, voltage, penalty, clock)
        if not solution.converged:
            return solution, rpqv.watched
        x, voltage = solution.x, solution.voltage
        cross = voltage[:, grid.first] * voltage[:, grid.second].conj()
        use = limit_use(grid, grid.flows(voltage), cross).max(axis=0)
        watched = rpqv.watched | (use > WATCH_FROM)
        if not (use[~rpqv.watched] > 1).any():
            return solution, watched
        rpqv = rpqv_of(grid, watched)


def penalty_for(program: Program, first: int = 0) -> float:
    """A price for power from nowhere, far above that of any column from the first on."""
    reach = np.maximum(abs(program.lower), abs(program.upper))
    marginal = abs(program.cost) + 2 * program.quadratic * reach
    return max(100.0, 10 * float(marginal[first:].max(initial=0)))


class Dispatcher:
    """Remembers the windows it has solved, since nearby commitments share most of them."""

    def __init__(self, model: Model, workshop: Workshop, workers: Workers) -> None:
        self.model, self.workshop, self.workers = model, workshop, workers
        self.voltage = np.tile(workshop.idle_voltage(), (model.periods, 1))
        self._penalty = penalty_for(model.program, model.decided)
        self._solved: dict[bytes, LocalSolution] = {}

    def dispatch(self, hint: Floats, clock: Clock, insistence: float = 1.0) -> Dispatch:
        """A local optimum for the hint's commitment, or else the periods that have none."""
        model, frame = self.model, Frame.committed(self.model, hint)
        penalty = insistence * self._penalty
        result = Dispatch(
            hint.copy(), self.voltage.copy(), np.zeros_like(self.voltage),
            np.zeros(model.periods), np.zeros(model.periods, bool),
        )  # fmt: skip
        expected = links(model, with_least_reserve(model, hint), 1e-6, frame.movable)
        tied, broken = np.zeros(model.periods, bool), np.ones(model.periods, bool)
        while broken.any():
            blocks = np.split(np.arange(model.periods), 1 + np.flatnonzero(~tied[1:]))
            self._solve(
                [frame.window(b) for b in blocks if broken[b].any()], result, penalty, clock
            )
            if result.rejected.any():
                return result
            result.x[:] = with_least_reserve(model, result.x)
            broken = links(model, result.x, -1e-7) & ~tied
            if broken.any():  # Rows that bind in the hint, or nearly do here, would break next.
                tied |= broken | links(model, result.x, 1e-3, frame.movable) | expected
        self.voltage = result.voltage
        return result

    def _solve(self, windows: list[Window], result: Dispatch, penalty: float, clock: Clock) -> None:
        keys = [window.fingerprint + np.float64(penalty).tobytes() for window in windows]
        new = {k: w for k, w in zip(keys, windows, strict=True) if k not in self._solved}
        order = sorted(new, key=lambda key: -len(new[key].periods))
        rpqv = self.workshop.rpqv
        jobs = [
            (rpqv, w, result.x[w.columns], result.voltage[w.periods], penalty)
            for w in map(new.__getitem__, order)
        ]
        logger.debug("NLPs of %s periods", [len(new[key].periods) for key in order])
        answers = self.workers.in_processes(local_optimum, jobs, clock)
        fresh = {key: solution for key, (solution, _) in zip(order, answers, strict=True)}
        for _, watched in answers:
            self.workshop.watch(watched)
        for key, window in zip(keys, windows, strict=True):
            solution, periods = fresh.get(key) or self._solved[key], window.periods
            window.write(solution.x, result.x)
            slack = abs(solution.slack)
            result.slack[periods] = np.where(slack.max(axis=1) > NO_SLACK, slack.sum(axis=1), 0)
            result.converged[periods], result.price[periods] = solution.converged, solution.price
            if solution.converged:
                result.voltage[periods] = solution.voltage
        if len(self._solved) * self.model.buses > REMEMBERED_BUSES:
            self._solved.clear()
        self._solved |= {key: solution for key, solution in fresh.items() if solution.converged}

    def start_from(self, voltage: Complexes, periods: Ints) -> None:
        """Start these periods from other voltages, and forget where earlier starts led."""
        self.voltage = self.voltage.copy()
        self.voltage[periods] = voltage
        self._solved.clear()


def links(model: Model, x: Floats, room: float, among: Bools | bool = True) -> Bools:
    """The periods that a row with less than `room` to spare at x ties to the period before.

    Only the dispatch columns `among` these count: an idle unit's ramp binds, but ties nothing.
    """
    rows = model.program.rows
    columns = np.flatnonzero((np.arange(model.program.width) >= model.decided) & among)
    dispatch = rows[rows.violation(x) > -room].matrix[:, columns]
    dispatch = dispatch[np.diff(dispatch.indptr) > 0]
    period, starts = model.period[columns[dispatch.indices]], dispatch.indptr[:-1]
    tied = np.zeros(model.periods, bool)
    if len(starts):
        last = np.maximum.reduceat(period, starts)
        tied[last[last > np.minimum.reduceat(period, starts)]] = True
    return tied
