"""The paper's (SP), a local AC optimal power flow over a window, through Ipopt."""

from __future__ import annotations

import logging
from types import SimpleNamespace

import cyipopt
import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.solvers import work
from ucac.solvers.nlp import LocalSolution, Nlp

# It logs every callback, which floods a program that logs at INFO, as any that uses PyPSA does.
cyipopt.set_logging_level(logging.WARNING)

VERSION = ".".join(map(str, cyipopt.IPOPT_VERSION))
SOLVED = (0, 1)
TINY_STEP = 3  # Rounding allows no further step, as at a binding limit on a closed breaker.
FUNCTIONS = (
    "objective", "gradient", "constraints",
    "jacobian", "jacobianstructure", "hessian", "hessianstructure",
)  # fmt: skip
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


def solve(nlp: Nlp, start: Floats, clock: Clock) -> LocalSolution:
    """A local optimum, or else the last iterate."""
    tolerance = nlp.rpqv.grid.tolerance
    accuracy = {
        "constr_viol_tol": min(1e-8, tolerance / 10),
        "acceptable_constr_viol_tol": tolerance / 10,
        "bound_relax_factor": tolerance / 1000,
    }
    for strategy in STRATEGIES:
        solution = _run(nlp, start, OPTIONS | accuracy | strategy, clock)
        if solution.converged or clock.expired:
            break
    return solution


def _run(nlp: Nlp, start: Floats, options: dict, clock: Clock) -> LocalSolution:
    meter = work.Meter(clock, work.IPOPT, nlp.entries)

    def go_on(_mode: int, iteration: int, *_: float) -> bool:
        meter.count(iteration)
        return not clock.expired

    callbacks = SimpleNamespace(intermediate=go_on, **{f: getattr(nlp, f) for f in FUNCTIONS})
    limits = nlp.lower, nlp.upper, nlp.row_lower, nlp.row_upper
    solver = cyipopt.Problem(len(start), len(nlp.row_lower), callbacks, *limits)
    for name, value in options.items():
        solver.add_option(name, value)
    end, info = solver.solve(start)
    solver.close()
    broken = np.maximum(nlp.row_lower - info["g"], info["g"] - nlp.row_upper).max(initial=0)
    stalled = info["status"] == TINY_STEP and broken < nlp.rpqv.grid.tolerance / 2
    return nlp.solution(info["status"] in SOLVED or stalled, end, info["mult_g"])
