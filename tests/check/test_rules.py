import math
from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.balanced import COST, balance, flows, rich_case, rich_result, rich_schedule
from ucac.case.build import build_case
from ucac.check import check_schedule
from ucac.check.claims import false_claims
from ucac.result import Schedule

CASE = rich_case()
BASE, PEAK, WIND, LOST = range(4)
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def changed(table, **cells):
    """A copy with `field=(index, value)` set."""
    copies = {field: getattr(table, field).copy() for field in cells}
    for field, (index, value) in cells.items():
        copies[field][index] = value
    return replace(table, **copies)


def found(case, schedule):
    violations = check_schedule(case, schedule).violations
    return {(v.rule, v.period, v.name): round(v.amount, 9) for v in violations}


@pytest.mark.parametrize("seed", range(5))
def test_a_balanced_schedule_passes_at_its_cost(seed):
    result = rich_result(seed)
    verdict = check_schedule(result.case, result.schedule)
    assert verdict.violations == ()
    assert verdict.feasible
    assert verdict.cost == pytest.approx(COST, rel=1e-12)


@pytest.mark.parametrize(
    ("cells", "rule", "period", "name", "amount"),
    [
        (dict(p_mw=((2, WIND), 31)), "real power limits", 3, "wind", 0.01),
        (dict(p_mw=((2, WIND), 23)), "real power limits", 3, "wind", 0.02),
        (dict(p_mw=((0, PEAK), 3)), "real power limits", 1, "peak", 0.03),
        (dict(q_mvar=((0, BASE), -32)), "reactive power limits", 1, "base", 0.02),
        (dict(q_mvar=((0, PEAK), 1)), "reactive power limits", 1, "peak", 0.01),
        (dict(reserve_mw=((0, WIND), 1)), "unit reserve", 1, "wind", 0.01),
        (dict(reserve_mw=((1, BASE), 4)), "system reserve", 2, None, 0.01),
        (dict(reserve_mw=((0, BASE), 31)), "ramp up", 1, "base", 0.01),
        (dict(p_mw=((3, BASE), 99)), "ramp down", 4, "base", 0.01),
        (dict(reserve_mw=((1, PEAK), 6)), "start-up limit", 2, "peak", 0.01),
        (dict(reserve_mw=((3, PEAK), 15)), "shut-down limit", 5, "peak", 0.01),
        (dict(on=((0, LOST), True)), "out of service", 1, "lost", 1),
        (dict(condenser_q_mvar=((4, 0), 12)), "condenser limits", 5, "sync", 0.02),
        (dict(storage_q_mvar=((4, 0), -6)), "storage reactive limits", 5, "cell", 0.01),
        (dict(energy_mwh=((4, 0), 13)), "energy balance", 5, "cell", 0.01),
        (
            dict(charge_mw=((4, 0), 5), discharge_mw=((4, 0), 2)),
            *("charge or discharge", 5, "cell", 0.02),
        ),
        (dict(dc_p_mw=((0, 0), 31)), "DC line limits", 1, "link", 0.01),
        (dict(dc_q_from_mvar=((0, 0), 5)), "DC line reactive limits", 1, "link", 0.01),
        (dict(dc_q_to_mvar=((0, 0), -6)), "DC line reactive limits", 1, "link", 0.02),
        (dict(shed_mw=((2, 1), -1)), "load shedding", 3, "south", 0.01),
        (dict(shed_mw=((2, 3), 1)), "load shedding", 3, "dead", 0.01),
        (dict(vm_pu=((1, 2), 1.11)), "voltage limits", 2, "Süd =1", 0.01),
    ],
)
def test_each_broken_schedule_is_named_alone(cells, rule, period, name, amount):
    schedule = changed(rich_schedule(), **cells)
    assert found(balance(CASE, schedule), schedule) == {(rule, period, name): amount}


@pytest.mark.parametrize(
    ("table", "cells", "rule", "period", "name", "amount"),
    [
        ("generators", dict(min_up_h=(PEAK, 1.6)), "minimum up time", 5, "peak", 1),
        ("generators", dict(initial_h=(PEAK, -1.4)), "minimum down time", 2, "peak", 1),
        ("generators", dict(ramp_up_mw=(PEAK, 18)), "ramp up", 2, "peak", 0.01),
        ("generators", dict(initial_mw=(BASE, 121)), "ramp down", 1, "base", 0.01),
        ("availability", dict(out=((1, WIND), True)), "outage", 2, "wind", 1),
        ("availability", dict(pmin_mw=((1, PEAK), 4)), "ramp up", 2, "peak", 0.01),
        ("availability", dict(pmin_mw=((3, PEAK), 0)), "ramp down", 5, "peak", 0.01),
        ("availability", dict(pmax_mw=((2, BASE), 124)), "reserve headroom", 3, "base", 0.01),
        # Without the outage the trip is an ordinary stop, and breaks three rules.
        ("availability", dict(out=((5, BASE), False)), "must run", 6, "base", 1),
        ("availability", dict(out=((5, BASE), False)), "minimum up time", 6, "base", 1),
        ("availability", dict(out=((5, BASE), False)), "ramp down", 6, "base", 0.55),
        ("storage", dict(final_mwh=(0, 15)), "final energy", 6, "cell", 0.01),
        ("storage", dict(energy_max_mwh=(0, 17)), "energy limits", 2, "cell", 0.01),
        ("storage", dict(energy_min_mwh=(0, 13)), "energy limits", 3, "cell", 0.01),
        ("storage", dict(charge_mw=(0, 9)), "charge limits", 1, "cell", 0.01),
        ("storage", dict(discharge_mw=(0, 5)), "discharge limits", 3, "cell", 0.01),
    ],
)
def test_each_tighter_case_is_broken(table, cells, rule, period, name, amount):
    result = rich_result()
    case = replace(result.case, **{table: changed(getattr(CASE, table), **cells)})
    assert found(case, result.schedule)[rule, period, name] == amount


def test_shedding_needs_a_price():
    result = rich_result()
    case = replace(result.case, shed_price=None)
    assert found(case, result.schedule) == {("load shedding", 3, "south"): 0.04}


@pytest.mark.parametrize("sign", [1, -1])
def test_ratings_hold_at_both_ends_and_angles_have_no_shift(sign):
    schedule = changed(rich_schedule(), va_deg=(0, [0, 0, 360 + sign * 25, 0]))
    schedule = changed(schedule, vm_pu=(0, [1, 1 + sign * 0.05, 1, 0]))
    low, high = sorted(map(abs, flows(CASE, schedule, 0, 1)))
    limits = dict(rate_mva=(1, low), angle_min_deg=(1, -24), angle_max_deg=(1, 24))
    case = replace(balance(CASE, schedule), branches=changed(CASE.branches, **limits))
    assert found(case, schedule) == pytest.approx(
        {("branch rating", 1, "b"): (high - low) / 100, ("angle limits", 1, "b"): math.radians(1)},
        abs=1e-8,
    )


@pytest.mark.parametrize(("mw", "feasible"), [(0.9e-4, True), (1.1e-4, False)])
def test_the_tolerance_is_one_millionth_per_unit(mw, feasible):
    result = rich_result()
    case = replace(result.case, demand_mvar=result.case.demand_mvar + mw)
    assert check_schedule(case, result.schedule).feasible == feasible


JUDGED = [
    name for name, values in vars(rich_schedule()).items() if values.size and "price" not in name
]


@pytest.mark.parametrize("field", JUDGED)
@pytest.mark.parametrize("value", [math.nan, math.inf, -1e308, 0.37, "shape"])
def test_nonsense_never_passes(field, value):
    result = rich_result()
    values = getattr(result.schedule, field).astype(float)
    if value == "shape":
        values = values[:1]  # It would broadcast.
    else:
        values[1, 0] = value
    verdict = check_schedule(result.case, replace(result.schedule, **{field: values}))
    assert not verdict.feasible
    assert str(verdict.violations[0]).startswith("The rule '")


def test_the_voltage_of_a_dead_bus_is_ignored():
    result = rich_result()
    assert check_schedule(result.case, changed(result.schedule, vm_pu=((0, 3), np.nan))).feasible


@seeded
@given(
    on=st.lists(st.booleans(), min_size=1, max_size=9),
    outages=st.sets(st.integers(0, 8), max_size=2),
    initial=st.integers(-4, 4).filter(bool),
    up=st.integers(1, 5),
    down=st.integers(1, 5),
    minutes=st.sampled_from([6, 20, 60]),
)
def test_switching_matches_a_walk_through_the_periods(on, outages, initial, up, down, minutes):
    h = minutes / 60
    on = [now and t not in outages for t, now in enumerate(on)]
    cost, early, state, count = 0.0, set(), initial > 0, abs(initial)
    for t, now in enumerate(on):
        if now != state:
            cost += (100 if count >= 4 else 30) if now else 5
            if count < (down if now else 0 if t in outages else up):
                early.add(t + 1)
            state, count = now, 0
        count += 1
        cost += 60 * h * now

    unit = dict(generator="g", bus="b", pmin_mw=0, pmax_mw=1, cost_fixed=60, shutdown_cost=5)
    unit |= dict(cost_linear=0, min_up_h=up * h, min_down_h=down * h, initial_h=initial * h)
    case = build_case(
        period_h=h,
        buses=[dict(bus="b", vmin_pu=1, vmax_pu=1)],
        generators=[unit],
        demand=[dict(period=t + 1, bus="b", p_mw=0, q_mvar=0) for t in range(len(on))],
        startup_costs=dict(generator=["g", "g"], offline_h=[2 * h, 4 * h], cost=[30, 100]),
        availability=[dict(period=t + 1, generator="g", out=t in outages) for t in range(len(on))],
    )
    one = {"p_mw", "q_mvar", "reserve_mw", "va_deg", "shed_mw"}
    zeros = {field.name: np.zeros((len(on), int(field.name in one))) for field in fields(Schedule)}
    schedule = Schedule(**zeros | dict(on=np.array(on)[:, None], vm_pu=np.ones((len(on), 1))))
    verdict = check_schedule(case, schedule)
    assert {violation.period for violation in verdict.violations} == early
    assert verdict.cost == pytest.approx(cost)


@pytest.mark.parametrize(
    ("changes", "gap", "words"),
    [
        (dict(objective=COST - 0.5), None, "reported cost"),
        (dict(objective=None), None, "no cost"),
        (dict(lower_bound=COST + 1), None, "above the schedule's cost"),
        (dict(lower_bound=None), None, "no lower bound"),
        (dict(lower_bound=COST - 100), None, "'optimal', but the gap"),
        (dict(status="infeasible"), None, "yet the result holds"),
        ({}, 0.0, "reported gap"),
    ],
)
def test_false_figures_are_named(changes, gap, words):
    result = rich_result()
    assert list(false_claims(result, result.gap, COST)) == []
    (claim,) = false_claims(replace(result, **changes), gap, COST)
    assert words in claim
