"""Causes in the network: the periods that it refuses, and the limits that bind there."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.cuts.counting import open_window
from ucac.matrix.network.rpqv import use_at
from ucac.phrases import names_of, periods_of
from ucac.search import tuning
from ucac.search.diagnosis.findings import Findings
from ucac.search.subproblems.pricing import price_period, shortfall

PROVEN = "no dispatch satisfies the AC power flow"


def single_periods(facts: Findings, clock: Clock) -> list[str]:
    """Periods that the relaxed network refuses, whatever runs."""
    model, network = facts.model, partial(facts.lower.pool.network, facts.lower.cutter.clique)
    everywhere = np.setdiff1d(np.arange(model.buses), facts.grid.links.inner)
    free = np.zeros(model.buses)
    windows = [
        replace(open_window(model, t), device_buses=everywhere) for t in range(model.periods)
    ]
    backend, stiffness = facts.run.backend, tuning.PROBING_STIFFNESS
    jobs = [(backend, network(t), w, free, stiffness, 0.0) for t, w in enumerate(windows)]
    pricings = facts.run.workers.in_threads(price_period, jobs, clock)
    lack = np.array([shortfall(w, p) for w, p in zip(windows, pricings, strict=True)])
    if not (refused := lack > 1e-7).any():
        return []
    worst = int(lack.argmax())
    point = pricings[worst]
    solved = 1 if point.cost < np.inf else np.nan
    magnitude, slack = (
        np.sqrt(abs(point.squares)) * solved,
        point.price / tuning.PROBING_STIFFNESS * solved,
    )
    text = _refusal(facts, PROVEN, refused) + _details(facts, worst, slack, magnitude, point.use)
    for held, state in ((model.fleet.held_on, "on"), (model.fleet.held_off, "off")):
        if len(units := np.flatnonzero(held[worst])):
            names = names_of(facts.case.generators.name, units)
            text += f" Minimum times keep {names} {state}."
    return [text]


def rejections(facts: Findings, _: Clock, verdict: str = PROVEN) -> list[str]:
    """The limits that stopped Ipopt, at the commitment that came nearest."""
    dispatches = [dispatch for dispatch in facts.tried if dispatch.rejected.any()]
    if not dispatches:
        return []
    dispatch, grid = (
        min(dispatches, key=lambda d: (d.rejected.sum(), d.slack.sum())),
        facts.grid,
    )
    worst = int(np.argmax(dispatch.slack + dispatch.rejected))
    voltage, grid = dispatch.voltage[worst], grid.at(worst)
    use = use_at(grid, voltage)
    price = dispatch.price[worst] if dispatch.slack[worst] > 0 else voltage * np.nan
    parts = np.array([price.real, price.imag])
    real, reactive = parts * (abs(parts) >= 0.999 * abs(parts).max())  # Slack is at the penalty.
    details = _details(facts, worst, real + 1j * reactive, abs(voltage), use)
    return [_refusal(facts, verdict, dispatch.rejected) + details]


def _refusal(facts: Findings, verdict: str, periods: Bools) -> str:
    kind = "Network" if len(facts.grid.near) else "Capacity"
    return f"{kind}: {verdict} in {periods_of(periods)}."


def _details(facts: Findings, worst: int, slack: Complexes, magnitude: Floats, use: Floats) -> str:
    case, grid = facts.case, facts.grid
    buses, details = case.buses.name, []
    state = int(np.nan_to_num(abs(slack)).argmax()) // grid.stride
    own = slice(state * grid.stride, state * grid.stride + len(buses))
    use = use * (np.r_[grid.near, grid.first] // grid.stride == state)
    slack, magnitude, vmin, vmax = slack[own], magnitude[own], grid.vmin[own], grid.vmax[own]
    for part, what in ((slack.real, "real power"), (slack.imag, "reactive power")):
        for sign, word in ((1, "too little"), (-1, "too much")):
            large = np.flatnonzero(sign * part > 0.3 * abs(slack).max())
            if len(large):
                details.append(f"{word} {what} at bus {names_of(buses, large)}")
    ranged, full = vmin < vmax, use > 1 - 1e-4
    ends = len(grid.near)
    for names, which, text in (
        (
            buses,
            np.flatnonzero(ranged & (magnitude < vmin + 1e-4)),
            "bus {} at the lower voltage limit",
        ),
        (
            buses,
            np.flatnonzero(ranged & (magnitude > vmax - 1e-4)),
            "bus {} at the upper voltage limit",
        ),
        (case.branches.name, np.unique(grid.branch[full[:ends]]), "branch {} at the rating"),
        (
            case.branches.name,
            np.unique(grid.branch[full[ends:][grid.pair]]),
            "branch {} at the angle limit",
        ),
    ):
        if len(which):
            details.append(text.format(names_of(names, which)))
    return (
        f" In period {worst + 1}{facts.after(state)}, at best: {'; '.join(details)}."
        if details
        else ""
    )
