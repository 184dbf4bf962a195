"""Mixed-integer cone programs, through Gurobi's matrix API."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.errors import SolverError
from ucac.matrix.algebra.program import Cones, Program, Rows
from ucac.matrix.algebra.sparse import placed
from ucac.solvers import work
from ucac.solvers.licence import Licence, imported
from ucac.solvers.mip import Goal, Solution, StopRule

# Values of Method. On an LP, the automatic one is a race whose winner differs from run to run.
AUTOMATIC, DUAL_SIMPLEX = -1, 1
PROVE_OPTIMALITY = 2  # A value of MIPFocus.


class GurobiMip:
    """See `Mip`. A row with two different limits is two constraints."""

    native_cones = True

    def __init__(self, program: Program, licence: Licence, seed: int, threads: int) -> None:
        self._licence, self._turn, self._model = licence, licence.turn, licence.model(self)
        self._seed, self._threads = seed, threads
        with self._turn():
            self._x = self._model.addMVar(0)
            _set(self._model, Seed=seed, Threads=threads, DualReductions=0, MIPGapAbs=1e-9)
        self._integer = np.zeros(0, bool)
        self._constraints = np.zeros(0, object)
        self._owner = np.zeros(0, int)  # The row of each constraint.
        self._height = 0
        self.add_columns(program)
        self.add_rows(program.rows)
        native = [cones for cones in program.cones if cones.kind == "soc"]
        self._conic = bool(native)
        for cones in native:
            self._add_cones(cones)

    def add_columns(self, columns: Program) -> None:
        with self._turn() as gp:
            new = self._model.addMVar(columns.width, columns.lower, columns.upper, columns.cost)
            self._x = gp.concatenate([self._x, new])
        self._integer = np.r_[self._integer, columns.integer]

    def add_rows(self, rows: Rows) -> None:
        matrix, equal = placed(rows.matrix, len(self._integer)), rows.lower == rows.upper
        for sense, limit, which in (
            ("=", rows.lower, equal),
            (">", rows.lower, ~equal & np.isfinite(rows.lower)),
            ("<", rows.upper, ~equal & np.isfinite(rows.upper)),
        ):
            if which.any():
                with self._turn():
                    new = self._model.addMConstr(matrix[which], self._x, sense, limit[which])
                self._constraints = np.r_[self._constraints, np.fromiter(new.tolist(), object)]
                self._owner = np.r_[self._owner, self._height + np.flatnonzero(which)]
        self._height += len(rows)

    def _add_cones(self, cones: Cones) -> None:
        with self._turn() as gp:
            lower = np.where(np.arange(cones.size) == 0, 0, -np.inf)
            s = self._model.addMVar((len(cones), cones.size), lb=np.tile(lower, (len(cones), 1)))
            link = sp.hstack([placed(cones.matrix, self._x.size), -sp.eye_array(s.size)])
            both = gp.concatenate([self._x, s.reshape(-1)])
            self._model.addMConstr(link.tocsr(), both, "=", -cones.offset)
            self._model.addConstr((s[:, 1:] * s[:, 1:]).sum(axis=1) <= s[:, 0] * s[:, 0])

    def delete_rows(self, rows: Ints) -> None:
        gone = np.isin(self._owner, rows)
        with self._turn():
            self._model.remove(self._constraints[gone].tolist())
        self._constraints, owner = self._constraints[~gone], self._owner[~gone]
        self._owner = owner - np.searchsorted(np.sort(rows), owner)
        self._height -= len(rows)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        with self._turn():
            self._x[columns].LB, self._x[columns].UB = lower, upper

    def relax(self, clock: Clock) -> Solution:
        model = self._model
        with self._turn() as gp:
            _set(model, Method=AUTOMATIC if self._conic else DUAL_SIMPLEX)
            _run(model, clock)
            if model.Status != gp.GRB.OPTIMAL:
                return Solution(math.inf if model.Status == gp.GRB.INFEASIBLE else -math.inf)
            if self._conic:  # The barrier's objective is a primal value, and so no bound.
                return Solution(-math.inf, (self._x.X,))
            prices = model.getAttr("Pi", self._constraints.tolist())
            duals = np.bincount(self._owner, prices, self._height).astype(float)
            return Solution(model.ObjVal, (self._x.X,), duals)

    def ray(self) -> Floats | None:
        return None  # Gurobi has one only after a solve without presolve.

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        """A copy is solved, so the LP keeps its basis, and no MILP depends on the one before."""
        if not self._integer.any():
            return self.relax(clock)
        with self._turn():
            self._model.update()
            places = [column.index for column in self._x.tolist()]
        with self._licence.copy(self._model, self._threads > 1) as model, imported() as gp:
            x = gp.MVar.fromlist(model.getVars())[places]
            x.VType = np.where(self._integer, "I", "C")
            if (start := goal.whole_start(self._integer)) is not None:
                x.Start = start
            _set(
                model, MIPGap=goal.gap, Cutoff=goal.cutoff, NodeLimit=goal.nodes,
                Method=AUTOMATIC, MIPFocus=PROVE_OPTIMALITY if goal.proving else 0,
                Presolve=0 if goal.recheck else -1, Seed=self._seed + goal.recheck,
            )  # fmt: skip
            _run(model, clock, goal)
            stopped = gp.GRB.TIME_LIMIT, gp.GRB.NODE_LIMIT, gp.GRB.INTERRUPTED
            if model.Status in (gp.GRB.INFEASIBLE, gp.GRB.CUTOFF):
                return Solution(goal.cutoff)
            if model.Status not in (gp.GRB.OPTIMAL, *stopped):
                raise SolverError(f"Gurobi failed with status {model.Status}")
            points = []
            for number in range(model.SolCount):
                _set(model, SolutionNumber=number)
                points.append(x.Xn)
            return Solution(min(getattr(model, "ObjBound", -math.inf), goal.cutoff), tuple(points))


def _run(model: Any, clock: Clock, goal: Goal | None = None) -> None:
    """Optimise. Work is charged only in the callbacks that come at fixed points of the solve."""
    model.update()
    meter = work.Meter(clock, work.GUROBI, model.NumNZs)
    rule = StopRule(goal or Goal(0), clock)

    def poll(_: Any, where: int) -> None:
        fixed = (code.SIMPLEX, code.BARRIER) if goal is None else (code.MIP,)
        if where in fixed and not rule.stopped:
            meter.count(model.cbGet(code.WORK))
            bound, value = -math.inf, math.inf
            if goal is not None:
                bound, value = model.cbGet(code.MIP_OBJBND), model.cbGet(code.MIP_OBJBST)
            rule.ask(*(x if abs(x) < gp.GRB.INFINITY else x * math.inf for x in (bound, value)))
        if rule.stopped or clock.left <= 0:
            model.terminate()

    with imported() as gp:
        code = gp.GRB.Callback
        _set(model, TimeLimit=clock.left)
        model.optimize(poll)
    meter.count(model.Work)
    rule.reraise()


def _set(model: Any, **parameters: float) -> None:
    for name, value in parameters.items():
        model.setParam(name, value)
