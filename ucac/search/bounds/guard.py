"""Tests the relaxation: every checked schedule is a point of the master, at its cost or less."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.matrix.builder import gather
from ucac.matrix.problem import Problem
from ucac.matrix.program import Rows
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.local import Dispatch
from ucac.search.running.run import Run

SHUT_OUT = 2e-6  # Of a row's terms. A schedule keeps each rule to less than half of this.
FALSE_CUT = (
    "A cut shut out a checked schedule, so it was discarded with every bound found until then. "
    "The bound reported was proved afterwards. Please report this case."
)
FALSE_MODEL = (
    "The relaxation shuts out a checked schedule, so every bound was discarded. "
    "Please report this case."
)


@dataclass(frozen=True, eq=False)
class Witness:
    """A checked schedule, in the model of units."""

    dispatch: Dispatch
    cost: float


class Guard:
    """Stands between one master and the incumbent's bound."""

    def __init__(self, run: Run, problem: Problem, master: Master, pool: CutPool) -> None:
        self._run, self._problem, self._master, self._pool = run, problem, master, pool
        self.witnesses: list[Witness] = []
        self._points: list[Floats] = []
        self.trusted = True  # False once the fault lies in rows that cannot be dropped.

    def admit(self, witness: Witness) -> None:
        """Test the master against a new schedule. It is not changed, so a solve may be running."""
        x, master = self._point(witness.dispatch), self._master
        self.witnesses = [*self.witnesses, witness][-tuning.WITNESSES :]
        self._points = [*self._points, x][-tuning.WITNESSES :]
        program, known = master.program, master.model.decided
        outside = np.maximum(program.lower[: len(x)] - x, x - program.upper[: len(x)])
        # Matching starts to stops is left to the LP, so the commitment is costed apart.
        value = float(program.cost[known : len(x)] @ x[known:])
        value += self._problem.commitment_cost(witness.dispatch.x)
        if (
            _broken(program.rows, x).any()
            or (outside > SHUT_OUT * (1 + abs(x))).any()
            or self._refutes(witness.cost, value)
        ):
            self.distrust()
        elif self._false_rows([x]).any() or self._false_cuts([x]).any():
            self._run.incumbent.discard_bounds(FALSE_CUT)

    def passes(self) -> bool:
        """Whether the master's bound may count. If not, what is in doubt has been dropped."""
        rows, cuts = self._false_rows(self._points), self._false_cuts(self._points)
        if rows.any() or cuts.any():
            self._master.drop(rows)
            self._pool.drop(cuts)
            self._run.incumbent.discard_bounds(FALSE_CUT)
        return self.trusted and not rows.any()

    def confirm(self, cost: float, bound: float) -> None:
        """The master's own bound for a schedule's commitment must not exceed that one's cost."""
        if self._refutes(cost, bound) and self.passes():
            self.distrust()

    def distrust(self) -> None:
        """Let no bound count, past or future."""
        self.trusted = False
        self._run.incumbent.discard_bounds(FALSE_MODEL)

    def _refutes(self, cost: float, bound: float) -> bool:
        return self._run.incumbent.refutes(cost * self._run.dollars, bound * self._run.dollars)

    def _point(self, dispatch: Dispatch) -> Floats:
        """In the master's own columns: the groups', the quadratic costs, and any network's."""
        problem, master, units = self._problem, self._master, self._problem.units
        curved = units.fleet.cost_quadratic * gather(dispatch.x, units.units.above) ** 2
        curved = problem.by_group(curved)[master.epigraph >= 0] / units.scale
        lifted = (
            [master.network.lifting.lift(v) for v in dispatch.voltage] if master.network else []
        )
        return np.concatenate([problem.to_groups(dispatch.x), curved, *lifted])

    def _false_rows(self, points: list[Floats]) -> Bools:
        rows, exempt = self._master.learnt
        false = np.zeros(len(rows), bool)
        for x in points:
            false |= _broken(rows, self._master.with_indicators(x))
        return false & ~exempt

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
