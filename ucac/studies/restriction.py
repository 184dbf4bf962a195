"""A narrower problem than the user's gives schedules, and proves nothing of theirs."""

from __future__ import annotations

from dataclasses import replace

from ucac.result import Result


def unproven(result: Result, why: str) -> Result:
    """The result without its bounds, its causes and any status that rests on them."""
    return replace(
        result,
        status="unknown" if result.schedule is None else "feasible",
        lower_bound=None,
        plain_lower_bound=None,
        causes=(),
        log=tuple(replace(line, lower_bound=None) for line in result.log),
        notes=(*result.notes, why),
    )
