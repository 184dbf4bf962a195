"""Cases of a few rows each, and a solve whose schedule is checked."""

import re

import pytest

import ucac
from ucac.case.build import build_case
from ucac.check import check_schedule


def unit(name, price, **changes):
    data = dict(generator=name, bus="a", pmin_mw=0, pmax_mw=100, qmin_mvar=-100, qmax_mvar=100)
    return data | dict(cost_fixed=0, cost_linear=price, cost_quadratic=0, initial_h=5) | changes


def line(start="a", end="b", **changes):
    """Without resistance, so that costs can be worked out by hand."""
    return dict(from_bus=start, to_bus=end, r_pu=0, x_pu=0.1, b_pu=0) | changes


def bus(name, **changes):
    return dict(bus=name, vmin_pu=0.95, vmax_pu=1.05) | changes


def tiny(units, loads, branches=(), buses=None, **tables):
    """`loads` maps a bus to its MW + j·MVAr by period; a plain list is bus a's."""
    loads = loads if isinstance(loads, dict) else {"a": loads}
    ends = [row[end] for row in branches for end in ("from_bus", "to_bus")]
    names = sorted({*loads, *ends, *(row["bus"] for row in units)})
    demand = [
        dict(period=t, bus=name, p_mw=load.real, q_mvar=load.imag)
        for name, series in loads.items()
        for t, load in enumerate(series, 1)
    ]
    return build_case(
        buses=buses or [bus(name) for name in names],
        generators=units,
        branches=list(branches) or None,
        demand=demand,
        **tables,
    )


def solved(case, **options):
    """The time limit only turns an endless loop into a failure."""
    result = ucac.solve(case, **dict(workers=1, time_limit=20) | options)
    assert not re.search("solver failed|discarded|time limit", " ".join(result.notes)), result.notes
    if result.schedule is not None:
        verdict = check_schedule(case, result.schedule)
        assert verdict.violations == (), verdict.violations
        assert verdict.cost == pytest.approx(result.objective)
    return result


def assert_optimum(result, cost, gap=1e-3):
    slack = 1e-5 * max(abs(cost), 100)
    assert result.status == "optimal", result
    assert result.lower_bound <= cost + slack, result
    assert cost - slack <= result.objective <= cost + gap * abs(cost) + slack, result
