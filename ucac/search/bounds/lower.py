"""The lower bound: the master, its cuts, and the one place from which a bound is recorded."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ucac.clock import Clock
from ucac.matrix.devices.model import Dispatch, GroupPoint
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.guard import Guard, Witness
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.bounds.probing import probe
from ucac.search.bounds.root import Root
from ucac.search.cut_program import GroupSolution, Snapshot, unsolved
from ucac.search.running.run import Run
from ucac.search.running.turns import Companion, Standing, Step
from ucac.search.subproblems.local import WatchedLimits
from ucac.solvers.checked import margin
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")
# Asked with a MILP's bound, its best value, its work so far, and the run's standing.
StopRule = Callable[[float, float, float, Standing], bool]
CONES_FAILED = (
    "The cone solvers failed on some periods' relaxations. The bound is true all the same, "
    "but may be weaker than it could be."
)


class LowerBound:
    """Once the run is done, each step does nothing and gives no point."""

    def __init__(self, run: Run, problem: Problem, pool: CutPool, limits: WatchedLimits) -> None:
        self.run, self.problem, self.pool = run, problem, pool
        network = pool.network(2) if run.strategy.conic_master else None
        self.master = Master.of(problem.groups, run.backend.open, network)
        self.cutter = Cutter(self.master, pool, limits, run.workers, run.backend)
        self.guard = Guard(run, problem, self.master, pool)
        self.relaxed = unsolved()  # The root LP's latest solution.
        self._root = Root(run, self.cutter)
        self._best: Witness | None = None
        run.margin = margin(self.master.program)

    def snapshot(self) -> Snapshot:
        """All that a heuristic may know of the master and the pool."""
        return self.master.snapshot(self.pool.cuts)

    def audit(self, dispatch: Dispatch, cost: float) -> None:
        """Hold the master against a checked schedule, now and whenever it gives a bound."""
        witness = Witness(dispatch, cost)
        self.guard.admit(witness)
        if self._best is None or cost < self._best.cost:
            self._best = witness

    def record(self, bound: float) -> None:
        """Record a bound of the master. The commitments that it has lost keep their own."""
        if self.guard.passes():
            self.run.incumbent.prove(min(bound, self.run.ceiling) * self.run.dollars)
            self.run.review_scale()
        elif not self.guard.trusted:
            self.run.ceiling = -np.inf

    def relax(self) -> GroupSolution:
        """Solve the LP with the cuts that are known, and record its bound."""
        if self.run.done:
            return unsolved()
        self.run.enter("relaxation")
        self.relaxed = self.master.relax(self.pool.cuts, self.run.tolerance, self.run.clock)
        self.record(self.relaxed.bound)
        return self.relaxed

    def lift_root(self) -> bool:
        """One turn of cuts on the LP relaxation. False if another would not pay."""
        if (self.relaxed.x is None and self.relax().x is None) or self.run.done:
            return False
        self.run.enter("relaxation")
        self.relaxed = self._root.lift(self.relaxed)
        self.record(self.relaxed.bound)
        self._report_failures()
        return self.relaxed.x is not None and self._root.pays(self.relaxed.bound)

    def settle_root(self) -> GroupSolution:
        """Probe the LP's solution if the strategy says so, and keep the cuts that bind there."""
        run = self.run
        for _ in range(tuning.PROBES * run.strategy.probe):
            x = self.relaxed.x
            if run.done or x is None or not probe(self.cutter, x, run.clock):
                break
            self.relax()
            self.lift_root()
        self.master.settle(self.relaxed.x)
        solution, self.relaxed = self.relaxed, unsolved()  # Its multipliers are now stale.
        return solution

    def cut_relaxation(self) -> GroupSolution:
        """One round of cuts at the LP's own solution, where a MILP's tree begins."""
        run = self.run
        run.enter("relaxation")
        self.cutter.forget()
        relaxed = self.cutter.rounds(tuning.ROOT_STIFFNESS, run.tolerance, run.clock, most=1)
        self.master.settle(relaxed.x)
        self.record(relaxed.bound)
        return relaxed

    def solve_master(
        self, goal: Goal, clock: Clock, meanwhile: Step | None = None, rule: StopRule | None = None
    ) -> GroupSolution:
        """Solve the MILP from the best schedule, and record its dual bound.

        `meanwhile` takes steps beside it. The bound is recorded even if one of those fails.
        """
        run, master = self.run, self.master
        if run.done:
            return unsolved()
        run.enter("master")
        if (best := self._best) is not None:
            x = self.problem.to_groups(best.dispatch.x)
            start = master.relax_holding(master.model.choices, x, clock)
            if run.ceiling == np.inf:  # Else an integer cut may have removed that commitment.
                self.guard.confirm(best.cost, start.bound)
            goal = replace(goal, start=start.x)
        companion = Companion(run, meanwhile, clock)

        def stop(bound: float, value: float) -> bool:
            known = companion.meet()
            return known.done or (rule is not None and rule(bound, value, own.work, known))

        try:
            solution = master.solve(replace(goal, stop=stop), own := companion.clock)
        finally:
            failure = companion.close()
        costs = [round(master.value(x) * run.dollars, 1) for x in solution.points[:4]]
        logger.debug("MILP to %.2g: bound %.1f, %s", goal.gap, solution.bound * run.dollars, costs)
        self.record(solution.bound)
        if failure is not None:
            raise failure
        return solution

    def cut_commitment(self, x: GroupPoint, dispatch: Dispatch, visits: int) -> GroupSolution:
        """Cut with x's commitment fixed, finer at each visit. The bound is that commitment's."""
        run, master, cutter = self.run, self.master, self.cutter
        if run.done:
            return unsolved()
        run.enter("cuts")
        cutter.strengthen(run.strategy.largest_clique)
        fineness = min(max(visits, 1), tuning.MOST_VISITS)
        if fineness > 1:
            cutter.forget()
        elif not dispatch.rejected.any():
            cutter.expect(x, self.problem.units.dispatch_costs(dispatch.x))
        with master.fixing(master.model.choices, x):
            master.separate(x, self.pool.cuts, 0, keep=True)
            rounds = partial(
                cutter.rounds, tolerance=lambda bound: run.tolerance(bound) / fineness,
                clock=run.clock, enough=run.cost,
            )  # fmt: skip
            if (rejected := dispatch.rejected).any():
                rounds(tuning.TESTING_STIFFNESS, among=rejected, most=tuning.TESTING_ROUNDS)
            relaxed = rounds(tuning.TESTING_STIFFNESS if fineness > 1 else tuning.PRICING_STIFFNESS)
            master.settle(relaxed.x)
        self._report_failures()
        logger.debug("The commitment's bound is %.1f", relaxed.bound * run.dollars)
        return relaxed

    def cut_trouble_spots(self, x: GroupPoint, dispatch: Dispatch) -> None:
        """Cut with only the units held at which a rejected dispatch had its highest prices.

        The master's next commitment would mostly leave those as they are, and change others.
        """
        run, model = self.run, self.master.model
        if run.done or not dispatch.slack.any():
            return
        price = abs(dispatch.price)[:, model.fleet.bus]
        trouble = price >= tuning.TROUBLE_PRICE * price.max(axis=1, keepdims=True, initial=0)
        trouble &= (dispatch.slack > 0)[:, None]
        with self.master.fixing(model.units.on[trouble], x):
            self.cutter.forget()
            relaxed = self.cutter.rounds(
                tuning.TESTING_STIFFNESS, run.tolerance, run.clock,
                most=tuning.TROUBLE_ROUNDS, enough=run.cost, among=trouble.any(axis=1),
            )  # fmt: skip
            self.master.settle(relaxed.x)
        logger.debug("With its trouble spots held, the bound is %.1f", relaxed.bound * run.dollars)

    def remove(self, x: GroupPoint, bound: float) -> None:
        """Add the integer cut (IC) for x's commitment, which costs at least `bound`.

        If units are grouped, that may be why x seems too cheap, so the search restarts without.
        """
        run = self.run
        if run.done:
            return
        if self.problem.groups is not self.problem.units:
            warm = run.incumbent.result.schedule or run.start.warm
            run.restart = replace(run.start, warm=warm, ungrouped=True)
            return
        run.ceiling = min(run.ceiling, bound)
        self.master.remove(x, bound)

    def _report_failures(self) -> None:
        if self.cutter.failures:
            self.run.incumbent.note(CONES_FAILED)
