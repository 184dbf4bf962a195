"""Outages and controls in plain words, for the summary and the page."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.check.network import shunt_steps, taps
from ucac.outcome import Outcome, Schedule
from ucac.phrases import spans
from ucac.report.wording import money, percent, plain
from ucac.sheets.spelling import counted


def security_lines(result: Outcome) -> list[str]:
    """What security costs, and which outages bind and when. Nothing if the case has none."""
    names, schedule = result.case.contingencies.name, result.schedule
    if not names or schedule is None or not schedule.outage_vm_pu.size:
        return []
    binding = np.flatnonzero(schedule.binds.any(axis=0))
    lines = [f"The schedule survives {counted(len(names), 'outage')} in every period."]
    lines += _cost_of_security(result)
    lines += [
        f"{plain(names[c], 60)} binds in period{'s' * int(when.sum() > 1)} {spans(when)}."
        for c, when in zip(binding, schedule.binds.T[binding], strict=True)
    ]
    return lines + ["No outage binds."] * (not len(binding))


def _cost_of_security(result: Outcome) -> Iterator[str]:
    cost, plain_cost = result.objective, result.plain_objective
    if cost is None or plain_cost is None:
        return
    plain_cost = min(plain_cost, cost)  # A secure schedule is a plain one too.
    extra = round(cost - plain_cost, 2)  # Below a cent, the share would be noise.
    text = (
        f"Security costs {money(extra)} ({percent(extra / max(abs(plain_cost), 1))}) over the best "
        f"schedule found without outages, at {money(plain_cost)}."
    )
    if result.lower_bound is not None and result.plain_lower_bound is not None:
        least, most = max(result.lower_bound - plain_cost, 0), cost - result.plain_lower_bound
        text += f" Between the two optima, it is proven to be {money(least)} to {money(most)}."
    yield text


def controls(case: Case, schedule: Schedule) -> list[tuple[str, str, Floats]]:
    """Each movable tap and switched shunt: its name, "tap" or "steps", and its value by period."""
    ratios, steps = taps(case, schedule), shunt_steps(case, schedule)
    moved = np.flatnonzero(case.branches.movable)
    return [
        *((case.branches.name[k], "tap", ratios[:, k]) for k in moved),
        *((name, "steps", steps[:, n]) for n, name in enumerate(case.shunts.name)),
    ]


def control_lines(result: Outcome) -> list[str]:
    """A tap's range over the periods, and the periods of each of a shunt's steps."""
    if result.schedule is None:
        return []
    lines = []
    for name, kind, values in controls(result.case, result.schedule):
        if kind == "tap":
            setting = " to ".join(dict.fromkeys(f"{x:.3f}" for x in (values.min(), values.max())))
        else:
            setting = "; ".join(f"{n:g} in {spans(values == n, 4)}" for n in np.unique(values))
        lines.append(f"{plain(name, 40)}, {kind}: {setting}")
    return lines
