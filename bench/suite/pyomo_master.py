"""The paper's (M) in Pyomo, for cases with only the paper's features and no angle limits."""

import math
from collections import defaultdict

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import Constraint, quicksum

from ucac.matrix.network.grid import grid_of


def pyomo_master(case):
    m = pyo.ConcreteModel()
    m.T = pyo.RangeSet(0, case.periods - 1)
    m.G = pyo.RangeSet(0, len(case.generators.name) - 1)
    units = _unit_rows(case)
    _commitment(m, units)
    _dispatch(m, units, (case.reserve_mw / case.base_mva).tolist())
    _network(m, case, units)
    _objective(m, units, case.base_mva)
    return m


def _unit_rows(case):
    """One dict of plain numbers a unit, with power in per unit: Pyomo is slower on NumPy's."""
    steps = case.startup_costs
    rows = []
    for g in range(len(case.generators.name)):
        row = {}
        for name, column in vars(case.generators).items():
            if name.endswith(("_mw", "_mvar")):
                row[name.rsplit("_", 1)[0]] = column[g].item() / case.base_mva
            elif name != "name":
                row[name] = column[g].item()
        own = steps.generator == g
        hours = np.ceil(steps.offline_h[own]).astype(int).tolist()
        row["steps"] = list(zip(hours, steps.cost[own].tolist(), strict=True)) or [(1, 0.0)]
        rows.append(row)
    return rows


def _commitment(m, units):
    steps = [(g, k) for g, unit in enumerate(units) for k in range(len(unit["steps"]))]
    m.y, m.u, m.w = (pyo.Var(m.G, m.T, domain=pyo.Binary) for _ in range(3))
    m.delta = pyo.Var(steps, m.T, domain=pyo.Binary)

    def switching(m, g, t):
        before = m.y[g, t - 1] if t else int(units[g]["initial_h"] > 0)
        return m.y[g, t] - before == m.u[g, t] - m.w[g, t]

    def recent(events, g, t, hours):
        return quicksum(
            events[g, s] for s in range(max(t - max(math.ceil(hours), 1) + 1, 0), t + 1)
        )

    def start_type(m, g, k, t):
        steps, initial = units[g]["steps"], units[g]["initial_h"]
        if k == len(steps) - 1:
            return Constraint.Skip
        least, most = steps[k][0] if k else 1, steps[k + 1][0] - 1
        stops = quicksum(m.w[g, s] for s in range(max(t - most, 0), t - least + 1))
        return m.delta[g, k, t] <= stops + int(initial < 0 and least <= t - initial <= most)

    m.switching = Constraint(m.G, m.T, rule=switching)
    m.up = Constraint(
        m.G, m.T, rule=lambda m, g, t: recent(m.u, g, t, units[g]["min_up_h"]) <= m.y[g, t]
    )
    m.down = Constraint(
        m.G, m.T, rule=lambda m, g, t: recent(m.w, g, t, units[g]["min_down_h"]) <= 1 - m.y[g, t]
    )
    m.start_type = Constraint(steps, m.T, rule=start_type)
    m.one_type = Constraint(
        m.G,
        m.T,
        rule=lambda m, g, t: (
            quicksum(m.delta[g, k, t] for k in range(len(units[g]["steps"]))) == m.u[g, t]
        ),
    )
    for g, unit in enumerate(units):
        on = unit["initial_h"] > 0
        held = unit["min_up_h" if on else "min_down_h"] - abs(unit["initial_h"])
        for t in m.T:
            if t < held or unit["must_run"]:
                m.y[g, t].fix(int(on if t < held else True))
        if on and unit["initial"] > unit["shutdown_limit"]:
            m.w[g, 0].fix(0)


def _dispatch(m, units, reserve):
    """p is output above the minimum."""
    m.p, m.r = (pyo.Var(m.G, m.T, domain=pyo.NonNegativeReals) for _ in range(2))
    m.q = pyo.Var(m.G, m.T)
    m.limits = pyo.ConstraintList()
    for g, unit in enumerate(units):
        span = unit["pmax"] - unit["pmin"]
        start, stop = (max(unit["pmax"] - unit[f"{k}_limit"], 0) for k in ("startup", "shutdown"))
        initial = unit["initial"] - unit["pmin"] if unit["initial_h"] > 0 else 0.0
        for t in m.T:
            y, used = m.y[g, t], m.p[g, t] + m.r[g, t]
            starting, stopping = start * m.u[g, t], stop * m.w[g, t + 1] if t + 1 in m.T else 0
            for lost in [starting + stopping] if unit["min_up_h"] > 1 else [starting, stopping]:
                m.limits.add(used <= span * y - lost)
            m.limits.add(m.q[g, t] >= unit["qmin"] * y)
            m.limits.add(m.q[g, t] <= unit["qmax"] * y)
            if t or not math.isnan(initial):
                before = m.p[g, t - 1] if t else initial
                if unit["ramp_up"] < span:
                    m.limits.add(used - before <= unit["ramp_up"])
                if unit["ramp_down"] < span:
                    m.limits.add(before - m.p[g, t] <= unit["ramp_down"])
    m.reserve = Constraint(m.T, rule=lambda m, t: quicksum(m.r[g, t] for g in m.G) >= reserve[t])


def _network(m, case, units):
    """c + js stands for V[first]·conj(V[second]), and cbb for |V|²."""
    grid, base, condensers = grid_of(case), case.base_mva, case.condensers
    near, pair, first, second, own, mutual, rate, shunt = (
        getattr(grid, name).tolist()
        for name in ("near", "pair", "first", "second", "own", "mutual", "rate", "shunt")
    )
    squares = np.c_[grid.vmin**2, grid.vmax**2].tolist()
    ranges = (np.c_[condensers.qmin_mvar, condensers.qmax_mvar] / base).tolist()
    load, reactive_load = (case.demand_mw / base).tolist(), (case.demand_mvar / base).tolist()
    m.B, m.E, m.P, m.C = (pyo.Set(initialize=range(len(x))) for x in (shunt, near, first, ranges))
    m.cbb = pyo.Var(m.B, m.T, bounds=lambda m, b, t: tuple(squares[b]))
    m.c, m.s = pyo.Var(m.P, m.T), pyo.Var(m.P, m.T)
    m.p_flow, m.q_flow = pyo.Var(m.E, m.T), pyo.Var(m.E, m.T)
    m.q_condenser = pyo.Var(m.C, m.T, bounds=lambda m, c, t: tuple(ranges[c]))
    ends_at, units_at, condensers_at = map(
        _by_bus, (near, [u["bus"] for u in units], condensers.bus)
    )

    def flow(e, t, turn):
        """The real part of turn·S."""
        square, cross = turn * own[e].conjugate(), turn * mutual[e].conjugate()
        sign, k = 1 if near[e] == first[pair[e]] else -1, pair[e]
        return (
            square.real * m.cbb[near[e], t] + cross.real * m.c[k, t] - sign * cross.imag * m.s[k, t]
        )

    def real_balance(m, b, t):
        supply = quicksum(units[g]["pmin"] * m.y[g, t] + m.p[g, t] for g in units_at[b])
        taken = quicksum(m.p_flow[e, t] for e in ends_at[b]) + shunt[b].real * m.cbb[b, t]
        return supply - taken == load[t][b]

    def reactive_balance(m, b, t):
        supply = quicksum(m.q[g, t] for g in units_at[b])
        supply += quicksum(m.q_condenser[c, t] for c in condensers_at[b])
        taken = quicksum(m.q_flow[e, t] for e in ends_at[b]) - shunt[b].imag * m.cbb[b, t]
        return supply - taken == reactive_load[t][b]

    def rating(m, e, t):
        if rate[e] == math.inf:
            return Constraint.Skip
        return m.p_flow[e, t] ** 2 + m.q_flow[e, t] ** 2 <= rate[e] ** 2

    def cone(m, k, t):
        return m.c[k, t] ** 2 + m.s[k, t] ** 2 <= m.cbb[first[k], t] * m.cbb[second[k], t]

    m.real_flow = Constraint(m.E, m.T, rule=lambda m, e, t: m.p_flow[e, t] == flow(e, t, 1))
    m.reactive_flow = Constraint(m.E, m.T, rule=lambda m, e, t: m.q_flow[e, t] == flow(e, t, -1j))
    m.real_balance = Constraint(m.B, m.T, rule=real_balance)
    m.reactive_balance = Constraint(m.B, m.T, rule=reactive_balance)
    m.rating = Constraint(m.E, m.T, rule=rating)
    m.cone = Constraint(m.P, m.T, rule=cone)


def _by_bus(buses):
    found = defaultdict(list)
    for item, bus in enumerate(buses):
        found[bus].append(item)
    return found


def _objective(m, units, base):
    def cost(g, t):
        unit = units[g]
        output = base * (unit["pmin"] * m.y[g, t] + m.p[g, t])
        running = unit["cost_linear"] * output + unit["cost_quadratic"] * output**2
        starting = quicksum(step * m.delta[g, k, t] for k, (_, step) in enumerate(unit["steps"]))
        return (
            unit["cost_fixed"] * m.y[g, t] + running + starting + unit["shutdown_cost"] * m.w[g, t]
        )

    m.cost = pyo.Objective(expr=quicksum(cost(g, t) for g in m.G for t in m.T))
