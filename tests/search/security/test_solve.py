"""Secure schedules and controls, against costs worked out by hand, SCIP and PYPOWER."""

import numpy as np
import pytest
from pypower.api import ppoption, runpf

import ucac
from tests.formats.peers import quietly
from tests.oracles.judge import contradictions
from tests.oracles.scip import enumerate_optimum
from tests.oracles.secure_cases import secure_case
from tests.search.security.examples import ring, ring_result, two_lines
from tests.search.tiny import assert_optimum, bus, line, solved, tiny, unit
from ucac.report.summary import summary

ALONE = {"lines": 0, "units": 0, "movable": 0, "switched": 0, "planned": 0, "zones": 0}


@pytest.mark.parametrize(("corrective", "dear_mw"), [(0, 20), (10, 10), (30, 0)])
@pytest.mark.parametrize("options", [{}, {"method": "paper"}, {"master": "conic"}], ids=str)
def test_a_unit_runs_ahead_by_what_it_cannot_correct(corrective, dear_mw, options):
    result = solved(two_lines([80, 50], corrective), **options)
    assert result.status == "optimal"
    assert result.schedule.p_mw[:, 1] == pytest.approx([dear_mw, 0], abs=0.01)
    assert result.objective == pytest.approx(1300 + 40 * dear_mw, abs=0.3)
    assert result.plain_objective == pytest.approx(1300)
    assert result.schedule.binds[:, 0].tolist() == [dear_mw > 0, False]
    assert ("lose one binds in period 1." in summary(result)) == (dear_mw > 0)


def test_a_price_counts_what_load_costs_after_the_outage():
    assert solved(two_lines()).schedule.price_p[0] == pytest.approx([10, 50], rel=1e-3)


def test_a_spare_unit_is_kept_on_for_the_loss_of_another():
    units = [unit("main", 10), unit("spare", 30, pmin_mw=5, cost_fixed=70)]
    case = tiny(units, [60], contingencies=[dict(contingency="trip", generator="main")])
    result = solved(case)
    assert_optimum(result, 550 + 150 + 70)
    assert result.schedule.outage_p_mw[0, 0] == pytest.approx([0, 60], abs=1e-4)
    assert "Security costs $170.00" in summary(result)


def test_one_of_two_identical_units_can_be_lost():
    units = [unit(name, 10, cost_fixed=50) for name in ("first", "second")]
    result = solved(tiny(units, [60], contingencies=[dict(contingency="x", generator="first")]))
    assert_optimum(result, 650)
    assert result.schedule.on.tolist() == [[False, True]]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (
            lambda: two_lines([50, 145], 100, emergency=40),
            ["period 2 after the outage 'lose one'", "two at the rating"],
        ),
        (
            lambda: tiny(
                [unit("a", 1), unit("b", 2, pmax_mw=50)],
                [40, 70],
                contingencies=[dict(contingency="trip", generator="a")],
            ),
            ["Capacity", "after the outage 'trip' in period 2, by up to 20 MW"],
        ),
        (
            lambda: tiny(
                [unit("a", 1, pmin_mw=30, must_run=True), unit("b", 2, corrective_mw=20)],
                [70],
                contingencies=[dict(contingency="trip", generator="a")],
            ),
            ["Corrections", "period 1 after the outage 'trip', at b, by up to 10 MW"],
        ),
        (
            lambda: two_lines(zones=[dict(zone="west", bus="a")], zone_reserve={"west": [120]}),
            ["Reserve", "period 1, in the zone west"],
        ),
    ],
)
def test_the_outage_and_the_period_are_named_when_no_schedule_is_secure(case, words):
    result = solved(case())
    assert result.status == "infeasible"
    assert all(part in " ".join(result.causes) for part in words), result.causes


def test_a_planned_outage_holds_in_its_periods_alone():
    case = two_lines([80] * 3, contingencies=None, branch_outages=[dict(period=2, branch="one")])
    result = solved(case)
    assert result.status == "optimal"
    assert result.schedule.p_mw[:, 1] == pytest.approx([0, 30, 0], abs=0.01)
    assert ucac.compare(case, workers=1).dc_cost == pytest.approx(2400 + 40 * 30)


def test_a_zone_keeps_its_own_unit_on():
    units = [unit("far", 10), unit("near", 50, bus="b", cost_fixed=30)]
    zone = dict(zones=[dict(zone="town", bus="b")], zone_reserve={"town": [20, 0]})
    result = solved(tiny(units, {"b": [40, 40]}, [line()], **zone))
    assert_optimum(result, 830)
    assert result.schedule.reserve_mw[:, 1] == pytest.approx([20, 0], abs=1e-4)


def test_a_tap_and_a_shunt_each_hold_up_a_voltage_that_a_dear_unit_would():
    units = [unit("far", 10), unit("near", 10, bus="b", cost_fixed=500)]
    weak = line(x_pu=0.3, branch="tie")
    case = tiny(units, {"b": [40 + 35j, 10]}, [weak], [bus("a"), bus("b", vmin_pu=0.98)])
    assert_optimum(solved(case), 1000)
    tapped = solved(case.replace(branches={"tie": dict(tap_min=0.9, tap_max=1.1)}))
    assert_optimum(tapped, 500)
    assert tapped.schedule.tap[0, 0] < 0.96
    switched = solved(case.replace(shunts=[dict(shunt="bank", bus="b", step_mvar=50, steps=3)]))
    assert_optimum(switched, 500)
    assert switched.schedule.shunt_steps.tolist() == [[1], [0]]


def test_steps_that_no_whole_number_fits_are_proven_not_to():
    rigid = [bus(name, vmin_pu=0.999, vmax_pu=1.001) for name in "ab"]
    bank = [dict(shunt="bank", bus="b", step_mvar=40, steps=1)]
    case = tiny([unit("g", 10)], {"b": [10 + 20j]}, [line()], rigid, shunts=bank)
    assert solved(case).status == "infeasible"
    assert_optimum(solved(case.replace(shunts={"bank": dict(step_mvar=20, steps=2)})), 100)


@pytest.mark.parametrize(("extra", "seed"), ALONE.items())
def test_each_extra_alone_against_scip(extra, seed):
    assert_agrees(secure_case(seed, [extra], periods=1 + (extra == "planned")))


@pytest.mark.parametrize("seed", [1, 2, 11, 98])
def test_extras_mixed_by_chance_against_scip(seed):
    assert_agrees(secure_case(seed))


def assert_agrees(case):
    optimum, result = enumerate_optimum(case, gap=1e-4), solved(case, time_limit=120)
    assert contradictions(result, optimum, 1e-3) == []
    assert result.status == ("optimal" if optimum.dispatch else "infeasible")


def test_pypower_finds_each_state_after_an_outage():
    case, s = ring(), ring_result().schedule
    lines, number = case.branches, np.arange(4)
    for t, c in np.ndindex(s.binds.shape):
        power = np.zeros(4, complex)
        np.add.at(power, case.generators.bus, s.outage_p_mw[t, c] + 1j * s.outage_q_mvar[t, c])
        power[1] += s.discharge_mw[t, 0] - s.charge_mw[t, 0] + 1j * s.outage_storage_q_mvar[t, c, 0]
        power[0] += -s.dc_p_mw[t, 0] + 1j * s.outage_dc_q_from_mvar[t, c, 0]
        power[3] += 0.97 * s.dc_p_mw[t, 0] + 1j * s.outage_dc_q_to_mvar[t, c, 0]
        power[3] += 1j * s.outage_condenser_q_mvar[t, c, 0]
        buses, branches = np.ones((4, 13)), np.zeros((5, 13))
        load = case.demand_mw[t] + 1j * case.demand_mvar[t] - power
        shunt = 7 * s.shunt_steps[t, 0] * (number == 1)
        buses[:, :6] = np.c_[number, [3, 1, 1, 1], load.real, load.imag, 0 * shunt, shunt]
        branches[:, :5] = np.c_[lines.from_bus, lines.to_bus, lines.r_pu, lines.x_pu, lines.b_pu]
        live = ~case.lost_branches[c] & ~case.branch_out[t]
        branches[:, 8:11] = np.c_[s.tap[t], lines.shift_deg, live]
        slack = [[0, 0, 0, 99, -99, s.outage_vm_pu[t, c, 0], 100, 1, 99, -99, *[0] * 11]]
        network = dict(version="2", baseMVA=100.0, bus=buses, gen=np.array(slack), branch=branches)
        with quietly():
            flow, converged = runpf(network, ppoption(VERBOSE=0, OUT_ALL=0))
        assert converged and flow["gen"][0, 1:3] == pytest.approx(0, abs=1e-3)
        assert flow["bus"][:, 7] == pytest.approx(s.outage_vm_pu[t, c], abs=1e-5)
        angle = s.outage_va_deg[t, c] - s.outage_va_deg[t, c, 0]
        assert flow["bus"][:, 8] - flow["bus"][0, 8] == pytest.approx(angle, abs=1e-3)


def test_a_rolling_horizon_is_secure_throughout():
    rolled = ucac.solve_rolling(ring(), window=2, step=1, gap=0.01, workers=1)
    assert ucac.check_schedule(ring(), rolled.schedule).violations == ()
    assert rolled.objective >= ring_result().lower_bound


def test_a_solver_keeps_nothing_of_outages_or_controls_that_are_gone():
    planned = dict(contingencies=None, branch_outages=[dict(period=1, branch="one")])
    cases = [
        two_lines(),
        two_lines(emergency=65),
        two_lines(**planned),
        two_lines(contingencies=None),
    ]
    with ucac.Solver(cases[0], workers=1) as solver:
        results = [solver.solve(case) for case in (*cases, cases[0])]
    for result, cost in zip(results, (1200, 1000, 2000, 800, 1200), strict=True):
        assert (result.status, result.objective) == ("optimal", pytest.approx(cost, abs=0.3))
        assert result.lower_bound <= cost + 0.3


def test_a_callback_hears_of_no_schedule_that_is_not_secure():
    heard = []
    ucac.solve(two_lines(), workers=1, callback=heard.append)
    assert {round(each.objective) for each in heard if each.objective} == {1200}


def test_outages_are_screened_on_a_cluster():
    from distributed import Client

    settings = dict(processes=False, n_workers=1, dashboard_address=None)
    with quietly(), Client(**settings, set_as_default=False) as client:
        assert solved(two_lines(), scheduler=client).objective == pytest.approx(1200, abs=0.3)


def test_a_bus_with_no_voltage_limit_gets_one_that_holds_in_every_state():
    lines = [line("a", "m", tap_min=0.9, tap_max=1.1), line("m", "b"), line("a", "b", branch="x")]
    case = tiny(
        [unit("g", 10)], {"b": [40 + 10j]}, lines, [bus("a"), bus("b"), dict(bus="m")],
        contingencies=[dict(contingency="x", branch="x")],
    )  # fmt: skip
    assert_optimum(solved(case), 400)
    with pytest.raises(ucac.InputError, match=r"bus m, column vmax_pu.*switched shunt"):
        ucac.solve(case.replace(shunts=[dict(shunt="s", bus="m", step_mvar=5, steps=1)]))
