"""Cases with numbers of extreme size, whose optimum is known from a tame twin or by brute force."""

import itertools
import math
from dataclasses import dataclass, fields, replace

import numpy as np

from tests.oracles.commitments import legal_commitments
from tests.oracles.random_cases import random_case
from tests.oracles.scip import Optimum
from ucac import Case, build_case

TABLES = "buses", "branches", "generators", "startup_costs", "cost_curves", "availability"
TABLES += "condensers", "storage", "dc_lines"
POWERS = "_mw", "_mvar", "_mva", "_mwh"
# The power of MW in each price's unit.
PRICES = dict(cost=0, cost_fixed=0, shutdown_cost=0, cost_linear=-1, cost_quadratic=-2)


def rescaled(case, size=1.0, money=1.0, base=None):
    """The same problem with every MW times `size` and every dollar times `money`, on any base."""
    base = base or case.base_mva * size
    impedance = base / (case.base_mva * size)

    def factor(column):
        if column in PRICES:
            return money * size ** PRICES[column]
        if column in ("r_pu", "x_pu", "b_pu"):
            return 1 / impedance if column == "b_pu" else impedance
        return size if column.endswith(POWERS) else None

    def scaled(table):
        columns = (f.name for f in fields(table) if f.name != "base_mva")
        return replace(table, **{c: getattr(table, c) * factor(c) for c in columns if factor(c)})

    return replace(
        scaled(case),
        base_mva=base,
        shed_price=case.shed_price and case.shed_price * money / size,
        **{name: scaled(getattr(case, name)) for name in TABLES},
    )


def with_unit(case, name, bus, **data):
    """One more unit, which gives no reactive power and holds no reserve."""
    rows = case.tables()["generators"].to_dict("records")
    unit = dict(generator=name, bus=bus, pmin_mw=0, qmin_mvar=0, qmax_mvar=0, cost_fixed=0)
    return case.replace(generators=[*rows, unit | dict(initial_h=5, provides_reserve=False) | data])


def with_breaker(case, rng, reactance):
    """A bus in two halves, each with some of its lines, joined by a closed breaker or two."""
    tables = case.tables()
    buses, lines = (tables[name].to_dict("records") for name in ("buses", "branches"))
    bus = buses[rng.integers(3)]
    half = f"{bus['bus']} half {len(buses)}"
    for line, end in itertools.product(lines, ("from_bus", "to_bus")):
        if line[end] == bus["bus"] and rng.random() < 0.5:
            line[end] = half
    breaker = dict(from_bus=bus["bus"], to_bus=half, r_pu=0, x_pu=reactance, b_pu=0)
    lines += [breaker | dict(branch=f"{half} {n}") for n in range(rng.integers(1, 3))]
    buses.append(bus | dict(bus=half, gs_mw=0, bs_mvar=0))
    return build_case(**tables | dict(buses=buses, branches=lines))


@dataclass(frozen=True)
class Twins:
    """`extreme` costs `money` times what `tame` does, to within the share `error`."""

    tame: Case
    extreme: Case
    money: float
    error: float


def extreme_network(seed, **sizes):
    """A random network with some of: a backstop, no real limits, breakers; then on any scale."""
    rng = np.random.default_rng([seed, 99])
    unlimited = rng.random() < 0.3
    tame, error = random_case(seed, **sizes | ({"negative_costs": False} if unlimited else {})), 0
    if rng.random() < 0.3:
        price = 10 ** rng.uniform(3, 4)
        tame = with_unit(tame, "backstop", "B1", pmax_mw=999, cost_linear=price)
    case = tame
    if unlimited:
        grid = dict(cost_linear=rng.uniform(20, 60), cost_quadratic=rng.choice([0, 0.1]))
        tame = with_unit(case, "grid", "B2", pmax_mw=2000, cost_fixed=50, **grid)
        limit = rng.choice([1e6, 1e9, math.inf])
        case = with_unit(case, "grid", "B2", pmax_mw=limit, cost_fixed=50, **grid)
    if rng.random() < 0.3:
        rate = case.branches.rate_mva
        case = case.replace(branches=dict(rate_mva=np.where(np.isinf(rate), 1e7, rate)))
    if rng.random() < 0.3:  # Its first hour alone would cost more than any schedule.
        dear = dict(cost_fixed=1e9, cost_linear=10 ** rng.uniform(4, 9), initial_h=-5)
        case = with_unit(case, "idle", "B3", pmin_mw=1e5, pmax_mw=1e6, **dear)
    for _ in range(rng.choice([0, 0, 1, 2])):
        reactance = 10 ** rng.uniform(-8, -5)
        case, error = with_breaker(case, rng, reactance), error + 100 * reactance
    size = 10 ** rng.uniform(-5, 2.5)
    money = size * 10 ** rng.uniform(-4.5, 4.5)
    # A breaker's flow is a difference of voltages, so floating point limits the base from below.
    bases = [b for b in (1, 10, 100, 1000, 100 * size) if b >= (size if not error else 10 * size)]
    return Twins(tame, rescaled(case, size, money, float(rng.choice(bases))), money, error)


def extreme_fleet(seed):
    """One bus and linear costs, with units of kW to tens of GW, and prices as far apart."""
    rng = np.random.default_rng([seed, 98])
    count, periods = rng.integers(3, 6), rng.integers(1, 4)
    size = 10 ** rng.uniform(-3, 4.5) * rng.uniform(0.3, 1, count)
    size *= 10.0 ** -rng.choice([0, 0, 0, 1, 3], count) if rng.random() < 0.4 else 1
    level = 10 ** rng.uniform(-3, 5)
    price = level * rng.uniform(0.8, 1.3, count)
    price *= 10 ** rng.choice([0, 0, 0, -3, 2, 4], count).astype(float) if rng.random() < 0.4 else 1
    units = [
        dict(
            generator=f"G{g}", bus="a", pmin_mw=size[g] * rng.uniform(0.3, 0.85), pmax_mw=size[g],
            qmin_mvar=-100, qmax_mvar=100, cost_linear=price[g],
            cost_fixed=price[g] * size[g] * rng.uniform(0, 0.3), min_up_h=rng.integers(1, 3),
            initial_h=rng.choice([-3, 3]),
        )
        for g in range(count)
    ]  # fmt: skip
    load, dear = size.sum() * rng.uniform(0.2, 0.9, periods), level * 10 ** rng.uniform(2, 9)
    kind = rng.choice(["backstop", "shedding", "neither"])
    if kind == "backstop":
        limit = rng.choice([10 * size.sum(), max(1e6, 10 * size.sum()), math.inf])
        backstop = dict(generator="backstop", pmin_mw=0, pmax_mw=limit, cost_fixed=0, min_up_h=1)
        units.append(units[0] | backstop | dict(cost_linear=dear))
    return build_case(
        name=f"fleet_{seed}",
        base_mva=float(rng.choice([1, 10, 100, 1000])),
        shed_price=dear if kind == "shedding" else None,
        buses=[dict(bus="a", vmin_pu=0.95, vmax_pu=1.05)],
        generators=units,
        demand=[dict(period=t, bus="a", p_mw=mw, q_mvar=0) for t, mw in enumerate(load, 1)],
    )


def fleet_optimum(case):
    """Of an `extreme_fleet`: the merit order under every legal commitment."""
    units, known = case.generators, {}

    def period_cost(t, pattern):
        on = np.flatnonzero(pattern)
        rest = case.demand_mw[t, 0] - units.pmin_mw[on].sum()
        cost = (units.cost_fixed + units.cost_linear * units.pmin_mw)[on].sum()
        offers = [(units.cost_linear[g], units.pmax_mw[g] - units.pmin_mw[g]) for g in on]
        for price, room in sorted(offers + [(case.shed_price, math.inf)] * bool(case.shed_price)):
            cost, rest = cost + price * np.clip(rest, 0, room), rest - np.clip(rest, 0, room)
        return cost if rest == 0 else math.inf

    best = math.inf
    for on, switching in legal_commitments(case):
        for key in enumerate(on):
            if key not in known:
                known[key] = period_cost(*key)
            switching += known[key]
        best = min(best, switching)
    return Optimum(best, best)


def in_tame_money(result, money, gap):
    """The result with its figures divided by `money`.

    A gap is a share of at least $1, so a rightly `optimal` result may not be so in other money.
    """
    cost, bound = (x if x is None else x / money for x in (result.objective, result.lower_bound))
    tame = replace(result, objective=cost, lower_bound=bound)
    reopened = result.status == "optimal" and result.gap <= gap < tame.gap
    return replace(tame, status="feasible") if reopened else tame


def widened(optimum, error):
    """The interval for a twin whose optimum may differ by this share."""
    lower, upper = (
        x if math.isinf(x) else x + sign * error * abs(x)
        for sign, x in ((-1, optimum.lower), (1, optimum.upper))
    )
    return Optimum(lower, upper)
