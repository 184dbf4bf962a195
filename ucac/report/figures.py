"""The main charts of a result, as matplotlib figures."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ucac.case.outages import live_branches
from ucac.errors import InputError
from ucac.outcome import Outcome
from ucac.report import quantities
from ucac.report.charts import grid, run, units
from ucac.report.charts.axes import (
    INK,
    new_figure,
)

_OF_SCHEDULE = {
    "commitment": units.commitment,
    "dispatch": units.dispatch,
    "voltages": grid.voltages,
    "loading": grid.loading,
    "prices": grid.prices,
}
NAMES = ("progress", *_OF_SCHEDULE)


def figure(result: Outcome, name: str) -> Figure:
    """The named chart. With nothing to draw, the figure holds a sentence that says why."""
    if name not in NAMES:
        raise InputError(f"there is no figure {name!r}: choose from {', '.join(NAMES)}")
    if reason := why_empty(result, name):
        empty, _ = new_figure(0.8, columns=0)
        empty.text(0.5, 0.5, reason, ha="center", va="center", color=INK)
        return empty
    if name == "progress":
        return run.progress(result)
    assert result.schedule is not None
    return _OF_SCHEDULE[name](result.case, result.schedule)


def why_empty(result: Outcome, name: str) -> str | None:
    """Why the named chart has nothing to show, or None if it has something."""
    case, schedule = result.case, result.schedule
    if name == "progress":
        recorded = np.isfinite(run.history(result)[1:3]).any()
        return None if recorded else "No cost or bound was recorded during the run."
    if schedule is None:
        return "There is no schedule to draw."
    if name == "commitment" and not case.generators.name:
        return "The case has no units."
    if name == "loading" and not live_branches(case).any():
        return "The case has no branches in service."
    if name == "prices" and np.isnan(quantities.at_live_buses(case, schedule.price_p)).all():
        return "This result holds no prices."
    return None
