"""Rows out of service are kept and not judged, and a minimum may be infinite."""

from math import inf

import pytest

import ucac

BUSES = [dict(bus=name, vmin_pu=0.9, vmax_pu=1.1) for name in "ab"]
LINE = dict(from_bus="a", to_bus="b", r_pu=0, x_pu=0.1)
UNIT = dict(generator="G", bus="a", pmax_mw=100, cost_linear=10, initial_h=1)


def test_nonsense_out_of_service_changes_nothing(tmp_path):
    off = dict(in_service=0)
    wrong = dict(pmin_mw=50, pmax_mw=5, qmin_mvar=9, qmax_mvar=-9, ramp_up_mw=-1, min_up_h=-3)
    case = ucac.build_case(
        buses=[*BUSES, dict(bus="dead", vmin_pu=2, vmax_pu=0, **off)],
        branches=[
            LINE,
            LINE | dict(x_pu=0, tap=0, rate_mva=-1, angle_min_deg=400, angle_max_deg=0, **off),
            LINE | dict(to_bus="a", x_pu="n/a", **off),
            LINE | dict(to_bus="dead", x_pu=0),
        ],
        generators=[
            UNIT,
            UNIT | wrong | dict(generator="H", cost_quadratic=-1, must_run=1, **off),
            UNIT | wrong | dict(generator="I", bus="dead", cost_linear="tbd"),
        ],
        cost_curves={"generator": "H", "p_mw": [0, 1, 2], "cost": [0, 9, 1]},
        startup_costs={"generator": "H", "offline_h": [1, 2], "cost": [9, -1]},
        dc_lines=[dict(dc_line="D", from_bus="a", to_bus="b", pmin_mw=9, pmax_mw=1, **off)],
        demand={"b": [40, 50]},
    )
    result = ucac.solve(case, workers=1, out=tmp_path / "day.json")
    assert (result.status, result.objective) == ("optimal", pytest.approx(900))
    assert ucac.read_result(tmp_path / "day.json").case.generators.pmin_mw[1] == 50
    assert len(result.tables()["flows"]) == 8
    with pytest.raises(ucac.InputError, match="pmin_mw 50 is above"):
        case.replace(generators={"H": {"in_service": 1}})


@pytest.mark.parametrize("bus", "ab")
def test_a_market_with_no_minimum_takes_all_that_is_cheaper(bus):
    market = UNIT | dict(generator="market", bus=bus, pmin_mw=-inf, pmax_mw=inf, cost_linear=30)
    case = ucac.build_case(
        buses=BUSES, branches=[LINE], generators=[UNIT, market], demand={"b": [40, 50]}, reserve=5
    )
    result = ucac.solve_rolling(case, window=1, workers=1)
    assert result.objective == pytest.approx(2 * 1000 - 30 * (60 + 50), rel=1e-3)


def test_a_trade_with_no_limit_on_either_side_is_refused():
    units = [UNIT | dict(pmax_mw=inf), UNIT | dict(generator="sink", pmin_mw=-inf, pmax_mw=0)]
    case = ucac.build_case(buses=BUSES, branches=[LINE], generators=units, demand={"b": [40]})
    with pytest.raises(ucac.InputError, match=r"'sink'.*without limit"):
        ucac.solve(case, workers=1)
    assert ucac.solve(case.without("sink"), workers=1).objective == pytest.approx(400)
