"""Numbers, names and the verdict of a result, in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from ucac.case import Case
from ucac.outcome import Outcome
from ucac.phrases import some, spans
from ucac.sheets.spelling import counted, printable
from ucac.sheets.times import spelt


def plain(text: str, width: int | None = None) -> str:
    """The text with control characters spelt out, and shortened in the middle to `width`."""
    text = printable(text)
    if width is None or len(text) <= width:
        return text
    tail = (width - 3) // 3
    return f"{text[: width - 3 - tail]}...{text[len(text) - tail :]}"


def money(dollars: float | None) -> str:
    """Such as ``$1,234.50``, or ``none``."""
    if dollars is None or not math.isfinite(dollars):
        return "none"
    return f"{'-' if round(dollars, 2) < 0 else ''}${abs(dollars):,.2f}"


def percent(gap: float | None) -> str:
    """A gap to three digits, rounded up so that it never claims more than was proven."""
    if gap is None or not math.isfinite(gap):
        return "none"
    rounded = Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{100 * max(gap, 0):.9f}")
    return f"{rounded.normalize():f}%"


def named(names: Sequence[str]) -> str:
    """The first few names, safe to print."""
    return some([plain(name, 30) for name in names], 6)


def size(case: Case) -> str:
    """Such as ``6 buses, 7 branches, 3 units, 24 periods of 1 h``."""
    parts = [
        counted(len(case.buses.name), "bus", "buses"),
        counted(len(case.branches.name), "branch", "branches"),
        counted(len(case.generators.name), "unit"),
    ]
    for names, noun in (
        (case.storage.name, "storage unit"),
        (case.dc_lines.name, "DC line"),
        (case.contingencies.name, "outage"),
    ):
        if names:
            parts.append(counted(len(names), noun))
    horizon = f"{counted(case.periods, 'period')} of {period_length(case)}"
    return ", ".join([*parts, horizon + (f" from {spelt(case.start)}" if case.start else "")])


def period_length(case: Case) -> str:
    """Such as ``1 h`` or ``15 min``."""
    return f"{case.period_h:g} h" if case.period_h >= 1 else f"{60 * case.period_h:g} min"


def branch_label(case: Case, branch: int) -> str:
    """The buses that a branch joins, after its name unless that says as much."""
    table = case.branches
    name = table.name[branch]
    start, end = (case.buses.name[bus[branch]] for bus in (table.from_bus, table.to_bus))
    if name.startswith(f"{start}-{end}"):
        return plain(name, 40)
    return f"{plain(name, 16)} ({plain(start, 12)} to {plain(end, 12)})"


def verdict(result: Outcome) -> str:
    """What the status, the cost and the bound say together."""
    # With a fixed commitment the proof covers less, and the sentence must not claim more.
    scope = " with the given commitment" if result.options.get("commitment") else ""
    bound, secure = result.lower_bound, bool(result.case.contingencies.name)
    scope = f"{scope} that survives the outages" if secure else scope
    if result.status == "infeasible":
        return f"It is proven that no schedule{scope} meets every rule."
    if result.schedule is None:
        found = "No schedule was found, and it is not proven that none exists."
        if bound is None or not math.isfinite(bound):
            return found
        return f"{found} Any schedule{scope} costs at least {money(bound)}."
    kind = "AC-feasible, is secure" if secure else "AC-feasible"
    found = f"This schedule is {kind} and costs {money(result.objective)}."
    if bound is None or result.gap is None or not math.isfinite(bound):
        return f"{found} No bound is proven, so a cheaper one may exist."
    proof = f"No schedule{scope} costs less than {money(bound)}, a gap of {percent(result.gap)}"
    asked = result.options.get("gap")
    if not isinstance(asked, float | int):
        return f"{found} {proof}."
    side = "within" if result.status == "optimal" else "wider than"
    return f"{found} {proof}: {side} the {100 * asked:g}% asked for."


def shedding(result: Outcome) -> str | None:
    """How much load is shed, where and when; None if shedding is not allowed."""
    case, schedule = result.case, result.schedule
    if case.shed_price is None:
        return None
    price = f"{money(case.shed_price)}/MWh"
    if schedule is None:
        return f"allowed at {price}"
    shed = schedule.shed_mw > 1e-6 * case.base_mva  # Less is within the feasibility tolerance.
    if not shed.any():
        return f"none (allowed at {price})"
    energy = case.period_h * float(schedule.shed_mw.sum())
    buses = [case.buses.name[b] for b in np.flatnonzero(shed.any(axis=0))]
    periods = np.asarray(shed.any(axis=1))
    return (
        f"{energy:,.{2 if energy >= 0.1 else 5}f} MWh at {price}, "
        f"in {'period' if periods.sum() == 1 else 'periods'} {spans(periods)}, "
        f"at {'bus' if len(buses) == 1 else 'buses'} {named(buses)}"
    )


def facts(result: Outcome) -> dict[str, str]:
    """The headline figures, by label."""
    lines = {
        "Status": plain(result.status),
        "Cost": money(result.objective),
        "Lower bound": money(result.lower_bound),
        "Gap": percent(result.gap),
        "Time": f"{result.seconds:,.1f} s",
    }
    if shed := shedding(result):
        lines["Load shed"] = shed
    return lines


def remarks(result: Outcome) -> dict[str, list[str]]:
    """Causes and notes under their headings, leaving out a heading with nothing to say."""
    groups = {
        "Why there is no schedule": result.causes,
        "Notes on the run": [note for note in result.notes if note not in result.case.notes],
        "Notes on the case": result.case.notes,
    }
    return {title: [plain(line) for line in lines] for title, lines in groups.items() if lines}
