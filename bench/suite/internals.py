"""All that the benchmarks use of `ucac.search`, which is not a public interface."""

from contextlib import contextmanager

import numpy as np

from ucac.clock import Clock
from ucac.matrix.grid import grid_of
from ucac.matrix.problem import Problem
from ucac.matrix.rpqv import rpqv_of
from ucac.matrix.window import Frame
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import LARGEST_CLIQUE, Workshop
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.schedules.dispatch import penalty_for
from ucac.solvers.ipopt import solve_local
from ucac.solvers.mip import choose_backend


def whole_dispatch(case, on):
    """Prepare one Ipopt solve of a commitment: every period and limit, from a flat start.

    The function returned runs it, and gives the cost in dollars, or None if Ipopt found none.
    """
    grid = grid_of(case)
    problem = Problem.of(case, grid)
    model, point = problem.units, problem.point(np.array(on, bool), 0.0)
    window = Frame.committed(model, point).window(np.arange(case.periods))
    rpqv = rpqv_of(grid, np.r_[np.isfinite(grid.rate), grid.angle_limited])
    start = (window.program.lower + window.program.upper) / 2
    voltage = np.tile(Workshop(grid).idle_voltage(), (case.periods, 1))
    penalty = penalty_for(model.program, model.decided)

    def run():
        with single_threaded_blas():
            found = solve_local(rpqv, window, start, voltage, penalty, Clock())
        if not found.converged or abs(found.slack).max() > 1e-6:
            return None
        return (window.program.value(found.x) + problem.commitment_cost(point)) * model.scale

    return run


@contextmanager
def round_of_cuts(case, workers, *, sdp):
    """A function that solves every period's cone program at the first LP, and adds the cuts."""
    grid, pool, clock = grid_of(case), Workers(workers), Clock()
    workshop = Workshop(grid)
    master = Master(Problem.of(case, grid).groups, choose_backend("highs"))
    cutter = Cutter(master, workshop, pool)
    if sdp:
        cutter.strengthen(LARGEST_CLIQUE)
    solution = master.relax(workshop.pool, lambda bound: 1e-3 * abs(bound), clock)
    try:
        with single_threaded_blas():
            cutter.price(solution, np.arange(1), 1, clock)  # Builds the network's matrices.
            yield lambda: cutter.cut(solution, stiffness=1, small=0, among=True, clock=clock)
    finally:
        pool.close()
