"""The state of one solve, and the steps that both outer algorithms are made of."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.problem import Problem
from ucac.options import Options
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import LARGEST_CLIQUE, Workshop
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.conflicts import Culprits
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.patterns import Patterns, Study
from ucac.search.inner.proof import Proof
from ucac.search.running.incumbent import Ledger
from ucac.search.running.workers import Workers
from ucac.search.schedules.assembly import schedule_of
from ucac.search.schedules.dispatch import Dispatch, Dispatcher
from ucac.search.schedules.repair import Repair
from ucac.solvers.mip import Backend, Goal, Solution

logger = logging.getLogger("ucac")

SUPPLE, STIFF = 30.0, 3000.0  # For cuts that price the network, and that test a commitment.


@dataclass(eq=False)
class Visit:
    """What is known of one commitment."""

    point: Floats  # In the model of units.
    dispatch: Dispatch
    cost: float = np.inf  # Finite once the checker has passed a dispatch.
    count: int = 0  # How often the master has proposed it.
    study: Study = field(default_factory=Study)


class Search:
    """Costs are in the model's units here, and in dollars in the ledger."""

    def __init__(
        self, problem: Problem, workshop: Workshop, workers: Workers, backend: Backend,
        options: Options, ledger: Ledger, clock: Clock,
    ) -> None:  # fmt: skip
        self.workshop, self.workers, self.backend = workshop, workers, backend
        self.options, self.ledger, self.clock = options, ledger, clock
        self.scale = problem.units.scale
        self.dispatcher = Dispatcher(problem.units, workshop, workers)
        self.visits: dict[bytes, Visit] = {}
        self.removed = np.inf  # The least proven bound of the commitments that integer cuts took.
        self.obstacles = 0  # Commitments met whose strongest relaxation is below the target.
        self._dispatch_s = 0.0  # The longest so far.
        self.soc_only = options.relaxation == "soc" or options.method == "paper"
        self.adopt(problem)

    def adopt(self, problem: Problem) -> None:
        """Start a master for this problem."""
        conic = self.options.master == "conic" or self.options.method == "paper"
        self.problem = problem
        self.master = Master(
            problem.groups, self.backend, self.workshop.network(2) if conic else None
        )
        self.cutter = Cutter(self.master, self.workshop, self.workers)
        self.repair = Repair(self.master, self.workshop)
        self.culprits = Culprits(self.master, self.dispatcher)
        self.proofs: dict[bytes, Proof] = {}
        for visit in self.visits.values():
            visit.study = Study()

    @property
    def cost(self) -> float:
        """Of the best schedule."""
        return self.ledger.cost / self.scale

    @property
    def best(self) -> Visit | None:
        """The cheapest commitment that has a schedule."""
        passed = (visit for visit in self.visits.values() if visit.cost < np.inf)
        return min(passed, key=lambda visit: visit.cost, default=None)

    @property
    def target(self) -> float:
        """The bound that would close the gap."""
        return self.ledger.target / self.scale

    @property
    def done(self) -> bool:
        """Whether there is nothing left to prove. Raises `OutOfTime` instead of saying no."""
        if self.ledger.closed or self.ledger.bound >= self.removed * self.scale:
            return True
        self.clock.check()
        return False

    @property
    def largest_clique(self) -> int:
        """Of the strongest relaxation that this solve may use."""
        return 2 if self.soc_only else LARGEST_CLIQUE

    def tolerance(self, bound: float) -> float:
        """An error in this bound that is small beside the gap asked for."""
        return 0.1 * max(self.options.gap, 1e-7) * max(abs(bound), 1 / self.scale)

    def prove(self, bound: float) -> None:
        """Record a bound of the master. The commitments that it has lost keep their own."""
        self.ledger.prove(min(bound, self.removed) * self.scale)

    def master_clock(self) -> Clock:
        """The time for one MILP. It leaves Ipopt time for its answer, and cannot hoard one."""
        left = self.clock.left
        kept = 2 * left / 3 if self.cost == np.inf else min(1 + 2 * self._dispatch_s, left / 2)
        return self.clock.within(
            min(left - kept if left < np.inf else left, max(120, 3 * self.clock.elapsed))
        )

    def solve_master(self, goal: Goal, clock: Clock) -> Solution:
        """Solve the MILP, and record its dual bound."""
        self.ledger.enter("master")
        if (best := self.best) is not None:
            start = self.master.completed(self.problem.to_groups(best.point), clock)
            goal = replace(goal, start=start)
        solution = self.master.solve(goal, clock)
        costs = [round(self.master.value(x) * self.scale, 1) for x in solution.points[:4]]
        logger.debug(
            "MILP to %.2g: bound %.1f, points %s", goal.gap, solution.bound * self.scale, costs
        )
        self.prove(solution.bound)
        return solution

    def visit(self, point: Floats) -> Visit:
        """Give a commitment to Ipopt, unless that has been done."""
        key = (point[self.problem.units.choices] > 0.5).tobytes()
        if key not in self.visits:
            dispatch, cost = self._dispatch(point, 1)
            self.visits[key] = Visit(point, dispatch, cost)
        return self.visits[key]

    def insist(self, visit: Visit) -> None:
        """Dispatch again, from the latest voltages and with slack only as a last resort."""
        dispatch, cost = self._dispatch(visit.point, 100)
        if cost < visit.cost:
            visit.dispatch, visit.cost = dispatch, cost

    def _dispatch(self, point: Floats, insistence: float) -> tuple[Dispatch, float]:
        self.ledger.enter("dispatch")
        started = self.clock.elapsed
        dispatch, cost = self.dispatcher.dispatch(point, self.clock, insistence), None
        self._dispatch_s = max(self._dispatch_s, self.clock.elapsed - started)
        if not dispatch.rejected.any() and self.problem.is_legal(point):
            problem = self.problem
            cost = self.ledger.offer(
                schedule_of(problem.case, self.workshop.grid, problem.units, dispatch)
            )
        logger.debug(
            "NLP: cost %s, rejected %s, slack %.2g",
            cost,
            1 + np.flatnonzero(dispatch.rejected),
            dispatch.slack.sum(),
        )
        return dispatch, np.inf if cost is None else cost / self.scale

    def settle(self, x: Floats, visit: Visit) -> Solution:
        """Cut with x's commitment fixed. The bound returned is that commitment's."""
        self.ledger.enter("cuts")
        model, cutter, care = self.master.model, self.cutter, min(max(visit.count, 1), 10)
        if care > 1:
            cutter.forget()
        elif visit.cost < np.inf:
            cutter.expect(x, self.problem.units.dispatch_costs(visit.dispatch.x))
        columns = model.choices.ravel()
        with self.master.fixing(columns, np.round(x[columns])):
            self.master.separate(x, self.workshop.pool, 0, keep=True)
            rounds = partial(
                cutter.rounds, tolerance=lambda bound: self.tolerance(bound) / care,
                clock=self.clock, enough=self.cost,
            )  # fmt: skip
            if visit.dispatch.rejected.any():
                rounds(STIFF, among=visit.dispatch.rejected, most=4)
            relaxed = rounds(STIFF if care > 1 else SUPPLE)
            self.master.settle(relaxed.x)
        logger.debug("The commitment's bound is %.1f", relaxed.bound * self.scale)
        return relaxed

    def cut_relatives(self, x: Floats, visit: Visit) -> None:
        """Cut where the master would go next: the same trouble spots, with all else free."""
        dispatch, model = visit.dispatch, self.master.model
        price = abs(dispatch.price)[:, model.fleet.bus]
        trouble = (price >= 0.9 * price.max(axis=1, keepdims=True, initial=0)) & (
            dispatch.slack > 0
        )[:, None]
        columns = model.units.on[trouble]
        with self.master.fixing(columns, np.round(x[columns])):
            self.cutter.forget()
            relaxed = self.cutter.rounds(
                STIFF,
                self.tolerance,
                self.clock,
                most=6,
                enough=self.cost,
                among=trouble.any(axis=1),
            )
            self.master.settle(relaxed.x)
        logger.debug("Its relatives' bound is %.1f", relaxed.bound * self.scale)

    def go_inside(self, visit: Visit, relaxed: Solution, seconds: float) -> bool:
        """Run the inner algorithm on a commitment. False if it has nothing left to try."""
        self.ledger.enter("inner")
        inner = partial(refine_partitions, self.backend) if self.soc_only else branch_and_bound
        network = self.workshop.network(self.largest_clique)
        if not self.soc_only and self.culprits.convict(
            network, relaxed.points[0], visit.dispatch, self.clock, 2 * seconds
        ):
            return True
        size = relaxed.bound if self.cost == np.inf else self.cost
        room = max(5 * self.tolerance(size) / self.problem.case.periods, 1e-8)
        patterns = Patterns(self.master, self.dispatcher, network, inner, self.proofs, room)
        dispatch = replace(visit.dispatch, x=self.problem.to_groups(visit.dispatch.x))
        if not patterns.prepare(visit.study, relaxed.points[0], dispatch):
            return False
        short = self.target - relaxed.bound
        if patterns.advance(visit.study, relaxed.points[0], short, self.clock, seconds):
            self.insist(visit)
        return True

    def remove(self, x: Floats, bound: float) -> None:
        """Add the integer cut (IC) for x's commitment, which costs at least `bound`."""
        self.removed = min(self.removed, bound)
        self.master.add_pattern_cut(np.arange(self.master.model.periods), x, None, 0)
