"""Continuous cone programs, through Clarabel."""

from __future__ import annotations

from dataclasses import dataclass

import clarabel
import numpy as np
import scipy.sparse as sp

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.algebra.duality import Duals
from ucac.matrix.algebra.program import Program
from ucac.solvers import work

VERSION = clarabel.__version__
DENSE_ORDER = 12  # From blocks of this order, the supernodal factorisation is the faster.


@dataclass(frozen=True, eq=False)
class ConeSolution:
    """A solver's last iterate. It proves nothing until `matrix.duality` has checked it."""

    x: Floats
    duals: Duals
    converged: bool
    looks_infeasible: bool  # Or the solver broke down: either way, x means nothing.
    failed: bool  # It reached neither an optimum nor a sign of infeasibility.


def solve(program: Program, clock: Clock, bounded: Bools, tolerance: float) -> ConeSolution:
    """See `Backend.solve_cones`."""
    rows = program.with_bound_rows(bounded)
    equal = rows.upper - rows.lower <= 1e-12
    parts = [equal, ~equal & np.isfinite(rows.lower), ~equal & np.isfinite(rows.upper)]
    source = np.concatenate([np.flatnonzero(part) for part in parts])
    sign = np.repeat([1.0, 1.0, -1.0], [part.sum() for part in parts])
    linear = rows.matrix[source]
    linear.data *= np.repeat(sign, np.diff(linear.indptr))
    matrix = -sp.vstack([linear, *(c.matrix for c in program.cones)], format="csr").tocsc()
    limits = np.where(sign > 0, -rows.lower[source], rows.upper[source])
    offset = np.concatenate([limits, *(c.offset for c in program.cones)])
    kinds = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(source) - equal.sum())]
    for cones in program.cones:
        kind = clarabel.SecondOrderConeT if cones.kind == "soc" else clarabel.PSDTriangleConeT
        kinds += [kind(cones.order)] * len(cones)

    hessian = sp.diags_array(2 * program.quadratic, format="csc")
    hessian.eliminate_zeros()
    data = hessian, program.cost, matrix, offset, kinds
    dense = any(cones.kind == "psd" and cones.order >= DENSE_ORDER for cones in program.cones)
    for careful in [True] if dense else [False, True]:
        x, dual, status = _run(data, _settings(tolerance, dense, careful), clock)
        if status not in ("NumericalError", "Failed") or clock.expired:
            break
    ends = np.cumsum([len(source), *(len(c.offset) for c in program.cones)])
    on_rows, *on_cones, _ = np.split(dual, ends)
    weights = np.bincount(source, sign * on_rows, len(rows))[: len(program.rows)]
    duals = Duals(weights.astype(float), tuple(on_cones))
    solved, ray = status.endswith("Solved"), status.endswith("Infeasible")
    return ConeSolution(x, duals, solved, ray or status == "Failed", not (solved or ray))


def _run(
    data: tuple, settings: clarabel.DefaultSettings, clock: Clock
) -> tuple[Floats, Floats, str]:
    """The point, the multipliers and the status."""
    solver = clarabel.DefaultSolver(*data, settings)
    meter = work.Meter(clock, work.CLARABEL, data[2].nnz, solver.get_info().linsolver.nnzL)

    def stop(info: clarabel.DefaultInfo) -> bool:
        meter.count(info.iterations)
        return clock.expired

    solver.set_termination_callback(stop)
    try:
        solution = solver.solve()
        x, dual = np.array(solution.x), np.array(solution.z)
        if abs(np.r_[dual, x]).max(initial=0) < 1e30:
            return x, dual, str(solution.status)
    except BaseException as error:  # A failed eigendecomposition arrives as a Rust panic.
        if type(error).__name__ != "PanicException":
            raise
    return np.zeros(len(data[1])), np.zeros(len(data[3])), "Failed"


def _settings(tolerance: float, dense: bool, careful: bool) -> clarabel.DefaultSettings:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_iter = 100
    settings.chordal_decomposition_enable = False  # The blocks are cliques already.
    settings.direct_solve_method = "faer" if dense else "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    if careful:  # Slower, but large blocks otherwise break the factorisation at the first step.
        settings.static_regularization_constant = 1e-7
    else:
        settings.iterative_refinement_reltol = settings.iterative_refinement_abstol = 1e-9
    return settings
