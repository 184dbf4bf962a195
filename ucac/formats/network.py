"""The AC network that a unit commitment file with none of its own is joined to."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.columns import case_tables
from ucac.formats.draft import Draft, Row
from ucac.sheets.spelling import listed

ONE_BUS = "system"
NO_REACTIVE_RANGE: Row = {"qmin_mvar": 0.0, "qmax_mvar": 0.0}


@dataclass(frozen=True)
class Network:
    """A case of which the grid, the shape of the load and the units' sites are used."""

    case: Case
    labels: Sequence[str] = ()  # A second name for each unit, if the source has any.

    def positions(self) -> dict[str, int]:
        """The position of each unit, by either of its names."""
        lists = (self.labels, self.case.generators.name)
        return {name: g for names in lists for g, name in enumerate(names)}

    def site(self, unit: int) -> Row:
        """The bus and the reactive range of a unit."""
        units = self.case.generators
        return {
            "bus": self.case.buses.name[units.bus[unit]],
            "qmin_mvar": units.qmin_mvar[unit],
            "qmax_mvar": units.qmax_mvar[unit],
        }

    def base_load(self) -> tuple[Floats, Floats]:
        """Each bus's mean real and reactive load; 0 where it is out of service."""
        live = self.case.buses.in_service
        return self.case.demand_mw.mean(axis=0) * live, self.case.demand_mvar.mean(axis=0) * live

    def reactive_load(self, p_mw: Floats) -> Floats:
        """By each bus's Q/P ratio; a purely reactive load follows the total real load."""
        p, q = self.base_load()
        total = p_mw.sum(axis=1, keepdims=True) / p.sum() if p.sum() > 0 else 1.0
        return q * np.where(p != 0, p_mw / np.where(p != 0, p, 1.0), total)


def add_one_bus(draft: Draft, place: str, load_mw: Floats) -> None:
    """Stand a single bus in for the network."""
    draft.add("buses", place, bus=ONE_BUS, vmin_pu=0.95, vmax_pu=1.05)
    draft.set_demand(load_mw[:, None], np.zeros((len(load_mw), 1)))
    draft.notes.append(
        "No network was given: everything is on one bus, with no losses and no reactive power."
    )


def add_network(draft: Draft, network: Network, matched: Collection[int]) -> None:
    """Copy the grid. Of the units not `matched` by the file, only condensers are kept."""
    case, units = network.case, network.case.generators
    draft.base_mva = case.base_mva
    place = f"network {case.name}"
    tables = case_tables(case)
    for table in ("buses", "branches", "condensers", "dc_lines", "shunts"):
        for row in tables[table].to_dict("records") if table in tables else ():
            draft.add(table, place, **row)
    _add_contingencies(draft, case, place)
    kept, left_out = [], list(case.storage.name)
    for g, name in enumerate(network.labels or units.name):
        if g in matched or not units.in_service[g]:
            continue
        if units.pmin_mw[g] == units.pmax_mw[g] == 0 and _has_reactive_range(network.site(g)):
            draft.add("condensers", place, condenser=name, **network.site(g))
            kept.append(name)
        else:
            left_out.append(name)
    draft.notes.append(
        f"The network {case.name} gives the buses, branches, DC lines and condensers, and the"
        " reactive range of each unit. Its costs and real power limits are not used. Reactive load"
        " keeps each bus's Q/P ratio."
    )
    if kept:
        draft.notes.append(f"Units of the network kept as condensers: {listed(kept)}.")
    if left_out:
        draft.notes.append(f"In the network but not in the file, so left out: {listed(left_out)}.")
    draft.notes += [f"Network: {note}" for note in case.notes]


def _add_contingencies(draft: Draft, case: Case, place: str) -> None:
    """Those of branches alone, since the network's units and periods are not the file's."""
    of_units = case.lost_units.sum(axis=1) > 0
    for c, k in np.argwhere(case.lost_branches & ~of_units[:, None]):
        name, branch = case.contingencies.name[c], case.branches.name[k]
        draft.add("contingencies", place, contingency=name, branch=branch)
    unused = {
        "contingencies of units": of_units,
        "corrective limits": np.isfinite(case.generators.corrective_mw),
        "branch outages by period": case.branch_out,
        "reserve zones": case.zone_reserve_mw,
    }
    if named := [what for what, given in unused.items() if given.any()]:
        draft.notes.append(f"Not used of the network: its {', '.join(named)}.")


def _has_reactive_range(site: Row) -> bool:
    return bool(site["qmin_mvar"] or site["qmax_mvar"])
