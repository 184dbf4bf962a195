"""A made-up rule is one block. The bound includes it and the schedule keeps it, on every route."""

import numpy as np
import pytest

from tests.routes import forced
from tests.search.tiny import assert_optimum, line, solved, tiny, unit
from ucac.clock import Clock
from ucac.matrix import rules
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import Rule
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned
from ucac.solvers.backend import Backend

LOADS = [50, 60, 70, 80, 90, 80, 70, 60]
SIX = slice(1, 7)  # Their loads are 450 MWh.
ROUTES = ["libraries", "dive", "sweep"]


def day(r_pu=0.0):
    """Two like gas units at 10 $/MWh, and oil at 40."""
    gas = [unit(name, 10, pmin_mw=5, pmax_mw=50) for name in ("gas1", "gas2")]
    return tiny([*gas, unit("oil", 40, bus="b")], {"b": LOADS}, [line(r_pu=r_pu)])


def fuel_limit(units, mwh, price=None):
    """These units give at most so much in periods 2 to 7, or pay a price for each MWh more."""

    def add(model):
        hours, base = model.horizon.hours[SIX], model.case.base_mva
        row = model.limit([], upper=mwh / base)
        model.add(row, hours * model.fleet.pmin[SIX, units], model.units.on[SIX, units])
        model.add(row, hours, model.units.above[SIX, units])
        if price is not None:
            over = model.declare("fuel over", 0, 1e3 / base, cost=price * base, period=6)
            model.add(row, -1, over)

    return Rule("fuel limit", add)


def at_most_one_gas_unit(model):
    rows = model.limit([], upper=np.ones((6, 1)))
    model.add(rows, 1, model.units.on[SIX, :2])


@pytest.fixture
def adding(monkeypatch):
    return lambda rule: monkeypatch.setattr(rules, "RULES", [*rules.RULES, rule])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("units", "mwh", "oil_mwh", "groups"), [([0, 1], 200, 250, 2), ([0], 100, 50, 3)]
)
def test_an_energy_limit_over_six_periods(adding, route, units, mwh, oil_mwh, groups):
    adding(fuel_limit(units, mwh))
    assert len(Problem.of(*conditioned(day(), 100)).groups.fleet.count) == groups
    with forced(route):
        result = solved(day())
    assert_optimum(result, 10 * sum(LOADS) + 30 * oil_mwh)
    assert result.schedule.p_mw[SIX, units].sum() <= mwh + 1e-4


@pytest.mark.parametrize(("price", "extra"), [(12, 12), (50, 30)])
def test_a_column_of_its_own_is_carried_to_the_groups(adding, price, extra):
    """Each of the 250 MWh over the limit pays the price, or comes from oil if that is cheaper."""
    adding(fuel_limit([0, 1], 200, price))
    problem = Problem.of(*conditioned(day(), 100))
    for model in (problem.units, problem.groups):
        balance = NetworkCuts.of(np.ones((8, 2), complex), np.zeros(8), "balance")
        program = model.program.with_rows(balance.rows(model, np.arange(8)))
        bound = Backend().open(program).relax(Clock()).bound
        assert bound * model.scale == pytest.approx(10 * sum(LOADS) + 250 * extra)


@pytest.mark.parametrize("route", ROUTES)
def test_a_rule_on_the_commitment(adding, route):
    adding(Rule("one gas unit", at_most_one_gas_unit))
    with forced(route):
        result = solved(day())
    assert_optimum(result, 10 * sum(LOADS) + 30 * (450 - 6 * 50))
    assert result.schedule.on[SIX, :2].sum(axis=1).max() == 1


def test_with_losses_a_sweep_shares_the_limit_as_well_as_one_nlp(adding):
    adding(fuel_limit([0, 1], 200))
    joined = solved(day(r_pu=0.1), gap=1e-4)
    with forced("sweep"):
        swept = solved(day(r_pu=0.1))
    assert_optimum(swept, joined.objective)
    for result in (joined, swept):
        assert result.schedule.p_mw[SIX, :2].sum() == pytest.approx(200, abs=0.3)
        assert result.schedule.p_mw[SIX, :2].sum() <= 200 + 1e-4


def test_a_limit_that_cannot_be_met_is_named(adding):
    adding(fuel_limit([0, 1, 2], 400))
    result = solved(day())
    assert result.status == "infeasible"
    assert result.causes == ("The rule 'fuel limit' cannot be met in periods 2-7.",)
