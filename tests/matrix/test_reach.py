"""A minimum far below 0 is raised with no change to the problem, or else refused."""

import numpy as np
import pytest

import ucac
from tests.search.tiny import assert_optimum, line, solved, tiny, unit

ALONE, NEVER = 2400, 8000  # The cost if g serves the load, and if it cannot start.


def deep(pmin=-3e7, ramp=100, initial_h=5, other=None, **tables):
    ramps = dict(ramp_up_mw=ramp, ramp_down_mw=ramp, initial_h=initial_h)
    g = unit("g", 10, pmin_mw=pmin, pmax_mw=300, cost_quadratic=0.1, **ramps)
    h = unit("h", 50, bus="b", cost_fixed=500, initial_h=-5) | (other or {})
    return tiny([g, h], {"b": [60, 80]}, [line(x_pu=0.2)], **tables)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, ALONE),
        (dict(pmin=0, availability=[dict(period=2, generator="g", pmin_mw=-3e7)]), ALONE),
        (dict(initial_h=-5), NEVER),
        (dict(initial_h=-5, ramp=1e6), NEVER),
        (dict(initial_h=-5, ramp=1e9), ALONE),
        (dict(initial_h=-5, unit_rules="pypsa"), ALONE),
        (dict(initial_h=-5, unit_rules="ucjl-0.4"), ALONE),
    ],
)
def test_a_ramp_from_a_deep_minimum_allows_the_same_starts(changes, cost):
    assert_optimum(solved(deep(**changes)), cost)


def test_a_ramp_to_a_deep_minimum_still_forbids_a_stop():
    case = deep().replace(generators={"g": dict(cost_fixed=1e4, initial_mw=60)})
    assert_optimum(solved(case), ALONE + 2e4)


@pytest.mark.parametrize("ramp", [100, np.inf])
def test_a_deep_minimum_that_another_unit_could_feed_is_refused(ramp):
    with pytest.raises(ucac.InputError, match="'g', column pmin_mw"):
        solved(deep(-1e9, ramp, other=dict(bus="a", pmax_mw=1e9)))
