"""The Lagrangian bound over a tree for each period."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import ucac
from tests.oracles.random_cases import random_case
from tests.routes import forced
from tests.search.tiny import assert_optimum, line, solved, tiny, unit
from ucac.matrix.cuts.tangents import with_epigraphs
from ucac.matrix.decomposition import Decomposition
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned
from ucac.search.bounds.guard import FALSE_MODEL
from ucac.search.bounds.tree import PeriodTree
from ucac.search.outer import Outer


def least(program, cost):
    rows = LinearConstraint(program.rows.matrix, program.rows.lower, program.rows.upper)
    bounds = Bounds(program.lower, program.upper)
    return milp(cost, constraints=rows, bounds=bounds, integrality=program.integer)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 8])
def test_any_multipliers_give_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    features = dict(ramps=True, startup_steps=True, minimum_times=True, storage=seed % 2)
    model = Problem.of(*conditioned(random_case(seed, periods=4, **features), 100)).groups
    program, epigraph = with_epigraphs(model)
    program = program.with_cost(rng.normal(size=program.width))
    split = Decomposition.of(model, program, epigraph, rng.normal(0, 0.1, len(program.rows)))
    assert sorted(np.concatenate(split.columns)) == list(range(program.width))
    best = least(program, program.cost)
    parts = np.array([least(part, part.cost).fun for part in split.parts])
    assert (parts <= split.values(best.x) + 1e-3 * (1 + abs(parts))).all()
    assert split.constant + split.values(best.x).sum() <= best.fun + 1e-9


def needing_reactive_power():
    """Each town needs its own unit for the voltage, of which the LP runs a fraction."""
    towns = "bcd"
    local = [unit(t, 50, bus=t, pmin_mw=10, cost_fixed=300, qmax_mvar=300) for t in towns]
    lines = [line("a", town, x_pu=0.4) for town in towns]
    return tiny([unit("cheap", 10), *local], dict.fromkeys(towns, (30 + 40j,) * 3), lines)


@pytest.fixture
def trees_alone(monkeypatch):
    """No MILP over the whole horizon, no rounding and no probing."""
    monkeypatch.setattr("ucac.search.bounds.lagrangian.probe", lambda *_: False)
    monkeypatch.setattr(Outer, "examine", lambda *_: None)
    monkeypatch.setattr(
        Outer, "solve", lambda outer, _: (outer.initialise(None), outer.grow_trees(0))
    )


def test_the_trees_close_what_the_lp_leaves_open(trees_alone):
    with forced("descent"):
        result = solved(needing_reactive_power())
    optimum = 3 * (3 * (300 + 10 * 50) + 60 * 10)
    assert_optimum(result, optimum)
    root = max(step.lower_bound or 0 for step in result.log if step.phase == "relaxation")
    assert root < 0.7 * optimum


def test_the_guard_catches_a_false_tree(trees_alone, monkeypatch):
    true = PeriodTree.bound.fget
    false = property(lambda tree: true(tree) + 100 * (1 - tree.period))  # The sum is unchanged.
    monkeypatch.setattr(PeriodTree, "bound", false)
    with forced("descent"):
        result = ucac.solve(needing_reactive_power(), workers=1)
    assert FALSE_MODEL in result.notes and result.lower_bound is None
