"""Our outer algorithm: the paper's Algorithm 1, with cheap steps first and the rest on demand."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.pace import MasterPace
from ucac.search.inner.solver import InnerSolver
from ucac.search.local import WatchedLimits
from ucac.search.running.turns import take_turns
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.search.schedules.heuristics import Heuristics
from ucac.solvers.mip import Goal, Solution


class Outer:
    """Numbers are those of Algorithm 1's steps."""

    def __init__(self, lower: LowerBound, candidates: Candidates, limits: WatchedLimits) -> None:
        self.run, self.lower, self.candidates, self.limits = lower.run, lower, candidates, limits
        self.heuristics = Heuristics(candidates, lower.problem, lower.master, lower.pool)
        self.inner = InnerSolver(lower, limits)
        self.obstacles = 0  # Commitments met whose strongest relaxation is below the target.

    def solve(self, warm: Floats | None) -> None:
        """Alternate masters and subproblems until the gap is closed."""
        run, lower, pace = self.run, self.lower, MasterPace(self.run)
        self.initialise(warm)  # 1.
        self.cut_roundings(tuning.ROUNDINGS_FIRST * run.clock.elapsed)
        while not run.done:  # 5. Stop once the bounds meet.
            clock = pace.clock(self.candidates.longest_s)
            started = run.clock.elapsed
            solution = lower.solve_master(pace.goal(), clock, self.heuristics.descend)  # 2. (M)
            master, seconds = lower.master, run.clock.elapsed - started
            if run.done or (solution.x is None and not clock.expired):
                return
            if solution.x is not None:
                pace.found(master.value(solution.x), not clock.expired)
                self.examine(solution.x)  # 3, 4. (SP), then cuts.
            if lower.master is master:
                self.cut_runners_up(solution.points[1:])
                self.cut_roundings(seconds)

    def examine(self, x: Floats) -> None:
        """Get a schedule at or near the master's commitment, and lift its bound to the target."""
        run, lower = self.run, self.lower
        candidate = self.candidates.evaluate(lower.problem.to_units(x))  # (SP)
        candidate.visits += 1
        if not lower.small and candidate.visits == 1 and run.gap > tuning.ROUGH_GAP:
            self.heuristics.follow(candidate)  # Cheaper there than a round of cuts.
        if run.done:
            return
        relaxed = lower.cut_commitment(x, candidate.dispatch, candidate.visits)
        if candidate.cost == np.inf and (relaxed.bound < run.target or self.heuristics.lacking):
            self.heuristics.rescue(x, candidate, hopeful=relaxed.x is not None)
        if not run.done and candidate.dispatch.slack.any() and lower.small:
            lower.cut_relatives(x, candidate.dispatch)
        if not run.done and relaxed.x is not None and relaxed.bound < run.target:
            self.solve_globally(candidate, relaxed)
        elif not run.done and candidate.visits > 2 * tuning.MOST_VISITS:
            self.cut_off(x, max(relaxed.bound, run.bound))  # The solvers disagree about it.

    def solve_globally(self, candidate: Candidate, relaxed: Solution) -> None:
        """Take the next step against a commitment whose relaxation is too cheap."""
        x = relaxed.points[0]
        self.obstacles += 1
        if candidate.visits == 1 and self.obstacles <= tuning.FREE_OBSTACLES:
            return
        seconds = self.run.turn(tuning.INNER_SHARE)
        starts = self.inner.advance(relaxed, candidate.dispatch, seconds)  # (SPG)
        if starts is None:
            self.cut_off(x, relaxed.bound)
        elif starts:
            self.candidates.retry(candidate, starts)

    def cut_off(self, x: Floats, bound: float) -> None:
        """(IC). Grouped units may be what makes x too cheap, so they are parted first."""
        lower = self.lower
        if not lower.ungroup():
            lower.remove(x, bound)
            return
        self.heuristics = Heuristics(self.candidates, lower.problem, lower.master, lower.pool)
        self.inner = InnerSolver(lower, self.limits)
        take_turns(self.run, lower.lift_root)
        lower.settle_root()

    def cut_runners_up(self, points: tuple[Floats, ...]) -> None:
        """The master's other points below the target would each cost a MILP to find again."""
        for x in points[: tuning.RUNNERS_UP]:
            self.cut_once(x)

    def cut_roundings(self, seconds: float) -> None:
        """For a very narrow gap MILPs are dear, so first cut the points that rounding finds."""
        run, lower, turn = self.run, self.lower, self.run.clock.within(seconds)
        narrow = run.options.gap < tuning.ROOT_TOLERANCE and run.gap < tuning.ROUGH_GAP
        misses = 0 if narrow and not lower.small and run.margin else np.inf
        while misses < tuning.ROUNDING_MISSES and not (turn.expired or run.done):
            relaxed = lower.cut_relaxation().x
            x = None if relaxed is None else self.heuristics.round(relaxed)
            misses += x is None or not self.cut_once(x)

    def cut_once(self, x: Floats) -> bool:
        """Dispatch and cut a commitment below the target. False if it is not, or is not new."""
        run, lower = self.run, self.lower
        if run.done or not lower.master.value(x) < run.target < np.inf:
            return False
        if (candidate := self.candidates.evaluate(lower.problem.to_units(x))).visits:
            return False
        candidate.visits += 1
        lower.cut_commitment(x, candidate.dispatch, candidate.visits)
        return True

    def initialise(self, warm: Floats | None) -> None:
        """A first schedule and a first bound, before any whole MILP."""
        run, lower = self.run, self.lower
        if lower.pool.priced_clique:
            self.reuse_pool(warm)
        if warm is not None and self.candidates.best is None:
            candidate = self.candidates.evaluate(warm)
            if len(lower.pool.grid.outages):  # It failed them, and is seldom far from surviving.
                self.heuristics.mend(candidate)
        diving = run.cost == np.inf and lower.pool.grid.buses >= tuning.DIVE_BUSES
        if diving and not run.done and (x := lower.relax().x) is not None and not run.done:
            self.heuristics.dive(x)
        take_turns(run, lower.lift_root, *[self.heuristics.descend] * (not lower.small))
        if not run.done and (x := lower.settle_root().x) is not None and not run.done:
            self.round_root(x)

    def round_root(self, relaxed: Floats) -> None:
        """Round the LP's solution, for a schedule and cuts near it."""
        if (x := self.heuristics.round(relaxed)) is not None:
            self.examine(x)

    def reuse_pool(self, warm: Floats | None) -> None:
        """After an earlier solve, see how far its cuts go before any cone program is solved."""
        run, lower = self.run, self.lower
        lower.cutter.strengthen(lower.pool.priced_clique)
        root = lower.relax()
        if root.x is None:
            return
        if warm is not None:
            with lower.master.fixing(
                lower.master.model.choices.ravel(), lower.problem.to_groups(warm)
            ):
                estimate = lower.master.relax(lower.pool.cuts, run.tolerance, run.clock).bound
            if estimate < root.bound + tuning.NEAR_ROOT * run.tolerance(root.bound):
                self.candidates.evaluate(warm)
        if not run.done:
            self.round_root(root.x)
        lower.relaxed = Solution(-np.inf)
        if not run.done:
            goal = Goal(
                tuning.MIP_SHARE_OF_GOAL * run.options.gap, run.target, nodes=1, proving=True
            )
            lower.solve_master(goal, MasterPace(run).clock(self.candidates.longest_s))
