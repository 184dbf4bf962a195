import numpy as np
import pytest

import ucac
from tests.formats.foreign_samples import noted
from tests.formats.pandapower.networks import grid, pp
from tests.formats.peers import quietly


@pytest.fixture
def net():
    return grid()


def test_ratings_shunts_taps_and_switches(net):
    net.trafo[["pfe_kw", "i0_percent"]] = 0.0
    case = ucac.read_case(net)
    buses, branches = (
        case.tables()[t].set_index(k) for t, k in (("buses", "bus"), ("branches", "branch"))
    )
    assert branches.current_to_mva["pair"] == pytest.approx(3**0.5 * 110 * 0.6 * 2 * 0.8 * 0.9)
    assert branches.current_to_mva["long"] == np.inf and noted(case, "without max_loading_percent")
    assert buses.loc["works", ["gs_mw", "bs_mvar"]].tolist() == pytest.approx([0.363, 14.52])
    assert branches.tap["low side"] == pytest.approx(110 / (115 * (1 - 2 * 0.015)))
    assert "bar" not in buses.index and noted(case, "no row of their own: 'bus 12'")
    assert not buses.in_service["unfed"] and noted(case, "no path to a slack")


def test_a_tap_without_a_changer_is_ignored_with_a_note(net):
    net.trafo.loc[1, "tap_changer_type"] = None
    case = ucac.read_case(net)
    assert case.branches.tap[case.branches.name.index("low side")] == pytest.approx(110 / 115)
    assert noted(case, "tap_pos is ignored without tap_changer_type")


def test_two_slacks_of_one_island_are_noted(net):
    with quietly():
        pp.create_ext_grid(net, 7)
    assert noted(ucac.read_case(net), "Reference buses share an island: 'north', 'south'")


def test_piecewise_costs_are_those_of_runopp(net):
    net.poly_cost = net.poly_cost.drop(1)
    with quietly():
        pp.create_pwl_cost(net, 0, "gen", [[20, 50, 30], [50, 120, 45]])
    curve = ucac.read_case(net).cost_curves
    assert (curve.p_mw.tolist(), curve.cost.tolist()) == ([20, 50, 120], [600, 1500, 4650])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda net: pp.create_svc(net, 8, 1, -10, 1, 145), "svc 0: a static var compensator"),
        (lambda net: pp.create_impedance(net, 8, 9, 0, 1, 9, xtf_pu=2), "differs by direction"),
        (lambda net: net.poly_cost.eval("cq1_eur_per_mvar = 1", inplace=True), "reactive power"),
        (lambda net: net.gen.eval("reactive_capability_curve = 1", inplace=True), "capability"),
        (lambda net: net.load.eval("bus = bus + 1000", inplace=True), "not in the bus table"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "there is no ext_grid in service"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(net, change, message):
    with quietly():
        change(net)
    with pytest.raises(ucac.InputError, match=message):
        ucac.read_case(net)


def test_a_row_out_of_service_is_not_judged(net):
    net.gen[["in_service", "min_p_mw", "reactive_capability_curve"]] = False, 999, True
    net.line.loc[0, ["in_service", "length_km"]] = False, 0
    case = ucac.read_case(net)
    assert not case.generators.in_service[case.generators.name.index("gas")]
    assert not case.branches.in_service[case.branches.name.index("long")]
