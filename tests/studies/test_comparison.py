"""The DC unit commitment, and what it comes to under AC, against hand calculations."""

import math

import pytest

import ucac
from tests.search.tiny import assert_optimum, line, tiny, unit

CHEAP = unit("cheap", 10, pmax_mw=200)
LOCAL = unit("local", 50, bus="b", pmin_mw=10, cost_fixed=100)


def compare(case):
    return ucac.compare(case, workers=1, gap=1e-4, time_limit=60)


@pytest.mark.parametrize("shift_deg", [0, 1])
def test_the_dc_cost_follows_reactances_taps_shifts_and_ratings(shift_deg):
    lines = [line(rate_mva=40), line(x_pu=0.2, tap=1.05, shift_deg=shift_deg)]
    comparison = compare(tiny([CHEAP, LOCAL], {"b": [30, 90]}, lines))
    imported = 40 + 100 * (0.4 * 0.1 - math.radians(shift_deg)) / (0.2 * 1.05)
    cost = 300 + 10 * imported + 50 * (90 - imported) + 100
    assert comparison.dc_cost == pytest.approx(cost, rel=1e-6)
    assert comparison.dc_commitment.tolist() == [[True, False], [True, True]]
    assert f"${cost:,.2f}" in str(comparison)


def test_quadratic_costs_meet_at_equal_slopes():
    units = [unit("g", 10, cost_quadratic=0.1), unit("h", 12, cost_quadratic=0.2)]
    comparison = compare(tiny(units, [100]))
    assert comparison.dc_cost == pytest.approx(700 + 490 + 360 + 180, rel=1e-4)
    assert "No schedule cheaper" in str(comparison)


def test_a_dc_commitment_without_voltage_support_is_infeasible():
    comparison = compare(tiny([CHEAP, LOCAL], {"b": [30, 30 + 40j]}, [line(x_pu=0.4)]))
    assert comparison.dc_cost == pytest.approx(600)
    assert comparison.dc_on_ac.status == "infeasible"
    assert_optimum(comparison.certified, 300 + 200 + 500 + 100)
    assert "infeasible" in str(comparison) and "period 2" in str(comparison)


def test_losses_can_make_the_dc_commitment_dearer():
    near = unit("near", 11, bus="b", cost_fixed=1)
    case = tiny([CHEAP | dict(cost_fixed=30), near], {"b": [50]}, [line(r_pu=0.12)])
    comparison = compare(case)
    assert comparison.dc_cost == pytest.approx(530)
    assert_optimum(comparison.certified, 551)
    # The loss is r·|I|², at the receiving voltage that 1.05 p.u. at the sending end gives.
    half = (1.05**2 - 2 * 0.12 * 0.5) / 2
    square = half + math.sqrt(half**2 - (0.12**2 + 0.1**2) * 0.25)
    assert_optimum(comparison.dc_on_ac, 530 + 10 * 100 * 0.12 * 0.25 / square)
    assert "dearer" in str(comparison)


def test_an_infeasible_dc_problem_is_said_to_be_so():
    comparison = compare(tiny([CHEAP], [300]))
    assert (comparison.dc_infeasible, comparison.dc_cost, comparison.dc_on_ac) == (True, None, None)
    assert comparison.certified.status == "infeasible"
    assert "The DC unit commitment is infeasible." in str(comparison)
