"""One unit's best runs, against every on/off pattern."""

import itertools

import numpy as np
import pytest

from tests.oracles.commitments import switching_cost
from tests.oracles.random_cases import NONE, random_case
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.guesses.runs import best_runs
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned


@pytest.mark.parametrize("seed", range(12))
def test_the_best_runs_are_those_of_brute_force(seed):
    rules = dict(minimum_times=True, startup_steps=True, outages=seed % 2, must_run=seed % 3 == 0)
    case = random_case(seed, units=3, periods=7, **NONE | rules)
    hours = np.random.default_rng(seed).choice([0.5, 1, 2] if seed % 4 < 2 else [1], (7, 1))
    model = Problem.of(*conditioned(case, 100), horizon=Horizon(hours)).units
    gain = np.random.default_rng(seed).normal(0, 300, (7, 3))
    on = best_runs(model, gain / model.scale)

    def profit(g, states):
        cost = switching_cost(case, g, states, hours[:, 0])
        return -np.inf if cost is None else gain[:, g] @ states - cost

    for g in range(3):
        best = max(profit(g, states) for states in itertools.product((0, 1), repeat=7))
        assert profit(g, tuple(on[:, g] * 1)) == pytest.approx(best)
