"""The chart of a run's progress."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ucac.arrays import Floats
from ucac.outcome import Outcome
from ucac.report.charts.axes import (
    BLUE,
    INK,
    ORANGE,
    RED,
    legend,
    new_figure,
)

SMALLEST_GAP_PERCENT = 1e-5  # A logarithmic axis has no zero.


def history(result: Outcome) -> Floats:
    """Rows of seconds, cost, bound and gap; NaN where there is none."""
    rows = [(line.seconds, line.objective, line.lower_bound, line.gap) for line in result.log]
    if rows and result.seconds > rows[-1][0]:
        rows.append((result.seconds, *rows[-1][1:]))
    table = np.array(rows, float).reshape(-1, 4).T
    return np.where(np.isfinite(table), table, np.nan)


def progress(result: Outcome) -> Figure:
    """The best cost, the bound and the gap against time."""
    seconds, cost, bound, gap = history(result)
    chart, panels = new_figure(3.2, columns=2 if np.isfinite(gap).any() else 1)
    series = ((cost, BLUE, "Best schedule"), (bound, ORANGE, "Lower bound"))
    shown = [entry for entry in series if np.isfinite(entry[0]).any()]
    legend(panels[0], [(_stairs(panels[0], seconds, y, c), label) for y, c, label in shown])
    panels[0].set_ylabel("Cost ($)")
    for axes in panels[1:]:
        percent = np.maximum(100 * gap, SMALLEST_GAP_PERCENT)
        entries, span = [(_stairs(axes, seconds, percent, INK), "Proven gap")], percent
        if isinstance(asked := result.options.get("gap"), float) and asked > 0:
            entries.append((axes.axhline(100 * asked, color=RED, ls="--", lw=1), "Gap asked for"))
            span = np.append(percent, 100 * asked)
        axes.set_ylim(np.nanmin(span) / 4, np.nanmax(span) * 4)
        axes.set(yscale="log", ylabel="Gap (log scale)")
        narrow = np.nanmax(span) < 30 * np.nanmin(span)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,)))
        # The default labels of a log axis go through mathtext, whose parser threads cannot share.
        axes.yaxis.set_major_formatter(FuncFormatter(_percent_tick))
        axes.yaxis.set_minor_formatter(NullFormatter())
        legend(axes, entries)
    for axes in panels:
        axes.set(xlabel="Seconds", xlim=(0, 1.02 * max(np.nanmax(seconds), 1e-3)))
    return chart


def _percent_tick(value: float, _position: int | None) -> str:
    return f"{np.format_float_positional(value, precision=9, trim='-')}%"


def _stairs(axes: Axes, x: Floats, y: Floats, colour: str) -> Any:
    changes = (np.diff(y, prepend=np.nan) != 0).tolist()
    return axes.step(x, y, where="post", color=colour, marker="o", ms=3.5, markevery=changes)[0]
