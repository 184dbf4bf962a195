"""Names the periods and the rules that leave a case without a schedule. It proves nothing."""

from __future__ import annotations

from contextlib import suppress

from ucac.clock import OutOfTime
from ucac.phrases import periods_of, some
from ucac.search import tuning
from ucac.search.diagnosis.findings import Findings
from ucac.search.diagnosis.network import rejections, single_periods
from ucac.search.diagnosis.rules import linking_rules
from ucac.search.diagnosis.supply import capacity, contradictions, minimums
from ucac.search.running.incumbent import NO_SCHEDULE
from ucac.search.security.outages import Outages

ADVICE = (
    "Try a longer time limit. To see whether the case has a schedule at all, solve those periods "
    "alone, widen the limits named, or give the case a shed_price so that load may be shed."
)


def causes(facts: Findings) -> list[str]:
    """Sentences on a case that is proven infeasible."""
    clock = facts.run.clock.budget(tuning.DIAGNOSIS_WORK)
    with suppress(OutOfTime):
        for find in (contradictions, capacity, minimums, single_periods, linking_rules, rejections):
            if found := find(facts, clock):
                return found
    return [
        "No single rule or period is to blame: the network and the units' rules clash together."
    ]


def obstacles(facts: Findings) -> str:
    """A note on a search that ended with neither a schedule nor a proof that there is none."""
    found = rejections(facts, facts.run.clock, "the best commitment tried has no AC dispatch")
    if not found:
        return f"{NO_SCHEDULE}: no commitment was dispatched in time. Try a longer limit."
    return f"{NO_SCHEDULE}, though one may exist. {found[0]} {ADVICE}"


def modelled_outages(facts: Findings, outages: Outages | None) -> list[str]:
    """A sentence on the contingencies that were found to stand in the way, if any were."""
    if outages is None or not len(outages.modelled):
        return []
    names = facts.case.contingencies.name
    failed = [f"'{names[c]}' in {periods_of(outages.failed[:, c])}" for c in outages.modelled]
    return [f"Outages: the case has schedules without them, but these failed {some(failed, 8)}."]
