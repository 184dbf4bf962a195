"""A PyPSA network as a case: the problem of its `optimize`, on the network of its `pf`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.circuits import Circuits, add_grid, fitting_base
from ucac.formats.draft import Draft
from ucac.formats.pypsa.devices import add_links, add_storage, read_demand
from ucac.formats.pypsa.grid import count_circuits, read_circuits, read_nodes
from ucac.formats.pypsa.horizon import Horizon, read_horizon
from ucac.formats.pypsa.tables import Components, Tables
from ucac.formats.pypsa.units import add_generators
from ucac.formats.pypsa.unread import judge_unread

KINDS = (
    "buses", "loads", "generators", "lines", "transformers", "shunt_impedances", "storage_units",
    "stores", "links",
)  # fmt: skip
_REFUSED = {
    "scenarios": "scenarios are not modelled; give one, as n.get_scenario() does",
    "investment_periods": "investment periods are not modelled; give the snapshots of one",
}
_REFUSED_ROWS = {"global_constraints": "a global constraint", "processes": "a process"}


@dataclass(frozen=True, eq=False)
class Reading:
    """The case, and the way back from it to the network."""

    case: Case
    circuits: Circuits
    horizon: Horizon


def read_pypsa(tables: Tables) -> Reading:
    """Raise one InputError for all that is wrong or not modelled."""
    draft = Draft(tables.source, tables.name, unit_rules="pypsa")
    refused = _refuse_other_problems(draft, tables)
    draft.notes += tables.version.notes()
    kinds = {kind: Components(tables, kind, draft) for kind in KINDS}
    buses, loads, generators, lines, transformers, shunts, units, stores, links = kinds.values()
    if not len(buses):
        raise InputError(f"{tables.source}: there are no buses")
    with np.errstate(all="ignore"):  # What is not finite is refused by name, or is inactive.
        time = read_horizon(draft, tables, has_storage=any(units.active) or any(stores.active))
        demand = read_demand(loads, buses.names)
        draft.base_mva = fitting_base(demand[0])
        circuits = read_circuits(draft, tables, buses, lines, transformers)
        counts = {"circuits": count_circuits(draft, lines, transformers)}
        add_grid(draft, read_nodes(draft, buses, shunts), circuits, branch_columns=counts)
        draft.set_demand(*demand)
        add_generators(draft, generators, buses.names, time)
        add_storage(draft, units, stores, buses.names)
        add_links(draft, links, buses.names)
    judge_unread(draft, tables, kinds | refused)
    return Reading(draft.build(), circuits, time)


def _refuse_other_problems(draft: Draft, tables: Tables) -> dict[str, Components]:
    """Returns the kinds of which no row may be active."""
    for kind, cause in _REFUSED.items():
        if len(tables.static.get(kind, ())):
            raise InputError(f"{tables.source}: {cause}")
    if not len(tables.snapshots):
        raise InputError(f"{tables.source}: there are no snapshots")
    kinds = {kind: Components(tables, kind, draft) for kind in _REFUSED_ROWS}
    for kind, rows in kinds.items():
        rows.refuse(rows.active, f"{_REFUSED_ROWS[kind]} is not modelled")
    return kinds
