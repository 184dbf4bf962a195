"""Odd but valid cases, each with an optimum worked out by hand."""

from math import inf

import pytest

from tests.search.tiny import assert_optimum, bus, line, solved, tiny, unit

CHEAP, DEAR, FAR = unit("cheap", 10), unit("dear", 50), unit("far", 50, bus="b")
AT_B = {"b": [40, 60]}
PINNED = [bus(name, vmin_pu=1, vmax_pu=1) for name in "ab"]
UNLIMITED = dict(pmax_mw=inf, qmin_mvar=-inf, qmax_mvar=inf)
STORE = dict(storage="s", bus="a", charge_mw=20, discharge_mw=20, energy_min_mwh=0)
STORE |= dict(energy_max_mwh=50, initial_mwh=30, charge_efficiency=1, discharge_efficiency=1)


def across(**changes):
    return tiny([CHEAP, FAR], AT_B, [line(**changes)])


def angle_limited(**changes):
    """At 1 p.u. and x = 1, a limit of 30° lets 50 MW through."""
    return tiny([CHEAP, FAR], {"b": [80]}, [line(x_pu=1, **changes)], PINNED)


EDGES = {
    "one bus": (lambda: tiny([CHEAP, DEAR], [50, 120]), 2500),
    "no load": (lambda: tiny([unit("g", 10, cost_fixed=7)], [0, 0]), 0),
    "no generators and no load": (lambda: tiny([], [0, 0]), 0),
    "no generators, all shed": (lambda: tiny([], [10, 20], shed_price=100), 3000),
    "storage alone": (lambda: tiny([], [10, 20], storage=[STORE]), 0),
    "no branches": (lambda: tiny([CHEAP, FAR], {"a": [30], "b": [20]}), 1300),
    "islands": (
        lambda: tiny(
            [CHEAP, unit("c", 50, bus="c")], {"b": [30], "d": [20]}, [line(), line("c", "d")]
        ),
        1300,
    ),
    "an empty island": (lambda: tiny([CHEAP], [30], [line("c", "d")]), 300),
    "a branch out of service": (lambda: across(in_service=False), 5000),
    "a bus out of service": (
        lambda: tiny(
            [DEAR, unit("free", 0, bus="b", must_run=True)],
            {"a": [30], "b": [500]},
            [line()],
            [bus("a"), bus("b", in_service=False)],
        ),
        1500,
    ),
    "no unit limits": (lambda: tiny([CHEAP | UNLIMITED, FAR], {"b": [300]}, [line()]), 3000),
    "no unit limits, one bus": (lambda: tiny([CHEAP | UNLIMITED, DEAR], [300 + 500j]), 3000),
    "no limits at one bus": (
        lambda: tiny([CHEAP], AT_B, [line()], [bus("a"), bus("b", vmin_pu=0, vmax_pu=inf)]),
        1000,
    ),
    "fixed voltages": (lambda: tiny([CHEAP, FAR], AT_B, [line()], PINNED), 1000),
    "negative pmin": (lambda: tiny([CHEAP, DEAR | dict(pmin_mw=-30)], [50]), 800 - 1500),
    "pmax 0": (lambda: tiny([CHEAP, unit("c", 0, pmax_mw=0, cost_fixed=5)], [50 + 150j]), 505),
    "negative pmax": (
        lambda: tiny([CHEAP, unit("pump", 20, pmin_mw=-30, pmax_mw=-30)], [50]),
        800 - 600,
    ),
    "zero costs": (lambda: tiny([unit("g", 0)], AT_B, [line(r_pu=0.02)]), 0),
    "negative costs": (lambda: tiny([unit("g", -10), FAR], AT_B, [line()]), -1000),
    "paid to be on": (lambda: tiny([CHEAP, DEAR | dict(cost_fixed=-70)], [50]), 430),
    "tiny costs": (lambda: tiny([unit("g", 1e-4), unit("h", 1)], [50]), 0.005),
    "huge costs": (lambda: tiny([unit("g", 1e6), unit("h", 2e6)], [150]), 2e8),
    "negative load": (lambda: tiny([CHEAP], {"a": [50], "b": [-20]}, [line()]), 300),
    "a very dear peaker": (
        lambda: tiny([unit("g", 1), unit("h", 1), unit("peak", 1e5, pmax_mw=10)], [205]),
        200 + 5e5,
    ),
    "very dear shedding": (lambda: tiny([CHEAP], [110], shed_price=1e6), 1000 + 1e7),
    "a load that is nearly all reactive": (
        lambda: tiny(
            [CHEAP, unit("local", 50, bus="b", cost_fixed=500)],
            {"a": [90], "b": [1e-9 + 80j]},
            [line(x_pu=0.2)],
            shed_price=1000,
        ),
        900,
    ),
    "a rating that binds on a closed breaker": (lambda: across(x_pu=1e-6, rate_mva=50), 1400),
    "free units and shedding": (lambda: tiny([unit("wind", 0)], [110], shed_price=1000), 10_000),
    "an outage ends a minimum up time": (
        lambda: tiny(
            [CHEAP | dict(min_up_h=9, initial_h=1, shutdown_limit_mw=1, ramp_down_mw=1), DEAR],
            [50, 50, 50],
            availability=[dict(period=2, generator="cheap", out=True)],
        ),
        3500,
    ),
    "short periods": (
        lambda: tiny([CHEAP | dict(initial_mw=20, ramp_up_mw=40), DEAR], [50, 50], period_h=0.25),
        (700 + 1500) / 4,
    ),
    "a wide phase shift": (lambda: across(shift_deg=150, rate_mva=90), 1000),
    "a half-turn phase shift": (lambda: across(shift_deg=180, rate_mva=90), 1000),
    "negative reactance": (lambda: across(x_pu=-0.1, rate_mva=90), 1000),
    "a nearly ideal branch": (lambda: across(x_pu=1e-5), 1000),
    "only an upper angle limit": (lambda: angle_limited(angle_max_deg=30), 2000),
    "only a lower angle limit": (
        lambda: angle_limited(start="b", end="a", angle_min_deg=-30),
        2000,
    ),
    "an angle limit on the idle side": (lambda: angle_limited(angle_min_deg=-5), 800),
    "a shifted angle limit": (lambda: angle_limited(shift_deg=100, angle_max_deg=130), 2000),
    "equal angle limits": (lambda: angle_limited(angle_min_deg=30, angle_max_deg=30), 2000),
}


@pytest.mark.parametrize("name", EDGES)
def test_the_optimum_is_found_and_proved(name):
    build, cost = EDGES[name]
    assert_optimum(solved(build()), cost)


@pytest.mark.parametrize(
    "name",
    [
        "one bus",
        "no generators and no load",
        "no generators, all shed",
        "islands",
        "negative costs",
        "a wide phase shift",
        "only an upper angle limit",
    ],
)
@pytest.mark.parametrize("options", [dict(method="paper"), dict(relaxation="soc")], ids=str)
def test_the_other_routes_agree(name, options):
    build, cost = EDGES[name]
    assert_optimum(solved(build(), **options), cost)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_a_gap_of_zero_ends(method):
    units = [CHEAP | dict(cost_quadratic=0.5), FAR | dict(cost_fixed=10)]
    result = solved(tiny(units, {"b": [30, 60]}, [line()]), gap=0, method=method)
    assert result.objective == pytest.approx(750 + 1200 + 1010, rel=1e-6)
    assert result.lower_bound == pytest.approx(result.objective, rel=1e-4)
    assert (result.status == "optimal") == (result.gap == 0)
