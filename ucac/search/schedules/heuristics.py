"""The ways to a better commitment, as the outer algorithm calls on them."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.local import Dispatch
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.search.schedules.descent import Descent
from ucac.search.schedules.dive import Dive
from ucac.search.schedules.repair import Repair
from ucac.search.schedules.rounding import rounded
from ucac.solvers.mip import Goal


class Heuristics:
    """They read the master and the pool, and write only to copies. Points are those of groups."""

    def __init__(
        self, candidates: Candidates, problem: Problem, master: Master, pool: CutPool
    ) -> None:
        self.run, self.candidates = candidates.run, candidates
        self.problem, self.master, self._small = problem, master, pool.small
        self._descent: Descent | None = None
        self._fruitless_s = 0.0
        self._repair = Repair(master, pool, self.run.backend)

    @property
    def lacking(self) -> bool:
        """Whether there is no schedule, or only a poor one on a network that is quick to repair."""
        return self.run.cost == np.inf or (self._small and self.run.gap > tuning.PROVING_GAP)

    def round(self, relaxed: Floats) -> Floats | None:
        """A whole point of the master near its LP's solution."""
        run = self.run
        run.enter("rounding")
        goal = Goal(max(run.options.gap / 4, tuning.ROUNDING_GAP), run.cost, heuristic=True)
        clock = run.clock.within(tuning.ROUNDING_SHARE * run.clock.left)
        everywhere = np.ones(self.master.model.choices.shape, bool)
        return rounded(self.master, relaxed, relaxed, goal, clock, everywhere)

    def dive(self, relaxed: Floats) -> Candidate:
        """A commitment that starts from the true network. Storage is as in the LP's solution."""
        clock = self.run.clock
        hurry = clock.within(tuning.DIVE_SHARE * clock.left)
        self.run.enter("dive")
        dive = Dive(self.problem, self.candidates.dispatcher, self.problem.to_units(relaxed))
        dive.survey(clock)
        for surcharge, least in tuning.DIVE_ROUNDS:
            if dive.open.any() and not hurry.expired:
                dive.step(surcharge, least, clock)
        candidate = self.mend(self._finish(dive))
        if candidate.cost == np.inf:
            dive.switch_all_on()
            candidate = self.mend(self.candidates.evaluate(dive.point))
        return candidate

    def descend(self) -> bool:
        """One step of a local search from the best schedule. False once that has ended."""
        if (best := self.candidates.best) is None:
            return False
        if self._descent is None or self._descent.at is not best:
            self._descent = Descent(self.candidates, best)
        return self._descent.advance()

    def follow(self, candidate: Candidate) -> None:
        """Mend a commitment of the master, and descend from it while it gains on the best."""
        run = self.run
        if run.done or (candidate := self.mend(candidate)).cost == np.inf:
            return
        descent, misses = Descent(self.candidates, candidate), 0
        while not run.done and misses < tuning.DESCENT_MISSES and descent.advance():
            gain, candidate = candidate.cost - descent.at.cost, descent.at
            misses += gain <= (candidate.cost - run.cost) / tuning.DESCENT_MISSES
        if candidate is self.candidates.best:
            self._descent = descent

    def mend(self, candidate: Candidate) -> Candidate:
        """Switch on what a commitment's rejected periods need, until the network accepts it."""
        dive = Dive(self.problem, self.candidates.dispatcher, candidate.point)
        for _ in range(tuning.MENDINGS):
            if not candidate.dispatch.rejected.any() or dive.hopeless.any():
                break
            self.run.enter("dive")
            dive.resume(candidate.dispatch)
            last, candidate = candidate, self._finish(dive)
            if candidate is last:
                break
        return candidate

    def _finish(self, dive: Dive) -> Candidate:
        for _ in range(tuning.LAST_ROUNDS):
            if dive.open.any():
                dive.step(*tuning.LAST_ROUND, self.run.clock)
        return self.candidates.evaluate(dive.point)

    def rescue(self, x: Floats, candidate: Candidate, hopeful: bool) -> None:
        """Get a schedule near a rejected commitment, or from it if the relaxation is `hopeful`."""
        run, small = self.run, self._small
        cost, started = run.cost, run.clock.elapsed
        paying = small and self._fruitless_s <= tuning.FRUITLESS_SHARE * started
        if candidate.visits == 1 and (paying or cost == np.inf):
            seconds = np.inf if cost == np.inf else run.turn(tuning.REPAIR_SHARE)
            self._search_from(x, candidate.dispatch, seconds)
            self._fruitless_s += (run.clock.elapsed - started) * (cost == run.cost < np.inf)
        if candidate.visits == 1 and small and self.lacking:
            self.mend(candidate)
        if hopeful and (candidate.visits == 2 or run.cost == np.inf):
            self.candidates.retry(candidate)

    def _search_from(self, x: Floats, dispatch: Dispatch, seconds: float) -> None:
        run, candidates = self.run, self.candidates

        def attempt(point: Floats) -> tuple[Dispatch, bool]:
            known = len(candidates.tried)
            outcome = candidates.evaluate(self.problem.to_units(point)).dispatch
            run.enter("repair")
            return outcome, len(candidates.tried) > known

        run.enter("repair")
        gap = max(tuning.MIP_SHARE_OF_GAP * run.options.gap, tuning.ROUGH_GAP)
        goal = Goal(gap, run.cost, heuristic=True)
        self._repair.run(x, dispatch, attempt, goal, run.clock.within(seconds))
