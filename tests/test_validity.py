"""ucac's claims against enumeration with SCIP. bench/validity.py runs many more seeds."""

import functools

import numpy as np
import pytest

import ucac
from tests.oracles.grid_cases import grid_case
from tests.oracles.judge import contradictions
from tests.oracles.random_cases import FEATURES, NONE, random_case
from tests.oracles.scip import enumerate_optimum
from ucac.check import check_schedule
from ucac.result import Schedule

GAP = 1e-3
TINY = dict(buses=3, units=2, periods=2)
# For each feature, a seed at which it moves the optimum by more than the gap.
SEEDS = {
    0: "condensers",
    3: "ramps startup_steps short_periods storage out_of_service",
    4: "shunts angle_limits reserve minimum_times shedding negative_pmin",
    5: "shifts availability dc_lines",
    7: "taps startup_limits",
    10: "light_load identical_units must_run cost_curves",
    12: "negative_costs",
    18: "parallel",
    22: "outages",
    24: "tight_ratings",
    26: "tight_voltages",
}
SEED_OF = {feature: seed for seed, features in SEEDS.items() for feature in features.split()}


@functools.cache
def plain_optimum(seed):
    return enumerate_optimum(random_case(seed, **TINY, **NONE), gap=1e-4)


def assert_solved(case, optimum):
    if optimum.dispatch:  # The checker and the oracle state the same rules, or nothing is tested.
        no_prices = np.full_like(case.demand_mw, np.nan)
        schedule = Schedule(**optimum.dispatch, price_p=no_prices, price_q=no_prices)
        verdict = check_schedule(case, schedule)
        assert verdict.violations == ()
        assert verdict.cost == pytest.approx(optimum.upper, rel=1e-6)
    result = ucac.solve(case, gap=GAP, time_limit=120, workers=1)
    assert contradictions(result, optimum, GAP) == []
    assert result.status == ("infeasible" if optimum.infeasible else "optimal")


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_alone(feature):
    seed = SEED_OF[feature]
    case = random_case(seed, **TINY, **NONE | {feature: True})
    optimum = enumerate_optimum(case, gap=1e-4)
    change = abs(optimum.upper / plain_optimum(seed).upper - 1)
    assert (change > GAP) == (feature != "out_of_service")
    assert_solved(case, optimum)


@pytest.mark.parametrize("seed", [2, 3, 8, 12, 14, 22, 27, 28])
def test_features_mixed_by_chance(seed):
    case = random_case(seed)
    assert_solved(case, enumerate_optimum(case, time_limit=10))


@pytest.mark.parametrize(("seed", "rules"), [(3, "ucjl-0.4"), (8, "ucjl-0.4"), (3, "ucjl-0.5")])
def test_other_unit_rules_on_a_network(seed, rules):
    features = dict.fromkeys(("ramps", "reserve", "startup_limits", "startup_steps"), True)
    case = random_case(seed, **TINY, **NONE | features).replace(unit_rules=rules)
    assert_solved(case, enumerate_optimum(case, gap=1e-4))


@pytest.mark.parametrize(
    ("feature", "seed", "periods"),
    [("reactive_loads", 3, 1), ("planned_angles", 1, 2), ("currents", 0, 1), ("banks", 0, 1)],
)
def test_each_feature_of_the_grid(feature, seed, periods):
    case = grid_case(seed, [feature], **TINY | dict(periods=periods), **NONE)
    result = ucac.solve(case, gap=GAP, time_limit=120, workers=1)
    assert result.status == "optimal"
    assert contradictions(result, enumerate_optimum(case, gap=1e-4), GAP) == []


def test_circuits_cost_what_they_do_as_rows_of_their_own():
    """SCIP is slow on outages, so here the other model is ucac's own of separate lines."""
    case, rows = grid_case(2, ["circuits"], **TINY | dict(periods=1), **NONE), []
    for row in case.tables()["branches"].to_dict("records"):
        count = int(row["circuits"])
        row |= {key: row[key] * count for key in ("r_pu", "x_pu")} | dict(circuits=1)
        row |= {key: row[key] / count for key in row if key.endswith("_mva") or key == "b_pu"}
        rows += [row | dict(branch=row["branch"] + "'" * n) for n in range(count)]
    apart = case.replace(branches=rows)
    result, other = (ucac.solve(each, gap=GAP, time_limit=120, workers=1) for each in (case, apart))
    assert result.status == other.status == "optimal" and result.schedule.binds.any()
    assert result.objective == pytest.approx(other.objective, rel=GAP)
    assert check_schedule(apart, result.schedule).feasible
