"""All that the benchmarks use of `ucac.search`, which is not a public interface."""

from contextlib import contextmanager

import numpy as np

from ucac.clock import Clock
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.rpqv import rpqv_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.lifting import idle_voltage
from ucac.matrix.scaling import conditioned, expected_scale
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.subproblems.local import WatchedLimits
from ucac.solvers.backend import Backend


def prepared(case):
    """The problem and its network, on the scale that a solve would choose."""
    case, grid = conditioned(case, expected_scale(case).base_mva)
    return Problem.of(case, grid), grid


def whole_dispatch(case, on):
    """Prepare one Ipopt solve of a commitment: every period and limit, from a flat start.

    The function returned runs it, and gives the cost in dollars, or None if Ipopt found none.
    """
    problem, grid = prepared(case)
    model, point = problem.units, problem.point(np.array(on, bool))
    window = Frame.committed(model, point).window(np.arange(case.periods))
    rpqv = rpqv_of(grid, np.r_[np.isfinite(grid.rate), grid.angle_limited])
    start = (window.program.lower + window.program.upper) / 2
    voltage = np.tile(idle_voltage(grid), (case.periods, 1))
    ipopt = Backend(newton_tries=0)  # The floor is Ipopt's own time.

    def run():
        with single_threaded_blas():
            found = ipopt.solve_local(rpqv, window, start, voltage, tuning.LEAST_PENALTY, Clock())
        if not found.converged or abs(found.slack).max() > 1e-6:
            return None
        window.write(found.x, point)
        return (model.program.value(point) - problem.rebates(point)) * model.scale

    return run


@contextmanager
def round_of_cuts(case, workers, *, sdp):
    """A function that solves every period's cone program at the first LP, and adds the cuts."""
    (problem, grid), team, clock = prepared(case), Workers(workers), Clock()
    backend = Backend(hermitian_from=tuning.HERMITIAN_FROM)
    pool, master = CutPool(grid), Master.of(problem.groups, backend.open)
    cutter = Cutter(master, pool, WatchedLimits(grid), team, backend)
    if sdp:
        cutter.strengthen(tuning.LARGEST_CLIQUE)
    pool.network(cutter.clique)  # Its matrices are built once a solve, not once a round.
    solution = master.relax(pool.cuts, lambda bound: 1e-3 * abs(bound), clock)
    try:
        with single_threaded_blas():
            yield lambda: cutter.cut(solution, stiffness=1, error=0, among=True, clock=clock)
    finally:
        team.close()
