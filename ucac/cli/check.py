"""``ucac check``."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ucac.cli import flags, terminal

if TYPE_CHECKING:
    from ucac.case import Case
    from ucac.check import Violation
    from ucac.result import Schedule

SHOWN_PER_RULE = 5


@click.command()
@click.argument("source", metavar="CASE")
@click.argument("path", metavar="RESULT")
@flags.reading
def check(source: str, path: str, **reading: Any) -> int:
    """Recompute a result's feasibility and cost, with no solver.

    RESULT is judged against CASE, not against the case that it carries. For an outage whose state
    it lacks, a solver looks for one.
    """
    from ucac.check import check_schedule
    from ucac.check.claims import false_claims
    from ucac.check.outages import NO_STATE
    from ucac.formats.results.files import read_result_and_gap
    from ucac.report.wording import money, percent
    from ucac.sheets.spelling import counted

    case = flags.case_from(source, reading)
    result, reported_gap = read_result_and_gap(path, case)
    if result.schedule is None:
        terminal.say(f"Failed: {path} holds no schedule; its status is '{result.status}'.")
        return 1
    verdict = check_schedule(case, result.schedule)
    lacking = [violation for violation in verdict.violations if violation.rule == NO_STATE]
    if lacking and len(lacking) == len(verdict.violations):
        if not _find_states(case, result.schedule):
            return 1
        verdict = replace(verdict, violations=())
    elif lacking:  # They cannot be looked for, and would only hide what is wrong.
        verdict = replace(
            verdict, violations=tuple(v for v in verdict.violations if v.rule != NO_STATE)
        )
    known = math.isfinite(verdict.cost)
    claims = list(false_claims(result, reported_gap, verdict.cost)) if known else []
    if verdict.feasible and known and not claims:
        terminal.say("Passed: the schedule is AC-feasible; every rule holds to 1e-6 p.u.")
        if outages := len(case.contingencies.name):
            terminal.say(f"It survives {counted(outages, 'outage')}, in every period.")
        terminal.say(f"It costs {money(verdict.cost)}, as reported.")
        if result.lower_bound is not None:
            bound = f"{money(result.lower_bound)} (gap {percent(result.gap)})"
            terminal.say(f"The reported lower bound, {bound}, does not contradict that.")
        return 0
    if verdict.feasible:
        terminal.say("Failed: the schedule meets every rule, but the reported figures are wrong.")
    else:
        terminal.say(f"Failed: the schedule has {counted(len(verdict.violations), 'violation')}.")
    for line in (*_worst(verdict.violations), *claims):
        terminal.say(f"  {line}")
    if case.shed_price is None and any(v.rule == "load shedding" for v in verdict.violations):
        terminal.say("This case allows no shedding. If the solve had --shed-price, repeat it here.")
    return 1


def _find_states(case: Case, schedule: Schedule) -> bool:
    """Whether the schedule is secure. If not, list the outages that have no state."""
    import numpy as np

    from ucac.phrases import spans
    from ucac.report.wording import plain
    from ucac.studies.security import check_outages

    security = check_outages(case, schedule)
    if not security.secure:
        terminal.say("Failed: the schedule is AC-feasible, but not shown to survive every outage.")
    for title, places in (
        ("Proven impossible: no state exists after", security.impossible),
        ("Not found, though a state may exist, after", security.not_found),
    ):
        periods = defaultdict(list)
        for name, period in places:
            periods[name].append(period)
        if periods:
            terminal.say(title)
        for name, own in periods.items():
            when = spans(np.isin(np.arange(case.periods) + 1, own))
            terminal.say(f"  {plain(name)}, in period{'s' * (len(own) > 1)} {when}")
    return security.secure


def _worst(violations: tuple[Violation, ...]) -> Iterator[str]:
    """The largest few of each rule, so that one common fault does not hide the others."""
    from ucac.report.wording import plain

    for rule, count in Counter(violation.rule for violation in violations).items():
        found = [violation for violation in violations if violation.rule == rule]
        yield from (plain(str(violation)) for violation in found[:SHOWN_PER_RULE])
        if count > SHOWN_PER_RULE:
            yield f"... and '{rule}' {count - SHOWN_PER_RULE:,} more times."
