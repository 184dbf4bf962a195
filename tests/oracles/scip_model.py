"""The nonconvex problem in SCIP, one scalar row at a time, in per unit and rectangular voltages."""

import cmath
import math
from collections import defaultdict
from itertools import combinations

import networkx as nx
import numpy as np
from pyscipopt import Model, quicksum

from tests.oracles.commitments import SLACK_H, cost_after_stop, is_live, was_on

HUGE = 100.0  # Per unit. Stands for a missing limit that a binary multiplies.


class Problem:
    """A SCIP model under construction. `on[t][g]` may be a number or a binary variable."""

    def __init__(self, case, feasibility):
        self.case, self.base = case, case.base_mva
        self.model = Model()
        self.model.hideOutput()
        self.model.setParam("numerics/feastol", feasibility)
        self.terms = defaultdict(dict)  # Name -> (period, index) -> variable.
        self.unchanged, self.sources = {}, defaultdict(list)  # By period: what an outage leaves.
        self.live = np.flatnonzero(case.buses.in_service)
        self.units = [g for g in range(len(case.generators.name)) if is_live(case, g)]

    def variable(self, name=None, key=None, low=0.0, high=math.inf, kind="C"):
        limits = [float(x) if math.isfinite(x) else None for x in (low, high)]
        variable = self.model.addVar(lb=limits[0], ub=limits[1], vtype=kind)
        if name:
            self.terms[name][key] = variable
        return variable

    def power(self, name, key, low_mw, high_mw):
        return self.variable(name, key, low_mw / self.base, high_mw / self.base)

    def at_most(self, left, right):
        self.model.addCons(quicksum([left, -right]) <= 0)

    def equal(self, left, right):
        self.model.addCons(quicksum([left, -right]) == 0)

    def limits(self, t, g):
        """Pmin and Pmax in period t; before the first period, those of the generators table."""
        units, changes = self.case.generators, self.case.availability
        low, high = units.pmin_mw[g], units.pmax_mw[g]
        if t >= 0 and not math.isnan(changes.pmin_mw[t, g]):
            low = changes.pmin_mw[t, g]
        if t >= 0 and not math.isnan(changes.pmax_mw[t, g]):
            high = changes.pmax_mw[t, g]
        return _finite(low / self.base), _finite(high / self.base)

    def add_period(self, t, on):
        """Every rule within period t. Returns the period's cost."""
        real, reactive = defaultdict(list), defaultdict(list)  # Injections by bus.
        cost = self._loads(t, real, reactive)
        loads = {b: list(reactive[b]) for b in self.live}
        self._devices(t, real, reactive)
        self.unchanged[t] = {b: (list(real[b]), loads[b]) for b in self.live}
        cost += self._units(t, on, real, reactive)
        self._controls(t)
        self._network(t, real, reactive)
        for name in self.case.contingencies.name:
            self._after_outage(t, on, name)
        return self.case.period_h * cost

    def _controls(self, t):
        lines, shunts = self.case.branches, self.case.shunts
        for k in np.flatnonzero(lines.tap_min < lines.tap_max):
            self.variable("turn", (t, k), 1 / lines.tap_max[k], 1 / lines.tap_min[k])
        for n, steps in enumerate(shunts.steps):
            self.variable("shunt_steps", (t, n), 0, steps, "I")
        for first, later in combinations(range(len(shunts.name)), 2):
            product = shunts.step_mvar[first] * shunts.step_mvar[later]
            if shunts.bank[first] and shunts.bank[first] == shunts.bank[later] and product:
                used, steps = self.variable(high=1, kind="B"), self.terms["shunt_steps"]
                self.at_most(steps[t, later], float(shunts.steps[later]) * used)
                if product > 0:
                    self.at_most(float(shunts.steps[first]) * used, steps[t, first])
                else:
                    self.at_most(steps[t, first], float(shunts.steps[first]) * (1 - used))

    def _after_outage(self, t, on, name):
        """Another state, with the same loads, shedding, storage, DC flows, taps and steps."""
        units, rows = self.case.generators, self.case.contingencies
        own = [label == name for label in rows.contingency]
        real, reactive = defaultdict(list), defaultdict(list)
        for g in set(self.units) - set(rows.generator[own]):
            qmin, qmax = (_finite(q[g] / self.base) for q in (units.qmin_mvar, units.qmax_mvar))
            for (low, high), total in ((self.limits(t, g), real), ((qmin, qmax), reactive)):
                total[units.bus[g]].append(
                    x := self.variable(None, None, min(low, 0), max(high, 0))
                )
                self.at_most(low * on[g], x)
                self.at_most(x, high * on[g])
            for sign in (1, -1) * math.isfinite(units.corrective_mw[g]):
                change = real[units.bus[g]][-1] - self.terms["p_mw"][t, g]
                self.at_most(sign * change, float(units.corrective_mw[g] / self.base))
        for b, (p, q) in self.unchanged[t].items():
            real[b] += p
            reactive[b] += q
        for b, low, high in self.sources[t]:
            reactive[b].append(self.power(None, None, low, high))
        self._network(t, real, reactive, name, set(rows.branch[own]))

    def _units(self, t, on, real, reactive):
        units, costs, reserves = self.case.generators, [], []
        for g in self.units:
            low, high = self.limits(t, g)
            qmin, qmax = (_finite(q[g] / self.base) for q in (units.qmin_mvar, units.qmax_mvar))
            p = self.variable("p_mw", (t, g), min(low, 0), max(high, 0))
            q = self.variable("q_mvar", (t, g), min(qmin, 0), max(qmax, 0))
            r = self.variable("reserve_mw", (t, g), 0, (high - low) * units.provides_reserve[g])
            self.at_most(low * on[g], p)
            self.at_most(p + r, high * on[g])
            self.at_most(qmin * on[g], q)
            self.at_most(q, qmax * on[g])
            real[units.bus[g]].append(p)
            reactive[units.bus[g]].append(q)
            reserves.append(r)
            costs.append(self._running_cost(g, on[g], self.base * p))
        self.at_most(float(self.case.reserve_mw[t] / self.base), quicksum(reserves))
        zones = self.case.zones
        for z, name in enumerate(zones.name):
            buses = zones.bus[[label == name for label in zones.zone]]
            held = [r for g, r in zip(self.units, reserves, strict=True) if units.bus[g] in buses]
            self.at_most(float(self.case.zone_reserve_mw[t, z] / self.base), quicksum(held))
        return quicksum(costs)

    def _running_cost(self, g, on, mw):
        units, curves = self.case.generators, self.case.cost_curves
        cost = float(units.cost_fixed[g]) * on + float(units.cost_linear[g]) * mw
        if units.cost_quadratic[g]:
            square = self.variable()
            self.at_most((mw / self.base) ** 2, square)
            cost += float(units.cost_quadratic[g] * self.base**2) * square
        x, y = (column[curves.generator == g].tolist() for column in (curves.p_mw, curves.cost))
        if len(x) == 1:
            cost += y[0] * on
        elif x:
            curve = self.variable(low=-math.inf)
            for k in range(len(x) - 1):
                slope = (y[k + 1] - y[k]) / (x[k + 1] - x[k])
                self.at_most((y[k] - slope * x[k]) * on + slope * mw, curve)
            cost += curve
        return cost

    def _loads(self, t, real, reactive):
        case, costs = self.case, []
        for b in self.live:
            p, q = float(case.demand_mw[t, b]), float(case.demand_mvar[t, b])
            real[b].append(-p / self.base)
            reactive[b].append(-q / self.base)
            if case.shed_price is not None and p > 0:
                share = self.variable(high=1)  # In MW, a tiny load would be within the tolerance.
                shed = self.terms["shed_mw"][t, b] = p / self.base * share
                real[b].append(shed)
                reactive[b].append(q / self.base * share)
                costs.append(case.shed_price * self.base * shed)
        return quicksum(costs)

    def _devices(self, t, real, reactive):
        case, live = self.case, self.case.buses.in_service

        def source(name, index, bus, low, high):
            reactive[bus].append(self.power(name, (t, index), low, high))
            self.sources[t].append((bus, low, high))

        table = case.condensers
        for c in np.flatnonzero(live[table.bus]):
            source("condenser_q_mvar", c, table.bus[c], table.qmin_mvar[c], table.qmax_mvar[c])
        table = case.storage
        for s in np.flatnonzero(live[table.bus]):
            charging = self.variable(high=1, kind="B")
            charge = self.power("charge_mw", (t, s), 0, table.charge_mw[s])
            discharge = self.power("discharge_mw", (t, s), 0, table.discharge_mw[s])
            self.at_most(charge, float(table.charge_mw[s] / self.base) * charging)
            self.at_most(discharge, float(table.discharge_mw[s] / self.base) * (1 - charging))
            real[table.bus[s]].append(discharge - charge)
            source("storage_q_mvar", s, table.bus[s], table.qmin_mvar[s], table.qmax_mvar[s])
        table = case.dc_lines
        for d in np.flatnonzero(table.in_service & live[table.from_bus] & live[table.to_bus]):
            p = self.power("dc_p_mw", (t, d), table.pmin_mw[d], table.pmax_mw[d])
            real[table.from_bus[d]].append(-p)
            kept, lost = float(1 - table.loss_fraction[d]), float(table.loss_mw[d] / self.base)
            real[table.to_bus[d]].append(kept * p - lost)
            for end, bus in (("from", table.from_bus[d]), ("to", table.to_bus[d])):
                low, high = (getattr(table, f"{q}_{end}_mvar")[d] for q in ("qmin", "qmax"))
                source(f"dc_q_{end}_mvar", d, bus, low, high)

    def _network(self, t, real, reactive, state="", lost=()):
        buses, lines, shunts = self.case.buses, self.case.branches, self.case.shunts
        used = lines.in_service & buses.in_service[lines.from_bus] & buses.in_service[lines.to_bus]
        left = lines.circuits - np.isin(np.arange(len(used)), list(lost))
        used &= ~self.case.branch_out[t] & (left > 0)
        graph = nx.Graph(zip(lines.from_bus[used], lines.to_bus[used], strict=True))
        graph.add_nodes_from(self.live)
        references = {max(island, key=graph.degree) for island in nx.connected_components(graph)}
        for b in self.live:
            low = _limit(state, buses.emergency_vmin_pu[b], buses.vmin_pu[b])
            high = _finite(_limit(state, buses.emergency_vmax_pu[b], buses.vmax_pu[b]))
            e = self.variable("e" + state, (t, b), low if b in references else -high, high)
            f = self.variable("f" + state, (t, b), *((0, 0) if b in references else (-high, high)))
            w = self.variable("w" + state, (t, b), low**2, high**2)
            self.equal(w, e * e + f * f)
            real[b].append(-float(buses.gs_mw[b] / self.base) * w)
            reactive[b].append(float(buses.bs_mvar[b] / self.base) * w)
            for n in np.flatnonzero(shunts.bus == b):
                step = float(shunts.step_mvar[n] / self.base)
                reactive[b].append(step * self.terms["shunt_steps"][t, n] * w)
        products = {}
        for i, j in graph.edges:
            c, s = products[i, j] = self._product(t, i, j, state)
            products[j, i] = c, -s
        for k in np.flatnonzero(used):
            c, s = products[lines.from_bus[k], lines.to_bus[k]]
            self._branch(t, k, c, s, real, reactive, state, float(left[k] / lines.circuits[k]))
        for b in self.live:
            self.equal(quicksum(real[b]), 0)
            self.equal(quicksum(reactive[b]), 0)

    def _product(self, t, i, j, state):
        """The real and imaginary parts of V_i·conj(V_j)."""
        (ei, ej), (fi, fj), (wi, wj) = (
            [self.terms[x + state][t, b] for b in (i, j)] for x in "efw"
        )
        reach = math.sqrt(wi.getUbOriginal() * wj.getUbOriginal())
        c, s = (self.variable(low=-reach, high=reach) for _ in range(2))
        self.equal(c, ei * ej + fi * fj)
        self.equal(s, fi * ej - ei * fj)
        self.at_most(c * c + s * s, wi * wj)  # Implied, but SCIP's bounds are far better with it.
        return c, s

    def _branch(self, t, k, c, s, real, reactive, state, share):
        """p and q are the flows of the whole row. Only `share` of its circuits carry theirs."""
        lines = self.case.branches
        series = 1 / complex(lines.r_pu[k], lines.x_pu[k])
        total = series + 0.5j * float(lines.b_pu[k])
        shift = cmath.rect(1, math.radians(lines.shift_deg[k]))
        turn = self.terms["turn"].get((t, k), float(1 / lines.tap[k]))
        rate = float(_limit(state, lines.emergency_mva[k], lines.rate_mva[k]) / self.base)
        for end, bus, size, mutual, sine in (
            ("from", lines.from_bus[k], turn * turn, -series / shift.conjugate(), s),
            ("to", lines.to_bus[k], 1, -series / shift, -s),
        ):
            w = size * self.terms["w" + state][t, bus]
            p, q = (self.variable(low=-rate, high=rate) for _ in range(2))
            self.equal(p, total.real * w + turn * (mutual.real * c + mutual.imag * sine))
            self.equal(q, -total.imag * w + turn * (mutual.real * sine - mutual.imag * c))
            if math.isfinite(rate):
                self.at_most(p * p + q * q, rate**2)
            limits = (getattr(lines, f"{x}current_{end}_mva")[k] for x in ("emergency_", ""))
            if math.isfinite(current := float(_limit(state, *limits) / self.base)):
                self.at_most(p * p + q * q, current**2 * self.terms["w" + state][t, bus])
            real[bus].append(-share * p)
            reactive[bus].append(-share * q)
        low, high = max(lines.angle_min_deg[k], -180), min(lines.angle_max_deg[k], 180)
        if high - low < 360:
            self._angle(c, s, math.radians(low), math.radians(high))

    def _angle(self, c, s, low, high):
        """A sector is the intersection of two half-planes or, beyond 180°, their union."""
        above = math.cos(low) * s - math.sin(low) * c
        below = math.sin(high) * c - math.cos(high) * s
        if high - low <= math.pi:
            middle = (low + high) / 2
            for side in (above, below, math.cos(middle) * c + math.sin(middle) * s):
                self.at_most(0, side)
        else:
            first, reach = self.variable(high=1, kind="B"), 2 * c.getUbOriginal()
            self.at_most(-reach * (1 - first), above)
            self.at_most(-reach * first, below)

    def add_links(self, on, starts, stops):
        """The rules that join periods: ramps, start-up and shut-down limits, stored energy."""
        for t in range(self.case.periods):
            for g in self.units:
                self._ramps(t, g, on[t][g] - starts[t][g], starts[t][g], stops[t][g])
        table, hours = self.case.storage, self.case.period_h
        for s in np.flatnonzero(self.case.buses.in_service[table.bus]):
            before = float(table.initial_mwh[s] / self.base)
            for t in range(self.case.periods):
                low, high = table.energy_min_mwh[s], table.energy_max_mwh[s]
                energy = self.power("energy_mwh", (t, s), low, high)
                gain = float(table.charge_efficiency[s]) * self.terms["charge_mw"][t, s]
                loss = self.terms["discharge_mw"][t, s] / float(table.discharge_efficiency[s])
                self.equal(energy, before + hours * (gain - loss))
                before = energy
            if math.isfinite(table.final_mwh[s]):
                self.at_most(float(table.final_mwh[s] / self.base), before)

    def _ramps(self, t, g, stays, starts, stops):
        """At most one of `stays`, `starts` and `stops` is 1, and picks each row's limit."""
        case, units = self.case, self.case.generators
        p, r = self.terms["p_mw"][t, g], self.terms["reserve_mw"][t, g]
        low, high = self.limits(t, g)
        last_low, last_high = self.limits(t - 1, g)
        up, down = (
            float(x[g] * case.period_h / self.base) for x in (units.ramp_up_mw, units.ramp_down_mw)
        )
        older = case.unit_rules == "ucjl-0.4"
        unramped = older and abs(low - last_low) * self.base >= 1e-7
        free = unramped or (t == 0 and case.unit_rules.startswith("ucjl"))
        first_most = min(high, float(units.startup_limit_mw[g] / self.base))
        first_most = first_most if free else min(first_most, low + up)
        last_most = float(units.shutdown_limit_mw[g] / self.base)
        stop_most = math.inf if unramped else last_low + down
        if t > 0:
            last, last_reserve = self.terms["p_mw"][t - 1, g], self.terms["reserve_mw"][t - 1, g]
        elif not was_on(case, g):
            last = last_reserve = 0.0
        elif math.isnan(units.initial_mw[g]):
            return
        else:
            last = last_low = last_high = float(units.initial_mw[g] / self.base)
            last_reserve = 0.0
        if case.availability.out[t, g]:
            return
        up, down = min(up, high - last_low), min(down, last_high - low)
        self.at_most(p + r - last, up * stays + first_most * starts - last_low * stops)
        top = last + last_reserve
        falling, limited = (top, top if unramped else last) if older else (last, top)
        self.at_most(falling - p, down * stays + min(stop_most, last_high) * stops - low * starts)
        self.at_most(limited, last_high * stays + min(last_most, last_high) * stops)

    def add_commitment(self):
        """Binary on, start and stop variables with their rules. Returns them and their cost."""
        case, units, hours = self.case, self.case.generators, self.case.period_h
        on, starts, stops = ([[0] * len(units.name) for _ in range(case.periods)] for _ in range(3))
        costs = []
        for g in self.units:
            began_on, out = was_on(case, g), case.availability.out[:, g]
            for t in range(case.periods):
                fixed = case.availability.on[t, g]
                least = int((units.must_run[g] and not out[t]) or fixed == 1)
                on[t][g] = self.variable("on", (t, g), least, int(not out[t] and fixed != 0), "B")
                starts[t][g], stops[t][g] = (self.variable(high=1, kind="B") for _ in range(2))
                before = on[t - 1][g] if t else int(began_on)
                self.equal(on[t][g] - before, starts[t][g] - stops[t][g])
                # The periods whose start or stop still binds now. An outage ends a minimum up time.
                age = {k: (t - k) * hours + SLACK_H for k in range(t + 1)}
                up = [k for k in age if k == t or age[k] < units.min_up_h[g]]
                down = [k for k in age if k == t or age[k] < units.min_down_h[g]]
                binding = [starts[k][g] for k in up if not out[k + 1 : t + 1].any()]
                self.at_most(quicksum(binding), on[t][g])
                self.at_most(quicksum(stops[k][g] for k in down), 1 - on[t][g])
                held = abs(units.initial_h[g]) + age[0]
                if began_on and held < units.min_up_h[g] and not out[: t + 1].any():
                    self.equal(on[t][g], 1)
                if not began_on and held < units.min_down_h[g]:
                    self.equal(on[t][g], 0)
                costs.append(self._start_cost(t, g, starts, stops))
                costs.append(float(units.shutdown_cost[g]) * stops[t][g])
        return on, starts, stops, quicksum(costs)

    def _start_cost(self, t, g, starts, stops):
        """A start pays a step that some earlier stop allows; the latest allows the cheapest."""
        case, allows = self.case, defaultdict(list)
        for k in range(t):
            allows[cost_after_stop(case, g, (t - k) * case.period_h)].append(stops[k][g])
        if not was_on(case, g):
            hours_off = abs(case.generators.initial_h[g]) + t * case.period_h
            allows[cost_after_stop(case, g, hours_off)].append(1)
        shares = {cost: self.variable(high=1) for cost in allows}
        for cost, share in shares.items():
            self.at_most(share, quicksum(allows[cost]))
        self.equal(quicksum(shares.values()), starts[t][g])
        return quicksum(cost * share for cost, share in shares.items())

    def dispatch(self):
        """The best solution as arrays, named and scaled as in a schedule."""
        case, solution = self.case, self.model.getBestSol()
        columns = {
            "on p_mw q_mvar reserve_mw": case.generators,
            "e f shed_mw": case.buses,
            "condenser_q_mvar": case.condensers,
            "charge_mw discharge_mw energy_mwh storage_q_mvar": case.storage,
            "dc_p_mw dc_q_from_mvar dc_q_to_mvar": case.dc_lines,
        }
        arrays = {}
        for names, table in columns.items():
            for name in names.split():
                arrays[name] = np.zeros((case.periods, len(table.name)))
                for key, variable in self.terms[name].items():
                    arrays[name][key] = self.model.getSolVal(solution, variable)
        voltage, on = arrays.pop("e") + 1j * arrays.pop("f"), arrays.pop("on") > 0.5
        arrays = {name: values * self.base for name, values in arrays.items()}
        return arrays | dict(on=on, vm_pu=abs(voltage), va_deg=np.angle(voltage, deg=True))


def _limit(after_an_outage, emergency, normal):
    return emergency if after_an_outage and not math.isnan(emergency) else normal


def _finite(limit):
    return float(limit) if math.isfinite(limit) else math.copysign(HUGE, limit)
