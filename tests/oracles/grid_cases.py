"""The random cases, with the features of a grid that the bounds' lemmas find hardest."""

import numpy as np

import ucac
from tests.oracles.random_cases import random_case
from tests.oracles.secure_cases import RARE

# Each feature, and its chance. They are applied in this order.
GRID_FEATURES = {
    "reactive_loads": 0.25,
    "planned_angles": 0.35,
    "currents": 0.5,
    "circuits": 0.35,
    "banks": 0.35,
}


def grid_case(seed, only=None, **options):
    """A case with `only` these features, or those drawn by chance. `options` are random_case's."""
    rng = np.random.default_rng([seed, 78])
    rare = {name: rng.random() < chance for name, chance in RARE.items()}
    case = random_case(seed, **dict(buses=3, units=3, periods=2) | rare | options)
    drawn = [name for name, chance in GRID_FEATURES.items() if rng.random() < chance]
    for index, name in enumerate(GRID_FEATURES):
        if name in (only or drawn or ["planned_angles"]):
            changes = globals()[f"_{name}"](case, np.random.default_rng([seed, 100 + index]))
            try:
                case = case.replace(**changes)
            except ucac.InputError as error:
                assert "islands the load" in str(error)
    return case


def _reactive_loads(case, rng):
    """Shedding a load sheds its reactive power too, so a tiny real part has a huge coefficient."""
    demand = case.tables()["demand"]
    chosen = (demand.bus == rng.choice(case.buses.name[:3])) & (demand.p_mw > 0)
    demand.loc[chosen, "q_mvar"] = demand.p_mw[chosen] * rng.choice([-1, 1, 3])
    demand.loc[chosen, "p_mw"] = 10.0 ** rng.integers(-6, 0)
    return dict(demand=demand, shed_price=rng.choice([None, 40, 500, 1e4]))


def _planned_angles(case, rng):
    """A phase shifter beside a line. They take turns, and no angle may suit both their limits."""
    rows = case.tables()["branches"].to_dict("records")
    line, sign = rows[rng.integers(3)], rng.choice([-1, 1])
    turn = rng.choice([4, 12, 25]) * rng.choice([-1, 1])
    twin = line | dict(branch="twin", x_pu=line["x_pu"] * rng.choice([0.5, 2]))
    twin["shift_deg"] = sign * (line["shift_deg"] + turn)
    if sign < 0:
        twin.update(from_bus=line["to_bus"], to_bus=line["from_bus"], tap=1 / line["tap"])
    for row in (line, twin):
        width = rng.choice([3, 6, 12, 400], p=[0.3, 0.3, 0.25, 0.15])
        low, high = np.clip(row["shift_deg"] + np.array([-width, width]), -180, 180)
        row.update(angle_min_deg=low, angle_max_deg=high)
    turns = rng.permutation([line["branch"], "twin"])
    outages = [dict(period=t + 1, branch=turns[t % 2]) for t in range(case.periods)]
    return dict(branches=[*rows, twin], branch_outages=outages)


def _currents(case, rng):
    """Some ends have a limit, and one may be behind a movable tap."""
    rows, peak = case.tables()["branches"].to_dict("records"), case.demand_mw.sum(axis=1).max()
    tight = rng.integers(3)
    for k, row in enumerate(rows):
        for end in ("from", "to"):
            share = rng.uniform(0.17, 0.4) if k == tight else rng.uniform(0.7, 1.3)
            limit = row[f"current_{end}_mva"] = max(peak, 20) * rng.choice([share, share, np.inf])
            row[f"emergency_current_{end}_mva"] = limit * rng.choice([np.nan, 1.3, 2])
    if rng.random() < 0.35:
        low = rng.uniform(0.88, 1.02)
        rows[tight].update(tap_min=low, tap_max=low + rng.uniform(0.03, 0.15))
    return dict(branches=rows)


def _circuits(case, rng):
    names = rng.choice(case.branches.name[:3], rng.integers(1, 3), replace=False)
    return dict(
        branches={name: dict(circuits=rng.integers(2, 4)) for name in names},
        contingencies=[dict(contingency=f"lose {name}", branch=name) for name in names],
        generators=dict(corrective_mw=rng.choice([0, 5, 25, np.inf], len(case.generators.name))),
    )


def _banks(case, rng):
    sizes, bus = rng.choice([-25, -8, 6, 15, 40], 3), rng.choice(case.buses.name[:3])
    rows = [
        dict(shunt=name, bus=bus, step_mvar=size, steps=rng.integers(1, 3), bank="bank")
        for name, size in zip("abc", sizes, strict=True)
    ]
    return dict(shunts=rows)
