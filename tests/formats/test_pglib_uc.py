import gzip
import json
from math import inf

import numpy as np
import pytest
from pytest import approx

import ucac
from bench.pglib_uc import Interval, solve_milp, solve_ucac
from tests.formats.foreign_samples import (
    COSTS,
    UNITS,
    curve,
    noted,
    pglib_day,
    pglib_unit,
    starts,
    write,
    write_matpower,
    write_rts,
)
from ucac.errors import InputError
from ucac.formats.cases import read_case


def test_one_bus(tmp_path):
    (tmp_path / "day.json.gz").write_bytes(gzip.compress(json.dumps(pglib_day()).encode()))
    case = read_case(tmp_path / "day.json.gz")
    units = case.generators
    assert (case.name, units.name) == ("day", ("base", "peak", "wind"))
    assert case.demand_mw.tolist() == [[70], [140], [80]] and not case.demand_mvar.any()
    assert case.reserve_mw.tolist() == [5, 10, 5]
    assert units.initial_h.tolist() == [5, -2, inf] and units.initial_mw[0] == 50
    assert (units.ramp_up_mw[0], units.ramp_down_mw[0]) == (45, 70)
    assert (units.startup_limit_mw[1], units.shutdown_limit_mw[1]) == (45, 48)
    assert curve(case, "base") == ([20, 60, 100], [400, 800, 1600])
    assert starts(case, "peak") == ([1, 3], [100, 250])
    assert case.availability.pmin_mw[:, 2].tolist() == [0, 2, 0]
    assert case.availability.pmax_mw[:, 2].tolist() == [10, 10, 30]
    assert units.provides_reserve.tolist() == [True, True, False] and noted(case, "one bus")


def test_joined_to_a_matpower_file_by_its_unit_names(tmp_path):
    network = write_matpower(
        tmp_path,
        gen=[*UNITS, "35 0 0 1 -1 1 100 0 30 0", "35 0 0 9 -8 1 100 1 0 0", UNITS[0]],
        gencost=None,
        tail="mpc.gen_name = {'peak' 'CT'; 'base' 'ST'; 'wind' 'W'; 'sync' 'SC'; 'spare' 'CT'};",
    )
    case = read_case(write(tmp_path, "day.json", pglib_day()), network=network)
    assert case.generators.bus.tolist() == [1, 0, 2] and case.generators.in_service.all()
    assert case.generators.qmax_mvar.tolist() == [30, 60, 1]
    assert case.generators.pmax_mw.tolist() == [100, 50, 30]
    assert (case.condensers.name, case.condensers.qmin_mvar.tolist()) == (("sync",), [-8])
    assert case.demand_mw[0] == approx([0, 56, 14]) and case.demand_mvar[0] == approx([0, 14, -2.8])
    assert case.branches.rate_mva.tolist() == [120, inf] and noted(case, "left out: 'spare'")


def test_joined_to_an_rts_folder_or_to_a_case(tmp_path):
    day = pglib_day()
    day["thermal_generators"] = {"coal": day["thermal_generators"]["base"]}
    path, folder = write(tmp_path, "day.json", day), write_rts(tmp_path / "rts")
    case = read_case(path, network=folder)
    assert case.demand_mw[1] == approx(np.array([30, 10, 50]) * 140 / 90)
    assert case.generators.bus.tolist() == [0, 2] and case.generators.qmin_mvar.tolist() == [-30, 0]
    assert (case.condensers.name, case.dc_lines.name, case.storage.name) == (
        ("sync",),
        ("DC1",),
        (),
    )
    assert read_case(path, network=case).demand_mvar == approx(case.demand_mvar)


def test_a_network_without_the_units_is_refused(tmp_path):
    network = write_matpower(tmp_path, gencost=COSTS)
    with pytest.raises(InputError, match="none for 'base', 'peak', 'wind'"):
        read_case(write(tmp_path, "day.json", pglib_day()), network=network)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("140.0", '"high"', "'demand' > item 2: should be a valid number, not \"high\""),
        ("140.0", "NaN", "'demand' > item 2: should be a finite number"),
        ("140.0", "true", "'demand' > item 2"),
        ("140.0, ", "", "'demand': 2 values, where time_periods is 3"),
        ('"reserves"', '"reserve"', "'reserve': unknown key"),
        ('"time_up_t0": 5, ', "", "'base' > 'time_up_t0': this key is missing"),
        ('"peak"', '"base"', "'base' appears twice"),
        ('"cost": 800.0', '"cost": 1400.0', "'base'.*not convex"),
        ('"cost": 250.0', '"cost": 50.0', "'peak'.*falls"),
        ('"mw": 100.0', '"mw": 90.0', "'base'.*20 to 90 MW"),
        ("30.0]}}}", "30.0]", "line 1.*cut short"),
        ("[70.0", "[" * 200_000, "nested too deeply"),
    ],
    ids=range(12),
)
def test_faults_are_named(tmp_path, old, new, message):
    text = json.dumps(pglib_day()).replace(old, new)
    with pytest.raises(InputError, match=f"day.json.*{message}"):
        read_case(write(tmp_path, "day.json", text))


def test_the_reference_milp_and_ucac_find_the_cost_worked_out_by_hand(tmp_path):
    # The peaker could start warm in period 1 (100 $) or cold in period 2 (250 $). If it is early,
    # 5 MW of wind are curtailed so that the base unit can ramp from 55 to 100 MW.
    early = 100 + (750 + 600) + (1600 + 1600) + 700
    late = 250 + 800 + (1600 + 1600) + (600 + 600)
    path = write(tmp_path, "day.json", pglib_day())
    assert solve_milp(path, 0, 60) == approx((min(early, late),) * 2)
    assert ucac.solve(read_case(path), gap=1e-6).objective == approx(min(early, late))


@pytest.mark.parametrize("seed", range(6))
def test_ucac_agrees_with_the_reference_milp_on_random_fleets(tmp_path, seed):
    random = np.random.default_rng(seed)
    day = {"time_periods": 5, "thermal_generators": {}, "renewable_generators": {}}
    day["demand"] = random.uniform(40, 130, 5).tolist()
    day["reserves"] = random.uniform(0, 15, 5).tolist()
    for g in range(4):
        low, on = random.uniform(5, 20), g % 2
        up, down, hours = random.integers(1, 4, 3).tolist()
        cost = np.cumsum([random.uniform(50, 500), *np.sort(random.uniform(200, 1200, 2))])
        day["thermal_generators"][f"u{g}"] = pglib_unit(
            list(zip([low, low + 25, low + 50], cost, strict=True)), [(down, 60), (down + 1, 300)],
            unit_on_t0=on, time_up_t0=on * hours, time_down_t0=(1 - on) * hours,
            power_output_t0=on * (low + 12), time_up_minimum=up, time_down_minimum=down,
            ramp_up_limit=random.uniform(20, 50), ramp_down_limit=random.uniform(20, 50),
            ramp_startup_limit=low + 20, ramp_shutdown_limit=low + random.uniform(0, 25),
        )  # fmt: skip
    path = write(tmp_path, "day.json", day)
    reference = solve_milp(path, 0, 60)
    assert reference.cost < inf
    assert solve_ucac(path, 1e-6, 60) == approx(reference, rel=1e-5)


def test_overlap():
    assert Interval(1, 3).overlaps(Interval(2, 4)) and not Interval(1, 2).overlaps(Interval(3, 4))
    assert not Interval(1, 2).overlaps(Interval(inf, inf))
