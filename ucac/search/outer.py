"""The outer algorithm: masters give bounds and commitments, and subproblems test them."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.options import Options
from ucac.search.assembly import schedule_of
from ucac.search.branching import branch_and_bound
from ucac.search.cutting import Cutter
from ucac.search.dispatch import PENALTY, Dispatch, Dispatcher
from ucac.search.ledger import Ledger
from ucac.search.master import Master
from ucac.search.patterns import Patterns, Study
from ucac.search.probing import probe
from ucac.search.problem import Problem
from ucac.search.repair import Repair
from ucac.search.workers import Workers
from ucac.search.workshop import Workshop
from ucac.solvers.mip import Backend, Goal, Solution

logger = logging.getLogger("ucac")


@dataclass(eq=False)
class Visit:
    """What is known of one commitment."""

    dispatch: Dispatch
    cost: float  # inf unless the checker passed it.
    count: int = 0
    study: Study = field(default_factory=Study)


class Search:
    """One solve. Costs are in the model's units here, and in dollars in the ledger."""

    def __init__(
        self, problem: Problem, workshop: Workshop, workers: Workers, backend: Backend,
        options: Options, ledger: Ledger, clock: Clock,
    ) -> None:  # fmt: skip
        self.workshop, self.workers, self.backend = workshop, workers, backend
        self.options, self.ledger, self.clock = options, ledger, clock
        self.scale = problem.units.scale
        self.dispatcher = Dispatcher(problem.units, workshop, workers)
        self.visits: dict[bytes, Visit] = {}
        self.best: Floats | None = None
        self.cut_off = np.inf  # The least bound of the commitments that integer cuts removed.
        self.largest = 2 if options.relaxation == "soc" else (8 if workshop.grid.buses < 400 else 5)
        self._adopt(problem)

    def _adopt(self, problem: Problem) -> None:
        network = self.workshop.network(2) if self.options.master == "conic" else None
        self.problem = problem
        self.master = Master(problem.groups, self.backend, network)
        self.cutter = Cutter(self.master, self.workshop, self.workers)
        self.repair = Repair(self.master, self.workshop)

    @property
    def target(self) -> float:
        return self.ledger.target / self.scale

    def tolerance(self, bound: float) -> float:
        return 0.1 * max(self.options.gap, 1e-7) * max(abs(bound), 1 / self.scale)

    def prove(self, bound: float) -> None:
        self.ledger.prove(min(bound, self.cut_off) * self.scale)

    def run(self, warm: Floats | None = None) -> None:
        ledger = self.ledger
        if warm is not None:
            self.visit(warm)
        self.root()
        mip_gap = max(self.options.gap, 5e-3)
        while not ledger.closed:
            self.clock.check()
            ledger.enter("master")
            start = None if self.best is None else self.problem.to_groups(self.best)
            solution = self.master.solve(Goal(mip_gap, self.target), self.clock)
            logger.debug(
                "MILP %.1f gap %g %s",
                solution.bound * self.scale,
                mip_gap,
                [round(self.master.program.cost @ x * self.scale) for x in solution.points],
            )
            self.prove(solution.bound)
            if ledger.closed or solution.bound >= self.cut_off:
                return
            if solution.x is not None:
                self.examine(solution)
            gap = ledger.result.gap
            mip_gap = mip_gap if gap is None else min(mip_gap, max(gap / 4, self.options.gap / 2))

    def root(self) -> None:
        self.ledger.enter("relaxation")
        loose = lambda bound: max(self.tolerance(bound), 3e-4 * abs(bound))
        self.cutter.rounds(1, loose, self.clock, most=3, report=self.prove)
        if self.workshop.grid.buses < 400:
            self.cutter.clique[:] = self.largest
            self.cutter.forget()
        solution = self.cutter.rounds(4, loose, self.clock, most=3, report=self.prove)
        for _ in range(2):
            if solution.x is None or not probe(self.cutter, solution.x, self.clock):
                break
            solution = self.cutter.rounds(4, loose, self.clock, most=1, report=self.prove)
        self.master.settle(solution.x)

    def visit(self, point: Floats, penalty: float = PENALTY, again: bool = False) -> Visit:
        units = self.problem.units
        key = (point[units.choices] > 0.5).tobytes()
        if again or key not in self.visits:
            self.ledger.enter("dispatch")
            dispatch, cost = self.dispatcher.dispatch(point, self.clock, penalty), None
            if not dispatch.rejected.any():
                before = self.ledger.cost
                cost = self.ledger.offer(
                    schedule_of(self.problem.case, self.workshop.grid, units, dispatch)
                )
                self.best = dispatch.x if self.ledger.cost < before else self.best
            logger.debug(
                "NLP %s rejected %s slack %.4f unconverged %s",
                cost,
                np.flatnonzero(dispatch.rejected),
                dispatch.slack.sum(),
                (~dispatch.converged).sum(),
            )
            visit = self.visits.setdefault(key, Visit(dispatch, np.inf))
            if cost is not None and cost / self.scale <= visit.cost:
                visit.dispatch, visit.cost = dispatch, cost / self.scale
        return self.visits[key]

    def examine(self, solution: Solution) -> None:
        x, ledger, model = solution.points[0], self.ledger, self.master.model
        point = self.problem.to_units(x)
        visit = self.visit(point)
        visit.count += 1
        if ledger.closed:
            return
        relaxed = self.settle(x, visit)
        if visit.cost == np.inf and (relaxed.bound < self.target or self.best is None):
            ledger.enter("repair")
            self.repair.run(
                x,
                visit.dispatch,
                self.attempt,
                max(self.options.gap, 2e-3),
                self.ledger.cost / self.scale,
                self.clock,
            )
        if ledger.closed or relaxed.x is None or relaxed.bound >= self.target:
            return
        if (self.cutter.clique < self.largest).any():
            self.cutter.clique[:] = self.largest
            self.cutter.forget()
            self.settle(x, visit)
            return
        if visit.cost == np.inf and visit.count == 2:
            self.visit(point, 100 * PENALTY, again=True)
        ledger.enter("inner")
        patterns = Patterns(
            self.master, self.dispatcher, self.workshop.network(self.largest), branch_and_bound
        )
        dispatch = replace(visit.dispatch, x=self.problem.to_groups(visit.dispatch.x))
        room = (
            0.5 * (visit.cost - self.target)
            if visit.cost < np.inf
            else self.tolerance(relaxed.bound)
        )
        budget = max(2, 0.3 * self.clock.elapsed)
        worked, better = patterns.advance(
            visit.study, relaxed.x, dispatch, self.target - relaxed.bound, room, self.clock, budget
        )
        for periods, voltage in better:
            self.dispatcher.start_from(voltage, periods)
        if better:
            self.visit(point, 100 * PENALTY, again=True)
        if not worked:
            if self.problem.groups is not self.problem.units:
                self._adopt(self.problem.ungrouped())
                for other in self.visits.values():
                    other.study = Study()
                self.root()
            else:
                self.cut_off = min(self.cut_off, relaxed.bound)
                self.master.add_pattern_cut(np.arange(model.periods), x, None, 0)

    def attempt(self, x: Floats) -> Dispatch | None:
        known = len(self.visits)
        visit = self.visit(self.problem.to_units(x))
        self.ledger.enter("repair")
        return visit.dispatch if len(self.visits) > known or visit.cost == np.inf else None

    def settle(self, x: Floats, visit: Visit) -> Solution:
        self.ledger.enter("cuts")
        model, cutter = self.master.model, self.cutter
        if visit.count > 1:
            cutter.forget()
        elif visit.cost < np.inf:
            cutter.expect(
                x, self.problem.units.dispatch_costs(visit.dispatch.x), np.arange(model.periods)
            )
        columns = model.choices.ravel()
        fine = lambda bound: self.tolerance(bound) / min(visit.count, 10)
        with self.master.fixing(columns, np.round(x[columns])):
            self.master.separate(x, self.workshop.pool, 0, keep=True)
            relaxed = cutter.rounds(
                30 * min(visit.count, 30), fine, self.clock, enough=self.ledger.cost / self.scale
            )
            self.master.settle(relaxed.x)
        logger.debug("Settled at %.1f", relaxed.bound * self.scale)
        return relaxed
