"""Wraps a mixed-integer solver, and checks each bound and each `infeasible` that it reports."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.duality import Duals, proven_bound, proves_infeasible
from ucac.matrix.algebra.program import Program, Rows, eased
from ucac.solvers.conic import ConeSolution
from ucac.solvers.mip import Goal, Mip, Solution

logger = logging.getLogger("ucac")
PRUNING_TOLERANCE = 1e-6  # Both solvers drop a node that is this near their best point.
DUAL_TOLERANCE = 1e-7  # On a reduced cost: the bound can be off by this times a column's move.
FARTHEST_MOVE = 10.0  # Ten times a typical unit's output. No column is taken to move further.


def margin(program: Program) -> float:
    """What the solver's tolerances can add to the bound of this MILP; 0 if it is an LP."""
    if not (program.integer & (program.lower < program.upper)).any():
        return 0.0
    moves = np.minimum(program.upper - program.lower, FARTHEST_MOVE).sum()
    return PRUNING_TOLERANCE + DUAL_TOLERANCE * float(moves)


class CheckedMip:
    """See `Mip`. It keeps its own copy of the program, to check the solver's answers against."""

    def __init__(
        self, program: Program, load: Callable[[Program], Mip],
        solve_cones: Callable[[Program, Clock, Bools], ConeSolution],
    ) -> None:  # fmt: skip
        self._load, self._mip, self._solve_cones = load, load(program), solve_cones
        self.native_cones = self._mip.native_cones
        self._program = replace(
            program,
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            cones=tuple(c for c in program.cones if self.native_cones and c.kind == "soc"),
            constant=0.0,
        )
        self._added: list[Rows] = []

    @property
    def program(self) -> Program:
        """As the solver has it now."""
        if self._added:
            self._program, self._added = self._program.with_rows(*self._added), []
        return self._program

    def add_columns(self, columns: Program) -> None:
        self._mip.add_columns(columns)
        self._program = self.program.with_columns(columns)

    def add_rows(self, rows: Rows) -> None:
        self._mip.add_rows(rows)
        self._added.append(rows)

    def delete_rows(self, rows: Ints) -> None:
        if len(rows):
            self._mip.delete_rows(rows)
            kept = np.delete(np.arange(len(self.program.rows)), rows)
            self._program = replace(self.program, rows=self.program.rows[kept])

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._mip.set_bounds(columns, lower, upper)
        self._program.lower[columns], self._program.upper[columns] = lower, upper

    def relax(self, clock: Clock) -> Solution:
        """The bound is the one that the multipliers prove, not the one that the solver reports."""
        if self.program.cones:
            return self._relax_cones(clock)
        solution = self._mip.relax(clock)
        if solution.bound == math.inf:
            return Solution(math.inf if self._infeasible(clock) else -math.inf)
        if solution.duals is None:
            return Solution(-math.inf)
        return replace(solution, bound=proven_bound(self.program, Duals(solution.duals, ())))

    def _relax_cones(self, clock: Clock) -> Solution:
        """By a cone solver, since Gurobi's multipliers of cones are too rough to prove much."""
        program = self.program
        if (program.lower > program.upper).any():
            return Solution(math.inf)
        found = self._solve_cones(program, clock, np.ones(program.width, bool))
        if not found.converged and proves_infeasible(program, found.duals):
            return Solution(math.inf)
        bound = proven_bound(program, found.duals)
        if not found.converged:
            return Solution(bound, self._mip.relax(clock).points)
        return Solution(bound, (np.clip(found.x, program.lower, program.upper),), found.duals.rows)

    def ray(self) -> Floats | None:
        return self._mip.ray()

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        """The bound is the solver's less its tolerances, unless a known point refutes it."""
        if not (allowance := margin(self.program)):
            return self.relax(clock)
        solution = self._mip.solve(goal, clock)
        if goal.heuristic:
            return replace(solution, bound=-math.inf)
        most = self._known_value(goal.start) + allowance
        if solution.bound == math.inf or solution.bound > most:
            logger.debug("The MILP's bound of %s is checked without presolve", solution.bound)
            solution = self._mip.solve(replace(goal, recheck=True), clock)
        return replace(
            solution, bound=-math.inf if solution.bound > most else solution.bound - allowance
        )

    def _known_value(self, x: Floats | None) -> float:
        """No bound can exceed this: x's cost if x is a solution, and inf if not."""
        program = self.program
        if x is None or (abs(x - x.round())[program.integer] > 1e-9).any():
            return math.inf
        outside = np.r_[program.rows.violation(x), program.lower - x, x - program.upper]
        value = program.value(x)
        return value + 1e-6 * abs(value) if outside.max(initial=0) < 1e-7 else math.inf

    def _infeasible(self, clock: Clock) -> bool:
        """Whether the solver's ray proves it, or else the multipliers of the least violation."""
        program = self.program
        if (program.lower > program.upper).any():
            return True
        ray = self._mip.ray()
        if ray is not None and any(proves_infeasible(program, Duals(r, ())) for r in (ray, -ray)):
            return True
        rows, free = program.rows, np.full(len(program.rows), np.inf)
        low, high = np.isfinite(rows.lower), np.isfinite(rows.upper)
        sides = replace(rows, upper=free)[low], replace(rows, lower=-free)[high]
        builder, sign = Builder(program.width), np.repeat([1.0, -1.0], [low.sum(), high.sum()])
        worst = builder.columns(0, 1e6, cost=1)
        split = replace(program.with_cost(np.zeros(program.width)), rows=Rows.stack(sides))
        elastic = eased(builder.program(split), np.arange(len(sign)), worst, sign)
        least = self._load(elastic).relax(clock)
        return least.duals is not None and proves_infeasible(split, Duals(least.duals, ()))
