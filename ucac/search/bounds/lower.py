"""The lower bound: the master, its cuts, and the one place from which a bound is recorded."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.guard import Guard, Witness
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.bounds.probing import probe
from ucac.search.bounds.root import Root
from ucac.search.local import Dispatch, WatchedLimits
from ucac.search.running.run import Run
from ucac.search.running.turns import Step, beside
from ucac.solvers.checked import margin
from ucac.solvers.mip import Goal, Solution

logger = logging.getLogger("ucac")
CONES_FAILED = (
    "Both cone solvers failed on some periods' relaxations. The bound is true all the same, "
    "but may be weaker than it could be."
)


class LowerBound:
    """Points are in the model of groups, unless they come in a `Dispatch`."""

    def __init__(self, run: Run, problem: Problem, pool: CutPool, limits: WatchedLimits) -> None:
        self.run, self.pool, self._limits = run, pool, limits
        options = run.options
        self.soc_only = options.relaxation == "soc" or options.method == "paper"
        self.largest_clique = 2 if self.soc_only else tuning.LARGEST_CLIQUE
        self.small = pool.small
        self._best: Witness | None = None
        self._start(problem)

    def _start(self, problem: Problem) -> None:
        run, pool = self.run, self.pool
        # HiGHS has no cones. It solves the paper's (M) far faster by their projections, the cuts.
        native = run.options.method == "paper" and run.backend.name == "gurobi"
        conic = (run.options.master == "conic" or native) and not pool.grid.variants
        self.problem = problem
        self.master = Master(problem.groups, run.backend.open, pool.network(2) if conic else None)
        self.cutter = Cutter(self.master, pool, self._limits, run.workers)
        self._root = Root(run, self.cutter, self.largest_clique)
        self.relaxed = Solution(-np.inf)  # The root LP's latest solution.
        self.guard = Guard(run, problem, self.master, pool)
        run.margin = margin(self.master.program)

    def ungroup(self) -> bool:
        """Go on unit by unit, with a new master. False if no units were grouped."""
        if self.problem.groups is self.problem.units:
            return False
        witnesses = self.guard.witnesses
        self._start(self.problem.ungrouped())
        for witness in witnesses:
            self.guard.admit(witness)
        return True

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
        elif not self.guard.trusted:
            self.run.ceiling = -np.inf

    def relax(self) -> Solution:
        """Solve the LP with the cuts that are known, and record its bound."""
        self.run.enter("relaxation")
        self.relaxed = self.master.relax(self.pool.cuts, self.run.tolerance, self.run.clock)
        self.record(self.relaxed.bound)
        return self.relaxed

    def lift_root(self) -> bool:
        """One turn of cuts on the LP relaxation. False if another would not pay."""
        if self.relaxed.x is None and self.relax().x is None:
            return False
        self.run.enter("relaxation")
        self.relaxed = self._root.lift(self.relaxed)
        self.record(self.relaxed.bound)
        self._report_failures()
        return self.relaxed.x is not None and self._root.pays(self.relaxed.bound)

    def cut_relaxation(self) -> Solution:
        """One round of cuts at the LP's own solution, where a MILP's tree begins."""
        run = self.run
        run.enter("relaxation")
        self.cutter.forget()
        relaxed = self.cutter.rounds(tuning.ROOT_STIFFNESS, run.tolerance, run.clock, most=1)
        self.master.settle(relaxed.x)
        self.record(relaxed.bound)
        return relaxed

    def settle_root(self) -> Solution:
        """Probe a small network's LP solution, and keep the cuts that bind at the last one."""
        run = self.run
        for _ in range(tuning.PROBES * self.small):
            x = self.relaxed.x
            if run.done or x is None or not probe(self.cutter, x, run.clock):
                break
            self.relax()
            self.lift_root()
        self.master.settle(self.relaxed.x)
        solution, self.relaxed = self.relaxed, Solution(-np.inf)  # Its multipliers are now stale.
        return solution

    def solve_master(self, goal: Goal, clock: Clock, meanwhile: Step = lambda: False) -> Solution:
        """Solve the MILP from the best schedule, and record its dual bound.

        `meanwhile` takes steps beside it, and must leave the master alone.
        """
        run = self.run
        run.enter("master")
        if (best := self._best) is not None:
            start = self.master.completed(self.problem.to_groups(best.dispatch.x), clock)
            if run.ceiling == np.inf:  # Else an integer cut may have taken it.
                self.guard.confirm(best.cost, start.bound)
            goal = replace(goal, start=start.x)

        def heard(solution: Solution) -> None:
            costs = [round(self.master.value(x) * run.dollars, 1) for x in solution.points[:4]]
            logger.debug(
                "MILP to %.2g: bound %.1f, %s", goal.gap, solution.bound * run.dollars, costs
            )
            self.record(solution.bound)

        solve = partial(self.master.solve, clock=clock)
        return beside(run, solve, goal, meanwhile, tuning.SHORTEST_TURN_S, heard)

    def _report_failures(self) -> None:
        if self.cutter.failures:
            self.run.incumbent.note(CONES_FAILED)

    def cut_commitment(self, x: Floats, dispatch: Dispatch, visits: int) -> Solution:
        """Cut with x's commitment fixed, finer at each visit. The bound is that commitment's."""
        run, master, cutter = self.run, self.master, self.cutter
        run.enter("cuts")
        cutter.strengthen(self.largest_clique)
        care = min(max(visits, 1), tuning.MOST_VISITS)
        if care > 1:
            cutter.forget()
        elif not dispatch.rejected.any():
            cutter.expect(x, self.problem.units.dispatch_costs(dispatch.x))
        with master.fixing(master.model.choices.ravel(), x):
            master.separate(x, self.pool.cuts, 0, keep=True)
            rounds = partial(
                cutter.rounds, tolerance=lambda bound: run.tolerance(bound) / care,
                clock=run.clock, enough=run.cost,
            )  # fmt: skip
            if dispatch.rejected.any():
                rounds(
                    tuning.TESTING_STIFFNESS, among=dispatch.rejected, most=tuning.TESTING_ROUNDS
                )
            relaxed = rounds(tuning.TESTING_STIFFNESS if care > 1 else tuning.PRICING_STIFFNESS)
            master.settle(relaxed.x)
        self._report_failures()
        logger.debug("The commitment's bound is %.1f", relaxed.bound * run.dollars)
        return relaxed

    def cut_relatives(self, x: Floats, dispatch: Dispatch) -> None:
        """Cut where the master would go next: the same trouble spots, with all else free."""
        run, model = self.run, self.master.model
        price = abs(dispatch.price)[:, model.fleet.bus]
        trouble = price >= tuning.TROUBLE_PRICE * price.max(axis=1, keepdims=True, initial=0)
        trouble &= (dispatch.slack > 0)[:, None]
        with self.master.fixing(model.units.on[trouble], x):
            self.cutter.forget()
            relaxed = self.cutter.rounds(
                tuning.TESTING_STIFFNESS, run.tolerance, run.clock,
                most=tuning.RELATIVES_ROUNDS, enough=run.cost, among=trouble.any(axis=1),
            )  # fmt: skip
            self.master.settle(relaxed.x)
        logger.debug("Its relatives' bound is %.1f", relaxed.bound * run.dollars)

    def remove(self, x: Floats, bound: float) -> None:
        """Add the integer cut (IC) for x's commitment, which costs at least `bound`."""
        self.run.ceiling = min(self.run.ceiling, bound)
        self.master.remove(x)
