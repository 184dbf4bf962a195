"""The commitments that have been tried. Every schedule reaches the incumbent through here."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Complexes, Ints
from ucac.case.data import Contingencies
from ucac.check import check_schedule
from ucac.matrix.devices.model import Dispatch, GroupPoint, UnitPoint
from ucac.matrix.problem import Problem
from ucac.matrix.schedules import point_of, schedule_of, voltages_of
from ucac.outcome import Schedule
from ucac.search import tuning
from ucac.search.running.run import Run
from ucac.search.schedules.dispatch import Dispatcher
from ucac.search.security.outages import Outages
from ucac.search.subproblems.local import WatchedLimits

logger = logging.getLogger("ucac")


@dataclass(eq=False)
class Candidate:
    """What is known of one commitment."""

    point: UnitPoint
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
        self.run, self.problem, self._audit, self._outages = run, problem, audit, outages
        self.dispatcher = Dispatcher(
            problem.units, limits, run.workers, run.backend, run.strategy.sweep
        )
        self.tried: dict[bytes, Candidate] = {}
        self.longest_s = 0.0  # Of one dispatch, so that time can be left for another.

    @property
    def best(self) -> Candidate | None:
        """The cheapest commitment that has a schedule."""
        passed = (candidate for candidate in self.tried.values() if candidate.cost < np.inf)
        return min(passed, key=lambda candidate: candidate.cost, default=None)

    def evaluate(self, point: UnitPoint, near: Dispatch | None = None) -> Candidate:
        """(SP): dispatch a commitment, unless that has been done. `near` may lend periods."""
        if (key := self._key(point)) not in self.tried:
            self.tried[key] = Candidate(point, *self._dispatch(point, 1, near))
        return self.tried[key]

    def visit(self, x: GroupPoint) -> Candidate:
        """Evaluate a commitment that the master proposes, and count the visit."""
        if self._key(point := self.problem.to_units(x)) not in self.tried:
            with self.run.incumbent.recording("master"):
                self.evaluate(point)
        candidate = self.evaluate(point)
        candidate.visits += 1
        return candidate

    def visited(self, x: GroupPoint) -> bool:
        """Whether the master has proposed this commitment before."""
        known = self.tried.get(self._key(self.problem.to_units(x)))
        return known is not None and known.visits > 0

    def retry(self, candidate: Candidate, starts: Sequence[tuple[Ints, Complexes]] = ()) -> None:
        """Dispatch again with slack as a last resort, from these periods' better voltages."""
        for periods, voltage in starts:
            self.dispatcher.start_from(voltage, periods)
        self._dispatch_again(candidate, candidate.point, tuning.LAST_RESORT)

    def reshare(self, candidate: Candidate, relaxed: GroupPoint, bound: float) -> None:
        """Sweep again, with the budgets shared among periods as in a better LP solution.

        `bound` is that LP's, for the same commitment.
        """
        run, budgets = self.run, self.problem.units.budget_rows.any()
        if run.strategy.sweep and budgets and candidate.cost > bound + run.tolerance(bound):
            self._dispatch_again(candidate, self.problem.to_units(relaxed), 1)

    def polish(self, candidate: Candidate) -> None:
        """Recover some of what a swept dispatch lost at its ramps."""
        run = self.run
        run.enter("dispatch")
        candidate.polishes += 1
        with run.incumbent.recording("polish"):
            dispatch = self.dispatcher.polished(candidate.dispatch, candidate.polishes, run.clock)
            if (cost := self._offered(dispatch)) < candidate.cost:
                candidate.dispatch, candidate.cost = dispatch, cost

    def point_of(self, warm: Schedule | None) -> UnitPoint | None:
        """An earlier schedule's point, if it is legal here. Dispatches start at its voltages."""
        model = self.problem.units
        if warm is None or (point := point_of(self.problem, warm)) is None:
            return None
        if (voltage := voltages_of(model, warm)) is not None:
            self.dispatcher.start_from(voltage, np.arange(model.periods))
        return point

    def _key(self, point: UnitPoint) -> bytes:
        return np.round(point[self.problem.units.choices]).astype(np.int32).tobytes()

    def _dispatch_again(self, candidate: Candidate, point: UnitPoint, strictness: float) -> None:
        if self.run.done or self._key(point) != self._key(candidate.point):
            return
        with self.run.incumbent.recording("second dispatch"):
            dispatch, cost = self._dispatch(point, strictness)
        if cost < candidate.cost:
            candidate.dispatch, candidate.cost = dispatch, cost

    def _dispatch(
        self, point: UnitPoint, strictness: float, near: Dispatch | None = None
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
            cost = self._checked(schedule_of(problem.units, dispatch), dispatch)
        rejected = 1 + np.flatnonzero(dispatch.rejected)
        logger.debug("NLP: cost %s, rejected %s, slack %.2g", cost, rejected, dispatch.slack.sum())
        return np.inf if cost is None else cost / run.dollars

    def _checked(self, schedule: Schedule, dispatch: Dispatch) -> float | None:
        """In dollars. Only a schedule that would be the best is tried against every outage."""
        run, incumbent = self.run, self.run.incumbent
        if self._outages is not None:
            intact = replace(incumbent.case, contingencies=Contingencies())
            verdict = check_schedule(intact, schedule)
            if not verdict.feasible or verdict.cost >= incumbent.cost:
                return verdict.cost if verdict.feasible else None
            secured = self._outages.secured(run, self.problem.units, schedule, dispatch)
            if secured is None:  # More outages must be modelled.
                run.restart = replace(run.start, warm=schedule)
                return None
            schedule = secured
        cost = incumbent.offer(schedule, lambda cost: self._audit(dispatch, cost / run.dollars))
        run.review_scale()
        return cost
