"""UnitCommitment.jl's default model on one bus, in SCIP, straight from a file's content."""

import itertools

from pyscipopt import Model, quicksum

NONE = 1e4  # MW. Stands for a limit that is not given.


def optimum(day):
    """The least cost, or None if there is no schedule."""
    parameters = day["Parameters"]
    per_hour = 60 // parameters.get("Time step (min)", 60)
    periods = parameters["Time horizon (min)"] * per_hour // 60
    model = Model()
    model.hideOutput()
    newer = parameters["Version"] == "0.5"
    units = [_Unit(model, data, periods, per_hour, newer) for data in day["Generators"].values()]
    cost = quicksum(term for unit in units for term in unit.costs)
    penalty = parameters.get("Power balance penalty ($/MW)", 1000)
    for t in range(periods):
        load = sum(_at(bus["Load (MW)"], t) for bus in day["Buses"].values())
        unserved = model.addVar(ub=load if penalty >= 0 else 0)
        cost += penalty * unserved
        model.addCons(quicksum(unit.output(t) for unit in units) + unserved == load)
        need = _at(day["Reserves"]["r1"]["Amount (MW)"], t)
        model.addCons(quicksum(unit.reserve[t] for unit in units) >= need)
    model.setObjective(cost)
    model.optimize()
    return model.getObjVal() if model.getStatus() == "optimal" else None


def _at(value, t):
    return value[t] if isinstance(value, list) else value


class _Unit:
    def __init__(self, model, data, periods, per_hour, newer):
        self.model, self.data, self.steps, self.costs = model, data, range(periods), []
        curve = data["Production cost curve (MW)"]
        self.low, self.high = ([_at(curve[k], t) for t in self.steps] for k in (0, -1))
        self.on, self.start, self.stop = (
            [model.addVar(vtype="B") for _ in self.steps] for _ in range(3)
        )
        self.above = [model.addVar() for _ in self.steps]
        most = None if data.get("Reserve eligibility") else 0
        self.reserve = [model.addVar(ub=most) for _ in self.steps]
        self.age, self.initial = data["Initial status (h)"] * per_hour, data["Initial power (MW)"]
        if newer and self.age > 0:
            self.initial = max(self.initial, self.low[0])
        self.start_limit = max(data.get("Startup limit (MW)", NONE), *self.low)
        self.stop_limit = data.get("Shutdown limit (MW)", NONE)
        self.status(per_hour)
        self.start_costs(per_hour)
        self.running_costs()
        self.limits(newer)
        self.ramps(newer)

    def output(self, t):
        return self.low[t] * self.on[t] + self.above[t]

    def status(self, per_hour):
        add, on, start, stop = self.model.addCons, self.on, self.start, self.stop
        up, down = (self.data.get(f"Minimum {k}time (h)", 1) * per_hour for k in ("up", "down"))
        for t in self.steps:
            add(on[t] - (on[t - 1] if t else int(self.age > 0)) == start[t] - stop[t])
            add(quicksum(start[max(t - up + 1, 0) : t + 1]) <= on[t])
            add(quicksum(stop[max(t - down + 1, 0) : t + 1]) <= 1 - on[t])
            if t < (up if self.age > 0 else down) - abs(self.age):
                add(on[t] == int(self.age > 0))
            if _at(self.data.get("Must run?"), t):
                add(on[t] == 1)
            if (fixed := _at(self.data.get("Commitment status"), t)) is not None:
                add(on[t] == int(fixed))
            self.costs.append(self.data.get("Shutdown cost ($)", 0) * stop[t])

    def start_costs(self, per_hour):
        """Any category but the last needs a stop that lies within its range of delays."""
        delays = [hours * per_hour for hours in self.data.get("Startup delays (h)", [1])]
        delays = list(itertools.accumulate(delays, lambda last, delay: max(delay, last + 1)))
        prices = list(itertools.accumulate(self.data.get("Startup costs ($)", [0]), max))
        for t in self.steps:
            chosen = [self.model.addVar(vtype="B") for _ in delays]
            self.model.addCons(quicksum(chosen) == self.start[t])
            self.costs += [price * x for price, x in zip(prices, chosen, strict=True)]
            for x, (least, beyond) in zip(chosen, itertools.pairwise(delays), strict=False):
                stops = [self.stop[k] for k in self.steps if least <= t - k < beyond]
                initially = self.age < 0 and least <= t - self.age < beyond
                self.model.addCons(x <= quicksum(stops) + int(initially))

    def running_costs(self):
        for t in self.steps:
            mw, cost = (
                [_at(point, t) for point in self.data[f"Production cost curve ({unit})"]]
                for unit in ("MW", "$")
            )
            self.costs.append(cost[0] * self.on[t])
            pieces, slope = [], -NONE
            for k in range(1, len(mw)):
                slope = max(slope, (cost[k] - cost[k - 1]) / (mw[k] - mw[k - 1]))
                pieces.append(self.model.addVar(ub=mw[k] - mw[k - 1]))
                self.costs.append(slope * pieces[-1])
            self.model.addCons(self.above[t] == quicksum(pieces))

    def limits(self, newer):
        add = self.model.addCons
        if self.initial > self.stop_limit:
            add(self.stop[0] == 0)
        for t in self.steps:
            room, top = (self.high[t] - self.low[t]) * self.on[t], self.above[t] + self.reserve[t]
            add(top <= room - max(self.high[t] - self.start_limit, 0) * self.start[t])
            if t + 1 in self.steps:
                cut = max(self.high[t] - self.stop_limit, 0) * self.stop[t + 1]
                add((top if newer else self.above[t]) <= room - cut)

    def ramps(self, newer):
        add, p, r, on = self.model.addCons, self.above, self.reserve, self.on
        up, down = (self.data.get(f"Ramp {way} limit (MW)", NONE) for way in ("up", "down"))
        if self.age > 0:
            add(self.low[0] + p[0] + r[0] - self.initial <= up)
            add(self.initial - self.low[0] - p[0] <= down)
        for t in self.steps[1:]:
            if self.low[t] == self.low[t - 1]:
                add(p[t] + r[t] - p[t - 1] <= up)
                add(p[t - 1] + (0 if newer else r[t - 1]) - p[t] <= down)
            else:
                change = self.output(t) - self.output(t - 1)
                add(change + r[t] <= up * on[t - 1] + self.start_limit * self.start[t])
                add(r[t - 1] - change <= down * on[t] + self.stop_limit * self.stop[t])
