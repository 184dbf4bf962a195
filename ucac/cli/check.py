"""``ucac check``."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from ucac.cli import flags, terminal

if TYPE_CHECKING:
    from ucac.check import Violation

SHOWN_PER_RULE = 5


@click.command()
@click.argument("source", metavar="CASE")
@click.argument("path", metavar="RESULT")
@flags.reading
def check(source: str, path: str, **reading: Any) -> int:
    """Recompute a result's feasibility and cost, with no solver.

    RESULT is judged against CASE, not against the case that it carries.
    """
    from ucac.check import check_schedule
    from ucac.check.claims import false_claims
    from ucac.formats.results.files import read_result_and_gap
    from ucac.report.wording import money, percent
    from ucac.sheets.spelling import counted

    case = flags.case_from(source, reading)
    result, reported_gap = read_result_and_gap(path, case)
    if result.schedule is None:
        terminal.say(f"Failed: {path} holds no schedule; its status is '{result.status}'.")
        return 1
    verdict = check_schedule(case, result.schedule)
    known = math.isfinite(verdict.cost)
    claims = list(false_claims(result, reported_gap, verdict.cost)) if known else []
    if verdict.feasible and known and not claims:
        terminal.say("Passed: the schedule is AC-feasible; every rule holds to 1e-6 p.u.")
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


def _worst(violations: tuple[Violation, ...]) -> Iterator[str]:
    """The largest few of each rule, so that one common fault does not hide the others."""
    from ucac.report.wording import plain

    for rule, count in Counter(violation.rule for violation in violations).items():
        found = [violation for violation in violations if violation.rule == rule]
        yield from (plain(str(violation)) for violation in found[:SHOWN_PER_RULE])
        if count > SHOWN_PER_RULE:
            yield f"... and '{rule}' {count - SHOWN_PER_RULE:,} more times."
