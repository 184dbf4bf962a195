"""The commitments that have been tried. Every schedule reaches the incumbent through here."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.case.data import Contingencies
from ucac.check import check_schedule
from ucac.matrix.problem import Problem
from ucac.matrix.states import spread
from ucac.result import Schedule
from ucac.search import tuning
from ucac.search.local import Dispatch, WatchedLimits
from ucac.search.running.run import Run
from ucac.search.schedules.assembly import schedule_of
from ucac.search.schedules.dispatch import Dispatcher
from ucac.search.security.outages import Outages

logger = logging.getLogger("ucac")


@dataclass(eq=False)
class Candidate:
    """What is known of one commitment."""

    point: Floats  # In the model of units.
    dispatch: Dispatch
    cost: float = np.inf  # Finite once the checker has passed a dispatch.
    visits: int = 0  # How often the master has proposed it.
    polishes: int = 0


class Candidates:
    """`audit` hears of each checked schedule, with its cost, before the user does."""

    def __init__(
        self, run: Run, problem: Problem, limits: WatchedLimits,
        audit: Callable[[Dispatch, float], None], outages: Outages | None = None,
    ) -> None:  # fmt: skip
        self.run, self.problem, self._audit = run, problem, audit
        self._outages = outages
        self.dispatcher = Dispatcher(problem.units, limits, run.workers, run.backend)
        self.tried: dict[bytes, Candidate] = {}
        self.longest_s = 0.0  # Of one dispatch.

    @property
    def best(self) -> Candidate | None:
        """The cheapest commitment that has a schedule."""
        passed = (candidate for candidate in self.tried.values() if candidate.cost < np.inf)
        return min(passed, key=lambda candidate: candidate.cost, default=None)

    def evaluate(self, point: Floats, near: Dispatch | None = None) -> Candidate:
        """(SP): dispatch a commitment, unless that has been done. `near` may lend periods."""
        key = (point[self.problem.units.choices] > 0.5).tobytes()
        if key not in self.tried:
            self.tried[key] = Candidate(point, *self._dispatch(point, 1, near))
        return self.tried[key]

    def retry(
        self, candidate: Candidate, starts: list[tuple[Ints, Complexes]] | None = None
    ) -> None:
        """Dispatch again with slack as a last resort, from these periods' better voltages."""
        for periods, voltage in starts or []:
            self.dispatcher.start_from(voltage, periods)
        dispatch, cost = self._dispatch(candidate.point, tuning.LAST_RESORT)
        if cost < candidate.cost:
            candidate.dispatch, candidate.cost = dispatch, cost

    def point_of(self, warm: Schedule | None) -> Floats | None:
        """The commitment and dispatch of an earlier schedule, if it is legal here."""
        problem, model = self.problem, self.problem.units
        if (
            warm is None
            or warm.on.shape != model.units.on.shape
            or warm.charge_mw.shape != model.storage.charge.shape
        ):
            return None
        point = problem.point(warm.on.astype(bool), 1.0 * (warm.charge_mw > warm.discharge_mw))
        if not problem.is_legal(point):
            return None
        above = np.nan_to_num(warm.p_mw / problem.case.base_mva - model.fleet.pmin) * warm.on
        point[model.units.above[model.units.above >= 0]] = above[model.units.above >= 0]
        after = model.units.corrected
        point[after[after >= 0]] = np.broadcast_to(above, after.shape)[after >= 0]
        voltage = warm.vm_pu * np.exp(1j * np.radians(warm.va_deg))
        if voltage.shape == problem.case.demand_mw.shape and (abs(voltage) > 0).all():
            tap = warm.tap if warm.tap.shape == problem.case.branch_out.shape else np.zeros(0)
            voltage = spread(self.dispatcher.grid, voltage, tap)
            self.dispatcher.start_from(voltage, np.arange(model.periods))
        return point

    def polish(self, candidate: Candidate) -> None:
        """Recover some of what a swept dispatch lost at its ramps."""
        run = self.run
        run.enter("dispatch")
        candidate.polishes += 1
        dispatch = self.dispatcher.polished(candidate.dispatch, candidate.polishes, run.clock)
        if (cost := self._offered(dispatch)) < candidate.cost:
            candidate.dispatch, candidate.cost = dispatch, cost

    def _dispatch(
        self, point: Floats, strictness: float, near: Dispatch | None = None
    ) -> tuple[Dispatch, float]:
        run = self.run
        run.enter("dispatch")
        started = run.clock.elapsed
        dispatch = self.dispatcher.dispatch(point, run.clock, strictness, near)
        self.longest_s = max(self.longest_s, run.clock.elapsed - started)
        return dispatch, self._offered(dispatch)

    def _offered(self, dispatch: Dispatch) -> float:
        """The cost of the dispatch if the checker passes it, and inf if not."""
        run, problem, cost = self.run, self.problem, None
        if not dispatch.rejected.any() and problem.is_legal(dispatch.x):
            schedule = schedule_of(problem.case, self.dispatcher.grid, problem.units, dispatch)
            cost = self._checked(schedule, dispatch)
        rejected = 1 + np.flatnonzero(dispatch.rejected)
        logger.debug("NLP: cost %s, rejected %s, slack %.2g", cost, rejected, dispatch.slack.sum())
        return np.inf if cost is None else cost / run.dollars

    def _checked(self, schedule: Schedule, dispatch: Dispatch) -> float | None:
        """In dollars. Only a schedule that would be the best is tried against every outage."""
        run, incumbent = self.run, self.run.incumbent
        if self._outages is not None:
            verdict = check_schedule(
                replace(incumbent.case, contingencies=Contingencies()), schedule
            )
            if not verdict.feasible or verdict.cost >= incumbent.cost:
                return verdict.cost if verdict.feasible else None
            grid = self.dispatcher.grid
            schedule = self._outages.secured(run, self.problem.case, grid, schedule, dispatch)
        return incumbent.offer(schedule, lambda cost: self._audit(dispatch, cost / run.dollars))
