"""Small seeded cases, awkward on purpose, whose optimum SCIP can find."""

import numpy as np

from ucac.case.build import build_case

# Each feature, and its chance where the caller does not switch it on or off.
FEATURES = {
    "taps": 0.5,
    "shifts": 0.35,
    "parallel": 0.35,
    "shunts": 0.4,
    "angle_limits": 0.35,
    "tight_ratings": 0.65,
    "tight_voltages": 0.4,
    "light_load": 0.25,
    "ramps": 0.45,
    "reserve": 0.4,
    "startup_steps": 0.5,
    "startup_limits": 0.3,
    "minimum_times": 0.5,
    "identical_units": 0.25,
    "must_run": 0.15,
    "condensers": 0.2,
    "cost_curves": 0.2,
    "availability": 0.2,
    "outages": 0.15,
    "short_periods": 0.2,
    "storage": 0.15,
    "dc_lines": 0.15,
    "shedding": 0.15,
    "negative_pmin": 0.12,
    "negative_costs": 0.1,
    "out_of_service": 0.1,
}
NONE = dict.fromkeys(FEATURES, False)


def random_case(seed, *, buses=None, units=None, periods=None, **switches):
    """A meshed case of 3-4 buses, 2-3 units and 1-3 periods. Switches are named in FEATURES."""
    if unknown := switches.keys() - FEATURES.keys():
        raise TypeError(f"unknown switches: {sorted(unknown)}")
    rng = np.random.default_rng(seed)
    drawn = {name: rng.random() < chance for name, chance in FEATURES.items()}
    sizes = rng.integers([3, 2, 1], [5, 4, 4])
    sizes = [given or int(n) for given, n in zip((buses, units, periods), sizes, strict=True)]
    draft = _Draft(rng, *sizes)
    for index, name in enumerate(FEATURES):
        if switches.get(name, drawn[name]):
            # A stream of its own, so that switching one feature leaves the others as they were.
            draft.rng = np.random.default_rng([seed, index + 1])
            getattr(draft, f"add_{name}")()
    return draft.build(f"random_{seed}")


class _Draft:
    """The tables of a plain case, and one method a feature that changes them."""

    def __init__(self, rng, buses, units, periods):
        self.rng, self.periods = rng, range(1, periods + 1)
        self.names = [f"B{b + 1}" for b in range(buses)]
        self.buses = [dict(bus=b, vmin_pu=0.9, vmax_pu=1.1, gs_mw=0, bs_mvar=0) for b in self.names]
        ends = [(b, (b + 1) % buses) for b in range(buses if buses > 2 else buses - 1)]
        if buses > 3 and rng.random() < 0.5:
            ends.append((0, 2))
        self.branches = [self.branch(*rng.permutation(pair)) for pair in ends]
        homes = rng.permutation(buses)
        self.units = [self.unit(f"G{g + 1}", self.names[homes[g % buses]]) for g in range(units)]
        self.peak = self.draw(0.3, 0.55) * sum(unit["pmax_mw"] for unit in self.units)
        shares = dict(zip(self.names, rng.dirichlet(np.full(buses, 1.5)), strict=True))
        levels = {t: self.draw(0.55, 1) for t in self.periods}
        self.demand = [
            dict(
                period=t, bus=b, p_mw=(p := self.peak * level * share), q_mvar=p * self.draw(0, 0.4)
            )
            for t, level in levels.items()
            for b, share in shares.items()
        ]
        self.extra, self.changes = {}, {}

    def draw(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def pick(self, rows):
        return rows[self.rng.integers(len(rows))]

    def branch(self, start, end):
        x = self.draw(0.08, 0.45)
        return dict(
            from_bus=self.names[start],
            to_bus=self.names[end],
            r_pu=x * self.draw(0.02, 0.3),
            x_pu=x,
            b_pu=self.draw(0, 0.2),
        )

    def unit(self, name, bus):
        pmax = self.draw(60, 140)
        return dict(
            generator=name,
            bus=bus,
            pmin_mw=pmax * self.draw(0.05, 0.3),
            pmax_mw=pmax,
            qmin_mvar=-pmax * self.draw(0.15, 0.6),
            qmax_mvar=pmax * self.draw(0.3, 0.8),
            cost_fixed=self.draw(0, 300),
            cost_linear=self.draw(5, 45),
            cost_quadratic=self.pick([0, self.draw(0.005, 0.1)]),
            initial_h=self.pick([-3, -2, -1, 1, 2, 4, 6]),
        )

    def add_taps(self):
        for _ in range(2):
            self.pick(self.branches)["tap"] = self.draw(0.93, 1.07)

    def add_shifts(self):
        self.pick(self.branches)["shift_deg"] = self.draw(-7, 7)
        if self.rng.random() < 0.25:
            # Turning one bus by a wide angle changes no flow, only the ranges a solver derives.
            bus, turn = self.pick(self.names), self.draw(60, 150) * self.pick([-1, 1])
            for line in self.branches:
                sign = (line["from_bus"] == bus) - (line["to_bus"] == bus)
                line["shift_deg"] = line.get("shift_deg", 0) + sign * turn

    def add_parallel(self):
        line = self.pick(self.branches)
        twin = self.branch(self.names.index(line["to_bus"]), self.names.index(line["from_bus"]))
        twin["shift_deg"] = self.pick([0, self.draw(-3, 3)]) - line.get("shift_deg", 0)
        twin["tap"] = self.pick([1, self.draw(0.97, 1.03)])
        self.branches.append(twin)

    def add_shunts(self):
        self.pick(self.buses)["gs_mw"] = self.draw(0, 5)
        self.pick(self.buses)["bs_mvar"] = self.draw(-15, 25)

    def add_angle_limits(self):
        for line in self.branches:
            width, shift = self.pick([self.draw(3, 10), 30]), line.get("shift_deg", 0)
            centre = shift if abs(shift) > 3 else 0
            if self.rng.random() < 0.8 and centre - width > -180:
                line["angle_min_deg"] = centre - width
            if self.rng.random() < 0.8 and centre + width < 180:
                line["angle_max_deg"] = centre + width

    def add_tight_ratings(self):
        for line in self.branches:
            line["rate_mva"] = self.peak * self.draw(0.75, 1.3)
        self.pick(self.branches)["rate_mva"] = self.peak * self.draw(0.17, 0.4)

    def add_tight_voltages(self):
        for bus in self.buses:
            bus.update(vmin_pu=self.draw(0.94, 0.985), vmax_pu=self.draw(1.015, 1.06))

    def add_light_load(self):
        scale = self.draw(0.3, 0.55)
        for row in self.demand:
            row.update(p_mw=row["p_mw"] * scale, q_mvar=row["q_mvar"] * scale)
        for line in self.branches:
            line["b_pu"] *= 1.5

    def add_ramps(self):
        for unit in self.units:
            low, high = unit["pmin_mw"], unit["pmax_mw"]
            unit["ramp_up_mw"] = high * self.draw(0.15, 0.55)
            unit["ramp_down_mw"] = high * self.draw(0.1, 0.5)
            if unit["initial_h"] > 0 and self.rng.random() < 0.75:
                unit["initial_mw"] = low + (high - low) * self.draw(0.1, 0.6)

    def add_reserve(self):
        self.extra["reserve"] = [
            dict(period=t, reserve_mw=self.peak * self.draw(0.05, 0.3)) for t in self.periods
        ]
        self.pick(self.units)["provides_reserve"] = bool(self.rng.random() < 0.7)

    def add_startup_steps(self):
        steps = self.extra["startup_costs"] = []
        for unit in self.units:
            hours = sorted(self.rng.choice([1, 2, 3, 4], self.pick([1, 2, 3]), replace=False))
            costs = np.cumsum([self.draw(10, 200) for _ in hours])
            steps += [
                dict(generator=unit["generator"], offline_h=int(h), cost=cost)
                for h, cost in zip(hours, costs, strict=True)
            ]
            unit["shutdown_cost"] = self.pick([0, self.draw(10, 100)])

    def add_startup_limits(self):
        for unit in self.units:
            low, high = unit["pmin_mw"], unit["pmax_mw"]
            unit["startup_limit_mw"] = low + (high - low) * self.draw(0.15, 0.8)
            unit["shutdown_limit_mw"] = low + (high - low) * self.draw(0, 0.6)

    def add_minimum_times(self):
        for unit in self.units:
            unit.update(min_up_h=self.pick([1, 2, 3, 5]), min_down_h=self.pick([1, 1, 2, 3]))

    def add_identical_units(self):
        first, last = dict(self.units[0]), self.units[-1]
        last.clear()
        last.update(first, generator=f"G{len(self.units)}")
        if steps := self.extra.get("startup_costs"):
            steps[:] = [step for step in steps if step["generator"] != last["generator"]]
            steps += [s | {"generator": last["generator"]} for s in steps if s["generator"] == "G1"]

    def add_must_run(self):
        self.pick(self.units)["must_run"] = True

    def add_condensers(self):
        limits = dict(qmin_mvar=-self.draw(5, 30), qmax_mvar=self.draw(5, 30))
        self.extra["condensers"] = [dict(condenser="C1", bus=self.pick(self.names), **limits)]

    def add_cost_curves(self):
        unit = self.pick(self.units)
        # The points may stop short of the limits, where the curve's ends extend.
        points = np.linspace(unit["pmin_mw"], unit["pmax_mw"] * self.pick([1, 0.8]), 4)
        slopes = np.cumsum([self.draw(2, 15) for _ in range(3)])
        costs = self.draw(0, 200) + np.append(0, np.cumsum(slopes * np.diff(points)))
        unit["cost_linear"] = self.pick([0, 5])
        self.extra["cost_curves"] = [
            dict(generator=unit["generator"], p_mw=p, cost=cost)
            for p, cost in zip(points, costs, strict=True)
        ]

    def add_availability(self):
        unit = self.pick(self.units)
        for t in self.periods:
            high = unit["pmax_mw"] * self.draw(0.4, 1)
            low = high * self.pick([0, self.draw(0.1, 0.5), self.draw(0.1, 0.5), 1])
            self.changes[t, unit["generator"]] = dict(pmin_mw=low, pmax_mw=high)

    def add_outages(self):
        key = self.pick(self.periods), self.pick(self.units)["generator"]
        self.changes.setdefault(key, {})["out"] = True

    def add_short_periods(self):
        self.extra["period_h"] = self.pick([0.5, 0.5, 0.25])

    def add_storage(self):
        energy = self.draw(10, 50)
        initial = energy * self.draw(0.2, 0.9)
        store = dict(
            storage="S1",
            bus=self.pick(self.names),
            charge_mw=self.draw(8, 25),
            discharge_mw=self.draw(8, 25),
            energy_min_mwh=energy * self.draw(0, 0.15),
            energy_max_mwh=energy,
            initial_mwh=initial,
            charge_efficiency=self.draw(0.75, 1),
            discharge_efficiency=self.draw(0.75, 1),
            qmin_mvar=-self.draw(0, 10),
            qmax_mvar=self.draw(0, 10),
        )
        self.extra["storage"] = [store | self.pick([{}, {"final_mwh": initial}])]

    def add_dc_lines(self):
        start, end = (self.names[b] for b in self.rng.permutation(len(self.names))[:2])
        line = dict(dc_line="D1", from_bus=start, to_bus=end, pmax_mw=self.draw(10, 30))
        line.update(pmin_mw=self.pick([0, -15, 3]))
        line.update(loss_mw=self.draw(0, 1), loss_fraction=self.draw(0, 0.05))
        for side in ("from", "to"):
            line[f"qmin_{side}_mvar"] = -self.draw(0, 10)
            line[f"qmax_{side}_mvar"] = self.draw(0, 10)
        self.extra["dc_lines"] = [line]

    def add_shedding(self):
        self.extra["shed_price"] = self.pick([self.draw(25, 60), 500])
        for row in self.demand:
            row.update(p_mw=1.4 * row["p_mw"], q_mvar=1.4 * row["q_mvar"])
        self.pick(self.demand)["p_mw"] = -self.draw(0, 10)  # A negative load cannot be shed.

    def add_negative_pmin(self):
        self.pick(self.units).update(pmin_mw=-self.draw(10, 40), cost_linear=self.draw(30, 60))

    def add_negative_costs(self):
        # Being paid to generate rewards losses, which a relaxation invents freely.
        self.pick(self.units)["cost_linear"] = -self.draw(1, 20)

    def add_out_of_service(self):
        """Things that would change the answer if they were counted."""
        self.buses.append(dict(bus="dead", vmin_pu=0.9, vmax_pu=1.1, gs_mw=5, in_service=False))
        self.demand += [dict(period=t, bus="dead", p_mw=20, q_mvar=5) for t in self.periods]
        self.branches.append(self.branch(0, 1) | dict(rate_mva=1, in_service=False))
        self.branches.append(self.branch(0, 1) | dict(to_bus="dead"))
        free = dict(cost_linear=0, cost_fixed=0, initial_h=2, shutdown_cost=50)
        where = self.pick([dict(in_service=False), dict(bus="dead")])
        self.units.append(self.unit("spare", self.names[0]) | free | where)

    def build(self, name):
        changes = [dict(period=t, generator=g, **row) for (t, g), row in self.changes.items()]
        return build_case(
            name=name,
            buses=self.buses,
            branches=self.branches or None,
            generators=self.units,
            demand=self.demand,
            availability=changes or None,
            **self.extra,
        )
