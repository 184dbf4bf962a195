"""No voltage within the limits is ever cut off by the relaxed network."""

import numpy as np
import pytest

from tests.matrix.physics import branch_flows, excess, injections, network_with_voltages
from ucac.clock import Clock
from ucac.matrix.algebra.duality import Duals, proven_bound, proves_infeasible, without_tiny
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import Sparse
from ucac.matrix.network.grid import grid_of
from ucac.matrix.relaxation.period import network_of
from ucac.matrix.relaxation.secants import with_implied_currents
from ucac.solvers.backend import Backend

ROUNDING = 1e-7


def sampled(seed, clique):
    case, voltages = network_with_voltages(seed)
    network = network_of(grid_of(case), clique)
    return case, voltages, network, np.array([network.lifting.lift(v) for v in voltages])


@pytest.mark.parametrize("seed", range(8))
def test_the_lifted_flows_are_the_true_ones(seed):
    case, voltages, network, points = sampled(seed, 9)
    real, reactive = network.lifting.injections
    assert points @ (real + 1j * reactive).T == pytest.approx(injections(case, voltages), abs=1e-8)
    flows = np.array([branch_flows(case, voltages, row) for row in range(len(case.branches.name))])
    flows = flows.T.reshape(len(points), -1)
    assert points @ network.lifting.flows.T == pytest.approx(flows, abs=1e-8)
    currents = abs(flows / voltages[:, network.lifting.grid.near]) ** 2
    assert points @ network.lifting.currents.T == pytest.approx(currents, abs=1e-6)


@pytest.mark.parametrize("clique", [2, 9])
@pytest.mark.parametrize("seed", range(30))
def test_true_voltages_lie_in_the_relaxation_and_in_any_box_around_them(seed, clique):
    _, _, network, points = sampled(seed, clique)
    whole, rng = network.program, np.random.default_rng(seed)
    assert any(cones.kind == "psd" for cones in whole.cones) == (clique > 2)
    assert max(excess(whole, z) for z in points) < ROUNDING
    for z in points[:4]:
        share = rng.choice([0, 1e-3, 0.3, 1], (2, 1, len(z)))
        box = z + share * (np.array([whole.lower, whole.upper])[:, None] - z)
        (lower,), (upper,) = with_implied_currents(network.lifting, *box)
        assert excess(network.within(lower, upper), z) < ROUNDING * max(1, abs(z).max())


@pytest.mark.parametrize("seed", range(5))
def test_only_the_cliques_refuse_angles_that_do_not_add_up_round_a_cycle(seed):
    _, _, network, points = sampled(seed, 9)
    lifting, z = network.lifting, points[0]
    z[lifting.grid.buses + len(lifting.pairs)] *= -1  # Reverses the angle across the first pair.
    pairs, _, *cliques = network.program.cones
    plain, strong = (Program.over(z, z, Rows.stack([], len(z)), c) for c in ([pairs], cliques))
    assert excess(plain, z) < ROUNDING < excess(strong, z)


@pytest.mark.parametrize("clique", [2, 9])
@pytest.mark.parametrize("seed", range(10))
def test_a_bound_is_true_for_any_multipliers_and_tight_for_the_right_ones(seed, clique):
    case, voltages, network, _ = sampled(seed, clique)
    rng = np.random.default_rng(seed)
    price = rng.normal(size=(2, voltages.shape[1]))
    real, reactive = network.lifting.injections
    program = network.program.with_cost(price[0] @ real + price[1] @ reactive)
    taken = injections(case, voltages)
    least = (taken.real @ price[0] + taken.imag @ price[1]).min()
    solution = Backend(hermitian_from=150).solve_cones(
        program, Clock(), np.zeros(program.width, bool)
    )
    value, right = program.value(solution.x), solution.duals
    assert proven_bound(program, right) == pytest.approx(value, rel=1e-2, abs=1e-2)
    for noise in (0, 1e-6, 1e-3, 0.1, 10):
        rows, *cones = (d + noise * rng.normal(size=len(d)) for d in (right.rows, *right.cones))
        duals = Duals(rows, tuple(cones))
        assert proven_bound(program, duals) <= min(least, value + 1e-4 * (1 + abs(value)))
        assert not proves_infeasible(program, duals)


def test_dropping_tiny_coefficients_keeps_every_point():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(30, 8)) * rng.choice([1, 1e-3], (30, 8))
    lower, upper = -rng.uniform(0, 50, 8), rng.uniform(0, 50, 8)
    for _ in range(20):
        corner = np.where(rng.random(8) < 0.5, lower, upper)
        rows = Rows(Sparse(matrix), matrix @ corner, matrix @ corner)
        loosened = without_tiny(rows, lower, upper, 0.01)
        assert abs(loosened.matrix.data).min() >= 0.01
        assert loosened.violation(corner).max() < 1e-12
