"""The main charts of a result, as matplotlib figures."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ucac.arrays import Bools, Floats
from ucac.case import Case
from ucac.errors import InputError
from ucac.report import quantities
from ucac.report.axes import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    RED,
    SERIES,
    legend,
    name_ticks,
    new_figure,
    period_axis,
    steps,
)
from ucac.report.wording import branch_label, counted, plain
from ucac.result import Result, Schedule

NAMES = ("progress", "commitment", "dispatch", "voltages", "loading", "prices")
MOST_UNITS = 40  # In a larger fleet, only units that start or stop get a row.
MOST_ROWS = 150
MOST_BRANCHES = 12
SMALLEST_GAP_PERCENT = 1e-5  # A logarithmic axis has no zero.


def figure(result: Result, name: str) -> Figure:
    """The named chart. With nothing to draw, the figure holds a sentence that says why."""
    if name not in NAMES:
        raise InputError(f"there is no figure {name!r}: choose from {', '.join(NAMES)}")
    if reason := why_empty(result, name):
        empty, _ = new_figure(0.8, columns=0)
        empty.text(0.5, 0.5, reason, ha="center", va="center", color=INK)
        return empty
    if name == "progress":
        return _progress(result)
    assert result.schedule is not None
    draw = (_commitment, _dispatch, _voltages, _loading, _prices)[NAMES.index(name) - 1]
    return draw(result.case, result.schedule)


def why_empty(result: Result, name: str) -> str | None:
    """Why the named chart has nothing to show, or None if it has something."""
    case, schedule = result.case, result.schedule
    if name == "progress":
        recorded = np.isfinite(_history(result)[1:3]).any()
        return None if recorded else "No cost or bound was recorded during the run."
    if schedule is None:
        return "There is no schedule to draw."
    if name == "commitment" and not case.generators.name:
        return "The case has no units."
    if name == "loading" and not quantities.branches_in_service(case).any():
        return "The case has no branches in service."
    if name == "prices" and np.isnan(quantities.at_live_buses(case, schedule.price_p)).all():
        return "This result holds no prices."
    return None


def _history(result: Result) -> Floats:
    """Rows of seconds, cost, bound and gap; NaN where there is none."""
    rows = [(line.seconds, line.objective, line.lower_bound, line.gap) for line in result.log]
    if rows and result.seconds > rows[-1][0]:
        rows.append((result.seconds, *rows[-1][1:]))
    history = np.array(rows, float).reshape(-1, 4).T
    return np.where(np.isfinite(history), history, np.nan)


def _progress(result: Result) -> Figure:
    seconds, cost, bound, gap = _history(result)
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


def _commitment(case: Case, schedule: Schedule) -> Figure:
    on, names = np.asarray(schedule.on, bool), case.generators.name
    always, never = on.all(axis=0), ~on.any(axis=0)
    rows, switching = np.arange(len(names)), np.flatnonzero(~always & ~never)
    if len(names) > MOST_UNITS and len(switching):
        rows = switching
    chart, (axes,) = new_figure(1.1 + 0.17 * min(max(len(rows), 4), MOST_ROWS))
    out = case.availability.out[:, rows]
    states = (
        (on[:, rows], BLUE, "On"),
        (~on[:, rows] & ~out, PALE, "Off"),
        (out, ORANGE, "Outage"),
    )
    legend(axes, [(_runs(axes, flags, c), label) for flags, c, label in states if flags.any()])
    if len(rows) < len(names):
        title = f"Not drawn: {counted(always.sum(), 'unit')} always on, {never.sum():,} always off"
        axes.set_title(title, loc="right", fontsize=9, color=INK)
    name_ticks(axes.yaxis, [names[g] for g in rows], MOST_ROWS)
    if case.periods <= 96:
        axes.vlines(np.arange(1, case.periods) + 0.5, -0.5, len(rows), color="white", lw=0.8)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(False)
    period_axis(axes, case)
    return chart


def _runs(axes: Axes, flags: Bools, colour: str) -> Any:
    """One bar for each run of flagged periods in each column."""
    row, edge = np.nonzero(np.diff(flags.T.astype(int), prepend=0, append=0))
    boxes = [
        [(left, y - 0.42), (right, y - 0.42), (right, y + 0.42), (left, y + 0.42)]
        for y, left, right in zip(row[::2], edge[::2] + 0.5, edge[1::2] + 0.5, strict=True)
    ]
    return axes.add_collection(PolyCollection(boxes, facecolors=colour, linewidths=0))


def _dispatch(case: Case, schedule: Schedule) -> Figure:
    chart, (axes,) = new_figure(3.9)
    above, below, entries = np.zeros(case.periods), np.zeros(case.periods), []
    for power, colour, label in _layers(case, schedule):
        for edge, part in ((above, np.maximum(power, 0)), (below, np.minimum(power, 0))):
            area = axes.fill_between(*steps(edge), steps(edge + part)[1], color=colour, lw=0)
            edge += part
        entries.append((area, label))
    (load,) = axes.plot(*steps(quantities.total_load(case)), color=INK, lw=1.8)
    legend(axes, [(load, "Load"), *reversed(entries)], beside=True)
    axes.use_sticky_edges = False
    axes.set_ylabel("MW")
    if min(below.min(), quantities.total_load(case).min()) > -1e-3:
        axes.set_ylim(bottom=0)
    period_axis(axes, case)
    return chart


def _layers(case: Case, schedule: Schedule) -> list[tuple[Floats, str, str]]:
    """The units that give the most energy, then the rest together, storage and shed load."""
    p, noise = schedule.p_mw, 1e-6 * case.base_mva
    order = np.argsort(-np.abs(p).sum(axis=0), kind="stable")
    order = order[np.abs(p[:, order]).max(axis=0) > noise]
    named = zip(order, SERIES, strict=False)
    layers = [(p[:, g], colour, plain(case.generators.name[g], 24)) for g, colour in named]
    rest = order[len(SERIES) :]
    others = [
        (p[:, rest].sum(axis=1), "#c5ccd3", counted(len(rest), "other unit")),
        ((schedule.discharge_mw - schedule.charge_mw).sum(axis=1), "#5a6773", "Storage"),
        (schedule.shed_mw.sum(axis=1), RED, "Load shed"),
    ]
    return layers + [layer for layer in others if np.abs(layer[0]).max() > noise]


def _voltages(case: Case, schedule: Schedule) -> Figure:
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
        (limit,) = axes.plot(edges - 1, values, color=RED, lw=min(width, 1.2))
    label = "Lowest to highest over all periods" if case.periods > 1 else "Voltage"
    legend(axes, [(ranges, label), (limit, "Limits")])
    names = [plain(case.buses.name[b], 14) for b in live]
    crowded = min(len(names), 30) * (max(map(len, names), default=0) + 1) > 125
    name_ticks(axes.xaxis, names, 30, rotation=90 if crowded else 0)
    axes.set(xlabel="Bus", ylabel="Voltage (p.u.)", xlim=(-0.5, max(len(live), 1) - 0.5))
    return chart


def _loading(case: Case, schedule: Schedule) -> Figure:
    live = quantities.branches_in_service(case)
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
        entries.append((axes.axvline(100, color=RED, lw=1.2), "Rating"))
    legend(axes, entries)
    name_ticks(axes.yaxis, [branch_label(case, k) for k in top], MOST_BRANCHES)
    axes.set_xlim(0, 1.12 * max(peak[top].max(), 100 if rated.any() else 1e-3))
    axes.set_xlabel(f"Apparent power at the busier end ({'% of rating' if rated.any() else 'MVA'})")
    axes.set(ylim=(len(top) - 0.4, -0.6), ylabel="Branch")
    axes.grid(False)
    return chart


def _prices(case: Case, schedule: Schedule) -> Figure:
    chart, panels = new_figure(3.2, columns=2)
    kinds = ((schedule.price_p, "Real power ($/MWh)"), (schedule.price_q, "Reactive ($/MVArh)"))
    for axes, (prices, label) in zip(panels, kinds, strict=True):
        prices = quantities.at_live_buses(case, prices).round(4)  # Hides the solver's noise.
        known = np.isfinite(prices).any(axis=1)
        low, middle, high = levels = np.full((3, case.periods), np.nan)
        if known.any():
            levels[:, known] = np.nanpercentile(prices[known], [0, 50, 100], axis=1)
        band = axes.fill_between(*steps(low), steps(high)[1], color=BLUE, alpha=0.22, lw=0)
        (line,) = axes.plot(*steps(middle), color=BLUE)
        legend(axes, [(line, "Median bus"), (band, "Lowest to highest bus")])
        axes.set_ylabel(label)
        period_axis(axes, case)
    return chart
