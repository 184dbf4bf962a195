"""Each solver charges its work, and a budget of work ends a solve at the same point every time."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from tests.solvers.programs import cone_program, dispatch_problem, knapsack
from ucac.clock import Clock
from ucac.solvers.backend import Backend
from ucac.solvers.mip import Goal


class Slow(Clock):
    """As on a busy machine: the solver is held up now and then."""

    calls = 0

    def charge(self, work, solver=None):
        self.calls += 1
        time.sleep(0.03 * (self.calls in (2, 5, 20)))
        super().charge(work, solver)


def milp(backend, clock):
    asked = []
    goal = Goal(0, nodes=80, proving=True, stop=lambda *state: asked.append((clock.work, *state)))
    solution = backend.open(knapsack(35)).solve(goal, clock)
    return [asked, solution.bound, *np.ravel(solution.points)]


def lp(backend, clock):
    return [backend.open(knapsack(300, rows=150)).relax(clock).bound]


def nlp(backend, clock):
    return list(backend.solve_local(*dispatch_problem(0, "regular"), clock).x)


def cones(backend, clock):
    program, bounded = cone_program(0, "long rows")
    return list(backend.solve_cones(program, clock, bounded).x)


@pytest.mark.parametrize(
    ("name", "solve", "backend"),
    [
        ("highs", lp, Backend()),
        ("highs", milp, Backend(threads=2)),
        ("gurobi", lp, Backend("gurobi", threads=2)),
        ("gurobi", milp, Backend("gurobi")),
        ("ipopt", nlp, Backend()),
        ("ucac-nlp", nlp, Backend(newton_tries=1)),
        ("clarabel", cones, Backend()),
        ("ucac-sdp", cones, Backend(hermitian_from=0)),
    ],
)
def test_a_budget_of_work_ends_a_solve_at_the_same_point(name, solve, backend):
    if name == "gurobi":
        pytest.importorskip("gurobipy")
    whole, quick, slow = Clock(), Clock(), Slow(600)
    answer = solve(backend, whole)
    for clock in quick, slow:
        clock.limit((0.1 if solve is milp else 0.9) * whole.work)
    assert solve(backend, quick) == solve(backend, slow) != answer
    assert quick.expired
    assert quick.work == slow.work < whole.work
    assert list(backend.versions(whole.tally.solvers)) == [name]


def test_a_milp_does_not_depend_on_what_highs_ran_before_in_the_thread():
    def after(threads):
        lp(Backend(threads=threads), Clock())
        return milp(Backend(threads=1), Clock())

    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        assert one.submit(after, 1).result() == other.submit(after, 2).result()


def test_a_backend_can_be_sent_to_another_process():
    backend = Backend("gurobi", 3, 2, newton_tries=1, hermitian_from=50)
    assert pickle.loads(pickle.dumps(backend)) == backend != replace(backend, newton_tries=2)
