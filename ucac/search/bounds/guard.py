"""Tests the relaxation: every checked schedule is a point of the master, at its cost or less."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.algebra.program import Rows
from ucac.matrix.decomposition import Decomposition
from ucac.matrix.devices.model import Dispatch
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.running.run import Run

SHUT_OUT = 2e-6  # Of a row's terms. A schedule keeps each rule to less than half of this.
FALSE_CUT = (
    "A cut ({}) shut out a checked schedule, so it was discarded with every bound found until "
    "then. The bound reported was proved afterwards. Please report this case."
)
FALSE_MODEL = (
    "The relaxation shuts out a checked schedule, so every bound was discarded. "
    "Please report this case."
)


@dataclass(frozen=True, eq=False)
class Witness:
    """A checked schedule and its cost."""

    dispatch: Dispatch
    cost: float


class Guard:
    """Stands between one master and the incumbent's bound."""

    def __init__(self, run: Run, problem: Problem, master: Master, pool: CutPool) -> None:
        self._run, self._problem, self._master, self._pool = run, problem, master, pool
        self._points: list[Floats] = []
        self._trees: list[tuple[Decomposition, Floats]] = []
        self.alarms = 0  # How often a cut has been found false.
        self.trusted = True  # False once the fault lies in rows that cannot be dropped.

    def admit(self, witness: Witness) -> None:
        """Test the master against a new schedule. It is not changed, so a solve may be running."""
        x, master = self._point(witness.dispatch), self._master
        self._points = [*self._points, x][-tuning.WITNESSES :]
        program, problem = master.program, self._problem
        outside = np.maximum(program.lower[: len(x)] - x, x - program.upper[: len(x)])
        # The point matches no start to a stop, so what that would save is taken off by hand.
        value = float(program.cost[: len(x)] @ x) - problem.rebates(witness.dispatch.x)
        if (
            _broken(program.rows, x).any()
            or (outside > SHUT_OUT * (1 + abs(x))).any()
            or self._refutes(witness.cost, value)
        ):
            self.distrust()
        elif not self._report(self._false_rows([x]), self._false_cuts([x])):
            for split, bounds in self._trees:
                self.confirm_periods(split, bounds)

    def passes(self) -> bool:
        """Whether the master's bound may count. If not, the false cuts have been dropped."""
        rows, cuts = self._false_rows(self._points), self._false_cuts(self._points)
        if self._report(rows, cuts):
            self._master.drop(rows)
            self._pool.drop(cuts)
        return self.trusted and not rows.any()

    def confirm(self, cost: float, bound: float) -> None:
        """The master's own bound for a schedule's commitment must not exceed that one's cost."""
        if self._refutes(cost, bound) and self.passes():
            self.distrust()

    def confirm_periods(self, split: Decomposition, bounds: Floats) -> None:
        """No period's bound may exceed its priced cost in a schedule, now or in one to come."""
        self._trees = [(split, bounds)]
        for x in self._points:
            size = np.array([abs(split.cost[own]) @ (1 + abs(x[own])) for own in split.columns])
            if (bounds > split.values(x) + SHUT_OUT * (1 + size)).any():
                self.distrust()

    def distrust(self) -> None:
        """Let no bound count, past or future."""
        self.trusted = False
        self._run.incumbent.discard_bounds(FALSE_MODEL)

    def _report(self, rows: Bools, cuts: Bools) -> bool:
        """Discard the bounds if any of these learnt rows or pooled cuts is false."""
        false = [*self._master.learnt.cut[rows], *self._pool.cuts.cut[cuts]]
        if false:
            self.alarms, self._trees = self.alarms + 1, []
            self._run.incumbent.discard_bounds(FALSE_CUT.format(false[0].source))
        return bool(false)

    def _refutes(self, cost: float, bound: float) -> bool:
        return self._run.incumbent.refutes(cost * self._run.dollars, bound * self._run.dollars)

    def _point(self, dispatch: Dispatch) -> Floats:
        """In the master's own columns: the groups', the quadratic costs, and any network's."""
        problem, master, units = self._problem, self._master, self._problem.units
        curved = problem.by_group(units.quadratic_costs(dispatch.x))[master.epigraph >= 0]
        lifted = (
            [master.network.lifting.lift(v) for v in dispatch.voltage] if master.network else []
        )
        return np.concatenate([problem.to_groups(dispatch.x), curved, *lifted])

    def _false_rows(self, points: list[Floats]) -> Bools:
        learnt = self._master.learnt
        false = np.zeros(len(learnt), bool)
        for x in points:
            false |= _broken(learnt.rows, self._master.with_indicators(x))
        # An integer cut is meant to shut a schedule out.
        return false & ~learnt.of_source("integer") if false.any() else false

    def _false_cuts(self, points: list[Floats]) -> Bools:
        cuts = self._pool.cuts
        false = np.zeros(len(cuts), bool)
        for x in points[-1:]:  # Each schedule meets the pool once, and later cuts in the master.
            size = 1 + abs(cuts.price).sum(axis=1) + abs(cuts.floor)
            false |= cuts.violations(self._master.model, x).max(axis=1) > SHUT_OUT * size
        return false


def _broken(rows: Rows, x: Floats) -> Bools:
    size = 1 + abs(rows.matrix) @ (1 + abs(x[: rows.matrix.shape[1]]))
    return rows.violation(x) > SHUT_OUT * size
