import cmath
import json
from math import inf

import numpy as np
import pytest
from pytest import approx

import ucac
from tests.formats.damage import damaged_text, outcomes
from tests.formats.foreign_samples import curve, noted, starts, ucjl_day, write, write_matpower
from ucac.errors import InputError
from ucac.formats.cases import read_case

STORAGE = {
    "Bus": "b2", "Maximum level (MWh)": 40, "Initial level (MWh)": 9, "Charge efficiency": 0.8,
    "Maximum charge rate (MW)": 5, "Maximum discharge rate (MW)": 6,
    "Last period minimum level (MWh)": 7,
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(day, joined=False):
        network = write_matpower(tmp_path) if joined else None
        return read_case(write(tmp_path, "day.json", day), network=network)

    return read


def later_day():
    """Version 0.4, in half hours."""
    day = ucjl_day()
    day["Parameters"] = {"Version": "0.4", "Time horizon (min)": 60, "Time step (min)": 30}
    day["Generators"]["g1"] |= {"Type": "Thermal", "Reserve eligibility": ["r1", "flex"]}
    day["Generators"]["g2"] = {
        "Bus": "b2", "Type": "Thermal", "Production cost curve (MW)": [0, [10, 30]],
        "Production cost curve ($)": [5, [25, 65]], "Commitment status": [True, False],
    }  # fmt: skip
    day["Generators"]["sun"] = {
        "Bus": "b3", "Type": "Profiled", "Cost ($/MW)": 3, "Maximum power (MW)": [8, 2],
    }  # fmt: skip
    day["Reserves"] = {
        "r1": {"Type": "Spinning", "Amount (MW)": 7},
        "flex": {"Type": "flexiramp", "Amount (MW)": 50},
    }
    day["Price-sensitive loads"] = {"p": {"Bus": "b3", "Revenue ($/MW)": 20, "Demand (MW)": [4, 9]}}
    day["Storage units"] = {"s": dict(STORAGE)}
    return day


def test_version_0_2_on_one_bus(read):
    case = read(ucjl_day())
    units = case.generators
    assert case.demand_mw.tolist() == [[50], [70]] and case.reserve_mw.tolist() == [4, 6]
    assert (units.pmin_mw.tolist(), units.pmax_mw.tolist()) == ([10, 15], [90, 15])
    assert (units.ramp_up_mw.tolist(), units.ramp_down_mw.tolist()) == ([30, inf], [35, inf])
    assert (units.startup_limit_mw[0], units.shutdown_limit_mw[0]) == (25, 28)
    assert (units.min_up_h.tolist(), units.min_down_h.tolist()) == ([3, 1], [2, 1])
    assert (units.initial_h.tolist(), units.initial_mw[0]) == ([6, -3], 45)
    assert units.provides_reserve.tolist() == [True, False]
    assert curve(case, "g2") == ([15], [700]) and starts(case, "g1") == ([2, 4], [300, 450])
    assert all(noted(case, words) for words in ("1 contingency", "penalty", "flow limits"))


def test_joined_row_for_row(read):
    case = read(ucjl_day(), joined=True)
    assert case.buses.name == ("10", "20", "35") and noted(case, "row for row")
    assert case.demand_mw.tolist() == [[0, 40, 10], [0, 60, 10]]
    assert case.demand_mvar == approx(np.array([[0, 10, -2], [0, 15, -2]]))
    assert case.generators.bus.tolist() == [0, 1]
    assert case.generators.qmin_mvar.tolist() == [-40, -20]
    assert not case.generators.cost_linear.any()


def test_joined_by_number_in_any_order(read):
    day = ucjl_day()
    day["Buses"] = {"b35": {"Load (MW)": 3}, "b10": {"Load (MW)": 1}, "b20": {"Load (MW)": 2}}
    day["Generators"]["g1"]["Bus"], day["Generators"]["g2"]["Bus"] = "b20", "b35"
    del day["Transmission lines"]
    case = read(day, joined=True)
    assert case.demand_mw[0].tolist() == [1, 2, 3]
    assert case.generators.qmax_mvar.tolist() == [30, 0] and noted(case, "no reactive power: 'g2'")


def test_the_order_of_keys_does_not_change_the_match(tmp_path):
    day = ucjl_day()
    unit = day["Generators"]["g1"]
    day["Generators"], day["Buses"] = (
        {"g10": unit, "g9": unit},
        dict(reversed(day["Buses"].items())),
    )
    network = write_matpower(tmp_path, gen=[f"10 0 0 {q} 0 1 100 1 90 0" for q in (9, 10)])
    case = read_case(write(tmp_path, "day.json", day), network=network)
    assert (case.generators.name, case.generators.qmax_mvar.tolist()) == (("g10", "g9"), [10, 9])
    assert case.demand_mw[0].tolist() == [0, 40, 10]


def test_a_network_with_other_branches_is_refused(read):
    day = ucjl_day()
    day["Transmission lines"]["l2"]["Target bus"] = "b1"
    with pytest.raises(InputError, match="no branch for lines 'l2'"):
        read(day, joined=True)


def test_version_0_4_in_half_hours(read):
    case = read(later_day())
    units = case.generators
    assert (case.periods, case.period_h, units.name) == (2, 0.5, ("g1", "g2", "sun", "p"))
    assert (units.ramp_up_mw[0], units.startup_limit_mw[0], units.min_up_h[0]) == (60, 25, 3)
    assert curve(case, "g1")[1] == [400, 2000, 4400] and starts(case, "g1")[1] == [300, 450]
    assert curve(case, "g2") == ([0, 30], [10, 130])
    assert units.cost_linear.tolist() == [0, 0, 6, 40]
    assert case.availability.pmax_mw[:, 1:].tolist() == [[10, 8, 0], [30, 2, 0]]
    assert case.availability.pmin_mw[:, 3].tolist() == [-4, -9]
    assert case.availability.on[:, 1].tolist() == [1, 0] and not case.availability.out.any()
    assert case.shed_price == 2000
    assert units.provides_reserve.tolist() == [True, False, False, False]
    assert case.reserve_mw.tolist() == [7, 7] and noted(case, "not spinning ('flex')")
    storage = case.storage
    assert (storage.charge_mw[0], storage.discharge_mw[0]) == (5, 6)
    assert (storage.initial_mwh[0], storage.final_mwh[0], storage.energy_max_mwh[0]) == (9, 7, 40)
    assert (storage.charge_efficiency[0], storage.discharge_efficiency[0]) == (0.8, 1)


@pytest.mark.parametrize(
    ("section", "name", "key", "value", "message"),
    [
        ("Generators", "g1", "Ramp limit (MW)", 5, "unknown key"),
        ("Generators", "g1", "Bus", "b9", "'b9' is not under 'Buses'"),
        ("Generators", "g2", "Must run?", True, "must run while"),
        ("Generators", "g1", "Investment cost ($)", 5, "investment is not modelled"),
        ("Generators", "g1", "Must run", True, "unknown key"),
        ("Generators", "g1", "Initial status (h)", 0, "neither on nor off"),
        ("Generators", "g1", "Startup delays (h)", [2], "differ in length"),
        ("Generators", "g1", "Reserve eligibility", ["r9"], "'r9' is not under"),
        ("Generators", "g2", "Production cost curve ($)", [5, [25, 99]], "cost changes by period"),
        ("Generators", "sun", "Cost ($/MW)", [1, 2], "cost changes by period"),
        ("Storage units", "s", "Loss factor", 0.01, "loss factor is not modelled"),
        ("Storage units", "s", "Charge cost ($/MW)", 2, "cost is not modelled"),
        ("Buses", "b2", "Load (MW)", [1, 2, 3], "3 values, where the horizon has 2"),
        ("Buses", "b2", "Load (MW)", None, "missing"),
    ],
)
def test_what_is_wrong_or_not_modelled_is_named(read, section, name, key, value, message):
    day = later_day()
    day[section][name][key] = value
    with pytest.raises(InputError, match=f"day.json, '{section}' > '{name}'.*{message}"):
        read(day)


def test_a_huge_horizon_is_refused_before_it_is_expanded(read):
    with pytest.raises(InputError, match="past the limit"):
        read(ucjl_day() | {"Parameters": {"Time (h)": 10**12}})


def test_keys_that_cannot_change_the_problem_are_named(read):
    day = ucjl_day() | {"LICENSE": "CC BY", "metadata": {"Peak load (MW)": 70}}
    day["Generators"]["g1"] |= {"Fuel": "coal", "Latitude": 41.7}
    assert noted(read(day), "not used: 'SOURCE', 'LICENSE', 'metadata', 'Fuel', 'Latitude'")
    with pytest.raises(InputError, match="'Hydro': unknown key"):
        read(day | {"Hydro": {"h1": {"Inflow (MW)": 5}}})


def ac_day():
    return {
        "Parameters": {"Version": "0.5", "Time horizon (h)": 1, "Base MVA": 50},
        "Buses": {
            "a": {"Load (MW)": 0, "Minimum voltage (p.u.)": 1, "Maximum voltage (p.u.)": 1},
            "b": {"Load (MW)": 30, "Load (MVAr)": 9, "Minimum voltage (p.u.)": 0.8},
        },
        "Generators": {
            "grid": {
                "Bus": "a", "Type": "Profiled", "Cost ($/MW)": 20, "Maximum power (MW)": 90,
                "Minimum reactive power (MVAr)": -40, "Maximum reactive power (MVAr)": 40,
            }
        },
        "Branches": {
            "t": {
                "Source bus": "a", "Target bus": "b", "Resistance (p.u.)": 0.02,
                "Reactance (p.u.)": 0.1, "Shunt conductance (p.u.)": 0.03,
                "Shunt susceptance (p.u.)": 0.04, "Tap ratio (p.u.)": 1.05,
                "Phase shift (rad)": 0.2, "Normal flow limit (MVA)": 60,
            }
        },
        "Shunt devices": {
            "on": {"Bus": "b", "Conductance (p.u.)": 0.01, "Susceptance (p.u.)": 0.1},
            "off": {"Bus": "b", "Susceptance (p.u.)": 5, "Status": False},
        },
    }  # fmt: skip


def test_version_0_5_gives_the_power_flow_of_its_own_circuit(read):
    source, series, half = 1 / cmath.rect(1.05, 0.2), 0.02 + 0.1j, (0.03 + 0.04j) / 2
    voltage = source
    for _ in range(50):
        current = ((30 + 9j) / 50 / voltage).conjugate() + (half + 0.01 + 0.1j) * voltage
        voltage = source - series * current
    supplied = 50 * source * (current + half * source).conjugate()

    schedule = ucac.solve(read(ac_day()), workers=1).schedule
    assert complex(schedule.p_mw[0, 0], schedule.q_mvar[0, 0]) == approx(supplied, abs=1e-3)
    angle = np.radians(schedule.va_deg[0, 1] - schedule.va_deg[0, 0])
    assert cmath.rect(schedule.vm_pu[0, 1], angle) == approx(voltage, abs=1e-5)


def test_a_lone_bus_needs_no_voltage_limits(read):
    day = ac_day() | {"Branches": {}, "Shunt devices": {}}
    day["Buses"] = {"a": {"Load (MW)": 30, "Load (MVAr)": 9}}
    result = ucac.solve(read(day), workers=1)
    assert (result.objective, result.schedule.q_mvar[0, 0]) == approx((600, 9), rel=1e-5)


@pytest.mark.parametrize("day", [later_day(), ac_day()])
def test_damaged_files_give_only_cases_and_clear_errors(tmp_path, day):
    path, text = tmp_path / "day.json", json.dumps(day, indent=1)
    counts = outcomes(path, (damaged_text(text, k) for k in range(200)), lambda: read_case(path))
    assert counts["read"] and counts["refused"]


def lone_unit(buses, version="0.5", step_minutes=60, **unit):
    """Two steps, and 100 MW at 10 $/MW a step."""
    parameters = {"Time horizon (min)": 2 * step_minutes, "Time step (min)": step_minutes}
    unit |= {"Bus": "a", "Type": "Profiled", "Cost ($/MW)": 10, "Maximum power (MW)": 100}
    return {
        "Parameters": parameters | {"Version": version, "Power balance penalty ($/MW)": 300},
        "Buses": buses,
        "Generators": {"g": unit},
    }


@pytest.mark.parametrize("step_minutes", [60, 15])
def test_a_negative_load_is_curtailed_at_the_penalty(read, step_minutes):
    buses = {"a": {"Load (MW)": 20}, "b": {"Load (MW)": [-26, 5]}}
    result = ucac.solve(read(lone_unit(buses, step_minutes=step_minutes)), gap=1e-6, workers=1)
    assert result.objective == approx(6 * 300 + 25 * 10, rel=1e-5)
    assert result.case.generators.name == ("g", "curtailment at b")
    assert noted(result.case, "at most the net load is shed")
    older = read(lone_unit(buses, "0.4"))
    assert older.generators.name == ("g",) and noted(older, "negative load is never curtailed")


def test_reactive_load_is_noted_as_shed_otherwise(read):
    for mvar in (30, -30, 0):
        buses = {"a": {"Load (MW)": 50, "Load (MVAr)": mvar}}
        case = read(lone_unit(buses, **{"Maximum reactive power (MVAr)": 10}))
        assert noted(case, "curtails each on its own") == bool(mvar)
