"""(SP) with every switched shunt on a whole step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv, rpqv_of
from ucac.search import tuning
from ucac.search.subproblems.local import local_optimum, needed_slack
from ucac.solvers.backend import Backend
from ucac.solvers.nlp import LocalSolution


def stepped_optimum(
    backend: Backend, rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, strictness: float,
    clock: Clock,
) -> tuple[LocalSolution, Bools]:  # fmt: skip
    """Like `local_optimum`. Steps are first free, and then rounded: at once, or else in turn."""
    free, watched = local_optimum(backend, rpqv, window, x, voltage, strictness, clock)
    if not (rpqv.grid.links.steps.any() and free.converged) or needed_slack(rpqv.grid, free).any():
        return free, watched
    rounding = _Rounding(backend, rpqv_of(rpqv.grid, watched), window, strictness, clock)
    nearest = rounding.solve(free, np.round(rounding.steps(free)))
    loss = rounding.value(nearest) - rounding.value(free)
    if loss > tuning.SHUNT_LOSS * (1 + abs(rounding.value(free))):
        nearest = min(nearest, rounding.in_turn(free), key=rounding.value)
    return nearest, rounding.rpqv.watched


class _Rounding:
    """Steps are positions by period and leading link, and NaN for a link that stays free."""

    def __init__(
        self, backend: Backend, rpqv: Rpqv, window: Window, strictness: float, clock: Clock
    ) -> None:
        self.rpqv, self._window, self._strictness, self._clock = rpqv, window, strictness, clock
        self._backend = backend
        links = self._links = rpqv.grid.links
        self._most = np.where(links.steps > 0, links.steps, np.nan)[links.leading]

    def steps(self, solution: LocalSolution) -> Floats:
        return self._links.positions(self._links.ratios(solution.voltage)) + 0 * self._most

    def value(self, solution: LocalSolution) -> float:
        slack = needed_slack(self.rpqv.grid, solution)
        if not solution.converged:
            return np.inf
        cost = self._window.program.value(solution.x)
        return cost + tuning.LEAST_PENALTY * float((slack > 0).sum() + slack.sum())

    def solve(self, start: LocalSolution, steps: Floats) -> LocalSolution:
        window = replace(self._window, held=self._links.ratios_at(steps))
        solution, watched = local_optimum(
            self._backend, self.rpqv, window, start.x, start.voltage, self._strictness, self._clock
        )
        if (watched != self.rpqv.watched).any():
            self.rpqv = rpqv_of(self.rpqv.grid, watched)
        return solution

    def in_turn(self, solution: LocalSolution) -> LocalSolution:
        """Round the most fractional banks first, up or down, while the others can compensate."""
        held = np.nan * self.steps(solution)
        count = int(np.isfinite(self._most).sum())
        for turn in np.array_split(np.arange(count), min(count, tuning.SHUNT_TURNS)):
            steps = self.steps(solution)
            off = np.round(steps) - steps
            split = np.where(np.isnan(held) & ~np.isnan(off), abs(off), -1)
            rank = np.argsort(np.argsort(-split, axis=1, kind="stable"), axis=1)
            near = np.where(rank < len(turn), np.round(steps), held)
            far = near - np.where((rank == 0) & (split > tuning.TRACE), np.sign(off), 0)
            sides = [near] if np.array_equal(near, far, equal_nan=True) else [near, far]
            tried = [(self.solve(solution, side), side) for side in sides]
            solution, held = min(tried, key=lambda pair: self.value(pair[0]))
            if not solution.converged:
                break
        return solution
