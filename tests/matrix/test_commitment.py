"""The commitment rows against every on/off schedule of tiny fleets."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from tests.oracles.commitments import switching_cost
from tests.search.tiny import tiny, unit
from ucac.check import check_schedule
from ucac.matrix.devices.horizon import Horizon
from ucac.matrix.network.grid import grid_of
from ucac.matrix.problem import Problem
from ucac.result import Schedule

PERIODS = 4


def random_fleet(seed, copies=1):
    """One unit with every rule at random, or copies that differ only in their initial state."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    data = dict(pmin_mw=pick(20, 20, 0, -10), pmax_mw=60, cost_fixed=pick(0, 150))
    data |= dict(min_up_h=pick(0, 1, 2, 2.5), min_down_h=pick(0, 1, 2, 3))
    data |= dict(startup_limit_mw=pick(np.inf, 25, 45), shutdown_limit_mw=pick(np.inf, 20, 40))
    data |= dict(shutdown_cost=pick(0, 30), must_run=rng.random() < 0.1)
    changes = []
    if copies == 1:
        data |= dict(ramp_up_mw=pick(np.inf, 10, 30), ramp_down_mw=pick(np.inf, 10, 30))
        kinds = {"out": True}, {"pmin_mw": 30, "pmax_mw": 50}, {"pmin_mw": 5, "pmax_mw": 22}
        periods = [t for t in range(1, PERIODS + 1) if rng.random() < 0.25]
        changes = [dict(period=t, generator="g0") | pick(*kinds) for t in periods]
    units = [
        unit(f"g{g}", 10, **data, initial_h=pick(-4, -1.5, -1, 1, 2, 9)) for g in range(copies)
    ]
    for row in units:
        row["initial_mw"] = pick(None, 20, 35, 55) if row["initial_h"] > 0 else None
    steps = pick([(1, 40)], [(1, 10), (2, 70), (3.5, 200)], [(2, 0), (3, 90)])
    costs = [dict(generator=u["generator"], offline_h=h, cost=c) for u in units for h, c in steps]
    held = [t for t in range(1, PERIODS + 1) if copies == 1 and rng.random() < 0.2]
    return tiny(
        units, [0] * PERIODS, startup_costs=costs, availability=changes or None,
        period_h=pick(1, 1, 0.5), reserve=[dict(period=t, reserve_mw=8) for t in held] or None,
    )  # fmt: skip


def best_output(case, g, on, price, hours):
    """The least of (cost − price)·output for one unit, by a small LP; None if there is none."""
    units, varied = case.generators, case.availability
    pmin = np.where(np.isnan(varied.pmin_mw[:, g]), units.pmin_mw[g], varied.pmin_mw[:, g])
    pmax = np.where(np.isnan(varied.pmax_mw[:, g]), units.pmax_mw[g], varied.pmax_mw[:, g])
    initial, before = units.initial_mw[g], [units.initial_h[g] > 0, *on]
    low, high, rows, limits = pmin * on, pmax * on, [np.zeros(PERIODS)], [0]
    for t in range(PERIODS):
        up, down = (min(ramp[g] * hours[t], 1e3) for ramp in (units.ramp_up_mw, units.ramp_down_mw))
        if on[t] and not before[t]:
            high[t] = min(high[t], units.startup_limit_mw[g], pmin[t] + up)
        elif on[t] and t == 0:
            low[0], high[0] = np.fmax(low[0], initial - down), np.fmin(high[0], initial + up)
        elif on[t]:
            step = np.eye(PERIODS)[t] - np.eye(PERIODS)[t - 1]
            rows, limits = [*rows, step, -step], [*limits, up - case.reserve_mw[t], down]
        elif before[t] and not varied.out[t, g]:
            if t:
                ramped = pmin[t - 1] + down + case.reserve_mw[t - 1]  # It limits output alone.
                high[t - 1] = min(high[t - 1], units.shutdown_limit_mw[g], ramped)
            elif initial > min(units.shutdown_limit_mw[g], units.pmin_mw[g] + down):
                return None
    high -= case.reserve_mw  # A lone unit holds it all.
    if (low > high).any():
        return None
    return linprog(hours * (units.cost_linear[g] - price), rows, limits, bounds=np.c_[low, high]).x


def checked(case, on, output):
    """The checker's verdict, with the load made to fit."""
    zero, none, bus = np.zeros(on.shape), np.zeros((PERIODS, 0)), np.zeros((PERIODS, 1))
    reserve = case.reserve_mw[:, None]
    schedule = Schedule(on > 0, output, zero, reserve, bus + 1, bus, bus, *[none] * 8, bus, bus)
    return check_schedule(replace(case, demand_mw=output.sum(axis=1, keepdims=True)), schedule)


def true_costs(case, g, price, horizon=None):
    """Each legal schedule of a unit, with its cost less what its output earns at these prices."""
    costs, hours = {}, (horizon or Horizon.of(case)).hours[:, 0]
    for on in itertools.product((0, 1), repeat=PERIODS):
        switching = switching_cost(case, g, on, hours)
        if switching is not None and (p := best_output(case, g, on, price, hours)) is not None:
            units = case.generators
            running = units.cost_fixed[g] * np.array(on) + (units.cost_linear[g] - price) * p
            costs[on] = switching + hours @ running
    return costs


def model_optimum(case, model, price, count=None):
    """The same by the model's rows, and its solution. `count` holds the number of units on."""
    program, on = model.program, model.units.on.ravel()
    lower, upper = program.lower.copy(), program.upper.copy()
    if count is not None:
        lower[on], upper[on] = np.maximum(lower[on], count), np.minimum(upper[on], count)
    cost = (
        program.cost * model.scale
        - case.base_mva * (model.horizon.hours[:, 0] * price) @ model.supply.real.matrix
    )
    rows = LinearConstraint(program.rows.matrix, program.rows.lower, program.rows.upper)
    answer = milp(
        cost, constraints=rows, bounds=Bounds(lower, upper), integrality=program.integer,
        options={"mip_rel_gap": 0},
    )  # fmt: skip
    assert answer.status in (0, 2)
    return answer.fun, answer.x


@pytest.mark.parametrize("seed", range(60))
def test_one_unit_has_exactly_the_legal_schedules_at_their_costs(seed):
    case, price = random_fleet(seed), np.random.default_rng(seed).uniform(0, 30, PERIODS)
    problem, expected = Problem.of(case, grid_of(case)), true_costs(case, 0, price)
    for on in itertools.product((0, 1), repeat=PERIODS):
        cost, x = model_optimum(case, problem.units, price, on)
        assert cost == pytest.approx(expected.get(on), abs=1e-4), on
        if x is not None:
            output = problem.units.supply.real(x) * case.base_mva
            verdict = checked(case, np.c_[list(on)], output[:, None])
            assert verdict.violations == ()
            assert verdict.cost - case.period_h * price @ output == pytest.approx(cost, abs=1e-4)


def uneven(seed):
    return Horizon(np.random.default_rng(seed).choice([0.25, 0.5, 1, 2], (PERIODS, 1)))


@pytest.mark.parametrize("seed", range(30))
def test_the_same_with_periods_of_unequal_length(seed):
    case, price = random_fleet(seed), np.random.default_rng(seed).uniform(0, 30, PERIODS)
    model = Problem.of(case, grid_of(case), horizon=uneven(seed)).units
    expected = true_costs(case, 0, price, uneven(seed))
    for on in itertools.product((0, 1), repeat=PERIODS):
        assert model_optimum(case, model, price, on)[0] == pytest.approx(expected.get(on), abs=1e-4)


@pytest.mark.parametrize("fixing", [False, True], ids=["free", "fixed"])
@pytest.mark.parametrize("seed", range(12))
def test_a_group_relaxes_its_units_and_names_a_legal_schedule(seed, fixing):
    case, rng = random_fleet(seed, copies=3), np.random.default_rng(seed)
    price, fixed = rng.uniform(0, 30, PERIODS), np.full((PERIODS, 3), np.nan)
    fixed[rng.integers(PERIODS)] = seed % 2 if fixing else np.nan
    horizon = uneven(seed) if seed % 3 == 0 else None
    problem = Problem.of(case, grid_of(case), fixed, horizon=horizon)
    assert problem.groups.fleet.count.tolist() == [3]
    legal = [
        {on: c for on, c in costs.items() if not (fixed[:, g] + on == 1).any()}
        for g, costs in enumerate(true_costs(case, g, price, horizon) for g in range(3))
    ]
    cheapest = {}
    for choice in itertools.product(*legal):
        count, cost = tuple(np.sum(choice, axis=0)), sum(map(dict.get, legal, choice))
        cheapest[count] = min(cost, cheapest.get(count, np.inf))
    if not cheapest:
        assert model_optimum(case, problem.groups, price)[0] is None
        return
    assert model_optimum(case, problem.groups, price)[0] <= min(cheapest.values()) + 1e-4
    for count in rng.permutation(list(cheapest))[:10]:
        cost, x = model_optimum(case, problem.groups, price, count)
        assert cost <= cheapest[tuple(count)] + 1e-4
        on = problem.to_units(x)[problem.units.units.on]
        assert on.sum(axis=1).tolist() == count.tolist()
        assert all(tuple(on[:, g]) in legal[g] for g in range(3))
