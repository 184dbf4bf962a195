"""Small inputs in other tools' formats, made up for these tests."""

import json

BUSES = ["10 3 0 0 0 0 1 1 0 230 1 1.06 0.94", "20 1 80 20 0 0 1 1 0 230 1 1.1 0.9",
         "35 1 20 -4 2 15 1 1 0 230 1 1.05 0.95"]  # fmt: skip
UNITS = ["10 0 0 60 -40 1 100 1 150 10", "20 0 0 30 -20 1 100 1 70 5"]
BRANCHES = ["10 20 0.01 0.1 0.02 120 0 0 0 0 1 -30 30", "20 35 0.02 0.2 0 0 0 0 0 0 1 -360 360"]
COSTS = ["2 300 40 3 0.01 20 100", "2 50 0 3 0 35 10"]


def matpower_text(bus=BUSES, gen=UNITS, branch=BRANCHES, gencost=COSTS, tail=""):
    """With the default rows, buses start on line 5, units on 10, branches on 14, costs on 18."""
    matrices = {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    text = "function mpc = sample\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in matrices.items():
        if rows is not None:
            text += f"mpc.{name} = [\n" + "".join(f"\t{row};\n" for row in rows) + "];\n"
    return text + tail


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1), "utf-8")
    return path


def write_matpower(folder, **parts):
    return write(folder, "sample.m", matpower_text(**parts))


def curve(case, unit):
    rows = case.cost_curves.generator == case.generators.name.index(unit)
    return case.cost_curves.p_mw[rows].tolist(), case.cost_curves.cost[rows].tolist()


def starts(case, unit):
    rows = case.startup_costs.generator == case.generators.name.index(unit)
    return case.startup_costs.offline_h[rows].tolist(), case.startup_costs.cost[rows].tolist()


def noted(case, words):
    return any(words in note for note in case.notes)


def pglib_unit(points, steps, **changes):
    return {
        "must_run": 0, "power_output_minimum": points[0][0], "power_output_maximum": points[-1][0],
        "ramp_up_limit": 500.0, "ramp_down_limit": 500.0,
        "ramp_startup_limit": 500.0, "ramp_shutdown_limit": 500.0,
        "time_up_minimum": 1, "time_down_minimum": 1,
        "power_output_t0": 0.0, "unit_on_t0": 0, "time_up_t0": 0, "time_down_t0": 2,
        "startup": [{"lag": lag, "cost": cost} for lag, cost in steps],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
    } | changes  # fmt: skip


def pglib_day():
    """The peaker is needed in period 2 only, and its minimum up time keeps it for one more."""
    return {
        "time_periods": 3,
        "demand": [70.0, 140.0, 80.0],
        "reserves": [5.0, 10.0, 5.0],
        "thermal_generators": {
            "base": pglib_unit(
                [(20.0, 400.0), (60.0, 800.0), (100.0, 1600.0)], [(1, 900.0)],
                unit_on_t0=1, time_up_t0=5, time_down_t0=0, power_output_t0=50.0,
                ramp_up_limit=45.0, ramp_down_limit=70.0,
            ),
            "peak": pglib_unit(
                [(10.0, 600.0), (50.0, 2600.0)], [(1, 100.0), (3, 250.0)],
                time_up_minimum=2, ramp_startup_limit=45.0, ramp_shutdown_limit=48.0,
            ),
        },
        "renewable_generators": {
            "wind": {"power_output_minimum": [0.0, 2.0, 0.0],
                     "power_output_maximum": [10.0, 10.0, 30.0]},
        },
    }  # fmt: skip


def ucjl_day():
    """Version 0.2, on the buses of `matpower_text`."""
    return {
        "SOURCE": "made up",
        "Parameters": {"Time (h)": 2, "Power balance penalty ($/MW)": 1000.0},
        "Buses": {"b1": {"Load (MW)": 0.0}, "b2": {"Load (MW)": [40.0, 60.0]},
                  "b3": {"Load (MW)": 10.0}},
        "Generators": {
            "g1": {
                "Bus": "b1", "Production cost curve (MW)": [10.0, 50.0, 90.0],
                "Production cost curve ($)": [200.0, 1000.0, 2200.0],
                "Startup costs ($)": [300.0, 450.0], "Startup delays (h)": [2, 4],
                "Ramp up limit (MW)": 30.0, "Ramp down limit (MW)": 35.0,
                "Startup limit (MW)": 25.0, "Shutdown limit (MW)": 28.0,
                "Minimum uptime (h)": 3, "Minimum downtime (h)": 2,
                "Initial status (h)": 6, "Initial power (MW)": 45.0,
            },
            "g2": {
                "Bus": "b2", "Production cost curve (MW)": [15.0],
                "Production cost curve ($)": [700.0], "Provides spinning reserves?": False,
                "Initial status (h)": -3, "Initial power (MW)": 0.0,
            },
        },
        "Transmission lines": {
            "l1": {"Source bus": "b1", "Target bus": "b2", "Susceptance (S)": 10.0,
                   "Normal flow limit (MW)": 99.0},
            "l2": {"Source bus": "b3", "Target bus": "b2", "Susceptance (S)": 5.0},
        },
        "Contingencies": {"c1": {"Affected lines": ["l1"]}},
        "Reserves": {"Spinning (MW)": [4.0, 6.0]},
    }  # fmt: skip


_RTS_UNIT_HEADER = (
    "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,QMax MVAR,QMin MVAR,Min Down Time Hr,Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,"
    "Start Heat Warm MBTU,Start Heat Hot MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,"
    "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,Output_pct_3,HR_avg_0,HR_incr_1,"
    "HR_incr_2,HR_incr_3,VOM,Pump Load MW,Storage Roundtrip Efficiency\n"
)
_RTS_TABLES = {
    "bus.csv": "Bus ID,MW Load,MVAR Load,MW Shunt G,MVAR Shunt B,Area\n"
    "101,30,6,0,0,1\n102,10,5,0,-20,1\n201,50,10,0,0,2\n",
    "branch.csv": "UID,From Bus,To Bus,R,X,B,Cont Rating,LTE Rating,Tr Ratio\n"
    "A1,101,102,0.01,0.1,0.2,175,190,0\nAB,102,201,0.002,0.08,0,400,500,1.015\n",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nDC1,101,201,25\n",
    "gen.csv": _RTS_UNIT_HEADER
    + "coal,101,STEAM,100,40,50,-30,4,8,0.5,12,3,1,900,500,200,70,15,2,0.4,0.7,1,NA,"
    "12000,8000,9000,NA,1.5,0,0\n"
    + "".join(
        f"{head}{',0' * 20},{tail}\n"
        for head, tail in (
            ("river,102,HYDRO,50,0,16,-10", "0,0,0"),
            ("wind,201,WIND,80,0,0,0", "0,0,0"),
            ("tower,201,CSP,20,5,0,0", "1.1,0,0"),
            ("sync,102,SYNC_COND,0,0,200,-50", "0,0,0"),
            ("battery,201,STORAGE,12,0,0,0", "0,10,81"),
        )
    ),
    "storage.csv": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh,position\n"
    "tower,tower_head,1.2,0,head\nbattery,low,9,9,tail\nbattery,high,0.04,0.015,head\n",
    "reserves.csv": "Reserve Product,Requirement (MW)\nSpin_Up_R1,40\nSpin_Up_R2,3\nReg_Up,70\n",
    "timeseries_pointers.csv": "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n"
    + "".join(
        f"DAY_AHEAD,{pointer},50,../timeseries_data_files/ALL/hours.csv\n"
        for pointer in (
            "Area,1,MW Load", "Area,2,MW Load", "Generator,river,PMax MW",
            "Generator,river,PMin MW", "Generator,wind,PMax MW",
            "Generator,tower_head,Natural_Inflow", "Reserve,Spin_Up_R1,Requirement",
        )
    )
    + "REAL_TIME,Area,1,MW Load,50,../timeseries_data_files/absent.csv\n",
}  # fmt: skip


def write_rts(folder):
    """Two days from 2020-02-28. Every series rises with the hour n, counted from 0."""
    for name, text in _RTS_TABLES.items():
        write(folder, f"RTS_Data/SourceData/{name}", text)
    hours = "".join(
        f"2020,2,{28 + n // 24},{n % 24 + 1},{40 + n},{25 + n},{n / 4},{n + 1},{n},{n / 10}\n"
        for n in range(48)
    )
    header = "Year,Month,Day,Period,1,2,river,wind,tower,Spin_Up_R1\n"
    write(folder, "RTS_Data/timeseries_data_files/All/hours.csv", header + hours)
    return folder
