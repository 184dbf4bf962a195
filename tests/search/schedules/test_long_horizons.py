"""Many short periods, in which ramps bind and the master's LP is slow."""

import numpy as np

import ucac


def five_minutes(name, first_hour, periods):
    """Part of a bundled day, with its loads and reserve interpolated."""
    case, hours = ucac.read_case(name), first_hour + np.arange(periods) / 12

    def finer(series):
        return np.array([np.interp(hours, np.arange(24), x) for x in series.T]).T

    kept = ("buses", "branches", "generators", "startup_costs", "condensers")
    return ucac.build_case(
        **{table: case.tables()[table] for table in kept},
        demand={"p_mw": finer(case.demand_mw), "q_mvar": finer(case.demand_mvar)},
        reserve=finer(case.reserve_mw[:, None])[:, 0],
    ).replace(period_h=1 / 12)


def test_the_first_schedule_comes_before_the_first_lp():
    case = five_minutes("six_bus", 0, 50)
    result = ucac.solve(case, gap=0.5, workers=1)
    first = next(step for step in result.log if step.objective is not None)
    assert first.lower_bound is None
    assert ucac.check_schedule(case, result.schedule).feasible
