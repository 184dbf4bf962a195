"""Reading ten times the usual size should take about ten times the time and memory.

    python bench/reading.py [--units 200] [--repeats 3]

Each format holds a synthetic day, once with the usual number of units and buses and once with ten
times as many. Time is the best of the repeats, in processor seconds. Memory is the peak of what
Python and NumPy allocate during one more reading. Fixed costs make a ratio smaller than ten.
"""

import argparse
import json
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ucac.case.build import build_case
from ucac.formats.cases import read_case, write_case

HOURS = 24
SHAPE = (0.7 + 0.2 * np.sin(np.arange(HOURS))).round(4)


def ours(suffix, folder, units):
    buses = np.arange(1, units + 1)
    case = build_case(
        buses={"bus": buses, "vmin_pu": 0.9, "vmax_pu": 1.1},
        branches={"from_bus": buses[:-1], "to_bus": buses[1:], "r_pu": 0.01, "x_pu": 0.1},
        generators={"generator": buses, "bus": buses, "pmax_mw": 100, "initial_h": 1},
        startup_costs={"generator": buses, "offline_h": 1, "cost": 500},
        demand=np.random.default_rng(0).uniform(20, 80, (HOURS, units)).round(3),
    )
    write_case(case, folder / f"day{suffix}")
    return partial(read_case, folder / f"day{suffix}")


def matpower(folder, units):
    buses = range(1, units + 1)
    matrices = {
        "bus": [f"{i} {3 if i == 1 else 2} 50 10 0 0 1 1 0 230 1 1.1 0.9" for i in buses],
        "gen": [f"{i} 50 0 40 -40 1 100 1 100 10" for i in buses],
        "branch": [f"{i} {i + 1} 0.01 0.1 0 200 0 0 0 0 1 -30 30" for i in buses[:-1]],
        "gencost": ["2 500 0 3 0.01 20 100" for _ in buses],
    }
    lines = ["function mpc = day", "mpc.version = '2';", "mpc.baseMVA = 100;"]
    for name, rows in matrices.items():
        lines += [f"mpc.{name} = [", *(f"{row};" for row in rows), "];"]
    (folder / "day.m").write_text("\n".join(lines) + "\n")
    return partial(read_case, folder / "day.m")


def matpower_day(folder, units):
    names = [f"G{i + 1}" for i in range(units)]
    save(folder / "units.csv", {"generator": names, "min_up_h": 3, "initial_h": 5})
    save(folder / "profile.csv", {"period": range(1, HOURS + 1), "factor": SHAPE})
    read = matpower(folder, units)
    return partial(read, units=folder / "units.csv", profile=folder / "profile.csv")


def psse(folder, units):
    buses = range(1, units + 1)
    sections = (
        [f"{i}, 'BUS {i}', 230, 2, 1, 1, 1, 1, 0, 1.1, 0.9" for i in buses],
        [f"{i}, '1', 1, 1, 1, 50, 10" for i in buses],
        [],
        [f"{i}, '1', 50, 0, 40, -40, 1, 0, 100, 0, 1, 0, 0, 1, 1, 100, 100, 10" for i in buses],
        [f"{i}, {i + 1}, '1', 0.01, 0.1, 0, 200" for i in buses[:-1]],
        [f"{i}, {i + 1}, 0, 'T'\n0.01, 0.1\n1.02\n1" for i in buses[:-1:4]],
    )
    lines = ["0, 100, 33", "", "", *(line for rows in sections for line in (*rows, "0")), "Q"]
    (folder / "day.raw").write_text("\n".join(lines) + "\n")
    return partial(read_case, folder / "day.raw")


def pglib_uc(folder, units):
    unit = {
        "must_run": 0, "power_output_minimum": 10, "power_output_maximum": 100,
        "ramp_up_limit": 50, "ramp_down_limit": 50, "ramp_startup_limit": 50,
        "ramp_shutdown_limit": 50, "time_up_minimum": 3, "time_down_minimum": 3,
        "power_output_t0": 50, "unit_on_t0": 1, "time_up_t0": 5, "time_down_t0": 0,
        "startup": [{"lag": 3, "cost": 500}],
        "piecewise_production": [{"mw": p, "cost": p * p} for p in (10, 40, 70, 100)],
    }  # fmt: skip
    wind = {"power_output_minimum": [0] * HOURS, "power_output_maximum": (20 * SHAPE).tolist()}
    content = {
        "time_periods": HOURS,
        "demand": (50 * units * SHAPE).tolist(),
        "reserves": [10] * HOURS,
        "thermal_generators": {f"G{i}": unit for i in range(units // 2)},
        "renewable_generators": {f"W{i}": wind for i in range(units // 2)},
    }
    (folder / "day.json").write_text(json.dumps(content))
    return partial(read_case, folder / "day.json")


def unit_commitment_jl(folder, units):
    unit = {
        "Type": "Thermal",
        "Production cost curve (MW)": [10, 40, 70, 100],
        "Production cost curve ($)": [100, 1600, 4900, 10000],
        "Initial status (h)": 5,
        "Initial power (MW)": 50,
    }
    content = {
        "Parameters": {"Version": "0.4", "Time horizon (h)": HOURS},
        "Buses": {f"b{i}": {"Load (MW)": (50 * SHAPE).tolist()} for i in range(units)},
        "Generators": {f"g{i}": unit | {"Bus": f"b{i}"} for i in range(units)},
    }
    (folder / "day.json").write_text(json.dumps(content))
    return partial(read_case, folder / "day.json")


def rts_gmlc(folder, units):
    buses = np.arange(1, units + 1)
    wind = [f"W{i}" for i in buses[1::2]]
    clock = {"Year": 2020, "Month": 1, "Day": 1, "Period": range(1, HOURS + 1)}
    tables = {
        "bus": {
            "Bus ID": buses, "MW Load": 50, "MVAR Load": 10, "MW Shunt G": 0, "MVAR Shunt B": 0,
            "Area": 1,
        },
        "branch": {
            "UID": buses[:-1], "From Bus": buses[:-1], "To Bus": buses[1:], "R": 0.01, "X": 0.1,
            "B": 0, "Cont Rating": 200, "Tr Ratio": 0,
        },
        "gen": {
            "GEN UID": [f"G{i}" if i % 2 else f"W{i}" for i in buses], "Bus ID": buses,
            "Unit Type": np.where(buses % 2, "CT", "WIND"), "PMin MW": 10 * (buses % 2),
            "PMax MW": 100, "QMin MVAR": -40, "QMax MVAR": 40, "Ramp Rate MW/Min": 1,
            "Min Up Time Hr": 3, "Min Down Time Hr": 3, "Non Fuel Shutdown Cost $": 0,
            "Non Fuel Start Cost $": 0, "Fuel Price $/MMBTU": 3, "VOM": 0,
            "Output_pct_0": 0.1, "Output_pct_1": 1, "HR_avg_0": 9000, "HR_incr_1": 8000,
            **{f"Start Time {warmth} Hr": 3 for warmth in ("Hot", "Warm", "Cold")},
            **{f"Start Heat {warmth} MBTU": 90 for warmth in ("Hot", "Warm", "Cold")},
        },
        "timeseries_pointers": {
            "Simulation": "DAY_AHEAD", "Category": ["Area"] + ["Generator"] * len(wind),
            "Object": [1, *wind], "Parameter": ["MW Load"] + ["PMax MW"] * len(wind),
            "Data File": "../series.csv",
        },
    }  # fmt: skip
    (folder / "SourceData").mkdir()
    for name, columns in tables.items():
        save(folder / "SourceData" / f"{name}.csv", columns)
    save(folder / "series.csv", clock | {1: 50 * units * SHAPE} | dict.fromkeys(wind, 20 * SHAPE))
    return partial(read_case, folder, start="2020-01-01")


def save(path, columns):
    pd.DataFrame(columns).to_csv(path, index=False)


FORMATS = {
    "CSV folder": partial(ours, ""),
    "Excel": partial(ours, ".xlsx"),
    "HDF5": partial(ours, ".h5"),
    "MATPOWER": matpower,
    "MATPOWER day": matpower_day,
    "PSS/E RAW": psse,
    "pglib-uc": pglib_uc,
    "UnitCommitment.jl": unit_commitment_jl,
    "RTS-GMLC": rts_gmlc,
}


def measure(write, units, repeats):
    """Seconds and peak MiB of reading one file."""
    with tempfile.TemporaryDirectory() as folder:
        read = write(Path(folder), units)
        assert len(read().generators.name) == units  # This also loads the reader's modules.
        seconds = []
        for _ in range(repeats):
            start = time.process_time()
            read()
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        read()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([min(seconds), peak / 2**20])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--units", type=int, default=200, help="the usual size, rounded to even")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    units = options.units // 2 * 2
    print(f"| format | s at {units} units | time at 10× | MiB at {units} units | memory at 10× |")
    print("|---|---|---|---|---|")
    for name, write in FORMATS.items():
        usual = measure(write, units, options.repeats)
        ratio = measure(write, 10 * units, options.repeats) / usual
        print(f"| {name} | {usual[0]:.3f} | {ratio[0]:.1f}× | {usual[1]:.1f} | {ratio[1]:.1f}× |")


if __name__ == "__main__":
    main()
