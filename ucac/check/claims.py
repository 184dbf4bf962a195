"""Whether the figures that a result reports agree with its schedule and with each other."""

from __future__ import annotations

from collections.abc import Iterator

from ucac.outcome import Outcome, relative_gap

RELATIVE_TOLERANCE = 1e-6


def false_claims(result: Outcome, reported_gap: float | None, cost: float) -> Iterator[str]:
    """A sentence for each figure that the schedule, whose true cost is `cost`, contradicts.

    A bound cannot be proven without a solver, only refuted.
    """
    slack = RELATIVE_TOLERANCE * max(abs(cost), 1.0)
    objective, bound = result.objective, result.lower_bound
    if result.status not in ("optimal", "feasible"):
        yield f"The status is '{result.status}', yet the result holds a schedule."
    if objective is None:
        yield "The result reports no cost."
    elif not abs(objective - cost) <= slack:
        yield f"The reported cost is ${objective:,.2f}, but the schedule costs ${cost:,.2f}."
    if bound is not None and not bound <= cost + slack:
        yield f"The lower bound, ${bound:,.2f}, is above the schedule's cost, ${cost:,.2f}."
    gap = relative_gap(cost, bound)
    if gap is None:
        if reported_gap is not None or result.status == "optimal":
            yield "The result claims a gap or optimality, but reports no lower bound."
        return
    gap_slack = 2 * RELATIVE_TOLERANCE * (1 + abs(gap))
    if reported_gap is not None and not abs(reported_gap - gap) <= gap_slack:
        yield f"The reported gap is {reported_gap:.4%}, but cost and bound give {gap:.4%}."
    asked = result.options.get("gap")
    if result.status == "optimal" and isinstance(asked, int | float) and gap > asked + gap_slack:
        yield f"The status is 'optimal', but the gap, {gap:.4%}, is above the {asked:.4%} asked."
