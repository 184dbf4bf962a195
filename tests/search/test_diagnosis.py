"""An infeasible case names its cause, and the periods that have it."""

import re

import pytest

from tests.search.tiny import line, solved, tiny, unit

UNIT = unit("g", 10)
RESERVE = [dict(period=t, reserve_mw=mw) for t, mw in enumerate([10, 60, 10], 1)]
CAUSES = {
    "capacity": (lambda: tiny([UNIT], [50, 120, 130, 50]), "Capacity.* periods 2-3, .*30 MW"),
    "no generators": (lambda: tiny([], [0, 10]), "Capacity.* period 2, .*10 MW"),
    "an outage": (
        lambda: tiny([UNIT], [50] * 3, availability=[dict(period=3, generator="g", out=True)]),
        "Capacity.* period 3,",
    ),
    "an island": (
        lambda: tiny([UNIT], {"b": [10, 10], "c": [0, 5]}, [line()]),
        "island of bus c in period 2,",
    ),
    "reserve": (lambda: tiny([UNIT], [50] * 3, reserve=RESERVE), "Reserve.* period 2, .*10 MW"),
    "ramps": (
        lambda: tiny([UNIT | dict(ramp_up_mw=20)], [30, 40, 90]),
        "Ramps.* period 3, at g, .*30 MW",
    ),
    "a start-up limit": (
        lambda: tiny([UNIT | dict(initial_h=-5, startup_limit_mw=20)], [50, 50]),
        "Start-up.* period 1, at g",
    ),
    "a minimum down time": (
        lambda: tiny([UNIT | dict(pmin_mw=20, min_down_h=2)], [50, 0, 50]),
        "Minimum times.* period 3, at g",
    ),
    "an initial down time": (
        lambda: tiny([UNIT | dict(initial_h=-1, min_down_h=3)], [50] * 3),
        "periods 1-2.*Minimum times keep g off",
    ),
    "an initial up time": (
        lambda: tiny([UNIT | dict(pmin_mw=20, initial_h=1, min_up_h=3)], [50, 0, 0]),
        "Minimum times.* period 2|period 2.*Minimum times",
    ),
    "voltage": (
        lambda: tiny([UNIT], {"b": [10, 20 + 40j, 10]}, [line(x_pu=0.4)]),
        "Network.* period 2\\..*bus b at the lower voltage limit",
    ),
    "a rating": (
        lambda: tiny([UNIT], {"b": [60, 30, 60]}, [line(branch="tie", rate_mva=40)]),
        "Network.* periods 1, 3\\..*branch tie at the rating",
    ),
    "an angle limit": (
        lambda: tiny(
            [UNIT], {"b": [10, 60]}, [line(branch="tie", angle_max_deg=2, angle_min_deg=-2)]
        ),
        "Network.* period 2\\..*branch tie at the angle limit",
    ),
    "clashing angle limits": (
        lambda: tiny(
            [UNIT, unit("h", 20, bus="b")],
            {"b": [5]},
            [
                line(branch="tie", angle_min_deg=1, angle_max_deg=5),
                line(angle_min_deg=-5, angle_max_deg=-1),
            ],
        ),
        "tie.*angle|angle.*tie",
    ),
    "reactive power": (lambda: tiny([UNIT], [10, 10 + 150j]), "period 2.*reactive power"),
}


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_and_its_periods_are_named(name):
    build, pattern = CAUSES[name]
    result = solved(build())
    assert (result.status, result.objective, result.lower_bound) == ("infeasible", None, None)
    assert re.search(pattern, " ".join(result.causes)), result.causes
