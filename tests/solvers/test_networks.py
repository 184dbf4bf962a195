"""Our two interior-point solvers on real networks, against Clarabel and Ipopt."""

import numpy as np
import pytest

import ucac
from tests.oracles.extremes import with_breaker
from ucac.clock import Clock
from ucac.matrix.algebra.duality import proven_bound
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.rpqv import rpqv_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.lifting import idle_voltage
from ucac.matrix.relaxation.period import joined, network_of
from ucac.matrix.scaling import conditioned
from ucac.solvers import interior
from ucac.solvers.backend import Backend


def all_on(case):
    """The network, and the last period's dispatch with every unit on."""
    case, grid = conditioned(case, 100)
    problem = Problem.of(case, grid)
    point = problem.point(problem.units.fleet.most_on > 0)
    return grid, Frame.committed(problem.units, point).window(np.array([case.periods - 1]))


def cone_bound(case, clique, solver="ucac-sdp"):
    grid, window = all_on(case)
    network = network_of(grid, clique)
    program = joined(window, network)
    backend, clock = Backend(hermitian_from=0 if solver == "ucac-sdp" else np.inf), Clock()
    bounded = np.arange(program.width) >= network.program.width
    solution = backend.solve_cones(program, clock, bounded)
    assert solution.converged
    assert clock.tally.solvers == {solver}
    return proven_bound(program, solution.duals)


@pytest.mark.parametrize("clique", [2, 16])
@pytest.mark.parametrize("name", ["rts79", "ieee118"])
def test_hermitian_blocks_prove_what_clarabel_does(name, clique):
    case = ucac.read_case(name).window(10, 15)
    theirs = cone_bound(case, clique, "clarabel")
    assert cone_bound(case, clique) == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("name", ["rts79", "ieee118"])
def test_a_stalled_solve_is_tried_again_with_shifts_by_row(name, monkeypatch):
    case = ucac.read_case(name).window(10, 15)
    theirs = cone_bound(case, 16, "clarabel")
    minimise = interior.minimise

    def stalling(program, tolerance, clock, by_row):
        return minimise(program, tolerance if by_row else 0.1, clock, by_row)

    monkeypatch.setattr(interior, "minimise", stalling)
    assert cone_bound(case, 16) == pytest.approx(theirs, rel=1e-4)


def test_a_closed_breaker_in_a_clique_keeps_the_bound():
    case = ucac.read_case("rts79").window(10, 15)
    split = with_breaker(case, np.random.default_rng(1), 1e-6)
    assert cone_bound(split, 16) == pytest.approx(cone_bound(case, 16), rel=1e-3)


@pytest.mark.parametrize("name", ["rts79", "ieee118"])
def test_plain_newton_steps_reach_ipopts_optimum(name):
    grid, window = all_on(ucac.read_case(name).window(10, 15))
    rpqv = rpqv_of(grid, np.r_[np.isfinite(grid.rate), grid.angle_limited])
    start = window.program.lower, idle_voltage(grid)[None]
    clocks = Clock(), Clock()
    theirs, ours = (
        Backend(newton_tries=tries).solve_local(rpqv, window, *start, 100, clock)
        for tries, clock in enumerate(clocks)
    )
    assert [clock.tally.solvers for clock in clocks] == [{"ipopt"}, {"ucac-nlp"}]
    assert theirs.converged
    assert window.program.value(ours.x) == pytest.approx(window.program.value(theirs.x), rel=1e-5)
    assert ours.price.real == pytest.approx(theirs.price.real, abs=5e-3)
