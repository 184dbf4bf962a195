"""The screening power flow, and the NLP's derivatives with controls."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import ucac
from tests.kernels.test_rpqv import differences, jacobian
from tests.search.security.examples import ring, ring_of_version_3
from tests.search.tiny import solved
from ucac.clock import Clock
from ucac.matrix.after import aftermaths
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.rpqv import rpqv_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.period import network_of
from ucac.matrix.scaling import conditioned
from ucac.search.security.flows import screen_period
from ucac.solvers.nlp import Nlp


def test_a_power_flow_alone_settles_most_outages_of_a_real_network():
    case = ucac.read_case("ieee118").window(4, 4)
    schedule, wide = (
        solved(case, gap=0.5).schedule,
        dict(emergency_vmin_pu=0.8, emergency_vmax_pu=1.2),
    )
    case = case.replace(buses=wide, branches=dict(emergency_mva=np.inf)).n_minus_1()
    [period] = aftermaths(conditioned(case, 100)[0], schedule, 1e-6)
    outages = np.flatnonzero(case.lost_branches.any(axis=1))
    voltage, excess = screen_period(
        period, outages, np.tile(period.voltage, (len(outages), 1)), Clock()
    )
    assert (excess < 1e-7).mean() > 0.95
    for k in np.flatnonzero(excess < 1e-7)[::20]:  # A bus with no device balances by itself.
        taken = period.problem(outages[k])[0].injections(voltage[k])
        passive = ~np.isin(np.arange(118), period.bus)
        assert taken[passive] == pytest.approx(period.fixed[passive], abs=1e-7)


@pytest.mark.parametrize("held", [None, np.array([[np.nan, 0.975]] * 3)])
def test_derivatives_with_controls_outages_and_variants(held):
    case, grid = conditioned(ring_of_version_3(), 100, np.array([0, 1]))
    model, rng = Problem.of(case, grid).units, np.random.default_rng(0)
    point = model.program.lower.copy()
    point[model.units.on] = 1
    window = replace(Frame.committed(model, point).window(np.arange(3)), held=held)
    watched = np.r_[np.isfinite(grid.rate) | np.isfinite(grid.current), grid.angle_limited]
    problem = Nlp(rpqv_of(grid, watched), window, 100.0)
    x, y = (rng.uniform(-1, 1, len(each)) for each in (problem.lower, problem.row_lower))
    assert np.allclose(jacobian(problem, x), differences(problem.constraints, x), atol=1e-5)
    half = sp.coo_array((problem.hessian(x, y, 0), problem.hessianstructure()), (len(x),) * 2)
    expected = differences(lambda at: y @ jacobian(problem, at), x)
    assert np.allclose(half.toarray(), np.tril(expected), atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_relaxation_holds_every_ratio_in_its_range_and_none_beyond(seed):
    unlimited = ring().replace(branches=dict(rate_mva=np.inf, emergency_mva=np.inf))
    grid, rng = conditioned(unlimited, 100, np.array([0]))[1].at(2), np.random.default_rng(seed)
    network, links = network_of(grid, 4), grid.links
    voltage = rng.uniform(0.99, 1.01, grid.buses) * np.exp(0.01j * rng.normal(size=grid.buses))

    def broken(ratio):
        voltage[links.inner] = ratio * voltage[links.outer]
        return network.program.rows.violation(network.lifting.lift(voltage)).max() > 1e-9

    assert not any(map(broken, (links.low, links.high, rng.uniform(links.low, links.high))))
    assert all(map(broken, (links.low - 1e-3, links.high + 1e-3, links.low * np.exp(1e-3j))))
