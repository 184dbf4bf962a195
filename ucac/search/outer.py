"""Our outer algorithm: the paper's Algorithm 1, with cheap steps first and the rest on demand."""

from __future__ import annotations

import numpy as np

from ucac.matrix.devices.model import GroupPoint, UnitPoint
from ucac.search import tuning
from ucac.search.bounds.lagrangian import LagrangianBound
from ucac.search.bounds.lower import LowerBound
from ucac.search.bounds.pace import MasterPace
from ucac.search.cut_program import GroupSolution, unsolved
from ucac.search.inner.solver import InnerSolver
from ucac.search.running.turns import take_turns
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.search.schedules.heuristics import Heuristics
from ucac.search.subproblems.local import WatchedLimits
from ucac.solvers.mip import Goal


class Outer:
    """Numbers are those of Algorithm 1's steps. Once the run is done, each step does nothing."""

    def __init__(self, lower: LowerBound, candidates: Candidates, limits: WatchedLimits) -> None:
        self.run, self.lower, self.candidates = lower.run, lower, candidates
        self.heuristics = Heuristics(candidates, lower.snapshot)
        self.inner, self.pace = InnerSolver(lower, limits), MasterPace(lower)
        self.trees = LagrangianBound(lower)
        self.too_cheap = 0  # Commitments met whose strongest relaxation is below the target.

    def solve(self, warm: UnitPoint | None) -> None:
        """Alternate masters and subproblems until the gap is closed."""
        run = self.run
        self.initialise(warm)  # 1.
        self.cut_roundings(tuning.ROUNDINGS_FIRST * run.clock.work)
        if run.gap > tuning.TREES_FIRST:
            self.grow_trees(rate=0)
        while not (run.done or self.pace.exhausted):  # 5. Stop once the bounds meet.
            started, bound = run.clock.work, run.bound
            solution = self.pace.solve(self.candidates.longest_s, self.heuristics.descend)  # 2. (M)
            work = run.clock.work - started
            self.examine(solution.x)  # 3. (SP) or (SPG), 4. cuts
            for x in solution.points[1:][: tuning.RUNNERS_UP]:
                self.cut_once(x)  # It would cost a MILP to find each of these again.
            self.cut_roundings(work)
            self.grow_trees((run.bound - bound) / max(run.clock.work - started, 1e-3))

    def initialise(self, warm: UnitPoint | None) -> None:
        """A first schedule and a first bound, before any whole MILP."""
        run, lower, heuristics = self.run, self.lower, self.heuristics
        if lower.pool.priced_clique:
            self.reuse_pool(warm)
        heuristics.start_from(warm)
        if run.strategy.dive_first and run.cost == np.inf:
            model = lower.problem.groups  # Only the LP can share out stored energy.
            needs_lp = model.budget_rows.any() or not run.strategy.long_horizon
            heuristics.dive(lower.relax().x if needs_lp else model.idle)
        take_turns(run, lower.lift_root, *[heuristics.descend] * run.strategy.descend)
        self.examine(heuristics.round(lower.settle_root().x))

    def grow_trees(self, rate: float) -> None:
        """Work on the period trees if they have lifted the bound faster than this."""
        if self.run.strategy.period_trees and self.trees.rate > rate:
            take_turns(self.run, self.trees.advance, self.heuristics.descend)

    def examine(self, x: GroupPoint | None) -> None:
        """Get a schedule at or near the master's commitment, and lift its bound to the target."""
        run, lower, heuristics = self.run, self.lower, self.heuristics
        if x is None or run.done:
            return
        candidate = self.candidates.visit(x)  # (SP)
        if run.strategy.descend:
            heuristics.improve(candidate)
        relaxed = lower.cut_commitment(x, candidate.dispatch, candidate.visits)
        heuristics.recover(x, candidate, relaxed)
        if run.strategy.cut_trouble_spots:
            lower.cut_trouble_spots(x, candidate.dispatch)
        if relaxed.x is not None and relaxed.bound < run.target:
            self.solve_globally(candidate, relaxed)  # (SPG)
        elif candidate.visits > 2 * tuning.MOST_VISITS:  # The LP and the MILP disagree about it.
            lower.remove(x, max(relaxed.bound, run.bound))  # (IC)

    def solve_globally(self, candidate: Candidate, relaxed: GroupSolution) -> None:
        """Take the next step against a commitment whose relaxation is too cheap."""
        self.too_cheap += 1
        if self.run.done or (candidate.visits == 1 and self.too_cheap <= tuning.FREE_VISITS):
            return
        step = self.inner.advance(relaxed, candidate.dispatch, self.run.turn(tuning.INNER_SHARE))
        if step.starts:
            self.candidates.retry(candidate, step.starts)
        if step.exhausted:
            self.lower.remove(relaxed.points[0], relaxed.bound)  # (IC)

    def cut_roundings(self, work: float) -> None:
        """For a very narrow gap MILPs are dear, so first cut the points that rounding finds."""
        run, turn, misses = self.run, self.run.clock.budget(work), 0
        if not (run.strategy.cut_roundings and run.gap < tuning.ROUGH_GAP and run.margin):
            return
        while misses < tuning.ROUNDING_MISSES and not (turn.expired or run.done):
            x = self.heuristics.round(self.lower.cut_relaxation().x, below=run.target)
            misses += x is None or not self.cut_once(x)

    def cut_once(self, x: GroupPoint) -> bool:
        """Dispatch and cut a commitment below the target. False if it is not, or is not new."""
        run, lower, candidates = self.run, self.lower, self.candidates
        if run.done or not lower.master.value(x) < run.target < np.inf or candidates.visited(x):
            return False
        lower.cut_commitment(x, candidates.visit(x).dispatch, visits=1)
        return True

    def reuse_pool(self, warm: UnitPoint | None) -> None:
        """After an earlier solve, see how far its cuts go before any cone program is solved."""
        run, lower, master = self.run, self.lower, self.lower.master
        lower.cutter.strengthen(lower.pool.priced_clique)
        if (root := lower.relax()).x is None:
            return
        if warm is not None:
            with master.fixing(master.model.choices, lower.problem.to_groups(warm)):
                estimate = master.relax(lower.pool.cuts, run.tolerance, run.clock).bound
            if estimate < root.bound + tuning.NEAR_ROOT * run.tolerance(root.bound):
                self.heuristics.try_warm(warm)
        self.examine(self.heuristics.round(root.x))
        lower.relaxed = unsolved()
        goal = Goal(tuning.MIP_SHARE_OF_GOAL * run.options.gap, run.target, nodes=1, proving=True)
        with run.within(self.pace.seconds(self.candidates.longest_s)) as clock:
            lower.solve_master(goal, clock)
