"""The rules called "pypsa": limits alone cap a start or a stop, and each has a floor."""

import dataclasses

import numpy as np
import pytest

import ucac
from tests.one_bus import one_bus

RAMPS = dict(ramp_up_mw=20, ramp_down_mw=30, startup_limit_mw=80, shutdown_limit_mw=70, pmin_mw=10)


def case_of(loads, rules="pypsa", **cheap):
    """The cheap unit starts to between 70 − 30 and 80, and stops from between 80 − 20 and 70."""
    return one_bus(loads, cheap=RAMPS | cheap, dear=dict(pmin_mw=0), unit_rules=rules)


@pytest.mark.parametrize(
    ("loads", "state", "output"),
    [
        ([95], dict(initial_h=-1), [80]),
        ([35, 45], dict(initial_h=-1), [0, 45]),
        ([95, 0], dict(initial_h=-1), [70, 0]),
        ([55, 0], dict(initial_h=-1), [0, 0]),
        ([0], dict(initial_mw=65), [0]),
        ([0], dict(initial_mw=55), None),
    ],
)
def test_starts_and_stops(loads, state, output):
    result = ucac.solve(case_of(loads, **state), gap=1e-5, workers=1)
    if output is None:
        assert result.status == "infeasible"
    else:
        assert result.schedule.p_mw[:, 0] == pytest.approx(output, abs=1e-2)


def test_the_checker_holds_both_floors():
    schedule = ucac.solve(case_of([25, 0], "paper", initial_h=-1), workers=1).schedule
    schedule = dataclasses.replace(schedule, p_mw=np.array([[25.0, 0], [0, 0]]))
    verdict = ucac.check_schedule(case_of([25, 0], initial_h=-1), schedule)
    assert sorted(violation.rule for violation in verdict.violations) == ["ramp down", "ramp up"]


def test_a_rolling_horizon_keeps_a_stop_that_it_planned():
    result = ucac.solve_rolling(case_of([95, 0, 45], initial_h=-1), window=2, step=1, workers=1)
    assert result.schedule.p_mw[:, 0] == pytest.approx([70, 0, 45], abs=0.2)
