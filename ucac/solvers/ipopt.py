"""The paper's (SP), a local AC optimal power flow over a window, through Ipopt."""

from __future__ import annotations

import logging
from dataclasses import replace

import cyipopt
import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.rpqv import Rpqv
from ucac.matrix.window import Window
from ucac.solvers import barrier
from ucac.solvers.subproblem import LocalSolution, Subproblem

# It logs every callback, which floods a program that logs at INFO, as any that uses PyPSA does.
cyipopt.set_logging_level(logging.WARNING)

LARGE_NETWORK = 20  # Buses. From here on, plain Newton steps get the first try.
SLOW_NETWORK = 100  # From here on they get a second, since Ipopt takes far longer to fail.
PATIENCE, LEAST_S = 6, 5.0  # Ipopt then has so many times as long: it can take minutes to fail.
VERSION = ".".join(map(str, cyipopt.IPOPT_VERSION))
SOLVED = (0, 1)
OPTIONS = {
    "sb": "yes",
    "print_level": 0,
    "option_file_name": "",  # An ipopt.opt in the working folder is not ours.
    "tol": 1e-7,
    "compl_inf_tol": 1e-6,
    "acceptable_tol": 1e-5,
    "acceptable_iter": 5,
    "mu_init": 0.01,
    "nlp_scaling_method": "none",
    "constr_mult_init_max": 0.0,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "min_refinement_steps": 0,
}
# The first needs half the iterations; the second is the more reliable.
STRATEGIES = (
    {"mu_strategy": "adaptive", "max_iter": 100},
    {"mu_strategy": "monotone", "max_iter": 300},
)


def solve_local(
    rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, penalty: float, clock: Clock
) -> LocalSolution:
    """A local optimum near this dispatch and these voltages, (K, B)."""
    problem, grid = Subproblem(rpqv, window, penalty, clock), rpqv.grid
    start = problem.start(x, voltage)
    if grid.buses >= LARGE_NETWORK and (quick := barrier.minimise(problem, start)) is not None:
        return problem.solution(True, *quick)
    if grid.buses >= SLOW_NETWORK and not clock.expired:
        # Slack at the devices alone may not reach a load's voltage, and then no solver converges.
        everywhere = np.setdiff1d(np.arange(grid.buses), grid.links.inner)
        problem = Subproblem(rpqv, replace(window, device_buses=everywhere), penalty, clock)
        start, began = problem.start(x, voltage), clock.elapsed
        if (quick := barrier.minimise(problem, start, barrier.CAREFUL)) is not None:
            return problem.solution(True, *quick)
        clock = problem.clock = clock.within(max(PATIENCE * (clock.elapsed - began), LEAST_S))
    solver = cyipopt.Problem(
        len(start), len(problem.row_lower), problem,
        problem.lower, problem.upper, problem.row_lower, problem.row_upper,
    )  # fmt: skip
    accuracy = {
        "constr_viol_tol": min(1e-8, grid.tolerance / 10),
        "acceptable_constr_viol_tol": grid.tolerance / 10,
        "bound_relax_factor": grid.tolerance / 1000,
    }
    for strategy in STRATEGIES:
        for name, value in (OPTIONS | accuracy | strategy).items():
            solver.add_option(name, value)
        end, info = solver.solve(start)
        if info["status"] in SOLVED or clock.expired:
            break
    solver.close()
    return problem.solution(info["status"] in SOLVED, end, info["mult_g"])
