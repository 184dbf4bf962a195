"""What outages do to the grid's islands, and the list of single outages."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Ints
from ucac.case.data import CaseData
from ucac.errors import InputError
from ucac.phrases import spans
from ucac.sheets import limits
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import counted, listed, shown

_NAMED = 30  # Of the branches that N-1 leaves out.


def live_branches(case: CaseData) -> Bools:
    """Shape (L,). In service, between buses that are in service."""
    branches, live = case.branches, case.buses.in_service
    return branches.in_service & live[branches.from_bus] & live[branches.to_bus]


def topologies(case: CaseData) -> tuple[Bools, Ints]:
    """The distinct sets of branches that are out, (V, L), and which of them each period has."""
    out = case.branch_out & live_branches(case)
    if not out.any():
        return out[:1], np.zeros(case.periods, int)
    sets, which = np.unique(out, axis=0, return_inverse=True)
    return sets, which.ravel()


def islands(case: CaseData, out: Bools | np.bool_ = np.False_) -> Ints:
    """A label for each bus, shared by those that DC lines or the other branches join."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    live, lines, dc = case.buses.in_service, case.branches, case.dc_lines
    ends = np.c_[
        np.array([lines.from_bus, lines.to_bus])[:, lines.in_service & ~out],
        np.array([dc.from_bus, dc.to_bus])[:, dc.in_service],
    ]
    start, end = ends[:, live[ends].all(axis=0)].astype(np.int32)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(live), len(live)))
    return connected_components(graph, directed=False)[1]


def unsupplied(case: CaseData, island: Ints, periods: Bools | slice = slice(None)) -> Bools:
    """Shape (B,). The buses that have load in these periods, on an island with no supply."""
    live, units, load = case.buses.in_service, case.generators, case.demand_mw[periods]
    can_produce = (units.pmax_mw > 0) | (case.availability.pmax_mw > 0).any(axis=0)
    supply = (load < 0).any(axis=0) | (case.buses.gs_mw < 0)
    supply[units.bus[units.in_service & can_produce]] = True
    supply[case.storage.bus] = True
    return (load > 0).any(axis=0) & live & ~np.isin(island, island[supply & live])


def check_islanding(case: CaseData, listing: Sheet, planned: Sheet, problems: Problems) -> None:
    """Refuse an outage that cuts load off from all supply, unless that load may be shed."""
    if case.shed_price is not None or not (case.lost_branches.any() or case.branch_out.any()):
        return
    already, (sets, which) = unsupplied(case, islands(case)), topologies(case)
    told = np.zeros(len(case.contingencies.name), bool)

    def cut_off(out: Bools, periods: Bools) -> str:
        buses = np.flatnonzero(unsupplied(case, islands(case, out), periods) & ~already)
        when = "" if periods.all() else f" in period {spans(periods)}"
        names = listed([case.buses.name[b] for b in buses])
        return f"islands the load at bus {names}{when}, with no supply" if len(buses) else ""

    for number, out in enumerate(sets):
        if cause := cut_off(out, which == number):
            names = listed([case.branches.name[k] for k in np.flatnonzero(out)])
            problems.add(planned.place, f"taking out {names} {cause}")
            continue
        lost = case.lost_branches & (case.branches.circuits == 1)
        for c in np.flatnonzero(((lost.sum(axis=1) > 1) | (lost @ _bridges(case, out))) & ~told):
            if cause := cut_off(out | lost[c], which == number):
                told[c], name = True, shown(case.contingencies.name[c])
                problems.add(
                    f"{listing.place}, contingency {name}",
                    f"this outage {cause}, so no schedule can survive it; leave it out",
                )


def single_outages(case: CaseData) -> tuple[list[dict[str, str]], list[str]]:
    """The rows that N-1 adds to the contingencies, and notes on them."""
    lines, units = case.branches, case.generators
    splits = np.any([_bridges(case, out) for out in topologies(case)[0]], axis=0)
    alone = case.lost_branches.sum(axis=1) + case.lost_units.sum(axis=1) == 1
    running = units.in_service & case.buses.in_service[units.bus]
    rows, taken, counts = [], set(case.contingencies.name), []
    for kind, names, wanted, lost in (
        ("branch", lines.name, live_branches(case) & ~splits, case.lost_branches),
        ("generator", units.name, running, case.lost_units),
    ):
        counts.append(int(wanted.sum()))
        for i in np.flatnonzero(wanted & ~lost[alone].any(axis=0)):
            name = f"{kind} {names[i]}"[:990]
            while name in taken:
                name += "'"
            taken.add(name)
            rows.append({"contingency": name, kind: names[i]})
    note = (
        f"N-1: the schedule must survive the loss of any one of "
        f"{counted(counts[0], 'branch', 'branches')} and {counted(counts[1], 'unit')}."
    )
    if left_out := [lines.name[k] for k in np.flatnonzero(splits)]:
        note += f" Left out, as each one's loss splits the grid: {listed(left_out, _NAMED)}."
    return rows, [note]


def stored_values(case: CaseData) -> int:
    """How many numbers a schedule's post-outage states hold."""
    pairs = len(case.buses.name) + len(case.generators.name) + len(case.dc_lines.name)
    each = 2 * pairs + len(case.condensers.name) + len(case.storage.name)
    return case.periods * len(case.contingencies.name) * each


def check_state_size(case: CaseData) -> None:
    """Refuse a case whose post-outage states could not be kept."""
    if (values := stored_values(case)) > limits.OUTAGE_VALUES:
        raise InputError(
            f"contingencies: the states after {len(case.contingencies.name):,} outages in "
            f"{case.periods:,} periods hold {values:,} numbers, past the limit of "
            f"{limits.OUTAGE_VALUES:,}; take fewer outages or fewer hours"
        )


def _bridges(case: CaseData, out: Bools) -> Bools:
    """Shape (L,). The single circuits whose loss splits the AC grid, once `out` are gone."""
    import networkx as nx

    live = np.flatnonzero(live_branches(case) & ~out)
    ends = list(
        zip(
            *(e[live].tolist() for e in (case.branches.from_bus, case.branches.to_bus)), strict=True
        )
    )
    alone = set(map(frozenset, nx.bridges(nx.MultiGraph(ends)))) if ends else set()
    bridging = np.isin(np.arange(len(out)), live[[frozenset(pair) in alone for pair in ends]])
    return bridging & (case.branches.circuits == 1)
