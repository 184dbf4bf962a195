"""HiGHS and Gurobi, each for real, under both masters."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import ucac
from tests.oracles.random_cases import NONE, random_case
from tests.search.tiny import solved, tiny, unit
from tests.solvers.programs import knapsack
from ucac.clock import Clock
from ucac.matrix.algebra.program import Program, Rows, second_order
from ucac.matrix.algebra.sparse import Sparse
from ucac.solvers import gurobi
from ucac.solvers.backend import choose_backend
from ucac.solvers.mip import Goal, Solution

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


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_start_is_the_first_incumbent(solver):
    program, backend, seen = knapsack(30), choose_backend(solver), []
    start = backend.open(program).solve(Goal(1e-2), Clock()).x.round()

    def stop(bound, value):
        seen.append(value)
        return True

    for given in None, start:
        backend.open(program).solve(Goal(0, start=given, stop=stop), Clock())
    assert seen[0] > seen[1] == pytest.approx(program.value(start))


@pytest.mark.parametrize("solver", SOLVERS)
def test_proving_changes_the_search_and_not_the_optimum(solver):
    mip, clocks = choose_backend(solver).open(knapsack(20)), {False: Clock(), True: Clock()}
    usual, proving = (mip.solve(Goal(0, proving=key), clock) for key, clock in clocks.items())
    assert usual.bound == pytest.approx(proving.bound)
    assert clocks[False].work != clocks[True].work


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_error_in_the_stop_rule_reaches_the_caller(solver):
    with pytest.raises(ZeroDivisionError):
        choose_backend(solver).open(knapsack(30)).solve(Goal(0, stop=lambda *_: 1 / 0), Clock())


@pytest.mark.parametrize("solver", SOLVERS)
def test_another_thread_solves_while_a_milp_runs(solver):
    backend, beside = choose_backend(solver, threads=2), []
    with ThreadPoolExecutor(1) as thread, backend.session():
        other = backend.open(knapsack(12))
        alone = other.solve(Goal(0), Clock()).bound

        def stop(bound, value):
            beside.append(thread.submit(other.solve, Goal(0), Clock()).result(30).bound)
            return True

        backend.open(knapsack(30)).solve(Goal(0, stop=stop), Clock())
    assert beside == [alone]


@pytest.mark.parametrize("tokens", [1, 2])
def test_any_number_of_licence_tokens_gives_the_same_answer_and_all_are_returned(
    tokens, monkeypatch
):
    program, held = knapsack(8), []
    expected = choose_backend("gurobi", threads=2).open(program).solve(Goal(1e-2), Clock())

    class Limited(gurobipy.Env):
        def __init__(self, **options):
            if len(held) == tokens:
                raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "no token is left")
            super().__init__(**options)
            held.append(self)

        def dispose(self):
            super().dispose()
            held.remove(self)

    monkeypatch.setattr(gurobipy, "Env", Limited)
    backend = choose_backend("gurobi", threads=2)
    with backend.session():
        mip = backend.open(program)
        assert [mip.solve(Goal(1e-2), Clock()).bound for _ in range(2)] == [expected.bound] * 2
        assert len(held) == tokens
    assert not held


@pytest.mark.parametrize("claim", [0.0, np.inf])
def test_a_conic_bound_is_proven_whatever_gurobi_claims(claim, monkeypatch):
    monkeypatch.setattr(gurobi.GurobiMip, "relax", lambda *_: Solution(claim, (np.zeros(2),)))
    x, y = Sparse([[1.0, 0]]), Sparse([[0, 1.0]])
    disc = Program.over(-np.ones(2), np.ones(2), Rows.of(x), [second_order([0 * x, x, y], 1)])
    mip = choose_backend("gurobi").open(disc.with_cost(np.array([3.0, 4])))
    assert -5 - 1e-6 < mip.relax(Clock()).bound <= -5
    mip.add_rows(Rows.of(x + y, lower=1.5))
    assert mip.relax(Clock()).bound == np.inf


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
