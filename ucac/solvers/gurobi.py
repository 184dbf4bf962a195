"""Mixed-integer cone programs, through Gurobi's matrix API."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.errors import SolverError
from ucac.matrix.program import Cones, Program, Rows
from ucac.matrix.sparse import placed
from ucac.solvers import work
from ucac.solvers.mip import Goal, Solution

FREE_LICENCE_COLUMNS = 2000


@contextmanager
def _gurobi() -> Iterator[Any]:
    """The gurobipy module, with its errors put into plain words."""
    try:
        import gurobipy
    except ImportError:
        raise SolverError(
            "Gurobi is not installed: run `pip install gurobipy`, or use --solver highs."
        ) from None
    try:
        yield gurobipy
    except gurobipy.GurobiError as error:
        if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                "This model is too large for Gurobi's size-limited licence: use --solver highs, "
                "which needs no licence, or install a full one."
            ) from None
        raise SolverError(f"Gurobi failed ({error}); --solver highs needs no licence.") from None


def version() -> str:
    """The version of Gurobi."""
    with _gurobi() as gp:
        return ".".join(map(str, gp.gurobi.version()))


def fully_licensed() -> bool:
    """Whether Gurobi is there and solves a model past the limit of the licence that pip brings."""
    try:
        with _gurobi() as gp, gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            model.addMVar(FREE_LICENCE_COLUMNS + 1)
            model.optimize()
    except SolverError:
        return False
    return True


class Licence:
    """One environment for all the models of a solve, since each holds a token while it is open.

    An environment is not for several threads at once, so its models take turns.
    """

    def __init__(self) -> None:
        self._turn = threading.RLock()
        self._holders = 0
        self._env: Any = None
        self._models: weakref.WeakSet[GurobiMip] = weakref.WeakSet()

    def __reduce__(self) -> tuple[type[Licence], tuple[()]]:
        return Licence, ()  # Another process needs its own.

    @contextmanager
    def held(self) -> Iterator[None]:
        """When the last holder leaves, the models and the environment are closed."""
        with self._turn:
            self._holders += 1
        try:
            yield
        finally:
            with self._turn:
                self._holders -= 1
                if not self._holders and self._env is not None:
                    for mip in list(self._models):
                        mip.close()
                    self._models.clear()
                    self._env.dispose()
                    self._env = None

    @contextmanager
    def turn(self) -> Iterator[Any]:
        """The gurobipy module, for this thread alone."""
        with self._turn, _gurobi() as gp:
            yield gp

    def model(self, owner: GurobiMip) -> Any:
        """A new model in the environment."""
        with self.turn() as gp:
            self._env = self._env or gp.Env(params={"OutputFlag": 0})
            self._models.add(owner)
            return gp.Model(env=self._env)


class GurobiMip:
    """See `Mip`. A row with two different limits is two constraints."""

    native_cones = True

    def __init__(self, program: Program, licence: Licence, seed: int, threads: int) -> None:
        self._turn, self._model, self._seed = licence.turn, licence.model(self), seed
        with self._turn():
            self._x = self._model.addMVar(0)
        self._set(Seed=seed, Threads=threads, DualReductions=0, MIPGapAbs=1e-9)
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

    def close(self) -> None:
        """Free the model."""
        self._model.dispose()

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
            self._x.VType = "C"
            self._set(Cutoff=math.inf, Presolve=-1)
            self._run(clock)
            if model.Status != gp.GRB.OPTIMAL:
                return Solution(math.inf if model.Status == gp.GRB.INFEASIBLE else -math.inf)
            if self._conic:
                # The barrier's objective is a primal value, right only to its tolerance.
                return Solution(model.ObjVal - 2e-6 * (1 + abs(model.ObjVal)), (self._x.X,))
            prices = model.getAttr("Pi", self._constraints.tolist())
            duals = np.bincount(self._owner, prices, self._height).astype(float)
            return Solution(model.ObjVal, (self._x.X,), duals)

    def ray(self) -> Floats | None:
        return None  # Gurobi has one only after a solve without presolve.

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        if not self._integer.any():
            return self.relax(clock)
        model = self._model
        with self._turn() as gp:
            self._x.VType = np.where(self._integer, "I", "C")
            self._set(MIPGap=goal.gap, Cutoff=goal.cutoff, NodeLimit=goal.nodes)
            self._set(Presolve=0 if goal.recheck else -1, Seed=self._seed + goal.recheck)
            self._run(clock, goal)
            stopped = gp.GRB.TIME_LIMIT, gp.GRB.NODE_LIMIT, gp.GRB.INTERRUPTED
            if model.Status in (gp.GRB.INFEASIBLE, gp.GRB.CUTOFF):
                return Solution(goal.cutoff)
            if model.Status not in (gp.GRB.OPTIMAL, *stopped):
                raise SolverError(f"Gurobi failed with status {model.Status}")
            points = []
            for number in range(model.SolCount):
                self._set(SolutionNumber=number)
                points.append(self._x.Xn)
            return Solution(min(getattr(model, "ObjBound", -math.inf), goal.cutoff), tuple(points))

    def _run(self, clock: Clock, goal: Goal | None = None) -> None:
        meter = work.Meter(clock, "gurobi")

        def poll(model: Any, where: int) -> None:
            asked = False
            if where in (code.SIMPLEX, code.BARRIER, code.MIP):
                meter.reach(model.cbGet(code.WORK))
            if goal is not None and goal.stop is not None and where == code.MIP:
                bound, value = model.cbGet(code.MIP_OBJBND), model.cbGet(code.MIP_OBJBST)
                asked = goal.stop(bound, value if model.cbGet(code.MIP_SOLCNT) else math.inf)
            if asked or clock.expired:
                model.terminate()

        with self._turn() as gp:
            code = gp.GRB.Callback
            self._set(TimeLimit=clock.left)
            self._model.optimize(poll)
            meter.reach(self._model.Work)

    def _set(self, **parameters: float) -> None:
        with self._turn():
            for name, value in parameters.items():
                self._model.setParam(name, value)
