"""The sweep, the dive and the descent, on cases so small that the plain route is their peer."""

import pytest

import ucac
from tests.search.tiny import assert_optimum, line, solved, tiny, unit
from ucac.clock import OutOfTime
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound


def first_phases(result):
    """The phases up to the first schedule."""
    return [step.phase for step in result.log if step.objective is None]


@pytest.mark.parametrize("name", ["six_bus", "rts96"])
def test_a_sweep_costs_little_more_than_joined_periods(name, monkeypatch):
    case = ucac.read_case(name).window(5, 12)
    joined = solved(case, gap=0.02)
    monkeypatch.setattr(tuning, "JOINED_BUSES", 0)
    swept = solved(case, gap=0.5, commitment=joined)
    assert swept.objective == pytest.approx(joined.objective, rel=2e-3)


def test_a_sweep_keeps_ramps_and_storage(monkeypatch):
    slow = unit("slow", 10, ramp_up_mw=15, ramp_down_mw=15)
    store = dict(storage="s", bus="b", charge_mw=10, discharge_mw=10, energy_max_mwh=20)
    case = tiny(
        [slow, unit("quick", 40, must_run=True)], {"b": [30, 30, 80, 90, 40, 30]},
        [line(r_pu=0.02)], storage=[store | dict(initial_mwh=10, final_mwh=10)],
    )  # fmt: skip
    joined = solved(case, gap=1e-4)
    monkeypatch.setattr(tuning, "JOINED_BUSES", 0)
    assert solved(case, gap=0.02).objective == pytest.approx(joined.objective, rel=0.02)


def test_a_dive_switches_on_what_the_voltage_needs_for_a_legal_run(monkeypatch):
    monkeypatch.setattr(tuning, "DIVE_BUSES", 0)
    local = unit("local", 50, bus="b", pmin_mw=10, cost_fixed=100, min_up_h=2, initial_h=-5)
    case = tiny([unit("cheap", 10), local], {"b": [30, 30 + 40j, 30, 30]}, [line(x_pu=0.4)])
    result = solved(case, gap=0.9)
    assert "master" not in first_phases(result) and "dive" in first_phases(result)
    assert result.objective == pytest.approx(4 * 300 + 2 * 500)


def test_the_route_of_a_large_network_reaches_the_same_optimum(monkeypatch):
    case = ucac.read_case("rts79").window(1, 10)
    plain = solved(case, gap=1e-4)
    for name in ("DIVE_BUSES", "FEW_BUSES"):
        monkeypatch.setattr(tuning, name, 0)
    result = solved(case)
    assert "descent" in {step.phase for step in result.log}
    assert_optimum(result, plain.objective)


def out_of_time(_):
    raise OutOfTime


def test_a_run_without_a_schedule_names_what_stood_in_the_way(monkeypatch):
    monkeypatch.setattr(tuning, "DIVE_BUSES", 0)
    monkeypatch.setattr(LowerBound, "lift_root", out_of_time)
    units = [unit("g", 10), unit("small", 20, bus="b", pmax_mw=5)]
    case = tiny(units, {"b": [30, 90]}, [line(rate_mva=50, branch="tie")])
    result = ucac.solve(case, workers=1)
    assert result.status == "unknown" and result.lower_bound is not None
    assert all(words in result.notes[0] for words in ("period 2", "tie at the rating", "Try"))
