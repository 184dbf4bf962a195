"""Every row that the master learns keeps the points that it must."""

import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.matrix.physics import injections, network_with_voltages
from tests.oracles.random_cases import random_case
from tests.search.tiny import unit
from ucac.case.build import build_case
from ucac.clock import Clock
from ucac.matrix.algebra.builder import gather
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.cuts.counting import count_rows
from ucac.matrix.cuts.patterns import pattern_cut
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.cuts.tangents import cost_tangents, with_epigraphs
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.grid import grid_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.period import joined, network_of, with_cutoff
from ucac.search.inner.proof import proven_range
from ucac.search.subproblems.pricing import cuts_of, price_period
from ucac.solvers.backend import Backend


def optimum(program, cost):
    rows = LinearConstraint(program.rows.matrix, program.rows.lower, program.rows.upper)
    bounds = Bounds(program.lower, program.upper)
    return milp(cost, constraints=rows, bounds=bounds, integrality=program.integer).x


def supplied_everywhere(seed):
    """A unit at each bus, wide enough that every sampled voltage is a dispatch."""
    case, voltages = network_with_voltages(seed)
    output = injections(case, voltages) * case.base_mva + case.demand_mw + 1j * case.demand_mvar
    units = [
        unit(f"g{b}", 10 + 7 * b, bus=str(b), cost_quadratic=0.01 * (b % 2), must_run=True)
        | dict(pmin_mw=s.real.min() - 1, pmax_mw=s.real.max() + 1)
        | dict(qmin_mvar=s.imag.min() - 1, qmax_mvar=s.imag.max() + 1)
        for b, s in enumerate(output.T)
    ]
    case = build_case(**case.tables() | dict(generators=units, availability=None))
    grid = grid_of(case)
    problem = Problem.of(case, grid)
    model = problem.units
    points = np.tile(problem.point(np.ones((1, len(units)), bool)), (len(voltages), 1))
    points[:, model.units.above[0]] = (output.real - case.generators.pmin_mw) / case.base_mva
    window = Frame.committed(model, points[0]).window(np.array([0]))
    return case, grid, model, window, voltages, points


@pytest.mark.parametrize("clique", [2, 9])
@pytest.mark.parametrize("seed", range(8))
def test_network_cuts_keep_every_true_dispatch(seed, clique):
    case, grid, model, window, voltages, points = supplied_everywhere(seed)
    network, rng = network_of(grid, clique), np.random.default_rng(seed)
    prices = rng.normal(size=(3, grid.buses)) + 1j * rng.normal(size=(3, grid.buses))
    jobs = zip(prices, (0.01, 1, 1e4), strict=True)
    pricings = [price_period(Backend(), network, window, *job, 0.0, Clock()) for job in jobs]
    cuts = cuts_of(model, [network] * len(pricings), pricings, "root")
    assert np.isfinite(cuts.floor).all()
    assert ((injections(case, voltages) @ cuts.price.conj().T).real >= cuts.floor - 1e-8).all()
    rows = cuts.rows(model, np.zeros(len(cuts), int))
    assert max(rows.violation(x).max() for x in points) < 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_tightened_bounds_keep_every_dispatch_within_the_cutoff(seed):
    _, grid, _, window, voltages, points = supplied_everywhere(seed)
    network = network_of(grid, 9 if seed % 2 else 2)
    lifted = np.array([network.lifting.lift(voltage) for voltage in voltages])
    costs = np.array([window.program.value(x[window.columns]) for x in points])
    cutoff = np.sort(costs)[3]
    program = with_cutoff(joined(window, network), cutoff)
    bounded, narrowed = np.arange(program.width) >= network.lifting.width, 0
    for column in range(0, network.lifting.width, 3):
        least, most = proven_range(
            Backend(), program, bounded, np.eye(program.width)[column], Clock()
        )
        kept = lifted[costs <= cutoff, column]
        assert least <= kept.min() + 1e-8 and kept.max() <= most + 1e-8
        narrowed += most - least < 0.9 * (program.upper - program.lower)[column]
    assert narrowed


def test_count_rows_keep_every_point_that_meets_the_cut():
    binding = 0
    for seed in range(40):
        case = random_case(seed, units=5, periods=1, identical_units=seed % 2 == 0, reserve=False)
        model, rng = Problem.of(case, grid_of(case)).groups, np.random.default_rng(seed)
        price = rng.normal(0.5, 1, (1, model.buses)) + 1j * rng.normal(size=(1, model.buses))
        worth = NetworkCuts.of(price, np.zeros(1), "guess").rows(model, np.zeros(1, int))
        # The cut's best point but for a few units, which a reward or a fine moves.
        cost = -worth.matrix.toarray()[0]
        cost[model.units.on[0, rng.integers(len(model.fleet.bus))]] += rng.choice([0, 0.5, 9])
        if (x := optimum(model.program, cost)) is not None:
            _, rows = count_rows(model, NetworkCuts.of(price, -worth.violation(x), "guess"))
            assert (rows.violation(x) < 1e-6).all()
            binding += (rows.violation(x) > -1e-6).sum()
    assert binding > 20


@pytest.mark.parametrize("seed", range(10))
def test_cost_tangents_stay_below_the_cost(seed):
    case = random_case(seed, periods=3, startup_limits=True, identical_units=seed % 2 == 0)
    case = case.replace(generators={"cost_quadratic": np.full(len(case.generators.name), 0.05)})
    model, rng = Problem.of(case, grid_of(case)).groups, np.random.default_rng(seed)
    linear, epigraph = with_epigraphs(model)
    for _ in range(4):
        x = optimum(linear, rng.normal(size=linear.width))
        above, count = gather(x, model.units.above), np.maximum(x[model.units.on], 1)
        # A group's even share is the cheapest that its members can do, if their limits allow it.
        cost = 0.05 * case.period_h * (above * case.base_mva) ** 2 / count / model.scale
        x[epigraph[epigraph >= 0]] = cost[epigraph >= 0]
        at = rng.random(above.shape) * model.fleet.span
        assert (
            cost_tangents(model, epigraph, at, model.fleet.count == 1).violation(x) < 1e-7
        ).all()
        touching = cost_tangents(model, epigraph, above / count, above > 0).violation(x)
        assert (touching > -1e-7).all()


@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("pattern", [(0, 0, 1), (1, 1, 1), (1, 2, 1), (0, 3, 1)])
def test_a_pattern_cut_touches_its_own_pattern_only(pattern, priced):
    lower, upper = np.array([0.0, 0, 1, -2]), np.array([1.0, 3, 1, 5])
    base, cost = Program.over(lower, upper, Rows.stack([], 4)), np.array([0, 0, 0, 2.0])
    cut = pattern_cut(base, np.arange(3), np.array(pattern, float), cost if priced else None, 6)
    for *choice, value in itertools.product((0, 1), range(4), (1,), (-2, 2.9, 3, 5)):
        extras = itertools.product((0, 1), repeat=cut.width - 4)
        kept = any(cut.rows.violation(np.r_[choice, value, e]).max() < 1e-9 for e in extras)
        assert kept == (tuple(choice) != pattern or (priced and value >= 3))
