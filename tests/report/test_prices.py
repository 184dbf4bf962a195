import dataclasses

import numpy as np
import pytest

import ucac
from tests.oracles.random_cases import NONE, random_case
from tests.oracles.scip import enumerate_optimum
from tests.search.tiny import line, solved, tiny, unit


def test_prices_are_the_change_in_scips_optimum_for_an_mwh_or_mvarh():
    switches = NONE | dict(tight_ratings=True, tight_voltages=True, short_periods=True)
    case = random_case(24, buses=3, units=2, periods=1, **switches)
    prices = ucac.solve(case, gap=1e-4, workers=1).tables()["prices"].loc[1]
    assert prices["price_per_mvarh"].abs().max() > 0.05
    for field, column in (("demand_mw", "price_per_mwh"), ("demand_mvar", "price_per_mvarh")):
        for b, bus in enumerate(case.buses.name):
            costs = []
            for step in (-0.1, 0.1):
                demand = getattr(case, field).copy()
                demand[0, b] += step
                costs.append(enumerate_optimum(dataclasses.replace(case, **{field: demand})).upper)
            slope = (costs[1] - costs[0]) / (0.2 * case.period_h)
            assert prices.loc[bus, column] == pytest.approx(slope, rel=1e-3, abs=0.005)


@pytest.mark.parametrize(
    "load", [150 + 120j, 50, 0], ids=["for the voltage", "for the capacity", "no load yet"]
)
def test_prices_where_load_is_shed_are_the_change_in_the_optimum(load):
    loads = {"a": [0 if load.imag else 290], "b": [load]}
    case = tiny([unit("g", 10, pmax_mw=250)], loads, [line(r_pu=0.01, x_pu=0.2)], shed_price=1000)
    result = solved(case, gap=1e-7)
    assert result.schedule.shed_mw.sum() > 10
    pairs = [("demand_mw", result.schedule.price_p), ("demand_mvar", result.schedule.price_q)]
    for field, price in pairs[: 1 + bool(load.imag)]:
        more = solved(case.replace(**{field: getattr(case, field) + np.array([0, 0.05])}), gap=1e-7)
        assert price[0, 1] == pytest.approx((more.objective - result.objective) / 0.05, rel=5e-3)
