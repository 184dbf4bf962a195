"""The kernels as Ipopt sees them, over several periods and with every limit watched."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from tests.matrix.physics import branch_flows, injections
from tests.oracles.random_cases import random_case
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.grid import grid_of
from ucac.matrix.network.rpqv import rpqv_of
from ucac.matrix.problem import Problem
from ucac.solvers.nlp import Nlp

PERIODS = 3
FEATURES = dict.fromkeys(("taps", "shifts", "parallel", "shunts", "tight_ratings", "ramps"), True)
pytestmark = pytest.mark.parametrize("seed", range(6))


def subproblem(seed):
    """The case, its problem with all units on, and a random point."""
    case = random_case(seed, periods=PERIODS, out_of_service=False, angle_limits=False, **FEATURES)
    shift = case.branches.shift_deg
    lines = replace(case.branches, angle_min_deg=shift - 15, angle_max_deg=shift + 25)
    currents = dict(current_from_mva=0.9 * lines.rate_mva, current_to_mva=1.1 * lines.rate_mva)
    case = replace(case, branches=replace(lines, **currents))
    grid, rng = grid_of(case), np.random.default_rng(seed)
    model = Problem.of(case, grid, price=10).units
    point = model.program.lower.copy()
    point[model.units.on] = 1
    window = Frame.committed(model, point).window(np.arange(PERIODS))
    rpqv = rpqv_of(grid, np.ones(len(grid.near) + len(grid.first), bool))
    problem = Nlp(rpqv, window, 100.0)
    return case, problem, rng.uniform(-1, 1, len(problem.lower))


def differences(function, x, step=1e-6):
    moves = step * np.eye(len(x))
    return np.array([(function(x + d) - function(x - d)) / (2 * step) for d in moves]).T


def jacobian(problem, x):
    shape = len(problem.row_lower), len(x)
    return sp.coo_array((problem.jacobian(x), problem.jacobianstructure()), shape).toarray()


def network_rows(problem, voltage):
    """The values and the limits of the network's rows, each (PERIODS, rows), with no supply."""
    x = np.zeros(len(problem.lower))
    x[: problem.voltages] = voltage.ravel().view(float)
    parts = problem.constraints(x), problem.row_lower, problem.row_upper
    return (part[: problem.network_rows].reshape(PERIODS, -1) for part in parts)


def test_the_residual_is_the_power_flow(seed):
    case, problem, x = subproblem(seed)
    voltage = x[: problem.voltages].view(complex).reshape(PERIODS, -1)
    value, _, upper = network_rows(problem, voltage)
    power, first = injections(case, voltage), 3 * voltage.shape[1]
    expected = np.hstack([power.real, power.imag, abs(voltage) ** 2])
    assert value[:, :first] == pytest.approx(expected)
    rate = case.branches.rate_mva / case.base_mva
    use = np.array([np.abs(branch_flows(case, voltage, row)) / r for row, r in enumerate(rate)])
    rated = slice(first, first + 2 * len(rate))
    assert value[:, rated] / upper[:, rated] == pytest.approx(use.T.reshape(PERIODS, -1) ** 2)
    flows, size = use.T.reshape(PERIODS, -1) * np.tile(rate, 2), abs(voltage)
    limit = np.r_[0.9 * rate, 1.1 * rate]
    most = limit * size[:, np.r_[case.branches.from_bus, case.branches.to_bus]]
    limited = slice(rated.stop, rated.stop + len(limit))
    assert (value - upper)[:, limited] == pytest.approx((flows**2 - most**2) / limit)


def test_the_angle_rows_hold_exactly_within_the_limits(seed):
    case, problem, _ = subproblem(seed)
    lines, grid, rng = case.branches, problem.rpqv.grid, np.random.default_rng(seed)
    for _ in range(40):
        voltage = np.exp(1j * rng.uniform(-np.pi, np.pi, (PERIODS, grid.buses)))
        across = np.angle(voltage[:, lines.from_bus] / voltage[:, lines.to_bus], deg=True)
        broken = (across < lines.angle_min_deg) | (across > lines.angle_max_deg)
        expected = broken @ np.eye(len(grid.first))[grid.pair[: len(lines.name)]] > 0
        value, lower, _ = network_rows(problem, voltage)
        below = (value < lower)[:, -2 * len(grid.first) :].reshape(PERIODS, 2, -1)
        assert (below.any(axis=1) == expected).all()


def test_first_derivatives_match_finite_differences(seed):
    _, problem, x = subproblem(seed)
    assert problem.gradient(x) == pytest.approx(differences(problem.objective, x), abs=1e-5)
    np.testing.assert_allclose(
        jacobian(problem, x), differences(problem.constraints, x), rtol=1e-6, atol=1e-5
    )


def test_the_hessian_matches_finite_differences(seed):
    _, problem, x = subproblem(seed)
    weights = np.random.default_rng(seed).normal(size=len(problem.row_lower))
    row, column = problem.hessianstructure()
    assert (row >= column).all()
    lower = sp.coo_array((problem.hessian(x, weights, 0.7), (row, column)), (len(x),) * 2)
    expected = differences(lambda y: 0.7 * problem.gradient(y) + weights @ jacobian(problem, y), x)
    np.testing.assert_allclose(lower.toarray(), np.tril(expected), rtol=1e-6, atol=1e-5)
