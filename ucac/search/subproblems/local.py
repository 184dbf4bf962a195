"""The paper's (SP): a local AC dispatch of a window. It gives schedules and cut-offs, no bounds."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.devices.window import Window
from ucac.matrix.network.grid import Grid
from ucac.matrix.network.rpqv import Rpqv, rpqv_of, use_at
from ucac.search import tuning
from ucac.solvers.backend import Backend
from ucac.solvers.nlp import LocalSolution


class WatchedLimits:
    """The ratings and angle limits that some dispatch has come near. An NLP has no others."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._watched = np.zeros(len(grid.near) + len(grid.first), bool)
        self._rpqv = rpqv_of(grid, self._watched)

    @property
    def rpqv(self) -> Rpqv:
        """The NLP's rows."""
        if (self._rpqv.watched != self._watched).any():
            self._rpqv = rpqv_of(self.grid, self._watched)
        return self._rpqv

    def watch(self, use: Floats | Bools) -> None:
        """Note the share of each limit that some dispatch has used."""
        self._watched = self._watched | (use > tuning.WATCH_FROM)


def needed_slack(grid: Grid, solution: LocalSolution) -> Floats:
    """By period, the slack in all, or 0 where the checker would not notice it."""
    slack = abs(solution.slack)
    return np.where(slack.max(axis=1) > grid.tolerance / 5, slack.sum(axis=1), 0)


def local_optimum(
    backend: Backend, rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, strictness: float,
    clock: Clock,
) -> tuple[LocalSolution, Bools]:  # fmt: skip
    """The period task for (SP). Also returns the limits to watch from now on.

    Slack costs `strictness` times its usual penalty. Very dear devices upset the NLP's scaling, so
    they get their true price only if it turns out that they are needed.
    """
    program = window.program
    marginal = abs(program.cost) + 2 * program.quadratic * np.minimum(program.upper, 1 + abs(x))
    dear, usual = program.cost > tuning.DEAR, marginal[program.cost <= tuning.DEAR]
    penalty = strictness * _penalty(usual)
    capped = replace(program, cost=np.minimum(program.cost, 2 * penalty))
    solution, watched = _solved(
        backend, rpqv, replace(window, program=capped), x, voltage, penalty, clock
    )
    if not dear.any():
        return solution, watched
    idle = dear & (solution.x - program.lower < rpqv.grid.tolerance / 20)
    if needed_slack(rpqv.grid, solution).any() or (dear & ~idle).any():
        # Costs are divided down, so that the largest is no larger than before.
        factor = _penalty(marginal) / tuning.PENALTY_OVER_COST / tuning.DEAR
        scaled = replace(program, cost=program.cost / factor, quadratic=program.quadratic / factor)
        penalty = strictness * _penalty(marginal) / factor
        solution, watched = _solved(
            backend, rpqv, replace(window, program=scaled), x, voltage, penalty, clock
        )
        solution = replace(solution, price=solution.price * factor)
        idle = dear & (solution.x - program.lower < rpqv.grid.tolerance / 20)
    return replace(solution, x=np.where(idle, program.lower, solution.x)), watched


def _penalty(marginal: Floats) -> float:
    return max(tuning.LEAST_PENALTY, tuning.PENALTY_OVER_COST * float(marginal.max(initial=0)))


def _solved(
    backend: Backend, rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, penalty: float,
    clock: Clock,
) -> tuple[LocalSolution, Bools]:  # fmt: skip
    """Solve, and again while a limit that was left out is broken."""
    grid = rpqv.grid
    while True:
        solution = backend.solve_local(rpqv, window, x, voltage, penalty, clock)
        if not solution.converged:
            return solution, rpqv.watched
        x, voltage = solution.x, solution.voltage
        use = np.max(list(map(use_at, map(grid.at, window.periods), voltage)), axis=0)
        watched = rpqv.watched | (use > tuning.WATCH_FROM)
        if not (use[~rpqv.watched] > 1).any():
            return solution, watched
        rpqv = rpqv_of(grid, watched)
