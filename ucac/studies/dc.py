"""The DC unit commitment, which `compare` holds up against the AC one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools
from ucac.case import Case
from ucac.clock import Clock
from ucac.matrix.algebra.builder import gather
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.dc import with_dc_network
from ucac.matrix.network.grid import grid_of
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned, expected_scale
from ucac.options import Options
from ucac.search.bounds.master import Master
from ucac.solvers.backend import Backend, choose_backend
from ucac.solvers.mip import Goal


@dataclass(frozen=True, eq=False)
class DcCommitment:
    """The best commitment found, if any, in dollars. The bound is inf if none exists."""

    on: Bools | None = None
    cost: float = np.inf
    bound: float = -np.inf


def commit_dc(case: Case, options: Options, clock: Clock) -> DcCommitment:
    """Solve the same units on the DC network to the options' gap."""
    backend = choose_backend(options.solver, options.seed, options.workers or 1)
    with backend.session():
        return _commit(case, max(options.gap, 1e-6), backend, clock)


def _commit(case: Case, gap: float, backend: Backend, clock: Clock) -> DcCommitment:
    scale = expected_scale(case)
    case = conditioned(case, scale.base_mva)[0]
    grid = grid_of(case)
    problem = Problem.of(case, grid, price=scale.price)
    model = problem.groups
    master = Master.of(model, backend.open)
    master.extend(with_dc_network(master.program, case, grid, model), "DC network")
    no_cuts = NetworkCuts.none(grid.buses)
    columns, best = model.choices.ravel(), DcCommitment()
    bound = master.relax(no_cuts, lambda value: gap * abs(value) / 10, clock).bound
    while bound < np.inf and not clock.expired:
        solution = master.solve(Goal(gap / 2), clock)
        bound = max(bound, solution.bound)
        if (x := solution.x) is None:
            break
        tangents = master.separate(x, no_cuts, 0)
        with master.fixing(columns, x):
            polished = master.relax(no_cuts, lambda _: 0, clock).x
        x = x if polished is None else polished
        linear = model.program.cost @ x[: model.program.width]
        cost = (linear + model.quadratic_costs(x).sum()) * model.scale
        if cost < best.cost:
            best = DcCommitment(gather(problem.to_units(x), problem.units.units.on) > 0.5, cost)
        if not tangents or best.cost - bound * model.scale <= gap * max(abs(best.cost), 1):
            break
    return DcCommitment(best.on, float(best.cost), bound * model.scale)
