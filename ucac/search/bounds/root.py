"""Cuts the master's LP relaxation, by cross decomposition.

Each period's cone program has its units free, at the LP's multipliers for the rows that link the
periods. Its nodal prices are then near the final ones at once, and two rounds do the work of ten.
"""

from __future__ import annotations

import logging
import math

import numpy as np

from ucac.arrays import Ints
from ucac.matrix.devices.partial import lagrangian_window, linking_rows
from ucac.matrix.devices.window import Window
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.cut_program import GroupSolution
from ucac.search.running.run import Run

logger = logging.getLogger("ucac")


class Root:
    """On a large network, a round is split into turns that each price a spread of the loads."""

    def __init__(self, run: Run, cutter: Cutter) -> None:
        self._run, self._cutter, self._largest = run, cutter, run.strategy.largest_clique
        self._model = cutter.master.model
        self._linking = linking_rows(self._model)
        self._gains: list[float] = []  # Of each turn with the present relaxation.

    def lift(self, solution: GroupSolution) -> GroupSolution:
        """One turn, from the LP's solution to the next."""
        run, cutter, model = self._run, self._cutter, self._model
        waiting = run.strategy.soc_first and len(self._gains) < self._turns
        if not waiting and cutter.strengthen(self._largest):
            self._gains = []
        periods = self._periods()
        error = tuning.ROOT_TOLERANCE * run.size(solution.bound)
        windows = self._windows(solution, periods)
        cutter.learn(solution, windows, "root", tuning.ROOT_STIFFNESS, error, run.clock)
        lifted = cutter.master.relax(cutter.pool.cuts, lambda _: error, run.clock)
        logger.debug("LP bound %.2f", lifted.bound * model.scale)
        self._gains.append(lifted.bound - solution.bound)
        return lifted

    def pays(self, bound: float) -> bool:
        """Whether another turn is likely to be worth its time."""
        turns = self._turns
        if self._cutter.clique < self._largest or len(self._gains) < turns:
            return True
        size = self._run.size(bound)
        needed = np.clip(
            self._run.target - bound, tuning.ROOT_TOLERANCE * size, tuning.MOST_NEEDED * size
        )
        gained = turns * self._gains[-1] > tuning.WORTH_A_ROUND * needed
        return gained and len(self._gains) < tuning.ROOT_ROUNDS * turns

    @property
    def _turns(self) -> int:
        """In a round."""
        model, workers = self._model, self._run.workers.count
        room = tuning.ROOT_BUSES * workers * (tuning.SOC_SPEED if self._cutter.clique == 2 else 1)
        turns = max(math.ceil(model.periods * model.buses / room), tuning.LEAST_ROOT_TURNS)
        return min(turns, math.ceil(model.periods / max(workers, tuning.LEAST_PERIODS)))

    def _periods(self) -> Ints:
        load = -self._model.supply.real.offset.reshape(self._model.periods, -1).sum(axis=1)
        return np.argsort(-load, kind="stable")[len(self._gains) % self._turns :: self._turns]

    def _windows(self, solution: GroupSolution, periods: Ints) -> list[Window]:
        model, fleet, linking = self._model, self._model.fleet, self._linking
        cost, pull = model.program.cost, np.zeros(len(fleet.bus))
        # The multipliers of an LP that knows no network would only mislead.
        if self._cutter.pool.priced_clique and solution.duals is not None:
            cost = cost - (solution.duals[: len(linking)] * linking) @ model.program.rows.matrix
            size = (abs(fleet.pmin) + fleet.span).max(axis=0) / 10
            pull = np.minimum(size + abs(fleet.step_cost[-1]) / model.scale, tuning.DEAR)
            pull *= tuning.FIRST_PULL * tuning.PULL_GROWTH ** max(
                len(self._gains) // self._turns - 1, 0
            )
        x = solution.points[0]
        return [lagrangian_window(model, linking, cost, pull / fleet.count, t, x) for t in periods]
