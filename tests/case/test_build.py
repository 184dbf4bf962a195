"""build_case: defaults, the forms that a table may take, problems and warnings."""

import logging

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.case.examples import assert_same, full_case, full_tables, small
from ucac.case.build import build_case
from ucac.errors import InputError

INF = np.inf


def unit(**cells):
    return [{"generator": "G1", "bus": 1, "pmax_mw": 100, "initial_h": 1} | cells]


def line(**cells):
    return [{"from_bus": 1, "to_bus": 2, "x_pu": 0.1} | cells]


def curve(*points):
    return [{"generator": "G1", "p_mw": p, "cost": cost} for p, cost in points]


def steps(*rows):
    return [{"generator": "G1", "offline_h": hours, "cost": cost} for hours, cost in rows]


def test_empty_cells_take_their_defaults():
    case = small(generators=unit(pmax_mw=None), period_h=0.25)
    units, branches = case.generators, case.branches
    assert (units.pmin_mw[0], units.pmax_mw[0], units.qmin_mvar[0]) == (0, INF, -INF)
    assert (units.min_up_h[0], units.min_down_h[0], units.ramp_up_mw[0]) == (0.25, 0.25, INF)
    assert np.isnan(units.initial_mw[0])
    assert (units.must_run[0], units.provides_reserve[0], units.in_service[0]) == (0, 1, 1)
    assert (case.buses.vmin_pu[0], case.buses.vmax_pu[0]) == (0, INF)
    assert (branches.name, branches.tap[0], branches.rate_mva[0]) == (("L1",), 1, INF)
    assert (case.name, case.base_mva, case.shed_price, case.notes) == ("case", 100, None, ())


def test_an_empty_initial_state_is_settled_and_noted():
    rows = [{"must_run": 1}, {"initial_mw": 5}, {}, {"initial_h": 0}]
    case = small(generators=[{"generator": f"G{i}", "bus": 1} | r for i, r in enumerate(rows)])
    assert case.generators.initial_h.tolist() == [INF, INF, -INF, 0]
    assert case.notes == (
        "initial_h is empty for 'G0', 'G1': taken as on for a long time.",
        "initial_h is empty for 'G2': taken as off for a long time.",
    )


def test_the_smallest_case_is_valid():
    case = build_case(buses={"bus": ["a"]}, generators=[], demand=[0.0])
    assert (case.periods, case.generators.name, case.availability.out.shape) == (1, (), (1, 0))


def test_every_form_of_a_table_gives_the_same_case():
    frames = {name: pd.DataFrame(rows) for name, rows in full_tables().items()}
    expected = build_case(**full_tables())
    assert_same(build_case(**frames), expected)
    assert_same(build_case(**{k: v.to_dict("list") for k, v in frames.items()}), expected)
    with np.errstate(invalid="ignore"):  # pandas tries infinity as an integer.
        nullable = {name: frame.convert_dtypes() for name, frame in frames.items()}
    assert_same(build_case(**nullable), expected)
    frames["generators"] = frames["generators"].set_index("generator")
    frames["demand"] = frames["demand"].set_index(["period", "bus"])
    frames["reserve"] = frames["reserve"].set_index("period")
    assert_same(build_case(**frames), expected)
    assert_same(build_case(**full_case().tables()), full_case())


@pytest.mark.parametrize(
    "demand",
    [
        np.array([[0, 5], [0, 0], [0, 7]]),
        [[0, 5], [0, 0], [0, 7]],
        {2: [5, 0, 7]},
        pd.DataFrame({"2": [5, 0, 7], "1": 0}, index=pd.date_range("2020", periods=3, freq="h")),
        pd.DataFrame({"period": [1, 2, 3], 2: [5, 0, 7]}),
        {"p_mw": pd.DataFrame({2: [5, 0, 7]}), "q_mvar": np.zeros((3, 2))},
    ],
)
def test_wide_tables(demand):
    case = small(demand=demand, reserve=[1, 2, 3], availability={"out": {"G1": [0, 1, 0]}})
    assert case.demand_mw.tolist() == [[0, 5], [0, 0], [0, 7]]
    assert case.reserve_mw.tolist() == [1, 2, 3]
    assert case.availability.out.tolist() == [[False], [True], [False]]


def test_arrays_are_read_only_copies():
    load, limit = np.ones((1, 2)), np.array([1.1, 1.1])
    case = small(demand=load, buses={"bus": [1, 2], "vmax_pu": limit})
    load[:], limit[:] = 9, 9
    assert (case.demand_mw[0, 0], case.buses.vmax_pu[0]) == (1, 1.1)
    for array in (case.demand_mw, case.buses.vmax_pu, case.generators.bus, case.availability.out):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


BATTERY = {"storage": "S", "bus": 1, "charge_mw": 1, "discharge_mw": 1, "energy_max_mwh": 2}
LOAD = {"period": 1, "bus": 2, "p_mw": 5}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators": unit(pmn_mw=1)}, "'pmn_mw': unknown column; did you mean 'pmin_mw'"),
        ({"generators": unit(size=1)}, "'size': unknown column"),
        (
            {"generators": unit() * 2},
            "row 2, column generator: duplicate name 'G1', first in row 1",
        ),
        ({"generators": unit(bus=9)}, "row 1, column bus .generator 'G1'.: unknown bus '9'"),
        ({"generators": [{"generator": "G1"}]}, "column bus: this column is missing"),
        ({"generators": unit(generator="")}, "the name is missing"),
        ({"generators": unit(pmin_mw=101)}, "pmin_mw 101 is above pmax_mw 100"),
        ({"generators": unit(pmin_mw=-INF, ramp_up_mw=5)}, "pmin_mw.*finite"),
        ({"generators": unit(pmax_mw="NaN")}, "'NaN' is not a number"),
        ({"generators": unit(cost_linear=np.nan)}, "NaN is not a number"),
        ({"generators": unit(cost_quadratic=-1)}, "'G1'.*not convex"),
        ({"generators": unit(must_run=2)}, "neither 1"),
        ({"generators": unit(ramp_up_mw=-1)}, "cannot be negative"),
        ({"generators": "G1"}, "a DataFrame, a dict of columns or a list of dicts"),
        ({"branches": line(x_pu=0)}, "'L1'.*both 0"),
        ({"branches": line(to_bus=1)}, "joins a bus to itself"),
        ({"branches": line(rate_mva=0)}, "leave the cell empty"),
        ({"branches": line(tap=0)}, "tap of 0"),
        ({"buses": []}, "at least one bus"),
        ({"buses": {"bus": [1, 2], "vmin_pu": [1]}}, "differ in length"),
        ({"demand": []}, "no periods"),
        ({"demand": [LOAD, LOAD]}, "row 2.*duplicate period and bus, first in row 1"),
        ({"demand": [LOAD | {"period": -1}]}, "from 0 or 1"),
        ({"demand": [LOAD | {"period": np.uint64(0x7FF0000000000001).view(float)}]}, "needed"),
        ({"demand": [LOAD | {"period": 1.5}]}, "whole numbers"),
        ({"demand": [LOAD | {"period": 10**12}]}, "past the limit of 110,000 periods"),
        ({"demand": [[0, np.nan]]}, "period 1, bus '2'.*NaN"),
        ({"demand": np.ones((2, 3))}, r"must be \(periods, 2\)"),
        ({"demand": pd.DataFrame({2: [1, 2]}, index=[2, 1])}, "index must rise"),
        ({"reserve": [1, 2]}, "2 periods, but the demand has 1"),
        ({"reserve": [{"period": 2, "reserve_mw": 1}]}, "ends at period 1"),
        ({"availability": {"pmin_mw": [[101]]}}, "pmin_mw 101 is above pmax_mw 100 in this"),
        ({"cost_curves": curve((0, 0), (50, 900), (100, 1000))}, "row 2.*'G1'.*not convex"),
        ({"cost_curves": curve((0, 0), (0, 5))}, "duplicate generator and p_mw"),
        ({"startup_costs": steps((5, 90), (1, 100))}, "row 1.*'G1'.*falls with time off"),
        ({"storage": [BATTERY | {"initial_mwh": 3}]}, "initial_mwh 3 is above energy_max_mwh 2"),
        ({"storage": [BATTERY | {"initial_mwh": 1, "charge_efficiency": 90}]}, "a fraction"),
        ({"period_h": 0}, "period_h: a finite, positive number"),
        ({"shed_price": -1}, "shed_price"),
    ],
)
def test_each_problem_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        small(**changes)


def test_problems_are_listed_together_and_capped():
    demand = [{"period": t, "bus": 7, "p_mw": 1} for t in range(1, 501)]
    with pytest.raises(InputError) as caught:
        small(demand=demand, generators=unit(pmin_mw=200), branches=line(x_pu=0))
    lines = str(caught.value).splitlines()
    assert lines[0] == "502 problems in the case:"
    assert len(lines) == 14
    assert "490 more" in lines[-1]


def test_rounding_noise_in_costs_is_removed():
    case = small(
        startup_costs=steps((4, 99.9999999), (1, 100)),
        cost_curves=curve((0, 0), (50, 500.004), (100, 1000)),
    )
    assert case.startup_costs.offline_h.tolist() == [1, 4]
    assert case.startup_costs.cost.tolist() == [100, 100]
    assert case.cost_curves.p_mw.tolist() == [0, 100]
    assert "rounding noise" in case.notes[-1]


DC_LINE = {"dc_line": "D", "from_bus": 1, "to_bus": 2, "pmax_mw": 9}
NO_MVAR = DC_LINE | {
    f"q{limit}_{end}_mvar": 0 for limit in ("min", "max") for end in ("from", "to")
}
BATTERY = dict(
    storage="cell", bus="1", charge_mw=1, discharge_mw=1, energy_max_mwh=2, initial_mwh=0
)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (
            {"generators": unit(pmin_mw=20, startup_limit_mw=10)},
            "'G1': such a unit can never start",
        ),
        (
            {"generators": unit(pmin_mw=20, shutdown_limit_mw=10)},
            "'G1': such a unit can never stop",
        ),
        ({"generators": unit(min_up_h=1.5)}, "rounded up to whole periods for 'G1'"),
        ({"generators": unit(initial_h=-1, initial_mw=9)}, "initial_mw is not used for 'G1'"),
        ({"generators": unit(fuel="gas")}, "'fuel' is not used"),
        ({"branches": line(in_service=0)}, "island of bus '2' has load and no supply"),
        ({"dc_lines": [NO_MVAR | {"pmin_mw": -9, "loss_fraction": 0.02}]}, "becomes a gain"),
        ({"dc_lines": [DC_LINE]}, "Reactive power is unlimited for the DC line 'D'"),
        ({"storage": [BATTERY | {"qmin_mvar": 0}]}, "unlimited for the storage 'cell'"),
        ({"demand": [LOAD | {"period": 3}]}, "no row: 1, 2"),
    ],
)
def test_a_warning_is_noted_once_and_logged(changes, warning, caplog):
    with caplog.at_level(logging.WARNING, "ucac"):
        case = small(**changes)
    (note,) = case.notes
    assert warning in note
    assert caplog.messages == [note]
    assert build_case(**case.tables()).notes == (note,)


def test_oddities_that_need_no_warning():
    odd = unit(pmin_mw=-5, min_up_h=99.3, cost_fixed=-3)
    assert small(generators=odd, branches=line(x_pu=-0.1), period_h=0.1).notes == ()
    assert small(branches=[], dc_lines=[NO_MVAR]).notes == ()


JUNK = st.one_of(
    st.none(), st.floats(), st.integers(), st.text(max_size=4), st.booleans(), st.just([1, 2])
)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.data())
def test_any_cell_gives_a_case_that_rebuilds_or_an_input_error(data):
    tables = full_tables()
    row = data.draw(st.sampled_from([row for rows in tables.values() for row in rows]))
    row[data.draw(st.sampled_from(sorted(row)))] = data.draw(JUNK)
    try:
        case = build_case(**tables)
    except InputError as error:
        assert "row" in str(error)
    else:
        assert_same(build_case(**case.tables()), case)
