"""Charts of the fleet."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.outcome import Schedule
from ucac.report import quantities
from ucac.report.charts.axes import (
    BLUE,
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
from ucac.report.wording import plain
from ucac.sheets.spelling import counted

MOST_UNITS = 40  # Past this, units that are always off lose their rows, then those always on.
MOST_ROWS = 150
BAND_EDGES = (0.25, 0.5, 0.7, 0.85, 0.95)  # Shares of the energy: finer among the dear units.
BANDS = ("#2166ac", "#4393c3", "#92c5de", "#fee0b6", "#fdb863", "#e08214")


def commitment(case: Case, schedule: Schedule) -> Figure:
    """When each unit is on, off or out."""
    on, names = np.asarray(schedule.on, bool), case.generators.name
    always, never = np.asarray(on.all(axis=0)), np.asarray(~on.any(axis=0))
    rows, hidden = np.arange(len(names)), []
    for state, steady in (("off", never), ("on", always)):
        if len(rows) > MOST_UNITS and 0 < steady.sum() < len(rows):
            rows = rows[~steady[rows]]
            hidden.append(f"{counted(steady.sum(), 'unit')} always {state}")
    chart, (axes,) = new_figure(1.1 + 0.17 * min(max(len(rows), 4), MOST_ROWS))
    out = case.availability.out[:, rows]
    states = (
        (on[:, rows], BLUE, "On"),
        (~on[:, rows] & ~out, PALE, "Off"),
        (out, ORANGE, "Outage"),
    )
    legend(axes, [(_runs(axes, flags, c), label) for flags, c, label in states if flags.any()])
    if hidden:
        axes.set_title(f"Not drawn: {', '.join(hidden)}", loc="right", fontsize=9, color=INK)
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


def dispatch(case: Case, schedule: Schedule) -> Figure:
    """Output, stacked, against the load."""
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
    """Output, colour and label: the units from the cheapest up, then storage and shed load."""
    p, noise = schedule.p_mw, 1e-6 * case.base_mva
    active = np.flatnonzero(np.abs(p).max(axis=0) > noise)
    costs = quantities.unit_costs(case, schedule)
    energy = case.period_h * np.abs(p[:, active]).sum(axis=0)
    rate = (costs["no_load"] + costs["energy"])[:, active].sum(axis=0) / energy
    groups, colours = _groups(rate, energy)
    layers = []
    for group, colour in zip(groups, colours, strict=False):
        label = plain(case.generators.name[active[group[0]]], 24)
        if len(active) > len(SERIES):
            span = " to ".join(dict.fromkeys(f"{x:z,.1f}" for x in rate[group[[0, -1]]]))
            label = f"{label if len(group) == 1 else counted(len(group), 'unit')}, {span} $/MWh"
        layers.append((p[:, active[group]].sum(axis=1), colour, label))
    others = [
        ((schedule.discharge_mw - schedule.charge_mw).sum(axis=1), "#5a6773", "Storage"),
        (schedule.shed_mw.sum(axis=1), RED, "Load shed"),
    ]
    return layers + [layer for layer in others if np.abs(layer[0]).max() > noise]


def _groups(rate: Floats, energy: Floats) -> tuple[list[Ints], tuple[str, ...]]:
    """Each unit alone, or in a large fleet bands of average running cost with like energy."""
    order = np.argsort(rate, kind="stable")
    if len(order) <= len(SERIES):
        return list(order[:, None]), SERIES
    middle = (np.cumsum(energy[order]) - energy[order] / 2) / energy.sum()
    band = np.searchsorted(BAND_EDGES, middle)
    return [order[band == k] for k in np.unique(band)], BANDS
