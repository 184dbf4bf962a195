"""Our NLP solver for (SP): a primal-dual barrier method with no pivoting and no line search.

Ipopt spends nine tenths of its time in a general factorisation. A network's equations seldom need
one, and where these steps do not converge, Ipopt takes over.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.solvers import work
from ucac.solvers.ldl import Ldl
from ucac.solvers.nlp import LocalSolution, Nlp

FIRST_BARRIER = 0.1
PUSH = 0.05  # The share of its range by which a start keeps clear of its bounds.
# Regularises each row's pivot, as a share of the row's squared length, so that any pivot order
# works. It is a thousand times the rounding error.
ROW_SHIFT = 1e-13
FREE_ROW_WEIGHT = 1e-8  # Stands in for the barrier's curvature in a row that has no limits.
LONGEST_TURN = 0.5  # The most that one step changes a voltage, in radians or as a share of it.
ACCURACY = 1e-7  # Of the cost.


@dataclass(frozen=True)
class Pace:
    """How boldly to step where the problem is not convex, and so the Hessian must be shifted."""

    iterations: int
    growth: float  # Multiplies a shift that was too small.
    decay: float  # Divides the shift from one iteration to the next.
    least_centring: float  # The share of the barrier that a shifted step keeps.


BOLD = Pace(80, 8, 10, 0.01)  # Twice the iterations that a cold start takes.
CAREFUL = Pace(250, 3, 4, 0.7)  # For light loads, where it pays to waste reactive power.


class Equations:
    """[[Hessian + diagonal, Jᵀ], [J, −diagonal]], with the columns that are fixed left out."""

    def __init__(self, problem: Nlp, pace: Pace) -> None:
        self.width, height = len(problem.lower), len(problem.row_lower)
        size, moves = self.width + height, problem.lower < problem.upper
        self._rows, self._columns = problem.jacobianstructure()
        later, earlier = problem.hessianstructure()
        upper = np.r_[np.arange(size), earlier, self._columns]
        right = np.r_[np.arange(size), later, self.width + self._rows]
        self._kept = np.r_[np.ones(size), moves[later] & moves[earlier], moves[self._columns]]
        self._ldl, self.factorisations = Ldl(upper, right, size), 0
        self.shift, self._height, self._pace = 0.0, height, pace

    def adjoint(self, jacobian: Floats, multipliers: Floats) -> Floats:
        """Jᵀ·multipliers."""
        return np.bincount(self._columns, jacobian * multipliers[self._rows], self.width)

    def factor(self, hessian: Floats, jacobian: Floats, columns: Floats, rows: Floats) -> bool:
        """Shift the Hessian until the step goes downhill. False if no shift does that."""
        regularisation = ROW_SHIFT * np.bincount(self._rows, jacobian**2, self._height) + 1e-14
        values = np.concatenate([columns, -rows - regularisation, hessian, jacobian]) * self._kept
        data, diagonal = self._ldl.values, self._ldl.slots[: self.width]
        data[:] = np.bincount(self._ldl.slots, values, len(data))
        base, shift = data[diagonal], self.shift / self._pace.decay * (self.shift > 1e-3)
        while shift < 1e8:
            data[diagonal] = base + shift + 1e-8
            pivots = self._ldl.factor()
            self.factorisations += 1
            if pivots is not None and (pivots > 0).sum() == self.width:
                self.shift = shift
                return True
            shift = max(self._pace.growth * shift, 1e-2)
        return False

    def solve(self, right: Floats) -> Floats:
        """With the latest factors."""
        return self._ldl.solve(right)


def solve(nlp: Nlp, start: Floats, pace: Pace, clock: Clock) -> LocalSolution:
    """A local optimum, or else the start."""
    with np.errstate(all="ignore"):
        method = Barrier(nlp, start, pace)
        if not method.limits_cross and method.run(clock):
            return nlp.solution(True, method.values[: len(start)], method.multipliers)
    return nlp.solution(False, start, np.zeros(len(nlp.row_lower)))


class Barrier:
    """`values` holds the columns and then the rows. Each finite bound has a multiplier in `z`."""

    def __init__(self, problem: Nlp, start: Floats, pace: Pace) -> None:
        self.pace = pace
        self.problem, self.equations, self.width = problem, Equations(problem, pace), len(start)
        lower = np.r_[problem.lower, problem.row_lower]
        upper = np.r_[problem.upper, problem.row_upper]
        self.moves = upper - lower > 1e-12
        low, high = (np.flatnonzero(self.moves & np.isfinite(side)) for side in (lower, upper))
        self.bounded, self.limit = np.r_[low, high], np.r_[lower[low], upper[high]]
        self.sign = np.repeat([1.0, -1.0], [len(low), len(high)])
        push = PUSH * np.clip(upper - lower, 0, 1)
        slacks = slice(self.width - 2 * len(problem.elastic), self.width)
        push[slacks] = FIRST_BARRIER / problem.cost[-1]
        self.values = np.clip(np.r_[start, problem.constraints(start)], lower + push, upper - push)
        self.z = FIRST_BARRIER / self._room()
        self.free_rows = (np.arange(len(lower)) >= self.width) & np.isinf(lower) & np.isinf(upper)
        self.limits_cross = bool((lower > upper + 1e-12).any())
        self.weight = np.zeros(len(lower))  # The barrier's curvature.
        self.multipliers = np.zeros(len(problem.row_lower))
        self.multipliers[problem.priced_rows] = 1

    def run(self, clock: Clock) -> bool:
        """Step until the conditions of a local optimum hold. False if they never do."""
        meter = work.Meter(clock, work.NEWTON, self.problem.entries)
        problem, width, tolerance = self.problem, self.width, self.problem.rpqv.grid.tolerance
        for _ in range(self.pace.iterations):
            x, room = self.values[:width], self._room()
            jacobian, residual = problem.jacobian(x), problem.constraints(x) - self.values[width:]
            slope = problem.gradient(x) + self.equations.adjoint(jacobian, self.multipliers)
            slope = np.r_[slope, -self.multipliers] * self.moves
            dual = abs(slope - self._spread(self.sign * self.z)).max()
            gap, primal = room @ self.z, abs(residual).max()
            size = 1 + abs(problem.objective(x))
            stationary = dual < 100 * ACCURACY * (1 + abs(self.multipliers).max())
            if primal < tolerance / 20 and gap < ACCURACY * size and stationary:
                return True
            self.weight = np.where(self.moves, self._spread(self.z / room), 1e30)
            self.weight[self.free_rows] = FREE_ROW_WEIGHT
            hessian = problem.hessian(x, self.multipliers, 1.0)
            columns, rows = self.weight[:width], 1 / np.maximum(self.weight[width:], 1e-30)
            if clock.expired or not np.isfinite(gap + primal + dual):
                break
            factored = self.equations.factor(hessian, jacobian, columns, rows)
            meter.count(self.equations.factorisations)
            if not factored:
                break
            self._step(slope, residual, room, ACCURACY / 10 * size)
        return False

    def _step(self, slope: Floats, residual: Floats, room: Floats, least_gap: float) -> None:
        """Mehrotra's predictor and corrector. The first ignores the barrier, and sets its size."""
        change, _, z = self._direction(slope, residual, room, 0 * room)
        opening = self.sign * change[self.bounded]
        primal, dual = _longest(room, opening), _longest(self.z, z)
        gap, ahead = room @ self.z, (room + primal * opening) @ (self.z + dual * z)
        least = self.pace.least_centring if self.equations.shift else BOLD.least_centring
        centre = max(gap * np.clip((ahead / gap) ** 3, least, 1), least_gap) / len(room)
        aim = centre - np.sqrt(primal * dual) * opening * z
        change, multipliers, z = self._direction(slope, residual, room, aim)
        share = max(0.99, 1 - centre)
        primal = _longest(share * room, self.sign * change[self.bounded])
        dual, count = _longest(share * self.z, z), self.problem.voltages
        voltage = self.values[:count].view(complex).copy()
        turn = change[:count].view(complex) / voltage
        primal = min(primal, LONGEST_TURN / max(abs(turn).max(), 1e-30))
        self.values = self.values + primal * change
        # Voltages move in polar coordinates, so that a change of angle keeps the magnitude.
        self.values[:count] = (voltage * np.exp(primal * turn)).view(float)
        self.multipliers = self.multipliers + dual * multipliers
        self.z = self.z + dual * z

    def _direction(
        self, slope: Floats, residual: Floats, room: Floats, aim: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The Newton step to room·z = aim, in the values, the rows' multipliers and z."""
        width, weight = self.width, self.weight[self.width :]
        push = self._spread(self.sign * aim / room) - slope
        right = np.r_[push[:width], push[width:] / weight - residual]
        x, multipliers = np.split(self.equations.solve(right), [width])
        change = np.r_[x, (multipliers + push[width:]) / weight] * self.moves
        return (
            change,
            multipliers,
            (aim - self.z * (room + self.sign * change[self.bounded])) / room,
        )

    def _room(self) -> Floats:
        """The distance to each finite bound."""
        return np.maximum(self.sign * (self.values[self.bounded] - self.limit), 1e-20)

    def _spread(self, by_bound: Floats) -> Floats:
        return np.bincount(self.bounded, by_bound, len(self.values))


def _longest(positive: Floats, change: Floats) -> float:
    """The longest step, up to 1, that makes no entry negative."""
    return 1 / max(1.0, float((-change / positive).max(initial=0)))
