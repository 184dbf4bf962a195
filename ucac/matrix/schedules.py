"""Between a dispatch of the model and a schedule in the user's units."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Complexes
from ucac.matrix.devices.model import Dispatch, Model, UnitPoint
from ucac.matrix.network.states import settings, spread
from ucac.matrix.problem import Problem
from ucac.outcome import Schedule


def schedule_of(model: Model, dispatch: Dispatch) -> Schedule:
    """The network's state, and what each rule reports."""
    voltage = dispatch.voltage[:, : len(model.case.buses.name)]
    tap, steps = settings(model.case, model.grid, dispatch.voltage)
    reports = (rule.report(model, dispatch) for rule in model.blocks if rule.report)
    return Schedule(
        vm_pu=abs(voltage), va_deg=np.degrees(np.angle(voltage)), tap=tap, shunt_steps=steps,
        **{name: values for report in reports for name, values in report.items()},
    )  # fmt: skip


def point_of(problem: Problem, schedule: Schedule) -> UnitPoint | None:
    """The commitment and dispatch of an earlier schedule, if that commitment is legal here."""
    model, x = problem.units, problem.units.program.lower.copy()
    if schedule.on.shape != model.units.on.shape:
        return None
    for rule in model.blocks:
        if rule.recall is not None:
            rule.recall(model, schedule, x)
    point = problem.point(schedule.on.astype(bool), x)
    return point if problem.is_legal(point) else None


def voltages_of(model: Model, schedule: Schedule) -> Complexes | None:
    """A start at every bus of the grid, if an earlier schedule's voltages fit this case."""
    case, voltage = model.case, schedule.vm_pu * np.exp(1j * np.radians(schedule.va_deg))
    if voltage.shape != case.demand_mw.shape or not (abs(voltage) > 0).all():
        return None
    tap = schedule.tap if schedule.tap.shape == case.branch_out.shape else np.zeros(0)
    return spread(model.grid, voltage, tap)
