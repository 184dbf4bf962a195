"""Which periods Ipopt has to solve together."""

import pytest

from tests.search.tiny import assert_optimum, solved, tiny, unit
from ucac.search.schedules import dispatch


@pytest.fixture
def windows(monkeypatch):
    seen, solve = set(), dispatch.stepped_optimum

    def recorded(backend, rpqv, window, *rest):
        seen.add(tuple(window.periods))
        return solve(backend, rpqv, window, *rest)

    monkeypatch.setattr(dispatch, "stepped_optimum", recorded)
    return seen


def test_only_a_running_unit_joins_periods(windows):
    slow = dict(ramp_up_mw=20, ramp_down_mw=20)
    idle = unit("idle", 90, cost_fixed=1000, initial_h=-5, **slow)
    units = [unit("cheap", 10, **slow), unit("quick", 30, must_run=True), idle]
    result = solved(tiny(units, [40, 40, 40, 90, 90, 90, 90, 90]))
    # The cheap unit gives 60 and 80 MW on its way to 90; the quick one covers 30 and 10.
    assert_optimum(result, 10 * (3 * 40 + 60 + 80 + 3 * 90) + 30 * 40)
    assert {window for window in windows if len(window) > 1} == {(2, 3, 4)}
