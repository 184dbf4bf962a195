"""Results for the report's tests, made without ucac's solver."""

import dataclasses
import functools

import numpy as np

from tests.oracles.random_cases import NONE, random_case
from tests.oracles.scip import enumerate_optimum
from ucac.case.build import build_case
from ucac.check.form import FIELDS
from ucac.result import Progress, Result, Schedule

AWKWARD = ("<script>window.broken = 1</script>", "=1+1", "_$\\oops$ 風\x1b[2J")
FEATURES = "taps shifts parallel shunts tight_ratings startup_steps condensers cost_curves outages"
FEATURES += " short_periods storage dc_lines shedding out_of_service"


@functools.cache
def full_result():
    """SCIP's schedule for a case with every kind of device, and units with awkward names."""
    switches = NONE | dict.fromkeys(FEATURES.split(), True)
    case = random_case(1, buses=3, units=2, periods=2, **switches)
    case = renamed(case, generators=AWKWARD)
    optimum = enumerate_optimum(case, time_limit=0)
    prices = 20.0 + np.arange(case.demand_mw.size).reshape(case.demand_mw.shape)
    schedule = Schedule(**optimum.dispatch, price_p=prices, price_q=-prices / 10)
    cost = optimum.upper
    log = (
        Progress(0.1, "start", None, None),
        Progress(0.2, "bound", None, 0.9 * cost),
        Progress(0.5, "schedule", cost, cost / 1.0005),
    )
    record = dict(options={"gap": 1e-3, "time_limit": None}, solvers={"SCIP": "10"})
    return Result("optimal", cost, cost / 1.0005, schedule, case, 0.6, log, **record)


def renamed(case, **names):
    tables = {key: dataclasses.replace(getattr(case, key), name=new) for key, new in names.items()}
    return dataclasses.replace(case, **tables)


def zero_schedule(case, **arrays):
    """Flat voltages, no prices, and zeros but for `arrays`."""
    zeros = {
        field: np.zeros((case.periods, len(getattr(case, table).name)))
        for table, fields in FIELDS.items()
        for field in fields
    }
    flat, unknown = zeros["vm_pu"] + 1, zeros["vm_pu"] + np.nan
    defaults = dict(on=zeros["on"] > 0, vm_pu=flat, price_p=unknown, price_q=unknown)
    return Schedule(**zeros | defaults | arrays)


def fleet_result(on, buses=1, **settings):
    """Units that give 10 MW at $2/MWh where `on`, and a chain of buses that carries nothing."""
    on = np.array(on, bool)
    limits = dict(pmin_mw=0, pmax_mw=20, qmin_mvar=-5, qmax_mvar=5, cost_linear=2, initial_h=1)
    chain = [dict(from_bus=b, to_bus=b + 1, r_pu=0.01, x_pu=0.1) for b in range(1, buses)]
    case = build_case(
        buses=[dict(bus=b + 1, vmin_pu=0.9, vmax_pu=1.1) for b in range(buses)],
        branches=chain or None,
        generators=[dict(generator=f"G{g + 1}", bus=1, **limits) for g in range(on.shape[1])],
        demand=[
            dict(period=t + 1, bus=1, p_mw=10 * row.sum(), q_mvar=0) for t, row in enumerate(on)
        ],
        **settings,
    )
    schedule = zero_schedule(case, on=on, p_mw=10.0 * on)
    return Result("feasible", 20.0 * on.sum() * case.period_h, None, schedule, case)


def without_schedule(status, **fields):
    case = fleet_result([[1]]).case
    return dataclasses.replace(Result(status, None, None, None, case), **fields)
