"""A primal-dual interior-point method for Hermitian blocks: the HKM direction, Mehrotra's steps.

General cone solvers double each complex block and keep it in their factors, which costs ten times
as much on a network's cliques. Like theirs, the answer proves nothing until its duals are checked.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.algebra.duality import Duals
from ucac.matrix.algebra.hermitian import HermitianProgram, hermitian_form
from ucac.matrix.algebra.program import Program
from ucac.solvers import work
from ucac.solvers.conic import ConeSolution
from ucac.solvers.newton import Blocks, NewtonSystem

MOST_ITERATIONS = 100
STALL_ITERATIONS = 5  # Near the optimum, so many without progress are due to rounding.
REFINEMENTS = 3
NO_ANSWER = 1e300  # The error while there is no iterate.
FIRST_GAP = 3.0  # The starting point has S·Z = FIRST_GAP·I in each block.
ACCEPTABLE = 1e-4  # A stalled solve counts as solved below this relative error, as in Clarabel.
# Or below so many times `enough`: what stalls is the primal residual, and cuts need only duals.
STALLED = 200


@dataclass(frozen=True, eq=False)
class Point:
    """The columns, the multipliers of the equations, and the blocks with their multipliers."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats

    def moved(self, by: Point, primal: float, dual: float) -> Point:
        """After steps of these lengths."""
        return Point(
            self.x + primal * by.x, self.y + dual * by.y,
            self.s + primal * by.s, self.z + dual * by.z,
        )  # fmt: skip


def solve(
    program: Program, clock: Clock, bounded: Bools, tolerance: float, enough: float
) -> ConeSolution:
    """See `Backend.solve_cones`. Every cone must be a Hermitian block."""
    form = hermitian_form(program, bounded)
    if not len(form.orders):  # With equations alone there is no interior.
        duals = Duals(np.zeros(len(program.rows)), ())
        return ConeSolution(np.zeros(program.width), duals, False, False, failed=True)
    for by_row in (False, True):
        point, error = minimise(form, max(tolerance, enough), clock, by_row)
        solved, ray = error < max(ACCEPTABLE, tolerance, STALLED * enough), error == np.inf
        if solved or ray or clock.expired:
            break
    duals = form.duals(point.y, point.z)
    return ConeSolution(point.x[: program.width], duals, solved, ray, not (solved or ray))


def minimise(
    program: HermitianProgram, tolerance: float, clock: Clock, by_row: bool
) -> tuple[Point, float]:
    """The best iterate and its relative error, which is inf if it is a ray of infeasibility.

    See `NewtonSystem` for `by_row`.
    """
    with np.errstate(all="ignore"):
        return InteriorPoint(program, by_row).solve(tolerance, clock)


class InteriorPoint:
    """Solves one program."""

    def __init__(self, program: HermitianProgram, by_row: bool) -> None:
        self.program, self._blocks = program, Blocks(program)
        self._system = NewtonSystem(program, self._blocks, by_row)
        self._equal_t, self._blocks_t = program.equal.T.tocsr(), program.blocks.T.tocsr()

    def solve(self, tolerance: float, clock: Clock) -> tuple[Point, float]:
        """See `minimise`."""
        program = self.program
        factored = self._system.factor(program.identity, program.identity)
        cubes = (program.orders**3).sum() + work.CUBES_A_FLOP * self._system.flops
        entries = program.equal.nnz + program.blocks.nnz
        meter = work.Meter(clock, work.HERMITIAN, entries, cubes)
        if not factored:
            zero = 0 * program.offset
            return Point(0 * program.cost, 0 * program.target, zero, zero), NO_ANSWER
        point = self._start()
        best, least, idle = point, NO_ANSWER, 0
        for iteration in range(MOST_ITERATIONS):
            meter.count(iteration)
            residual = self._residual(point)
            error = self._error(point, residual)
            if not np.isfinite(error):
                break
            if self._is_ray(point):
                return point, np.inf
            idle = 0 if error < 0.9 * least or least > 1e-3 else idle + 1
            if error < least:
                best, least = point, error
            inverse = self._blocks.inverse(point.s)
            if least < tolerance or idle == STALL_ITERATIONS or inverse is None or clock.expired:
                break
            if not self._system.factor(point.z, inverse):
                break
            point = self._stepped(point, residual, inverse)
        return best, least

    def _start(self) -> Point:
        """x has the least norm of the blocks under the equations. S and Z are multiples of I."""
        program, identity = self.program, self.program.identity
        x, _ = self._system.solve(self._blocks_t @ -program.offset, program.target)
        orders, starts = self._blocks.layout
        size = np.sqrt(np.add.reduceat((program.blocks @ x + program.offset) ** 2, starts))
        size = np.repeat(1 + 2 * size, orders**2)
        return Point(x, 0 * program.target, identity * size, FIRST_GAP * identity / size)

    def _stepped(self, point: Point, residual: Point, inverse: Floats) -> Point:
        guess = self._direction(point, residual, inverse, -point.z, 0)
        primal, dual = self._lengths(point, guess, residual, 1.0)
        ahead, gap = point.moved(guess, primal, dual), point.s @ point.z
        centre = min(ahead.s @ ahead.z / gap, 1) ** 3 * gap / self.program.orders.sum()
        aim = centre * inverse - point.z - self._blocks.product(guess.z, guess.s, inverse)
        direction = self._direction(point, residual, inverse, aim, REFINEMENTS)
        lengths = self._lengths(point, direction, residual, 0.9 + 0.09 * min(primal, dual))
        return point.moved(direction, *lengths)

    def _direction(
        self, point: Point, residual: Point, inverse: Floats, aim: Floats, refinements: int
    ) -> Point:
        """ΔS = G·Δx + its residual, and ΔZ = aim − Z·ΔS·S⁻¹. Refined while that helps."""
        program, product = self.program, self._blocks.product
        z = aim - product(point.z, residual.s, inverse)
        step, last = Point(0 * point.x, 0 * point.y, residual.s, z), np.inf
        columns, rows = self._blocks_t @ z - residual.x, residual.y
        for done in range(1 + refinements):
            x, y = self._system.solve(columns, rows)
            s = program.blocks @ x
            trial = step.moved(Point(x, y, s, -product(point.z, s, inverse)), 1, 1)
            if not refinements:
                return trial
            columns = self._adjoint(trial) - 2 * program.quadratic * trial.x - residual.x
            rows = residual.y - program.equal @ trial.x
            error = max(abs(columns).max(), abs(rows).max(initial=0))
            if done and not error < last:
                break
            step, last = trial, error
            if error < max(1e-10, 1e-2 * abs(residual.x).max()):
                break
        return step

    def _lengths(
        self, point: Point, direction: Point, residual: Point, share: float
    ) -> tuple[float, float]:
        primal = share * self._blocks.longest_step(point.s, direction.s, 1 / share)
        dual = share * self._blocks.longest_step(point.z, direction.z, 1 / share)
        # With quadratic costs, unequal steps add to the dual residual. Only a little is allowed.
        drift = abs(primal - dual) * abs(2 * self.program.quadratic * direction.x).sum()
        return (min(primal, dual),) * 2 if drift > abs(residual.x).sum() / 4 else (primal, dual)

    def _adjoint(self, point: Point) -> Floats:
        """Aᵀ·y + Gᵀ·z."""
        return self._equal_t @ point.y + self._blocks_t @ point.z

    def _residual(self, point: Point) -> Point:
        """Of the dual equations in x, of the equations in y, and of the blocks in s."""
        program = self.program
        return Point(
            program.cost + 2 * program.quadratic * point.x - self._adjoint(point),
            program.target - program.equal @ point.x,
            program.blocks @ point.x + program.offset - point.s,
            point.z,
        )

    def _error(self, point: Point, residual: Point) -> float:
        """The most that the gap and the residuals may change the objective, as a share of it."""
        program, x = self.program, point.x
        size = 1 + abs((program.cost + program.quadratic * x) @ x)
        primal = abs(residual.y @ point.y) + abs(residual.s @ point.z)
        worth = point.s @ point.z + primal + abs(residual.x) @ (1 + abs(x))
        broken = max(abs(residual.y).max(initial=0), abs(residual.s).max())
        return max(worth / size, broken / 10)

    def _is_ray(self, point: Point) -> bool:
        """Whether the multipliers show that no x with entries below 1e5 is feasible."""
        gain = self.program.target @ point.y - self.program.offset @ point.z
        return bool(gain > 1e5 * (1 + abs(self._adjoint(point)).sum()))
