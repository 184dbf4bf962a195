"""On one bus, our optimum is that of UnitCommitment.jl's rules."""

import random

import numpy as np
import pytest

import ucac
from tests.formats.foreign_samples import write
from tests.oracles.ucjl_milp import optimum
from ucac.studies.handover import held_on, window_case


def random_unit(rng, periods, newer):
    low, width = rng.choice([0, 10, 20]), rng.choice([30, 50])
    slope, idle, on = rng.randint(5, 50), rng.choice([0, 100, 600]), rng.random() < 0.6
    lows = [low + rng.choice([0, 0, 5]) for _ in range(periods)]
    moves = not newer and rng.random() < 0.25
    middle = idle + slope * width / 2
    unit = {
        "Bus": "b1",
        "Type": "Thermal",
        "Production cost curve (MW)": [lows if moves else low, low + width / 2, low + width],
        "Production cost curve ($)": [
            [idle + slope * (x - low) for x in lows] if moves else idle,
            middle,
            middle + (slope + rng.randint(0 if moves else -4, 20)) * width / 2,
        ],
        "Initial status (h)": rng.randint(1, 3) * (1 if on else -1),
        "Initial power (MW)": on * max(low + rng.choice([-3, 0, 10, width, width + 2]), 0),
    }
    optional = {
        "Ramp up limit (MW)": rng.choice([10, 20, 35]),
        "Ramp down limit (MW)": rng.choice([10, 20, 35]),
        "Startup limit (MW)": low + rng.choice([-5, 5, 25]) * bool(low),
        "Shutdown limit (MW)": max(low + rng.choice([-5, 0, 5, 25]), 0),
        "Minimum uptime (h)": rng.choice([1, 1, 2]),
        "Minimum downtime (h)": rng.choice([1, 1, 2]),
        "Shutdown cost ($)": 40 * newer,
    }
    unit |= {key: value for key, value in optional.items() if rng.random() < 0.5}
    if rng.random() < 0.7:
        unit["Startup delays (h)"] = rng.choice([[1, 2, 4], [2, 3, 5], [3, 3, 4], [2, 6, 7]])
        unit["Startup costs ($)"] = rng.choice([[0, 200, 500], [50, 20, 300]])
    if rng.random() < 0.2:
        unit["Commitment status"] = [rng.choice([None] * 4 + [True, False]) for _ in lows]
    return unit | {"Reserve eligibility": ["r1"] * (rng.random() < 0.8)}


def random_day(seed):
    rng = random.Random(seed)
    periods, step, newer = rng.randint(3, 7), rng.choice([60, 60, 30]), seed % 3 == 0
    units = [random_unit(rng, periods, newer) for _ in range(3)]
    return {
        "Parameters": {
            "Version": "0.5" if newer else "0.4",
            "Time horizon (min)": periods * step,
            "Time step (min)": step,
            "Power balance penalty ($/MW)": rng.choice([-1 if newer else 1000, 80, 1000]),
        },
        "Buses": {"b1": {"Load (MW)": [rng.choice([40, 60, 80, 120]) for _ in range(periods)]}},
        "Generators": {f"g{g}": unit for g, unit in enumerate([*units, units[0]])},
        "Reserves": {
            "r1": {
                "Type": "spinning",
                "Amount (MW)": [rng.choice([0, 8, 20]) for _ in range(periods)],
            }
        },
    }


@pytest.mark.parametrize("seed", [*range(10), 29])
def test_the_optimum_is_that_of_an_independent_milp(tmp_path, seed):
    day = random_day(seed)
    result, wanted = ucac.solve(write(tmp_path, "day.json", day), gap=1e-5, workers=1), optimum(day)
    assert result.status == ("infeasible" if wanted is None else "optimal")
    if wanted is not None:
        assert result.objective == pytest.approx(wanted, rel=2e-5)
        assert result.lower_bound <= wanted * (1 + 1e-6)


def one_bus_day(tmp_path, version, loads, reserve, data):
    """A dear unit that holds no reserve, and a cheap one with `data`."""
    day = random_day(1)
    day["Parameters"] = {"Version": version, "Time horizon (min)": 60 * len(loads)}
    day["Buses"]["b1"]["Load (MW)"], day["Reserves"]["r1"]["Amount (MW)"] = loads, reserve
    unit = {"Bus": "b1", "Initial status (h)": -5, "Initial power (MW)": 0}
    unit["Production cost curve (MW)"] = [10, 100]
    cheap = {"Production cost curve ($)": [100, 1000], "Reserve eligibility": ["r1"]}
    day["Generators"] = {
        "cheap": unit | cheap | data,
        "dear": unit | {"Production cost curve ($)": [500, 5000]},
    }
    return ucac.read_case(write(tmp_path, "day.json", day))


@pytest.mark.parametrize(("version", "cost"), [("0.4", 500 + 1000 + 400), ("0.5", 1100)])
def test_before_0_5_reserve_counts_against_the_ramp_down(tmp_path, version, cost):
    """With 20 MW of reserve the cheap unit may give only 10 MW more than in the next period."""
    case = one_bus_day(tmp_path, version, [70, 40], [20, 0], {"Ramp down limit (MW)": 30})
    assert ucac.solve(case, workers=1).objective == pytest.approx(cost, rel=1e-3)


@pytest.mark.parametrize("seed", [2, 7, 29])
def test_the_rest_of_an_optimal_day_is_optimal_after_a_hand_over(tmp_path, seed):
    day = random_day(seed)
    for unit in day["Generators"].values():  # A window knows of no stop before the last.
        unit |= {"Startup delays (h)": [1, 3], "Startup costs ($)": [0, 200]}
    day["Parameters"]["Time horizon (min)"] *= 60 / day["Parameters"]["Time step (min)"]
    day["Parameters"]["Time step (min)"] = 60
    whole = ucac.solve(write(tmp_path, "day.json", day), gap=1e-5, workers=1)
    case, series = whole.case, vars(whole.schedule)
    past = ucac.Schedule(**{name: rows[:2] for name, rows in series.items()})
    fixed = np.full((case.periods - 2, 4), np.nan)
    fixed[0, held_on(case, past)] = 1
    rest = ucac.solve(window_case(case, past, case.periods), gap=1e-5, workers=1, commitment=fixed)
    joined = {name: np.vstack([series[name][:2], x]) for name, x in vars(rest.schedule).items()}
    verdict = ucac.check_schedule(case, ucac.Schedule(**joined))
    assert verdict.feasible and verdict.cost == pytest.approx(whole.objective, rel=1e-4)
