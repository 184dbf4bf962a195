"""Continuous cone programs, through Clarabel, after a quicker try at the large ones."""

from __future__ import annotations

from dataclasses import dataclass, replace

import clarabel
import numpy as np
import scipy.sparse as sp

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.duality import Duals
from ucac.matrix.hermitian import fits, hermitian_form
from ucac.matrix.program import Program
from ucac.matrix.steep import flattened
from ucac.solvers import interior

VERSION = clarabel.__version__
LARGE_PROGRAM = 150  # Columns. From here on, the method for Hermitian blocks gets the first try.
NEARLY = 1e-4  # A relative error at which an answer still serves, as Clarabel has it too.
STALLED = 200  # Times a rough error. A stall is in the primal residual, which no cut needs.
DENSE_ORDER = 12  # From blocks of this order, the supernodal factorisation is the faster.


@dataclass(frozen=True, eq=False)
class ConeSolution:
    """A solver's last iterate. It proves nothing until `matrix.duality` has checked it."""

    x: Floats
    duals: Duals
    converged: bool
    looks_infeasible: bool  # Or the solver broke down: either way, x means nothing.
    failed: bool  # It reached neither an optimum nor a sign of infeasibility.


def solve_cones(
    program: Program, clock: Clock, bounded: Bools, tolerance: float = 1e-8, enough: float = 0.0
) -> ConeSolution:
    """Solve the program. Only the `bounded` columns' bounds are sent: the others' are slack.

    A large program may stop once its relative error is down to `enough`.
    """
    if (flat := flattened(program)) is not None:
        bounded = np.r_[bounded, np.zeros(len(flat.size), bool)]
        solution = solve_cones(flat.program, clock, bounded, tolerance, enough)
        return replace(solution, x=solution.x[: program.width], duals=flat.duals(solution.duals))
    if program.width >= LARGE_PROGRAM and fits(program):
        quick = _in_hermitian_blocks(program, clock, bounded, tolerance, enough)
        if not quick.failed or clock.expired:
            return quick
    return _by_clarabel(program, clock, bounded, tolerance)


def _in_hermitian_blocks(
    program: Program, clock: Clock, bounded: Bools, tolerance: float, enough: float
) -> ConeSolution:
    form = hermitian_form(program, bounded)
    for by_row in (False, True):
        point, error = interior.minimise(form, max(tolerance, enough), clock, by_row)
        solved, ray = error < max(NEARLY, tolerance, STALLED * enough), error == np.inf
        if solved or ray or clock.expired:
            break
    duals = form.duals(point.y, point.z)
    return ConeSolution(point.x[: program.width], duals, solved, ray, not (solved or ray))


def _by_clarabel(program: Program, clock: Clock, bounded: Bools, tolerance: float) -> ConeSolution:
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
    solver.set_termination_callback(lambda _: clock.expired)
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
