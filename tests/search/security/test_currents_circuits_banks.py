"""Current limits, parallel circuits, banks of shunts and planned outages, in closed form."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import ucac
from tests.search.security.examples import two_lines
from tests.search.tiny import assert_optimum, bus, line, solved, tiny, unit
from ucac.check.network import control_rules
from ucac.clock import Clock
from ucac.matrix.network.states import settings
from ucac.matrix.scaling import conditioned
from ucac.options import Options
from ucac.studies.dc import commit_dc


def fed(*lines, loads=(80,), vmax=0.96, **tables):
    """Cheap power reaches the load over lossless lines. At b, `dear` makes up the rest."""
    buses = [bus("a", vmin_pu=0.9, vmax_pu=vmax), bus("b", vmin_pu=0.9, vmax_pu=0.96)]
    units = [unit("cheap", 10), unit("dear", 50, bus="b", corrective_mw=10, must_run=True)]
    return tiny(units, {"b": list(loads)}, lines, buses, **tables)


def cost(sent, load=80):
    return 10 * sent + 50 * (load - sent)


def broken(case, schedule):
    return {violation.rule for violation in ucac.check_schedule(case, schedule).violations}


@pytest.mark.parametrize("options", [{}, {"relaxation": "soc"}, {"method": "paper"}])
@pytest.mark.parametrize("end", ["from", "to"])
def test_a_current_limit_carries_less_at_a_low_voltage(end, options):
    case = fed(line(x_pu=0.01, **{f"current_{end}_mva": 60}))
    result = solved(case, **options)
    assert_optimum(result, cost(0.96 * 60))
    assert result.tables()["flows"].loading_percent.max() == pytest.approx(100, abs=0.01)


def test_the_checker_tells_a_current_limit_from_a_rating():
    rated = fed(line(x_pu=0.01, rate_mva=60))
    schedule = solved(rated).schedule
    assert broken(fed(line(x_pu=0.01, current_to_mva=60)), schedule) == {"branch current"}
    assert not broken(fed(line(x_pu=0.01, current_to_mva=60 / 0.9)), schedule)


@pytest.mark.parametrize("taps", [dict(tap=1.1), dict(tap_min=0.9, tap_max=1.15)])
def test_the_current_at_a_tap_is_that_on_the_bus_side(taps):
    case = fed(line(x_pu=0.01, current_from_mva=60, **taps), vmax=1.02)
    assert_optimum(solved(case), cost(1.02 * 60))


def test_a_current_limit_bounds_a_voltage_that_has_no_limit():
    case = fed(line(x_pu=0.01, current_from_mva=60), vmax=np.inf)
    assert_optimum(solved(case.replace(generators=dict(qmax_mvar=np.inf))), cost(0.96 * 60))


def test_the_dc_model_takes_a_current_limit_at_one_per_unit():
    case = fed(line(current_from_mva=70, current_to_mva=60))
    assert commit_dc(case, Options(workers=1), Clock()).cost == pytest.approx(cost(60))


def test_the_emergency_current_limit_holds_after_an_outage():
    tie = dict(x_pu=0.01, current_to_mva=50, emergency_current_to_mva=60)
    lost = [dict(contingency="lose one", branch="one")]
    case = fed(line(branch="one", **tie), line(branch="two", **tie), contingencies=lost)
    assert_optimum(solved(case), cost(0.96 * 60 + 10))


def test_a_row_of_two_circuits_is_two_lines():
    row = line(branch="both", x_pu=0.005, rate_mva=100, emergency_mva=120, circuits=2)
    case = two_lines().replace(branches=[row], contingencies=[]).n_minus_1()
    assert "branch both" in case.contingencies.name
    case = case.replace(contingencies=[dict(contingency="lose one", branch="both")])
    result = solved(case)
    assert_optimum(result, cost(70))
    assert not broken(two_lines(), result.schedule)
    assert result.tables()["outages"].loading_percent.max() == pytest.approx(100, abs=0.01)


def test_losing_a_circuit_islands_no_load_and_widens_the_angle():
    row = line(branch="both", x_pu=0.2, circuits=3, angle_max_deg=10)
    lost = [dict(contingency="lose one", branch="both")]
    alone = tiny([unit("g", 10)], {"b": [30]}, [row], contingencies=lost)
    assert_optimum(solved(alone), 300)
    sent = 100 * 0.96**2 * np.sin(np.radians(10)) / 0.3
    assert_optimum(solved(fed(row, contingencies=lost)), cost(sent + 10))


def test_a_contingency_cannot_name_a_row_of_circuits_twice():
    lost = [dict(contingency="double", branch="three")] * 2
    with pytest.raises(ucac.InputError, match="only one of its circuits"):
        fed(line(branch="three", circuits=3), contingencies=lost)


BLOCKS = [(30, 1), (-20, 2), (0, 1), (10, 2), (-5, 1), (7, 0)]
# The steps of each block in ADJM 0's order, as the susceptance rises. The block of 0 stays out.
IN_ORDER = [
    (0, 2, 0, 0, 1, 0), (0, 2, 0, 0, 0, 0), (0, 1, 0, 0, 0, 0), (0, 0, 0, 0, 0, 0),
    (1, 0, 0, 0, 0, 0), (1, 0, 0, 1, 0, 0), (1, 0, 0, 2, 0, 0),
]  # fmt: skip


def compensated(loads, bank="bank"):
    """Only the shunts can meet the reactive load, unless `dear` starts."""
    rows = [
        dict(shunt=f"s{n}", bus="a", step_mvar=size, steps=steps, bank=bank)
        for n, (size, steps) in enumerate(BLOCKS)
    ]
    units = [unit("cheap", 10, qmin_mvar=-1, qmax_mvar=1), unit("dear", 50, cost_fixed=400)]
    return tiny(units, loads, buses=[bus("a", vmin_pu=0.99, vmax_pu=1.01)], shunts=rows)


def test_the_checker_and_the_model_allow_the_same_steps_of_a_bank():
    case = compensated([50])
    schedule = solved(case).schedule
    allowed = set()
    for steps in product(*(range(1 + steps * (size != 0)) for size, steps in BLOCKS)):
        rules = control_rules(case, replace(schedule, shunt_steps=np.array([steps], float)))
        if not any(rule.violations() for rule in rules):
            allowed.add(steps)
    assert allowed == set(IN_ORDER)
    grid = conditioned(case, 100)[1]
    voltage = np.c_[np.ones(7), grid.links.ratios_at(np.arange(7.0)[:, None])]
    assert settings(case, grid, voltage)[1].tolist() == list(map(list, IN_ORDER))
    mvar = np.array(IN_ORDER) @ case.shunts.step_mvar
    assert grid.injections(voltage)[:, 0] == pytest.approx(-1j * mvar / 100)


def test_a_bank_cannot_skip_a_block():
    loads = [50 + 10j, 50 + 40j, 50 - 45j, 50 - 5j]
    assert_optimum(solved(compensated(loads, bank=None)), 4 * 500)
    assert_optimum(solved(compensated(loads)), 4 * 500 + 2 * 400)


@pytest.mark.parametrize("x_pu", [0.05, 0.2])
@pytest.mark.parametrize(("shift", "width"), [(30, 10), (150, 10), (150, np.inf)])
def test_branches_that_are_never_in_together_keep_their_own_angle_limits(shift, width, x_pu):
    shifter = line(branch="shifter", x_pu=x_pu, shift_deg=shift)
    shifter |= dict(angle_min_deg=shift - width, angle_max_deg=shift + width)
    turns = [dict(period=1, branch="shifter"), dict(period=2, branch="line")]
    plain = line(branch="line", angle_min_deg=-3, angle_max_deg=3)
    case = fed(plain, shifter, loads=(70, 70), branch_outages=turns)
    sent = 100 * 0.96**2 * np.sin(np.radians(3)) / 0.1
    assert_optimum(solved(case), cost(sent, 70) + 700)


def test_angle_limits_that_clash_in_one_period_are_infeasible():
    shifter = line(branch="shifter", shift_deg=30, angle_min_deg=20, angle_max_deg=40)
    plain = line(branch="line", angle_min_deg=-10, angle_max_deg=10)
    case = fed(plain, shifter, loads=(70, 70), branch_outages=[dict(period=1, branch="line")])
    result = solved(case)
    assert result.status == "infeasible" and "angle limits" in result.causes[0]


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_breaker_may_be_opened_for_a_period(method):
    around = [line("a", "c", rate_mva=50, x_pu=0.01), line("c", "b", x_pu=0.01)]
    units = [unit("cheap", 10), unit("dear", 50, bus="b")]
    opened = [dict(period=2, branch="breaker")]
    lines = [line(branch="breaker", x_pu=1e-6), *around]
    case = tiny(units, {"b": [80, 80]}, lines, branch_outages=opened)
    assert_optimum(solved(case, method=method), 800 + cost(50))
