"""A small case with every feature, and a feasible schedule for it, made without a solver.

Voltages and outputs are chosen first. The loads are then whatever balances them, worked out one
branch at a time from the admittance matrix.
"""

import cmath
import math
from dataclasses import replace
from functools import cache

import numpy as np

from ucac.case.build import build_case
from ucac.result import Progress, Result, Schedule

PERIODS = 6
# By hand, at half an hour a period. Running: base 3,889.125, peak 2,370, wind 0. Shedding 2 MWh at
# 500: 1,000. The start of peak after 2 h off: 70. Its stop: 11. The trip of base: 7.
COST = 7347.125


@cache
def rich_case():
    buses = [
        dict(bus="north", vmin_pu=0.9, vmax_pu=1.1, gs_mw=1.5, bs_mvar=8),
        dict(bus="south", vmin_pu=0.9, vmax_pu=1.1),
        dict(bus="Süd =1", vmin_pu=0.9, vmax_pu=1.1),
        dict(bus="dead", vmin_pu=0.9, vmax_pu=1.1, gs_mw=50, in_service=False),
    ]
    line = dict(r_pu=0.02, x_pu=0.2, b_pu=0.04)
    limits = dict(rate_mva=90, angle_min_deg=-20, angle_max_deg=20)
    branches = [
        dict(branch="a", from_bus="north", to_bus="south", **line, **limits),
        dict(branch="b", from_bus="Süd =1", to_bus="south", **line, tap=1.03, shift_deg=-4),
        dict(branch="open", from_bus="north", to_bus="Süd =1", **line, in_service=False),
        dict(branch="stub", from_bus="north", to_bus="dead", **line),
    ]
    unit = dict(qmin_mvar=-30, qmax_mvar=30, cost_fixed=0, cost_linear=0, cost_quadratic=0)
    base = dict(generator="base", bus="north", pmin_mw=40, pmax_mw=150, ramp_up_mw=60)
    base |= dict(ramp_down_mw=40, min_up_h=9, initial_h=1, initial_mw=100, must_run=True)
    base |= dict(cost_fixed=100, cost_linear=12, cost_quadratic=0.01, shutdown_cost=7)
    peak = dict(generator="peak", bus="south", pmin_mw=20, pmax_mw=80, ramp_up_mw=50)
    peak |= dict(ramp_down_mw=50, startup_limit_mw=35, shutdown_limit_mw=40, shutdown_cost=11)
    peak |= dict(min_up_h=1.5, min_down_h=2, initial_h=-1.5)
    wind = dict(generator="wind", bus="Süd =1", pmin_mw=0, pmax_mw=60, initial_h=5)
    lost = dict(generator="lost", bus="dead", pmin_mw=5, pmax_mw=9, initial_h=5, must_run=True)
    lost |= dict(cost_fixed=1000, shutdown_cost=1000)
    store = dict(storage="cell", bus="south", charge_mw=20, discharge_mw=20, energy_min_mwh=2)
    store |= dict(energy_max_mwh=22, initial_mwh=10, final_mwh=12, qmin_mvar=-5, qmax_mvar=5)
    link = dict(dc_line="link", from_bus="north", to_bus="Süd =1", pmin_mw=0, pmax_mw=30)
    link |= dict(qmin_from_mvar=-4, qmax_from_mvar=4, qmin_to_mvar=-4, qmax_to_mvar=4)
    periods = range(1, PERIODS + 1)
    return build_case(
        name="rich",
        period_h=0.5,
        shed_price=500,
        notes=("A note on the case.",),
        buses=buses,
        branches=branches,
        generators=[unit | g for g in (base, peak, wind | {"provides_reserve": False}, lost)],
        startup_costs=[
            dict(generator="peak", offline_h=hours, cost=cost)
            for hours, cost in ((1, 50), (2, 70), (3, 90))
        ],
        cost_curves=[
            dict(generator="peak", p_mw=p, cost=cost)
            for p, cost in ((20, 1000), (40, 1900), (80, 4300))
        ],
        availability=[
            dict(period=6, generator="base", out=True),
            dict(period=3, generator="wind", pmin_mw=25, pmax_mw=30),
        ],
        condensers=[dict(condenser="sync", bus="south", qmin_mvar=-10, qmax_mvar=10)],
        storage=[store | dict(charge_efficiency=0.8, discharge_efficiency=0.5)],
        dc_lines=[link | dict(loss_mw=1, loss_fraction=0.05)],
        reserve=[dict(period=t, reserve_mw=5 * (t < 6)) for t in periods],
        demand=[dict(period=t, bus="south", p_mw=1, q_mvar=1) for t in periods],
    )


def rich_schedule(seed=0):
    rng = np.random.default_rng(seed)

    def columns(*series):
        return np.array(series, float).T

    none = [0] * PERIODS
    on = columns([1, 1, 1, 1, 1, 0], [0, 1, 1, 1, 0, 0], [1] * 6, none) > 0
    live = np.array([1, 1, 1, 0])
    return Schedule(
        on=on,
        p_mw=columns([100, 110, 120, 110, 115, 0], [0, 30, 42, 26, 0, 0], [28] * 6, none),
        q_mvar=rng.uniform(-20, 20, on.shape) * on,
        reserve_mw=columns([5, 5, 5, 5, 5, 0], none, none, none),
        vm_pu=rng.uniform(0.98, 1.02, (PERIODS, 4)) * live,
        va_deg=rng.uniform(-1, 1, (PERIODS, 4)) * live + [3, 0, -1, 0],
        shed_mw=columns(none, [0, 0, 4, 0, 0, 0], none, none),
        condenser_q_mvar=rng.uniform(-9, 9, (PERIODS, 1)),
        charge_mw=columns([10, 10, 0, 0, 0, 5]),
        discharge_mw=columns([0, 0, 6, 0, 0, 0]),
        energy_mwh=columns([14, 18, 12, 12, 12, 14]),
        storage_q_mvar=rng.uniform(-4, 4, (PERIODS, 1)),
        dc_p_mw=rng.uniform(5, 25, (PERIODS, 1)),
        dc_q_from_mvar=rng.uniform(-3, 3, (PERIODS, 1)),
        dc_q_to_mvar=rng.uniform(-3, 3, (PERIODS, 1)),
        price_p=np.where(live, rng.uniform(10, 50, (PERIODS, 4)), np.nan),
        price_q=np.where(live, rng.uniform(-1, 1, (PERIODS, 4)), np.nan),
    )


def flows(case, schedule, t, line):
    """MVA entering one branch at each end."""
    b = case.branches
    near, far = (
        cmath.rect(schedule.vm_pu[t, bus], math.radians(schedule.va_deg[t, bus]))
        for bus in (b.from_bus[line], b.to_bus[line])
    )
    y = 1 / complex(b.r_pu[line], b.x_pu[line])
    own = y + 0.5j * b.b_pu[line]
    ratio = cmath.rect(b.tap[line], math.radians(b.shift_deg[line]))
    into_near = own / abs(ratio) ** 2 * near - y / ratio.conjugate() * far
    into_far = own * far - y / ratio * near
    return 100 * near * into_near.conjugate(), 100 * far * into_far.conjugate()


def balance(case, s):
    """`case`, with the loads under which the schedule `s` balances."""
    served = np.zeros((PERIODS, 4), complex)
    for t, row in enumerate(served):
        row[:3] = s.p_mw[t, :3] + 1j * s.q_mvar[t, :3]
        row[0] -= complex(1.5, -8) * s.vm_pu[t, 0] ** 2
        row[1] += s.discharge_mw[t, 0] - s.charge_mw[t, 0]
        row[1] += 1j * (s.storage_q_mvar[t, 0] + s.condenser_q_mvar[t, 0])
        row[0] += complex(-s.dc_p_mw[t, 0], s.dc_q_from_mvar[t, 0])
        row[2] += complex(0.95 * s.dc_p_mw[t, 0] - 1, s.dc_q_to_mvar[t, 0])
        for line, ends in enumerate(([0, 1], [2, 1])):
            row[ends] -= flows(case, s, t, line)
    served[:, 3] = 77  # Ignored, as the bus is out of service.
    load = served * (1 + s.shed_mw / served.real)
    return replace(case, demand_mw=load.real, demand_mvar=load.imag)


@cache
def rich_result(seed=0):
    schedule = rich_schedule(seed)
    return Result(
        status="optimal",
        objective=COST,
        lower_bound=COST - 1,
        schedule=schedule,
        case=balance(rich_case(), schedule).replace(),  # Validated, as a case from a file is.
        seconds=1.25,
        log=(Progress(0.5, "bound", None, 7000.0), Progress(1.25, "done", COST, COST - 1)),
        notes=("A note on the run.",),
        options={
            "gap": 0.001,
            "time_limit": None,
            "solver": "highs",
            "seed": 3,
            "commitment": False,
        },
        solvers={"highs": "1.0"},
        version="0.1.0",
    )
