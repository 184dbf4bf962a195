"""A local search from a schedule: a small MILP picks moves, and the true network judges them.

The MILP sees a linearised network. Where a trial costs more than that predicted, the error becomes
a penalty on the switches whose own nodal prices moved against them, so later trials avoid those.
"""

from __future__ import annotations

import logging

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.devices.model import Dispatch
from ucac.matrix.guesses.moves import SHIFTS, Market, Moves
from ucac.search import tuning
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")


class Descent:
    """`at` is the cheapest candidate that it has met."""

    def __init__(self, candidates: Candidates, at: Candidate) -> None:
        self.candidates, self.at, self.model = candidates, at, candidates.problem.units
        self._penalty: Floats = np.zeros(self.model.units.on.shape)
        self._most = len(self.model.fleet.bus)
        self._stalls = 0
        self._random = np.random.default_rng(candidates.run.options.seed)

    def advance(self) -> bool:
        """One trial. False once no move is left, even with smaller penalties."""
        run = self.candidates.run
        while self._stalls < tuning.STALLS:
            if self._step(tuning.WORTH_A_TRIAL * run.tolerance(self.at.cost)):
                return True
            if self.candidates.dispatcher.sweeps and self.at.polishes < tuning.POLISHES:
                self.candidates.polish(self.at)
                return True
            # Some penalties fell on moves that only shared a trial with a bad one.
            self._stalls, self._penalty = self._stalls + 1, tuning.KEPT_PENALTY * self._penalty
            self._most = max(self._most, tuning.FRESH_MOVES)
        return False

    def _step(self, worth: float) -> bool:
        """Try one set of moves. False if none promises to save `worth`."""
        candidates, start = self.candidates, self.at
        candidates.run.enter("descent")
        market = Market(self.model, start.dispatch, self._penalty)
        moves, predicted, saving = self._choose(market)
        if not len(moves) or saving < worth:
            return False
        on = market.on.copy()
        on[:, moves.unit] = moves.on
        point = candidates.problem.point(on, start.dispatch.x)
        with candidates.run.incumbent.recording("descent"):
            trial = candidates.evaluate(point, near=start.dispatch)
        error = self._period_costs(trial.dispatch) - self._period_costs(start.dispatch) - predicted
        error = np.where(trial.dispatch.converged, error, saving)
        self._charge(error, market.price_impact(trial.dispatch), on != market.on)
        logger.debug(
            "Descent: %d moves promised %.0f and saved %.0f",
            len(moves), saving * self.model.scale, (start.cost - trial.cost) * self.model.scale,
        )  # fmt: skip
        if trial.cost < start.cost:
            self.at, self._most = trial, max(self._most, 2 * len(moves))
            return True
        self._most = max(int(tuning.FEWER_MOVES * len(moves)), 1)
        if len(moves) == 1:
            self._penalty += saving * (on != market.on)
        return True

    def _choose(self, market: Market) -> tuple[Moves, Floats, float]:
        """The moves to take, what they should change in each period's cost, and save in all."""
        run, moves = self.candidates.run, self._gather(market)
        program = market.program(moves, self._most)
        goal = Goal(tuning.MOVES_GAP, nodes=tuning.MOVES_NODES, heuristic=True)
        x = run.backend.open_unchecked(program).solve(goal, run.clock).x
        run.clock.check()
        x = np.zeros(program.width) if x is None else x
        return moves[x[: len(moves)] > 0.5], x[len(moves) :], -program.value(x)

    def _gather(self, market: Market) -> Moves:
        """Column generation: the LP's multipliers ask each unit for its best schedule."""
        run, periods = self.candidates.run, self.model.periods
        weight, capacity = (SHIFTS == 0)[:, None] * np.ones(periods), np.zeros(periods)
        moves = market.moves(weight, capacity, np.ones(periods, bool))
        for turn in range(tuning.MOVE_ROUNDS):
            program = market.program(moves, self._most)
            duals = run.backend.open_unchecked(program).relax(run.clock).duals
            if duals is None:
                break
            reduced = (program.cost - duals @ program.rows.matrix)[: len(moves)]
            moves = moves[np.argsort(reduced, kind="stable")[: tuning.MOST_MOVES]]
            weight, capacity = market.prices(duals)
            moves += market.moves(weight, capacity, np.ones(periods, bool))
            # The MILP also needs moves that the LP can do without.
            nudged = np.roll(weight, (-1) ** turn * (1 + turn // 2), axis=0)
            moves += market.moves(nudged, capacity * 2.0 ** (-1) ** turn, self._some_periods())
        return moves

    def _some_periods(self) -> Bools:
        period = np.arange(self.model.periods)
        return abs(period - self._random.choice(period)) <= self._random.choice(period) / 2 + 1

    def _period_costs(self, dispatch: Dispatch) -> Floats:
        model = self.model
        fixed = (model.fleet.cost_on * dispatch.x[model.units.on]).sum(axis=1) / model.scale
        return fixed + model.dispatch_costs(dispatch.x) + tuning.LEAST_PENALTY * dispatch.slack

    def _charge(self, error: Floats, impact: Floats, changed: Bools) -> None:
        """Make the penalties on each period's switches add up to its error."""
        penalty = self._penalty * changed
        rest = (error - penalty.sum(axis=1))[:, None]
        blame = np.where(rest > 0, np.maximum(impact, 0) ** 2 + 1e-12, penalty) * changed
        share = blame / np.maximum(blame.sum(axis=1, keepdims=True), 1e-300)
        self._penalty = np.maximum(self._penalty + rest * share, 0)
