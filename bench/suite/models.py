"""Models made straight from `ucac.matrix`: the floor's MILP, the paper's (M), and a plain SOC."""

import highspy
import numpy as np

from ucac.clock import Clock
from ucac.matrix.algebra.program import Rows
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.cuts.tangents import cost_tangents, with_epigraphs
from ucac.matrix.devices.fleet import fleet_of
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.network.grid import grid_of
from ucac.matrix.relaxation.period import network_of, whole_master
from ucac.matrix.rules import model_of
from ucac.solvers.backend import Backend

LOSSES = 0.02


def unit_model(case, grid):
    """Unit by unit: identical units are not merged."""
    horizon = Horizon.of(case)
    return model_of(case, grid, horizon, fleet_of(case, horizon), 2000.0)  # Any scale would do.


def paper_master(case):
    """(M), as the arrays that a solver takes."""
    grid = grid_of(case)
    model = unit_model(case, grid)
    return whole_master(with_epigraphs(model)[0], model, network_of(grid, 2, strengthened=False))


def plain_soc(case):
    """The cost of the paper's relaxation, for a case with every unit on. None if unsolved."""
    grid = grid_of(case)
    model = unit_model(case, grid)
    program = whole_master(model.program, model, network_of(grid, 2, strengthened=False))
    solution = Backend(hermitian_from=150).solve_cones(
        program, Clock(), np.arange(program.width) < model.program.width
    )
    return program.value(solution.x) * model.scale if solution.converged else None


def copper_plate(case, gap, seed):
    """Solve the commitment MILP with no network in HiGHS, with its default options.

    Returns its cost, and its cost with the quadratic terms exact.
    """
    model = unit_model(case, grid_of(case))
    program, epigraph = with_epigraphs(model)
    program = program.with_rows(_balance(case, model), *_tangents(model, epigraph, gap / 2))
    highs, matrix, none = highspy.Highs(), program.rows.matrix, np.zeros(0, np.int32)
    for name, value in {"output_flag": False, "mip_rel_gap": gap, "random_seed": seed}.items():
        highs.setOptionValue(name, value)
    highs.addCols(program.width, program.cost, program.lower, program.upper, 0, none, none, [])
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(len(program.rows), program.rows.lower, program.rows.upper, *entries)
    whole = np.flatnonzero(program.integer).astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"the floor's MILP ended as {highs.modelStatusToString(status)}")
    x = np.array(highs.getSolution().col_value)
    exact = model.program.value(x[: model.program.width])
    return program.value(x) * model.scale, exact * model.scale


def _balance(case, model):
    """Each period's generation is its load plus 2%."""
    supply, cell = model.supply.real, np.arange(model.periods * model.buses)
    total = sparse(1.0, cell // model.buses, cell, (model.periods, len(cell)))
    need = LOSSES * case.demand_mw.sum(axis=1) / case.base_mva - total @ supply.offset
    return Rows.of(total @ supply.matrix, need, need)


def _tangents(model, epigraph, error):
    """The fewest evenly spaced tangents that miss at most `error` of a unit's full-load cost.

    More would slow the floor, and so flatter what is compared with it.
    """
    fleet = model.fleet
    curve = fleet.cost_quadratic * fleet.span**2
    full = np.maximum(abs(fleet.cost_on + fleet.cost_slope * fleet.span + curve), 1)
    count = np.maximum(np.ceil(np.sqrt(curve / (4 * error * full))), 1)
    for step in range(1, int(count.max()) + 1):
        yield cost_tangents(model, epigraph, fleet.span * step / count, step <= count)
