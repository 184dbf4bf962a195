"""The oracles against hand calculation and each other."""

from types import SimpleNamespace

import pytest

from tests.oracles.commitments import legal_commitments
from tests.oracles.judge import contradictions
from tests.oracles.random_cases import random_case
from tests.oracles.scip import FEASIBILITY, Optimum, enumerate_optimum, whole_problem
from tests.oracles.scip_model import Problem
from ucac.case.build import build_case


def test_a_case_worked_by_hand():
    """The cheap unit ramps to 30 and 40 MW; the dear one starts in period 2, for $70."""
    unit = dict(bus="b", pmin_mw=5, pmax_mw=50, qmin_mvar=-9, qmax_mvar=9)
    case = build_case(
        buses=[dict(bus="b", vmin_pu=0.9, vmax_pu=1.1)],
        generators=[
            dict(generator="cheap", cost_linear=10, initial_h=1, initial_mw=20, ramp_up_mw=10)
            | unit,
            dict(generator="dear", cost_linear=30, initial_h=-1) | unit,
        ],
        startup_costs=dict(generator=["dear", "dear"], offline_h=[1, 2], cost=[7, 70]),
        demand=dict(period=[1, 2], bus=["b", "b"], p_mw=[30, 60], q_mvar=[0, 0]),
    )
    for optimum in (enumerate_optimum(case), whole_problem(case, 10)):
        assert (optimum.lower, optimum.upper) == pytest.approx((1370, 1370))
        assert optimum.dispatch["p_mw"].ravel() == pytest.approx([30, 0, 40, 20], abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_binary_rows_allow_the_legal_commitments_at_their_cost(seed):
    switches = dict(minimum_times=True, startup_steps=True, outages=seed % 2, out_of_service=False)
    case = random_case(seed, units=1, periods=4, identical_units=False, **switches)
    problem, allowed = Problem(case, FEASIBILITY), {}
    on, _, _, cost = problem.add_commitment()
    model = problem.model
    model.setObjective(cost)
    while model.optimize() or model.getStatus() == "optimal":
        states = [round(model.getVal(row[0])) for row in on]
        allowed[tuple((state,) for state in states)] = model.getObjVal()
        model.freeTransform()
        model.addCons(sum(1 - y if s else y for s, (y,) in zip(states, on, strict=True)) >= 1)
    assert allowed == pytest.approx(dict(legal_commitments(case)))


@pytest.mark.parametrize(
    ("status", "cost", "bound", "fault"),
    [
        ("optimal", 1000.5, 999.9, None),
        ("feasible", 1100, 1001, "is above a schedule"),
        ("feasible", 990, 900, "below the proven bound"),
        ("optimal", 1100, 1000, "called optimal"),
        ("infeasible", None, None, "called infeasible"),
    ],
)
def test_the_judge_catches_each_false_claim(status, cost, bound, fault):
    result = SimpleNamespace(status=status, objective=cost, lower_bound=bound, schedule=cost, gap=0)
    faults = contradictions(result, Optimum(999.99, 1000), gap=1e-3)
    assert [fault in text for text in faults] == ([True] if fault else [])
