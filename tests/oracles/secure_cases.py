"""The random cases, with outages, controls and zones."""

import numpy as np

import ucac
from tests.oracles.random_cases import random_case

EXTRAS = {
    "lines": 0.6,
    "units": 0.4,
    "movable": 0.45,
    "switched": 0.45,
    "planned": 0.3,
    "zones": 0.25,
}
RARE = dict.fromkeys(("tight_ratings", "negative_costs", "angle_limits"), 0.25)


def secure_case(seed, only=None, **options):
    """A case with `only` these extras, or those that chance gives. `options` are random_case's."""
    rng = np.random.default_rng([seed, 77])
    rare = {name: rng.random() < chance for name, chance in RARE.items()}
    case = random_case(seed, **dict(buses=3, units=3, periods=2) | rare | options)
    drawn = [name for name, chance in EXTRAS.items() if rng.random() < chance] or ["lines"]
    for index, name in enumerate(EXTRAS):
        if name in (only or drawn):
            try:
                case = case.replace(
                    **globals()[f"_{name}"](case, np.random.default_rng([seed, index]))
                )
            except ucac.InputError as error:
                assert "islands the load" in str(error)
    return case


def _lines(case, rng):
    lines, buses, units = case.branches, case.buses, case.generators
    lost = rng.choice(lines.name[:3], rng.integers(1, 3), replace=False)
    room = rng.choice([np.nan, 0.03, -0.01])
    return dict(
        contingencies=[dict(contingency=f"lose {name}", branch=name) for name in lost],
        branches=dict(emergency_mva=lines.rate_mva * rng.choice([np.nan, 1.2, 2])),
        buses=dict(emergency_vmin_pu=buses.vmin_pu - room, emergency_vmax_pu=buses.vmax_pu + room),
        generators=dict(corrective_mw=rng.choice([0, 5, 25, np.inf], len(units.name))),
    )


def _units(case, rng):
    rows, names = case.tables()["contingencies"].to_dict("records"), case.generators.name
    name = rng.choice(["lose a unit", *case.contingencies.name[:1]])
    return dict(
        contingencies=[*rows, dict(contingency=name, generator=rng.choice(names))],
        generators=dict(corrective_mw=rng.choice([0, 15, 40, np.inf], len(names))),
    )


def _movable(case, rng):
    low = rng.uniform(0.88, 1.02)
    ratios = dict(tap_min=low, tap_max=low + rng.uniform(0.03, 0.15))
    return dict(branches={rng.choice(case.branches.name[:3]): ratios})


def _switched(case, rng):
    sizes = rng.choice([-20, -8, 6, 15, 30], rng.integers(1, 3))
    buses, steps = rng.choice(case.buses.name[:3], len(sizes)), rng.integers(1, 4, len(sizes))
    return dict(
        shunts=dict(shunt=["a", "b"][: len(sizes)], bus=buses, step_mvar=sizes, steps=steps)
    )


def _planned(case, rng):
    period, branch = rng.integers(1, case.periods + 1), rng.choice(case.branches.name[:3])
    return dict(branch_outages=[dict(period=period, branch=branch)])


def _zones(case, rng):
    bus = case.buses.name[rng.choice(case.generators.bus[:3])]
    needs = [
        dict(period=t + 1, zone="z", reserve_mw=rng.uniform(0, 30)) for t in range(case.periods)
    ]
    return dict(zones=[dict(zone="z", bus=bus)], zone_reserve=needs)
