import copy
import dataclasses

import numpy as np
import pytest

import ucac
from tests.formats.pandapower.networks import grid, pp
from tests.formats.peers import quietly
from ucac.check.network import branch_flows


@pytest.fixture(scope="module")
def net():
    return grid()


@pytest.fixture(scope="module")
def result(net):
    return ucac.solve(net, workers=1)


def test_pandapowers_power_flow_at_our_dispatch_gives_our_voltages_and_flows(net, result):
    case, schedule, theirs = result.case, result.schedule, copy.deepcopy(net)
    p, q = (
        dict(zip(case.generators.name, x[0], strict=True)) for x in (schedule.p_mw, schedule.q_mvar)
    )
    names = ["north", "south", "town", "works", "works", "feeder", "station"]
    at = [case.buses.name.index(name) for name in names]
    theirs.gen[["p_mw", "vm_pu"]] = p["gas"], schedule.vm_pu[0, at[1]]
    theirs.load.loc[5, ["p_mw", "q_mvar"]] = -p["pump"], -q["pump"]
    with quietly():
        pp.runpp(theirs, init="dc", numba=False)
    buses = theirs.res_bus.iloc[:-1]
    np.testing.assert_allclose(schedule.vm_pu[0, at], buses.vm_pu, atol=1e-6)
    turn = np.radians(schedule.va_deg[0, at] - schedule.va_deg[0, at[0]] + 10 - buses.va_degree)
    np.testing.assert_allclose(np.exp(1j * turn), 1, atol=1e-6)
    assert theirs.res_ext_grid.iloc[0].tolist() == pytest.approx(
        [p["import"], q["import"]], abs=1e-3
    )
    near, far = (
        dict(zip(case.branches.name, x[0], strict=True)) for x in branch_flows(case, schedule)
    )
    for table, row, name, ends, iron_mw in (
        (theirs.res_line, 1, "pair", ("from", "to"), 1e-3),
        (theirs.res_line, 0, "long", ("from", "to"), 0.04),
        (theirs.res_trafo, 0, "shifter", ("hv", "lv"), 0.05),
        (theirs.res_trafo, 1, "low side", ("hv", "lv"), 0.05),
    ):
        for flow, end in zip((near[name], far[name]), ends, strict=True):
            assert flow.real == pytest.approx(table.at[row, f"p_{end}_mw"], abs=iron_mw)
            assert flow.imag == pytest.approx(table.at[row, f"q_{end}_mvar"], abs=1e-3)


def test_the_optimum_is_that_of_runopp(net, result):
    theirs = copy.deepcopy(net)
    theirs.trafo3w["shift_lv_degree"] = 0.0  # runopp fails on it, and on a spur it moves no power.
    with quietly():
        pp.runopp(theirs, init="pf", numba=False)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(theirs.res_cost, rel=1e-5)
    assert result.lower_bound <= theirs.res_cost * (1 + 1e-6)


def test_the_copy_holds_set_points_and_results(net, result):
    solved = ucac.to_network(result, net)
    assert net.res_bus.empty and net.gen.p_mw[0] == 0
    assert solved.res_bus.loc[3, ["vm_pu", "va_degree", "lam_p"]].tolist() == pytest.approx(
        [1.02, 10, 40], abs=1e-3
    )
    assert solved.load.p_mw[5] == solved.res_load.p_mw[5] == pytest.approx(10, abs=1e-3)
    before = solved.res_trafo.copy()
    with quietly():
        pp.runpp(solved, init="dc", numba=False)
    np.testing.assert_allclose(solved.res_trafo, before, atol=1e-5)


def test_a_day_from_units_and_a_profile_comes_back_a_period_at_a_time(net, tmp_path):
    (tmp_path / "units.csv").write_text("generator,cost_fixed\ngas,700\n")
    (tmp_path / "load.csv").write_text("factor\n0.5\n1\n")
    day = ucac.read_case(net, units=tmp_path / "units.csv", profile=tmp_path / "load.csv")
    result = ucac.solve(day, gap=0.01, workers=1)
    solved = ucac.to_network(result, net, period=1)
    assert not solved.gen.in_service[0]
    assert solved.res_load.p_mw.sum() == pytest.approx(0.5 * 0.9 * 158 + 10, abs=1e-3)
    assert solved.res_ext_grid.p_mw[0] == pytest.approx(result.schedule.p_mw[0, 0], abs=1e-3)
    assert solved.res_cost == pytest.approx(40 * solved.res_ext_grid.p_mw[0] - 70 * 10, abs=0.1)
    with pytest.raises(ucac.InputError, match="give period, from 1 to 2"):
        ucac.to_network(result, net)


def test_dc_lines_wards_and_a_second_slack_come_back_as_a_power_flow(net):
    net = copy.deepcopy(net)
    reactive = {
        f"{s}_q_{end}_mvar": x for s, x in (("min", -5), ("max", 5)) for end in ("from", "to")
    }
    with quietly():
        pp.create_dcline(net, 8, 7, -1, 2, 0.1, 1, 1, max_p_mw=15, **reactive)
        pp.create_xward(net, 9, 2, 1, 1, 1, 1, 60, 1.0)
        pp.create_impedance(net, 8, 9, 0.01, 0.2, 100)
        pp.create_ext_grid(net, 30, 0.99, -20, max_p_mw=9)
    result = ucac.solve(net, gap=0.05, workers=1)
    solved = ucac.to_network(result, net)
    assert solved.res_bus.loc[30, ["vm_pu", "va_degree"]].tolist() == pytest.approx([0.99, -20])
    with quietly():
        pp.runpp(solved, init="dc", numba=False)
    assert solved.res_ext_grid.p_mw.tolist() == pytest.approx(result.schedule.p_mw[0, :2], abs=1e-3)
    assert solved.res_dcline.p_to_mw[0] == pytest.approx(result.schedule.dc_p_mw[0, 0])


def test_the_copy_carries_the_cost_and_solves_again_to_it_in_both_tools(net, tmp_path):
    net = copy.deepcopy(net)
    net.trafo3w["shift_lv_degree"] = 0.0
    net.sgen[["min_p_mw", "max_p_mw"]] = 4.0, 4.5  # These clip its 5 MW before the scaling of 0.5.
    reactive = {f"{s}_q_{end}_mvar": 0 for s in ("min", "max") for end in ("from", "to")}
    with quietly():  # Idle, since it could only carry power uphill and lose a fifth.
        pp.create_dcline(net, 8, 3, 1, 20, 0, 1, 1, max_p_mw=15, **reactive)
    result = ucac.solve(net, workers=1)
    idle = dataclasses.replace(result.schedule, dc_p_mw=np.zeros((1, 1)))
    solved = ucac.to_network(dataclasses.replace(result, schedule=idle), net)
    assert solved.res_cost == pytest.approx(result.objective)
    pp.to_json(solved, tmp_path / "solved.json")
    for again in (solved, tmp_path / "solved.json"):
        case = ucac.read_case(again)
        assert case.dc_lines.from_bus.tolist() == result.case.dc_lines.from_bus.tolist()
        assert case.generators.pmax_mw == pytest.approx(result.case.generators.pmax_mw)
    assert ucac.solve(solved, workers=1).objective == pytest.approx(result.objective, rel=1e-6)
    with quietly():
        pp.runopp(solved, init="results", numba=False)
    assert solved.res_cost == pytest.approx(result.objective, rel=1e-5)
