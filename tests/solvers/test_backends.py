"""HiGHS and Gurobi, each for real, under both masters."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import ucac
from tests.oracles.random_cases import NONE, random_case
from tests.search.tiny import solved, tiny, unit
from ucac.clock import Clock
from ucac.matrix.program import Program, Rows
from ucac.matrix.sparse import Sparse
from ucac.solvers.backend import choose_backend
from ucac.solvers.mip import Goal

gurobipy = pytest.importorskip("gurobipy")
SOLVERS = ["highs", "gurobi"]


def licence_is_limited():
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(5000)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            return True
    return False


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_a_program_changed_in_place_matches_enumeration(seed, solver):
    rng = np.random.default_rng(seed)
    matrix, cost = rng.integers(-4, 5, (6, 7)).astype(float), rng.normal(size=7)
    middle = matrix @ np.r_[1, rng.integers(2, size=6)]
    below, above = np.array([[0, 2, np.inf, 3, 1, 2], [0, 3, 1, np.inf, 2, 2]])
    rows = Rows(Sparse(matrix), middle - below, middle + above)
    program = Program.over(np.zeros(7), np.ones(7), rows[:3])
    mip = choose_backend(solver).open(replace(program, cost=cost, integer=np.ones(7, bool)))
    mip.add_rows(rows[3:])
    mip.delete_rows(np.array([1]))
    mip.delete_rows(np.array([3]))
    mip.set_bounds(np.array([0]), np.ones(1), np.ones(1))
    points = np.array(list(itertools.product((1,), *[(0, 1)] * 6)))
    best = min(cost @ x for x in points if rows.violation(x)[[0, 2, 3, 5]].max() <= 0)
    solution = mip.solve(Goal(0), Clock())
    assert (solution.bound, cost @ solution.x) == pytest.approx((best, best), abs=1e-5)
    assert mip.relax(Clock()).bound <= best + 1e-9
    assert best - 0.50001 <= mip.solve(Goal(0, cutoff=best - 0.5), Clock()).bound <= best + 1e-9
    for start in (*points[::9].astype(float), np.full(7, 0.5)):  # Most of them break a row.
        assert mip.solve(Goal(0, start=start), Clock()).bound == pytest.approx(best, abs=1e-5)
    assert mip.solve(Goal(0), Clock(0)).bound <= best + 1e-9
    mip.add_rows(Rows.of(Sparse(cost[None]), upper=best - 0.01))
    assert mip.solve(Goal(0), Clock()).bound == np.inf


@pytest.mark.parametrize("seed", [3, 4, 7])
def test_solvers_and_masters_reach_the_same_bound(seed):
    switches = NONE | dict(taps=True, startup_steps=True, ramps=True, reserve=True)
    case = random_case(seed, buses=3, units=2, periods=2, **switches)
    routes = [dict(master="cuts"), dict(master="conic"), dict(method="paper")]
    results = [
        solved(case, gap=1e-4, solver=solver, **route) for solver in SOLVERS for route in routes
    ]
    assert [result.status for result in results] == ["optimal"] * 6
    assert ["gurobi" in result.solvers for result in results] == [False] * 3 + [True] * 3
    cost = min(result.objective for result in results)
    for result in results:
        assert cost * (1 - 1.01e-4) <= result.lower_bound <= cost * (1 + 1e-6)


def test_a_model_too_large_for_the_licence_gets_a_plain_sentence():
    if not licence_is_limited():
        pytest.skip("Gurobi has a full licence here")
    case = tiny([unit(f"g{g}", 10 + g) for g in range(30)], [150] * 24)
    with pytest.raises(ucac.SolverError, match=r"^This model is too large for Gurobi.*highs"):
        ucac.solve(case, solver="gurobi", workers=1)


def test_auto_picks_gurobi_only_under_a_full_licence():
    solvers = solved(tiny([unit("g", 10)], [50])).solvers
    assert ("highs" in solvers, "gurobi" in solvers) == (
        limited := licence_is_limited(),
        not limited,
    )
