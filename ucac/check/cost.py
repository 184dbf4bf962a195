"""The cost of a schedule."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.unit_rules import UNIT_RULES
from ucac.check.units import HOURS_SLACK, History
from ucac.outcome import Schedule


def total_cost(case: Case, schedule: Schedule, history: History) -> float:
    """Dollars for running, shedding, starting and stopping. Only the first two scale with time."""
    units, p = case.generators, schedule.p_mw
    hourly = units.cost_fixed + (units.cost_linear + units.cost_quadratic * p) * p
    running = (hourly + curve_costs(case, p))[history.on].sum()
    shedding = (case.shed_price or 0.0) * schedule.shed_mw[:, case.buses.in_service].sum()
    starting = start_prices(case, history)[history.starts].sum()
    stopping = np.where(history.stops, units.shutdown_cost, 0.0).sum()
    return float(case.period_h * (running + shedding) + starting + stopping)


def curve_costs(case: Case, p_mw: Floats) -> Floats:
    """Shape (T, G). $/h on each unit's curve: the largest of its lines, or its single point."""
    curves = case.cost_curves
    unit = curves.generator
    left = np.flatnonzero((np.diff(unit) == 0) & (np.diff(curves.p_mw) > 0))
    slope = np.diff(curves.cost)[left] / np.diff(curves.p_mw)[left]
    lines = curves.cost[left] + slope * (p_mw[:, unit[left]] - curves.p_mw[left])
    value = np.zeros(p_mw.shape)
    value[:, unit] = curves.cost
    value[:, unit[left]] = -np.inf
    np.maximum.at(value.T, unit[left], lines.T)
    return value


def start_prices(case: Case, history: History) -> Floats:
    """Shape (T, G). What a unit pays if it starts in that period."""
    prices = _step_prices(case, history.hours)
    if UNIT_RULES[case.unit_rules].early_start_is_cold:
        for t, g in np.argwhere(history.starts):
            prices[t, g] = _cheapest_step(case, history, t, g)
    return prices


def _cheapest_step(case: Case, history: History, t: int, g: int) -> float:
    """The step reached since the latest stop that has reached any, else the last."""
    steps, hours = case.startup_costs, case.period_h
    own = steps.generator == g
    since = (t - np.flatnonzero(history.stops[:t, g])[::-1]) * hours
    if not history.was_on[0, g]:
        since = np.append(since, history.hours[0, g] + t * hours)
    reached = np.searchsorted(steps.offline_h[own], since + HOURS_SLACK, "right")
    step = next((count - 1 for count in reached if count), -1)
    return float(steps.cost[own][step]) if own.any() else 0.0


def _step_prices(case: Case, hours_off: Floats) -> Floats:
    """Shape (T, G). The last step that the hours off have reached, else the unit's first."""
    steps = case.startup_costs
    reached = steps.offline_h <= hours_off[:, steps.generator] + HOURS_SLACK
    first = np.diff(steps.generator, prepend=-1) != 0
    row = np.full(hours_off.shape, -1)
    rows = np.where(reached | first, np.arange(len(steps.cost)), -1)
    np.maximum.at(row.T, steps.generator, rows.T)
    return np.append(steps.cost, 0.0)[row]  # Row −1 is the free start of a unit with no steps.
