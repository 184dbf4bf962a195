"""The look that the charts share, set on each figure so that no global setting changes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ucac.arrays import Floats
from ucac.case import Case
from ucac.report.wording import period_length, plain

BLUE, ORANGE, RED, INK, GREY, PALE = (
    "#2166ac",
    "#e08214",
    "#b2182b",
    "#222b35",
    "#aab2bb",
    "#e6eaee",
)
SERIES = ("#2166ac", "#e08214", "#1b9e77", "#8073ac", "#e6c229", "#67b7dc", "#a6611a", "#de77ae")
WIDTH_IN = 10.0
_MOST_TIMES = 8  # On one axis.
_ROUND_STRIDES = (1, 2, 3, 4, 6, 12, 24, 48, 96, 168)
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # A name may hold $ or \.


def new_figure(height_in: float = 3.6, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, and its axes side by side."""
    figure = Figure(figsize=(WIDTH_IN, height_in), layout=ConstrainedLayoutEngine(wspace=0.06))
    panels = [figure.add_subplot(1, columns, k + 1) for k in range(columns)]
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(color=GREY, labelcolor=INK, labelsize=9)
        axes.grid(axis="y", color=PALE)
        axes.set_axisbelow(True)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(_number))
    return figure, panels


def _number(value: float, _position: int | None) -> str:
    return f"{round(value, 9) + 0:,.12g}"


def name_ticks(axis: Axis, names: Sequence[str], most: int, **style: Any) -> None:
    """Label positions 0, 1, … with users' names, or with every few if there are over `most`."""
    positions = range(0, len(names), max(-(-len(names) // most), 1))
    axis.set_ticks(positions, [plain(names[k], 48) for k in positions], **LITERAL, **style)


def period_axis(axes: Axes, case: Case) -> None:
    """Period t spans t − ½ to t + ½."""
    axes.set_xlim(0.5, case.periods + 0.5)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1, steps=[1, 2, 3, 6]))
    axes.set_xlabel(f"Period ({period_length(case)})")
    if case.start is not None:
        stride = -(-case.periods // _MOST_TIMES)
        stride = next((step for step in _ROUND_STRIDES if step >= stride), stride)
        times = case.times[::stride]
        days = [f"\n{time:%Y-%m-%d}" for time in times]
        labels = [
            f"{time:%H:%M}{day if day != before else ''}"
            for time, day, before in zip(times, days, ["", *days], strict=False)
        ]
        axes.set_xticks(np.arange(0, case.periods, stride) + 0.5, labels)
        zone = case.time_zone or case.start.tzname()
        axes.set_xlabel(f"Time ({f'{zone}, ' if zone else ''}periods of {period_length(case)})")


def steps(values: Floats) -> tuple[Floats, Floats]:
    """The corners of a line that is flat across each period."""
    return np.repeat(np.arange(len(values) + 1) + 0.5, 2)[1:-1], np.repeat(values, 2)


def legend(axes: Axes, entries: Iterable[tuple[Any, str]], beside: bool = False) -> None:
    """A legend above the axes or beside them, where it hides no data."""
    handles, labels = zip(*entries, strict=True)
    place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": len(labels)}
    if beside:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    # Labels go in afterwards, since matplotlib drops one that starts with an underscore.
    box = axes.legend(handles, ["-"] * len(labels), frameon=False, fontsize=9, **place)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=plain(label, 60), **LITERAL)
