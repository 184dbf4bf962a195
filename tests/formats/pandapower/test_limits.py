"""Limits of current and voltage, before and after an outage, against pandapower's power flow."""

import copy

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.foreign_samples import noted
from tests.formats.pandapower.networks import grid, pp
from tests.formats.peers import made_once, quietly
from tests.formats.two_buses import most_import


@made_once
def town():
    """A town of 60 MW that is fed at 0.96 p.u. by a double circuit, and may shed load."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 110, min_vm_pu=0.85, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, 0, 1, 30, 0.12, 0.39, 9.5, 0.2, "feed", parallel=2)
    pp.create_load(net, 1, 60, 20)
    pp.create_ext_grid(net, 0, 0.96)
    return net


def flow(net, mw, circuits):
    net.line["parallel"], net.load[["p_mw", "q_mvar"]] = circuits, (mw, mw / 3)
    with quietly():
        pp.runpp(net, numba=False)
    return net


def served_mw(net, lost):
    case = ucac.read_case(net, shed_price=1000)
    case = case.replace(contingencies=[{"contingency": "lost", "branch": lost}])
    result = ucac.solve(case, gap=1e-4, workers=1)
    assert result.status == "optimal"
    return 60 - result.schedule.shed_mw.sum()


def test_a_network_below_nominal_voltage_comes_back_at_its_loading_limit():
    net = town()
    net.line["max_loading_percent"] = 60.0
    solved = ucac.to_network(ucac.solve(ucac.read_case(net, shed_price=1000), workers=1), net)
    assert solved.res_line.loading_percent[0] == approx(60, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_our_currents_are_the_loadings_of_runpp(seed):
    net, draw = grid(), np.random.default_rng(seed).uniform
    net.line[["df", "parallel"]] = np.c_[draw(0.5, 1, 3), [3, 2, 1]]
    net.trafo[["df", "parallel"]] = np.c_[draw(0.5, 1, 2), [1, 2]]
    for kind in ("line", "trafo", "trafo3w"):
        table = net[kind]
        table["max_loading_percent"] = draw(50, 100, len(table))
        table["max_loading_percent_nminus1"] = draw(100, 150, len(table))
        table[table.filter(regex="^vn_").columns] *= draw(
            0.97, 1.03, table.filter(regex="^vn_").shape
        )
    with quietly():
        pp.runpp(net, init="dc", numba=False)
    lines = ucac.read_case(net).branches
    for kind, row, ends in (
        ("line", 0, {"from": "long", "to": "long"}),
        ("line", 1, {"from": "pair", "to": "pair"}),
        ("trafo", 0, {"hv": "shifter", "lv": "shifter"}),
        ("trafo", 1, {"hv": "low side", "lv": "low side"}),
        ("trafo3w", 0, {"hv": "three hv", "mv": "three mv", "lv": "three lv"}),
    ):
        theirs, given = net[f"res_{kind}"].loc[row], net[kind].loc[row]
        for ours, column in (("", ""), ("emergency_", "_nminus1")):
            shares = []
            for side, name in ends.items():
                k, end = lines.name.index(name), "from" if side in ("from", "hv") else "to"
                mva = np.hypot(theirs[f"p_{side}_mw"], theirs[f"q_{side}_mvar"])
                limit = getattr(lines, f"{ours}current_{end}_mva")[k]
                shares.append(mva / theirs[f"vm_{side}_pu"] / limit)
                assert lines.circuits[k] == given.get("parallel", 1)
            assert max(shares) == approx(
                theirs.loading_percent / given[f"max_loading_percent{column}"]
            )
    assert np.isinf(lines.rate_mva).all()


@pytest.mark.parametrize("column", ["max_loading_percent_nminus1", "max_loading_nminus1_percent"])
def test_the_circuit_that_is_left_keeps_to_its_loading_for_outages(column):
    net = town()
    net.line[["max_loading_percent", column]] = 80.0, 120.0
    left = copy.deepcopy(net)
    most = most_import(lambda mw: 120 - flow(left, mw, 1).res_line.loading_percent[0])
    assert served_mw(net, "feed") == approx(most, abs=0.01)


def test_voltage_keeps_to_its_limit_for_outages_and_the_slack_to_its_set_point():
    net = town()
    net.bus[["min_vm_pu", "min_vm_nminus1_pu", "max_vm_nminus1_pu"]] = 0.93, 0.92, 1.2
    left = copy.deepcopy(net)
    most = most_import(lambda mw: flow(left, mw, 1).res_bus.vm_pu[1] - 0.92)
    assert served_mw(net, "feed") == approx(most, abs=0.01)


def test_joined_buses_gens_and_empty_cells_after_an_outage():
    net = grid()
    net.bus["min_vm_nminus1_pu"] = [0.8, 0.8, np.nan, 0.82, 0.86, 0.8, 0.8, 0.8]
    net.gen["min_vm_pu"] = 0.88
    net.line["max_loading_percent_nminus1"] = [110, np.nan, np.nan]
    case = ucac.read_case(net)
    after = case.buses.after_an_outage()
    low = dict(zip(after.name, after.vmin_pu, strict=True))
    assert [low[bus] for bus in ("north", "south", "town", "works")] == [1.02, 0.88, 0.9, 0.86]
    assert noted(case, "min_vm_nminus1_pu, the normal limit holds") and noted(case, "'bus 9'")
    assert noted(case, "would check none: 'line 1'.")
    assert case.branches.emergency_current_to_mva[:2] == approx(
        [1.1 * 0.6 * 220 * 3**0.5, np.nan], nan_ok=True
    )


def test_an_impedance_is_limited_to_its_rated_current_as_in_runopp():
    net = town()
    net.line["in_service"] = False
    with quietly():
        pp.create_impedance(net, 0, 1, 0.01, 0.05, 40)
        pp.create_sgen(
            net, 1, 0, min_p_mw=0, max_p_mw=60, min_q_mvar=0, max_q_mvar=0, controllable=True
        )
        pp.create_poly_costs(net, [0, 0], ["ext_grid", "sgen"], [20, 90])
        ours = ucac.solve(net, workers=1).objective
        pp.runopp(net, numba=False)
    assert net.res_sgen.p_mw[0] > 20 and ours == approx(net.res_cost, rel=1e-4)
