"""Charts of the buses and branches."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.outages import live_branches
from ucac.outcome import Schedule
from ucac.report import quantities
from ucac.report.charts.axes import (
    BLUE,
    GREY,
    RED,
    legend,
    name_ticks,
    new_figure,
    period_axis,
    steps,
)
from ucac.report.wording import branch_label, plain

MOST_BRANCHES = 12


def voltages(case: Case, schedule: Schedule) -> Figure:
    """Each bus's range of voltage against its limits."""
    chart, (axes,) = new_figure()
    live = np.flatnonzero(case.buses.in_service)
    vm, x = schedule.vm_pu[:, live], np.arange(len(live))
    width = float(np.clip(400 / max(len(live), 1), 0.5, 6))
    low, high = vm.min(axis=0), vm.max(axis=0)
    ranges = axes.vlines(x, low, high, color=BLUE, lw=width, zorder=3)
    ends: dict[str, Any] = {"ls": "", "marker": "o", "mew": 0, "color": BLUE, "zorder": 3}
    axes.plot(np.tile(x, 2), np.append(low, high), ms=max(width, 1.5), **ends)
    for limits in (case.buses.vmin_pu[live], case.buses.vmax_pu[live]):
        edges, values = steps(np.where(np.isfinite(limits) & (limits > 0), limits, np.nan))
        (limit,) = axes.plot(edges - 1, values, color=RED, lw=1.2)
    label = "Lowest to highest over all periods" if case.periods > 1 else "Voltage"
    legend(axes, [(ranges, label), (limit, "Limits")])
    axes.set_ylabel("Voltage (p.u.)")
    _bus_axis(axes, case, 30)
    return chart


def loading(case: Case, schedule: Schedule) -> Figure:
    """The most loaded branches."""
    live = live_branches(case)
    mva, percent = quantities.branch_loading(case, schedule)
    rated = live & np.isfinite(percent).all(axis=0)
    values, unit = (percent, "%") if rated.any() else (mva, " MVA")
    candidates = np.flatnonzero(rated if rated.any() else live)
    peak, mean = values.max(axis=0), values.mean(axis=0)
    order = np.lexsort((-mean[candidates], -peak[candidates].round(2)))
    top = candidates[order[:MOST_BRANCHES]]
    chart, (axes,) = new_figure(1.1 + 0.24 * max(len(top), 3))
    y = np.arange(len(top))
    bars = axes.barh(y, peak[top], 0.72, color=GREY if case.periods > 1 else BLUE)
    axes.bar_label(bars, [f"{v:,.1f}{unit}" for v in peak[top]], padding=4, fontsize=9)
    entries: list[tuple[Any, str]] = [(bars, "Peak")]
    if case.periods > 1:
        entries.append((axes.barh(y, mean[top], 0.72, color=BLUE), "Mean"))
    if rated.any():
        entries.append((axes.axvline(100, color=RED, lw=1.2), "Limit"))
    legend(axes, entries)
    name_ticks(axes.yaxis, [branch_label(case, k) for k in top], MOST_BRANCHES)
    axes.set_xlim(0, 1.12 * max(peak[top].max(), 100 if rated.any() else 1e-3))
    axes.set_xlabel(f"Loading at the busier end ({'% of limit' if rated.any() else 'MVA'})")
    axes.set(ylim=(len(top) - 0.4, -0.6), ylabel="Branch")
    axes.grid(False)
    return chart


def prices(case: Case, schedule: Schedule) -> Figure:
    """Real and reactive prices by period, or by bus if there is one period."""
    chart, panels = new_figure(3.2, columns=2)
    kinds = ((schedule.price_p, "Real power ($/MWh)"), (schedule.price_q, "Reactive ($/MVArh)"))
    for axes, (values, label) in zip(panels, kinds, strict=True):
        values = quantities.at_live_buses(case, values).round(4)  # Hides the solver's noise.
        if case.periods > 1:
            _price_range(axes, case, values)
        else:
            axes.plot(values[0, case.buses.in_service], "o", color=BLUE, ms=4)
            _bus_axis(axes, case, 14)
        axes.set_ylabel(label)
    return chart


def _price_range(axes: Axes, case: Case, values: Floats) -> None:
    known = np.isfinite(values).any(axis=1)
    low, middle, high = levels = np.full((3, case.periods), np.nan)
    if known.any():
        levels[:, known] = np.nanpercentile(values[known], [0, 50, 100], axis=1)
    band = axes.fill_between(*steps(low), steps(high)[1], color=BLUE, alpha=0.22, lw=0)
    (line,) = axes.plot(*steps(middle), color=BLUE)
    legend(axes, [(line, "Median bus"), (band, "Lowest to highest bus")])
    period_axis(axes, case)


def _bus_axis(axes: Axes, case: Case, most: int) -> None:
    names = [plain(case.buses.name[b], 14) for b in np.flatnonzero(case.buses.in_service)]
    crowded = min(len(names), most) * (max(map(len, names), default=0) + 1) > 4 * most
    name_ticks(axes.xaxis, names, most, rotation=90 if crowded else 0)
    axes.set(xlabel="Bus", xlim=(-0.5, max(len(names), 1) - 0.5))
