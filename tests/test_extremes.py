"""Numbers of any size, against brute force and tame twins. bench/validity.py runs more seeds."""

import math

import numpy as np
import pytest

from tests.oracles import extremes
from tests.oracles.judge import contradictions
from tests.oracles.random_cases import NONE, random_case
from tests.oracles.scip import Optimum, enumerate_optimum
from tests.search.tiny import solved

GAP = 1e-3
TINY = dict(buses=3, units=2, periods=2)


def assert_true(case, optimum, money):
    result = extremes.in_tame_money(solved(case, gap=GAP), money, GAP)
    assert contradictions(result, optimum, GAP) == []
    if optimum.infeasible:
        assert result.status == "infeasible"
    else:
        assert result.objective <= optimum.upper + 1.01 * GAP * abs(optimum.upper)


@pytest.mark.parametrize("seed", range(30))
def test_a_fleet_of_any_sizes_and_prices(seed):
    case = extremes.extreme_fleet(seed)
    best = extremes.fleet_optimum(case).upper
    money = best / 1e4 if best < math.inf else 1
    assert_true(case, Optimum(best / money, best / money), money)


@pytest.mark.parametrize("seed", [0, 3, 4, 7, 8, 12])
def test_a_network_with_extreme_numbers(seed):
    twins = extremes.extreme_network(seed, **TINY, **NONE)
    optimum = extremes.widened(enumerate_optimum(twins.tame, gap=1e-4), twins.error)
    assert_true(twins.extreme, optimum, twins.money)


@pytest.fixture(scope="module")
def plain():
    case = random_case(4, **TINY, **NONE | dict(ramps=True, reserve=True, startup_steps=True))
    return case, solved(case, gap=1e-4)


def idle_giant(case):
    dear = dict(cost_fixed=1e9, cost_linear=1e7, initial_h=-5)
    return extremes.with_unit(case, "idle", "B1", pmin_mw=1e4, pmax_mw=1e6, **dear)


CHANGES = {  # Each with what it multiplies the cost by.
    "a small currency": (lambda case: extremes.rescaled(case, money=1e6), 1e6),
    "a large currency": (lambda case: extremes.rescaled(case, money=1e-3), 1e-3),
    "a small base": (lambda case: extremes.rescaled(case, base=1), 1),
    "a large base": (lambda case: extremes.rescaled(case, base=1000), 1),
    "kilowatts": (lambda case: extremes.rescaled(case, size=1e-3), 1),
    "a unit that never runs": (idle_giant, 1),
    "a closed breaker": (lambda c: extremes.with_breaker(c, np.random.default_rng(0), 1e-7), 1),
}


@pytest.mark.parametrize("name", CHANGES)
def test_the_answer_does_not_depend_on(name, plain):
    (case, before), (change, money) = plain, CHANGES[name]
    after = solved(change(case), gap=1e-4)
    assert (before.status, after.status) == ("optimal", "optimal")
    assert after.objective / money == pytest.approx(before.objective, rel=1e-4)
    assert after.lower_bound / money <= before.objective * (1 + 1e-6)
    assert np.array_equal(after.schedule.on[:, :2], before.schedule.on)
