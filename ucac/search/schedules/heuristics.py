"""The ways to a better commitment, as the outer algorithm calls on them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ucac.matrix.devices.model import Dispatch, GroupPoint, UnitPoint
from ucac.search import tuning
from ucac.search.cut_program import GroupSolution, Snapshot
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.search.schedules.descent import Descent
from ucac.search.schedules.dive import Dive
from ucac.search.schedules.guide import Guide
from ucac.search.schedules.repair import Repair
from ucac.search.schedules.rounding import rounded
from ucac.solvers.mip import Goal


class Heuristics:
    """They see the master only as a `Snapshot`. Once the run is done, each does nothing."""

    def __init__(self, candidates: Candidates, snapshot: Callable[[], Snapshot]) -> None:
        self.run, self.candidates, self.problem = candidates.run, candidates, candidates.problem
        self._snapshot, self._recorded = snapshot, self.run.incumbent.recording
        self._descent: Descent | None = None
        self._repair = Repair(self.run.backend, persistent=self.run.strategy.repair_often)
        self._fruitless_repairs = 0.0  # Their work.

    def try_warm(self, warm: UnitPoint) -> Candidate | None:
        """Dispatch the commitment of an earlier schedule."""
        if self.run.done:
            return None
        with self._recorded("warm start"):
            return self.candidates.evaluate(warm)

    def start_from(self, warm: UnitPoint | None) -> None:
        """Try an earlier schedule if there is no other. One that failed outages is completed."""
        if warm is not None and self.candidates.best is None:
            candidate = self.try_warm(warm)
            if candidate is not None and len(self.problem.units.grid.outages):
                self.complete(candidate)

    def round(self, relaxed: GroupPoint | None, below: float = np.inf) -> GroupPoint | None:
        """Find and dispatch a whole point near the LP's solution, if one has a value below this."""
        run = self.run
        if relaxed is None or run.done:
            return None
        run.enter("rounding")
        guide = Guide(self._snapshot(), run.backend)
        goal = Goal(max(run.options.gap / 4, tuning.ROUNDING_GAP), run.cost, heuristic=True)
        everywhere = np.ones(guide.model.choices.shape, bool)
        with self._recorded("rounding"):
            with run.within(tuning.ROUNDING_SHARE * run.clock.left) as clock:
                x = rounded(guide, relaxed, relaxed, goal, clock, everywhere)
            if x is None or guide.value(x) >= below or run.done:
                return None
            self.candidates.evaluate(self.problem.to_units(x))
        return x

    def dive(self, relaxed: GroupPoint | None) -> None:
        """Build a commitment from AC optimal power flows. Storage is as in the LP's solution."""
        run = self.run
        if relaxed is None or run.done:
            return
        run.enter("dive")
        dive = Dive(self.problem, self.candidates.dispatcher, self.problem.to_units(relaxed))
        with self._recorded("dive"):
            hurry = run.clock.within(tuning.DIVE_SHARE * run.clock.left)
            dive.survey(run.clock)
            for surcharge, least in tuning.DIVE_ROUNDS:
                if dive.open.any() and hurry.left <= 0:
                    run.incumbent.hurried = True
                elif dive.open.any():
                    dive.step(surcharge, least, run.clock)
            candidate = self._finish(dive)
        if self.complete(candidate).cost == np.inf and not run.done:
            dive.switch_all_on()
            with self._recorded("all units on"):
                candidate = self.candidates.evaluate(dive.point)
            self.complete(candidate)

    def complete(self, candidate: Candidate) -> Candidate:
        """Dive in a commitment's rejected periods, to switch on the units that they need."""
        dive = Dive(self.problem, self.candidates.dispatcher, candidate.point)
        for _ in range(tuning.COMPLETIONS):
            if not candidate.dispatch.rejected.any() or dive.hopeless.any() or self.run.done:
                break
            self.run.enter("dive")
            dive.resume(candidate.dispatch)
            with self._recorded("completion"):
                last, candidate = candidate, self._finish(dive)
            if candidate is last:
                break
        return candidate

    def descend(self) -> bool:
        """One step of a local search from the best schedule. False once that has ended."""
        if (best := self.candidates.best) is None or self.run.done:
            return False
        if self._descent is None or self._descent.at is not best:
            self._descent = Descent(self.candidates, best)
        return self._descent.advance()

    def improve(self, candidate: Candidate) -> None:
        """Complete a new commitment of the master, and descend while it catches up with the best.

        On a large network this is cheaper than a round of cuts.
        """
        run = self.run
        if candidate.visits > 1 or run.gap <= tuning.ROUGH_GAP:
            return
        if (candidate := self.complete(candidate)).cost == np.inf:
            return
        descent, misses = Descent(self.candidates, candidate), 0
        while not run.done and misses < tuning.DESCENT_MISSES and descent.advance():
            gain, candidate = candidate.cost - descent.at.cost, descent.at
            misses += gain <= (candidate.cost - run.cost) / tuning.DESCENT_MISSES
        if candidate is self.candidates.best:
            self._descent = descent

    def recover(self, x: GroupPoint, candidate: Candidate, relaxed: GroupSolution) -> None:
        """Get a schedule from or near x, given its dispatch and its relaxation after cuts."""
        run, promising = self.run, relaxed.bound < self.run.target
        if candidate.cost < np.inf:
            if promising and relaxed.x is not None:
                self.candidates.reshare(candidate, relaxed.x, relaxed.bound)
            return
        if not (promising or self._wanting):
            return
        if candidate.visits == 1:
            self._repair_from(x, candidate.dispatch)
            if run.strategy.repair_often and self._wanting:
                self.complete(candidate)
        if relaxed.x is not None and (candidate.visits == 2 or run.cost == np.inf):
            self.candidates.retry(candidate)

    @property
    def _wanting(self) -> bool:
        """Whether there is no schedule, or only a poor one on a network that is quick to repair."""
        run = self.run
        return run.cost == np.inf or (run.strategy.repair_often and run.gap > tuning.PROVING_GAP)

    def _finish(self, dive: Dive) -> Candidate:
        for _ in range(tuning.LAST_ROUNDS):
            if dive.open.any():
                dive.step(*tuning.LAST_ROUND, self.run.clock)
        return self.candidates.evaluate(dive.point)

    def _repair_from(self, x: GroupPoint, dispatch: Dispatch) -> None:
        run, candidates = self.run, self.candidates
        cost, started = run.cost, run.clock.work
        paying = self._fruitless_repairs <= tuning.FRUITLESS_SHARE * started
        if run.done or not (cost == np.inf or (run.strategy.repair_often and paying)):
            return

        def attempt(point: GroupPoint) -> tuple[Dispatch, bool]:
            known = len(candidates.tried)
            outcome = candidates.evaluate(self.problem.to_units(point)).dispatch
            run.enter("repair")
            return outcome, len(candidates.tried) > known

        run.enter("repair")
        gap = max(tuning.MIP_SHARE_OF_GAP * run.options.gap, tuning.ROUGH_GAP)
        clock = run.clock.budget(np.inf if cost == np.inf else run.turn(tuning.REPAIR_SHARE))
        with self._recorded("repair"):
            goal = Goal(gap, cost, heuristic=True)
            self._repair.run(self._snapshot(), x, dispatch, attempt, goal, clock)
        self._fruitless_repairs += (run.clock.work - started) * (cost == run.cost < np.inf)
