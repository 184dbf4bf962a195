"""Small cases for the tests of our own formats."""

import dataclasses

import numpy as np

from ucac.case.build import build_case


def small(**changes):
    """Two buses, one branch, one unit and one period."""
    tables = {
        "buses": {"bus": [1, 2]},
        "branches": [{"from_bus": 1, "to_bus": 2, "x_pu": 0.1}],
        "generators": [{"generator": "G1", "bus": 1, "pmax_mw": 100, "initial_h": 1}],
        "demand": [{"period": 1, "bus": 2, "p_mw": 50}],
    }
    return build_case(**tables | changes)


def full_tables():
    """Every table and every column, with awkward names and a last period that has no load."""
    return {
        "buses": [
            dict(bus="007", vmin_pu=0.9, vmax_pu=1.1, gs_mw=0.5, bs_mvar=-2),
            dict(bus="1.0"),
            dict(bus="NA", in_service=False),
        ],
        "branches": [
            dict(branch=" lead", from_bus="007", to_bus="1.0", r_pu=0.1 + 0.2, x_pu=1 / 3,
                 b_pu=1e-300, rate_mva=80, tap=0.98, shift_deg=-70, angle_min_deg=-30,
                 angle_max_deg=0),
            dict(from_bus="1.0", to_bus="NA", r_pu=0, x_pu=-0.2, in_service=False),
        ],
        "generators": [
            dict(generator="=1+1", bus="007", pmin_mw=10, pmax_mw=90, qmin_mvar=-20, qmax_mvar=30,
                 cost_fixed=7, cost_linear=11, cost_quadratic=0.01, ramp_up_mw=40, ramp_down_mw=45,
                 startup_limit_mw=25, shutdown_limit_mw=35, min_up_h=1.25, min_down_h=2,
                 initial_h=np.inf, initial_mw=20, shutdown_cost=3, must_run=True),
            dict(generator='"wind", Süd; \'', bus="1.0", cost_fixed=0, cost_linear=0,
                 cost_quadratic=0, initial_h=-np.inf, provides_reserve=False, in_service=False),
        ],
        "startup_costs": [dict(generator="=1+1", offline_h=h, cost=2 * h) for h in (1, 4.5)],
        "cost_curves": [dict(generator="=1+1", p_mw=p, cost=p * p) for p in (10, 50, 90)],
        "condensers": [dict(condenser="'s-Gravenhage", bus="1.0", qmin_mvar=-5, qmax_mvar=6)],
        "storage": [
            dict(storage="@cell", bus="007", charge_mw=4, discharge_mw=5, energy_min_mwh=1,
                 energy_max_mwh=12, initial_mwh=6, final_mwh=7, charge_efficiency=0.9,
                 discharge_efficiency=0.8, qmin_mvar=-1, qmax_mvar=2),
        ],
        "dc_lines": [
            dict(dc_line="-link", from_bus="007", to_bus="1.0", pmin_mw=1, pmax_mw=15, loss_mw=0.2,
                 loss_fraction=0.02, qmin_from_mvar=-1, qmax_from_mvar=2, qmin_to_mvar=-3,
                 qmax_to_mvar=4, in_service=True),
        ],
        "demand": [
            dict(period=1, bus="1.0", p_mw=40.1, q_mvar=8),
            dict(period=2, bus="007", p_mw=-3, q_mvar=0),
            dict(period=3, bus="1.0", p_mw=0, q_mvar=0),
            dict(period=1, bus="007", p_mw=0, q_mvar=0),
            dict(period=2, bus="1.0", p_mw=0, q_mvar=0),
            dict(period=3, bus="007", p_mw=0, q_mvar=0),
        ],
        "reserve": [dict(period=t, reserve_mw=r) for t, r in [(1, 2), (2, 0), (3, 1.5)]],
        "availability": [
            dict(period=1, generator="=1+1", pmin_mw=0, pmax_mw=np.inf),
            dict(period=3, generator="=1+1", out=True),
        ],
    }  # fmt: skip


def full_case():
    settings = {"name": "+day", "base_mva": 50, "period_h": 0.5, "shed_price": 1000.125}
    return build_case(**full_tables(), **settings, notes=["Two\nlines.", "=SUM(A1)"])


def full_case_of_version_2():
    return full_case().replace(
        start="2024-10-27 02:30+01:00",
        time_zone="Europe/Berlin",
        unit_rules="ucjl-0.4",
        availability={"=1+1": {"on": [1, np.nan, 0]}},
        buses={"007": dict(emergency_vmin_pu=0.85, emergency_vmax_pu=np.inf)},
        branches={" lead": dict(tap_min=0.9, tap_max=1.1, emergency_mva=np.inf)},
        generators={"=1+1": dict(corrective_mw=0)},
        shunts=[dict(shunt="+bank", bus="007", step_mvar=-2.5, steps=3)],
        contingencies=[
            dict(contingency="=both", branch=" lead"),
            dict(contingency="NA", generator="=1+1"),
            dict(contingency="=both", generator="=1+1"),
        ],
        zones=[
            dict(zone="01", bus="007"),
            dict(zone="all", bus="007"),
            dict(zone="all", bus="1.0"),
        ],
        zone_reserve={"01": {"reserve_mw": [1, 0, 2]}, "all": {"reserve_mw": [0, 3, 0]}},
        branch_outages=[dict(period=2, branch=" lead")],
    )


def full_case_of_version_3():
    limits = dict(current_from_mva=70, current_to_mva=75.5, circuits=3)
    limits |= dict(emergency_current_from_mva=np.inf, emergency_current_to_mva=90)
    return full_case_of_version_2().replace(
        branches={" lead": limits},
        shunts=[
            dict(shunt="+bank", bus="007", step_mvar=-2.5, steps=3, bank="=01"),
            dict(shunt="alone", bus="1.0", step_mvar=4, steps=1),
            dict(shunt="second", bus="007", step_mvar=6, steps=2, bank="=01"),
        ],
    )


def assert_same(found, expected, path="case"):
    """Equal in every field, exactly."""
    if dataclasses.is_dataclass(expected):
        for name in vars(expected):
            assert_same(getattr(found, name), getattr(expected, name), f"{path}.{name}")
    elif isinstance(expected, np.ndarray):
        np.testing.assert_array_equal(found, expected, err_msg=path, strict=True)
    else:
        assert found == expected, path
