"""Every route gives a true answer, says what it did, and gives the same answer again."""

import itertools
import time

import pytest

import ucac
from tests.oracles.judge import contradictions
from tests.oracles.random_cases import random_case
from tests.oracles.scip import enumerate_optimum
from tests.routes import ROUTES, forced
from tests.search.tiny import solved
from ucac.search import tuning
from ucac.search.running.incumbent import HURRIED
from ucac.search.schedules.descent import Descent


@pytest.mark.parametrize("seed", [3, 22])
def test_every_route_agrees_with_enumeration(seed):
    case = random_case(seed)
    optimum = enumerate_optimum(case, time_limit=10)
    for route in ROUTES:
        with forced(route):
            result = solved(case)
        assert contradictions(result, optimum, 1e-3) == [], route
        assert result.status == ("infeasible" if optimum.infeasible else "optimal"), route


@pytest.mark.parametrize(
    ("options", "solvers"),
    [
        ({}, ["highs", "ucac-nlp", "ucac-sdp"]),
        ({"own_solvers": False}, ["highs", "ipopt", "clarabel"]),
        ({"method": "paper"}, ["highs", "ipopt", "clarabel"]),
    ],
)
def test_the_result_names_the_solvers_that_ran(options, solvers):
    result = solved(ucac.read_case("rts79").window(1, 1), gap=0.01, solver="highs", **options)
    assert list(result.solvers) == solvers
    assert (result.strategy["newton_tries"] > 0) == ("ucac-nlp" in solvers)


def test_each_better_schedule_is_the_success_of_one_heuristic(tmp_path):
    with forced("descent"):
        result = solved(ucac.read_case("rts79").window(5, 10), out=tmp_path / "result.h5")
    costs = {step.objective for step in result.log} - {None}
    assert sum(record.successes for record in result.heuristics) == len(costs) > 1
    assert all(record.calls >= record.successes for record in result.heuristics)
    stored = ucac.read_result(tmp_path / "result.h5")
    assert (stored.heuristics, stored.strategy) == (result.heuristics, result.strategy)


def test_a_slow_and_uneven_machine_gives_the_same_answer(monkeypatch):
    monkeypatch.setattr(tuning, "SHORTEST_TURN", 0.01)  # So that steps run beside the MILPs.
    case, advance = ucac.read_case("rts79").window(5, 12), Descent.advance

    def answer():
        with forced("sweep"):
            result = ucac.solve(case, gap=3e-4, workers=2)
        assert result.status == "optimal"
        return result.objective, result.lower_bound, result.schedule.on.tolist(), result.heuristics

    def late(self, pauses=itertools.cycle([0.05, 0, 0.01])):  # noqa: B008
        time.sleep(next(pauses))
        return advance(self)

    first, monotonic = answer(), time.monotonic
    monkeypatch.setattr(Descent, "advance", late)
    monkeypatch.setattr(
        "ucac.clock.time", type("Slow", (), {"monotonic": lambda: 50 * monotonic()})
    )
    assert answer() == first


def test_a_step_that_the_time_limit_cut_short_is_noted(monkeypatch):
    case = ucac.read_case("six_bus").window(1, 4)
    assert HURRIED not in solved(case).notes
    monkeypatch.setattr(tuning, "ROUNDING_SHARE", 0)
    result = ucac.solve(case, time_limit=60, workers=1)
    assert result.status == "optimal" and HURRIED in result.notes
