"""Causes that need no solver: limits that exclude each other, and too little or too much power."""

from __future__ import annotations

import numpy as np

from ucac.clock import Clock
from ucac.matrix.cuts.counting import open_window
from ucac.phrases import names_of, periods_of
from ucac.search.diagnosis.findings import Findings

USUAL_LOSSES = 0.05


def contradictions(facts: Findings, _: Clock) -> list[str]:
    """Limits that exclude each other."""
    case, fleet, grid = (
        facts.case,
        facts.model.fleet,
        facts.grid,
    )
    clash, held, found = fleet.least_on > fleet.most_on, fleet.held_on + fleet.held_off > 0, []
    for unit in np.flatnonzero(clash.any(axis=0)):
        rule = "Minimum times and initial state" if (held & clash)[:, unit].any() else "Commitment"
        name = case.generators.name[unit]
        found.append(f"{rule}: {name} must be both on and off in {periods_of(clash[:, unit])}.")
    if len(branches := np.unique(grid.branch[grid.clashing])):
        names = names_of(case.branches.name, branches)
        found.append(f"Network: no angle meets the angle limits of branch {names}.")
    return found


def capacity(facts: Findings, _: Clock) -> list[str]:
    """Islands that lack supply even before losses."""
    model, case, island = (
        facts.model,
        facts.case,
        facts.grid.island,
    )
    windows = [open_window(model, t) for t in range(model.periods)]
    spare = (
        np.array([np.bincount(island, w.real(w.program.upper)) for w in windows]) * case.base_mva
    )
    found = []
    for number in np.flatnonzero((spare < -1e-6).any(axis=0)).tolist():
        short = spare[:, number] < -1e-6
        held = names_of(
            case.generators.name, np.flatnonzero(model.fleet.held_off[short].any(axis=0))
        )
        found.append(
            f"Capacity: load exceeds all that can run{_where(facts, number)} in "
            f"{periods_of(short)}, by up to {-spare[:, number].min():,.4g} MW."
            + (f" Minimum times keep {held} off." if held else "")
        )
    return found


def minimums(facts: Findings, _: Clock) -> list[str]:
    """Islands where the units that must run give more than load and losses can take."""
    model, case, island = facts.model, facts.case, facts.grid.island
    windows = [open_window(model, t) for t in range(model.periods)]
    excess = np.array([np.bincount(island, w.real(w.program.lower)) for w in windows])
    load = np.zeros((model.periods, 1 + len(facts.grid.outages), facts.grid.stride))
    load[..., : len(case.buses.name)] = (case.demand_mw * case.buses.in_service)[:, None]
    load, excess = (
        np.array([np.bincount(island, mw.ravel()) for mw in load]),
        excess * case.base_mva,
    )
    # Losses may take a small excess, so that counts only where every dispatch has failed.
    failed = np.all([tried.rejected for tried in facts.tried] or [np.zeros(1, bool)], axis=0)
    lossless = len(facts.grid.near) == 0
    over = excess > np.where(failed | lossless, 1e-6, USUAL_LOSSES)[:, None] * (abs(load) + 1e-6)
    found, fleet = [], model.fleet
    for number in np.flatnonzero(over.any(axis=0)).tolist():
        t = int(np.argmax(excess[:, number] * over[:, number]))
        held = (fleet.least_on[t] * fleet.pmin[t] > 0) & (
            (island[model.unit_buses] == number) & (model.unit_buses >= 0)
        ).any(axis=0)
        why = "Minimum times keep" if fleet.held_on[t, held].any() else "The case keeps"
        names, taken = names_of(case.generators.name, np.flatnonzero(held)), load[t, number]
        found.append(
            f"Minimum output: what must run exceeds the load{_where(facts, number)} in "
            f"{periods_of(over[:, number])}. In period {t + 1} it gives at least "
            f"{taken + excess[t, number]:,.6g} MW for a load of {taken:,.6g} MW."
            + (f" {why} {names} on." if names else "")
        )
    return found


def _where(facts: Findings, island: int) -> str:
    grid, names = facts.grid, facts.case.buses.name
    state, bus = np.divmod(np.flatnonzero(grid.island == island), grid.stride)
    bus = bus[bus < len(names)]
    where = f" on the island of bus {names_of(names, bus)}" if len(bus) < len(names) else ""
    return where + facts.after(state[0])
