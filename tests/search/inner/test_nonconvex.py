"""Cases that no relaxation settles, with every voltage at 1 p.u. so that trigonometry does."""

import math

import numpy as np
import pytest

from tests.search.tiny import assert_optimum, bus, line, solved, tiny, unit
from ucac.clock import Clock
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.grid import grid_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.period import joined, network_of
from ucac.solvers.backend import Backend

ROUTES = [{}, dict(relaxation="soc"), dict(method="paper")]
ANY_Q = dict(qmin_mvar=-500, qmax_mvar=500, must_run=True)
# With y = 0.4 − 0.8j, two angles deliver 20 MW: 0.4 − |y|·cos(θ − φ) = −0.2.
ANGLES = [math.atan2(0.8, 0.4) + sign * math.acos(0.6 / math.hypot(0.8, 0.4)) for sign in (-1, 1)]
LOW_MW, HIGH_MW = (100 * (0.4 - 0.4 * math.cos(a) + 0.8 * math.sin(a)) for a in ANGLES)


def pinned(names):
    return [bus(name, vmin_pu=1, vmax_pu=1) for name in names]


def condenser(at):
    return [dict(condenser="sync", bus=at, qmin_mvar=-500, qmax_mvar=500)]


def two_dispatches(price, **limits):
    """The only unit gives LOW_MW (22) or HIGH_MW (130); a relaxation allows all between."""
    units = [unit("g", price, **ANY_Q) | dict(pmax_mw=200) | limits]
    return tiny(
        units, {"b": [20]}, [line(r_pu=0.5, x_pu=1)], pinned("ab"), condensers=condenser("b")
    )


def ring():
    """With 20° across a-b, the way round by c has 10° a branch. The SOC relaxation ignores that."""
    lines = [line(x_pu=1, angle_min_deg=-20, angle_max_deg=20)]
    lines += [line(*ends, x_pu=1, angle_min_deg=-60, angle_max_deg=60) for ends in ("ac", "cb")]
    units = [unit("cheap", 10, **ANY_Q), unit("dear", 50, bus="b", **ANY_Q)]
    return tiny(units, {"b": [80]}, lines, pinned("abc"), condensers=condenser("c"))


def soc_cost(case):
    """Of the plain relaxation with all units on, which must be feasible."""
    grid = grid_of(case)
    problem, network = Problem.of(case, grid), network_of(grid)
    point = problem.point(np.ones((1, len(case.generators.name)), bool))
    window = Frame.committed(problem.units, point).window(np.array([0]))
    program = joined(window, network)
    solution = Backend().solve_cones(program, Clock(), np.ones(program.width, bool))
    assert solution.converged
    return (program.value(solution.x) + problem.units.program.value(point)) * problem.units.scale


@pytest.mark.parametrize("options", ROUTES, ids=str)
def test_the_better_of_two_local_optima_is_returned_from_either(options):
    starts = [solved(two_dispatches(10, **limit)) for limit in ({"pmax_mw": 30}, {"pmin_mw": 120})]
    assert [start.schedule.p_mw.item() for start in starts] == pytest.approx([LOW_MW, HIGH_MW])
    for start in starts:
        assert_optimum(solved(two_dispatches(10), warm_start=start, **options), 10 * LOW_MW)
        assert_optimum(solved(two_dispatches(-10), warm_start=start, **options), -10 * HIGH_MW)


@pytest.mark.parametrize("options", ROUTES, ids=str)
def test_losses_that_the_relaxation_invents_are_ruled_out(options):
    case = two_dispatches(-10, pmax_mw=60)
    assert soc_cost(case) == pytest.approx(-600)
    assert_optimum(solved(case, **options), -10 * LOW_MW)


@pytest.mark.parametrize("options", ROUTES, ids=str)
def test_a_cycle_is_closed(options):
    cheap = 100 * (math.sin(math.radians(20)) + math.sin(math.radians(10)))
    cost = 10 * cheap + 50 * (80 - cheap)
    assert soc_cost(ring()) < 0.9 * cost
    assert_optimum(solved(ring(), **options), cost)


@pytest.mark.parametrize("options", ROUTES, ids=str)
def test_infeasibility_is_proved_where_the_relaxation_is_feasible(options):
    case = two_dispatches(10, pmin_mw=40, pmax_mw=60)
    assert soc_cost(case) == pytest.approx(400)
    result = solved(case, **options)
    assert (result.status, result.schedule) == ("infeasible", None)
    assert "period 1" in result.causes[0]
