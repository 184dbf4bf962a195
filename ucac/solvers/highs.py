"""Linear and mixed-integer linear programs, through HiGHS."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.errors import SolverError
from ucac.matrix.algebra.program import Program, Rows
from ucac.solvers import work
from ucac.solvers.mip import Goal, Solution, StopRule

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # Every column is bounded.
STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    "mip_abs_gap": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
    # Commitment trees are small and their LPs slow, so work at each node must be cheap.
    "mip_pscost_minreliable": 2,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_find_analytic_centre": False,
}
HEURISTICS = [f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost")]


def version() -> str:
    """The version of HiGHS."""
    return str(highspy.Highs().version())


def central_multipliers(program: Program, threads: int, clock: Clock) -> Floats | None:
    """By the interior-point method, with no crossover. They prove nothing by themselves."""
    lp = HighsMip(replace(program, integer=np.zeros(program.width, bool)), 0, threads)
    return lp.central_multipliers(clock)


class HighsMip:
    """See `Mip`."""

    native_cones = False

    def __init__(self, program: Program, seed: int, threads: int) -> None:
        self._highs: Any = highspy.Highs()
        self._seed = seed
        self._set(**OPTIONS, random_seed=seed, threads=threads)
        self._integer = np.zeros(0, np.int32)
        self.add_columns(program)
        self.add_rows(program.rows)

    def add_columns(self, columns: Program) -> None:
        first, none = self._highs.getNumCol(), np.zeros(0, np.int32)
        limits = columns.cost, columns.lower, columns.upper
        _checked(self._highs.addCols(columns.width, *limits, 0, none, none, np.zeros(0)))
        whole = (first + np.flatnonzero(columns.integer)).astype(np.int32)
        self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
        self._integer = np.r_[self._integer, whole]

    def add_rows(self, rows: Rows) -> None:
        matrix = rows.matrix
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _checked(self._highs.addRows(len(rows), rows.lower, rows.upper, *entries))

    def delete_rows(self, rows: Ints) -> None:
        _checked(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _checked(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def relax(self, clock: Clock) -> Solution:
        highs = self._highs
        if not highs.getNumCol():
            return self._without_columns()
        # The limit of a linear solve counts the time of all earlier runs.
        limit = highs.getRunTime() + clock.left
        self._set(solve_relaxation=True, time_limit=limit)
        status = self._run_lp(clock)
        if status not in (Status.kOptimal, *INFEASIBLE, *STOPPED):
            highs.clearSolver()  # A stale basis is the usual cause.
            status = self._run_lp(clock)
        if status != Status.kOptimal:
            return Solution(math.inf if status in INFEASIBLE else -math.inf)
        solution = highs.getSolution()
        x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return Solution(highs.getInfo().objective_function_value, (x,), duals)

    def central_multipliers(self, clock: Clock) -> Floats | None:
        """See the function of that name."""
        self._set(solver="ipx", run_crossover="off", time_limit=clock.left)
        meter = work.Meter(clock, work.HIGHS_IPM, *self._size())
        self._run(self._highs.cbIpmInterrupt, lambda event: event.interrupt(clock.left <= 0))
        meter.count(self._highs.getInfo().ipm_iteration_count)
        solution = self._highs.getSolution()
        duals = np.array(solution.row_dual)
        return duals if solution.dual_valid and np.isfinite(duals).all() else None

    def ray(self) -> Floats | None:
        if not self._highs.getNumCol():
            lp = self._highs.getLp()
            return np.clip(0, lp.row_lower_, lp.row_upper_)
        _, found, ray = self._highs.getDualRay()
        return np.array(ray) if found else None

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        if not len(self._integer):
            return self.relax(clock)
        highs, found = self._highs, []
        basis = highs.getBasis()
        highs.clearSolver()
        self._set(
            solve_relaxation=False, mip_rel_gap=goal.gap, time_limit=clock.left,
            mip_max_nodes=goal.nodes, presolve="off" if goal.recheck else "choose",
            random_seed=self._seed + goal.recheck,
        )  # fmt: skip
        if (x := goal.whole_start(self._integer)) is not None:
            highs.setSolution(len(x), np.arange(len(x), dtype=np.int32), x)
        self._set(**dict.fromkeys(HEURISTICS, not goal.proving))

        def keep(event: Any) -> None:
            found.append(np.array(event.data_out.mip_solution))

        highs.cbMipImprovingSolution.subscribe(keep)
        try:
            status = self._run_milp(goal, clock)
        finally:
            highs.cbMipImprovingSolution.clear()
        info = highs.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found.append(np.array(highs.getSolution().col_value))
        bound = math.inf if status in INFEASIBLE else info.mip_dual_bound
        if status not in (Status.kOptimal, *INFEASIBLE, *STOPPED):
            raise SolverError(f"HiGHS failed: {highs.modelStatusToString(status)}")
        if status in STOPPED and not (info.valid and info.mip_node_count >= 0 and bound < math.inf):
            bound = -math.inf
        if basis.valid:
            highs.setBasis(basis)
        return Solution(bound, tuple(reversed(found)))

    def _run_lp(self, clock: Clock) -> Any:
        meter = work.Meter(clock, work.HIGHS_LP, *self._size())

        def poll(event: Any) -> None:
            meter.count(event.data_out.simplex_iteration_count)
            event.interrupt(clock.expired)

        status = self._run(self._highs.cbSimplexInterrupt, poll)
        meter.count(self._highs.getInfo().simplex_iteration_count)
        return status

    def _run_milp(self, goal: Goal, clock: Clock) -> Any:
        """HiGHS has no cut-off for its tree, so it is stopped once its bound reaches that."""
        meter = work.Meter(clock, work.HIGHS_ROOT_CALLBACKS, *self._size())
        at_root, weight = 0, 1 if goal.proving else work.WITH_HEURISTICS
        rule = StopRule(goal, clock)

        def poll(event: Any) -> None:
            nonlocal at_root
            state = event.data_out
            at_root += state.mip_node_count <= 1
            meter.count(weight * (at_root + work.NODE * state.mip_node_count))
            bound, value = state.mip_dual_bound, state.mip_primal_bound
            event.interrupt(rule.ask(bound, value) or goal.cutoff <= bound < math.inf)

        status = self._run(self._highs.cbMipInterrupt, poll)
        iterations = self._highs.getInfo().simplex_iteration_count
        meter.reach(work.HIGHS_MILP.work(iterations, *self._size()))
        rule.reraise()
        return status

    def _size(self) -> tuple[int, int]:
        return self._highs.getNumNz(), self._highs.getNumRow()

    def _run(self, interrupt: Any, poll: Callable[[Any], None]) -> Any:
        interrupt.subscribe(poll)
        try:
            if self._highs.run() == highspy.HighsStatus.kError:
                # HiGHS refuses a thread count other than that of its first run in this thread.
                # Its search depends on the count, so the count stays and the thread changes.
                with ThreadPoolExecutor(1, "ucac-highs") as thread:
                    thread.submit(self._highs.run).result()
        finally:
            interrupt.clear()
        return self._highs.getModelStatus()

    def _without_columns(self) -> Solution:
        lp = self._highs.getLp()
        if max(lp.row_lower_, default=0) > 1e-7 or min(lp.row_upper_, default=0) < -1e-7:
            return Solution(math.inf)
        return Solution(0.0, (np.zeros(0),), np.zeros(lp.num_row_))

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            _checked(self._highs.setOptionValue(name, value))


def _checked(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model: look for numbers of extreme size in the case")
