"""A PyPSA network as a case: the problem of its `optimize`, on the network of its `pf`."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.circuits import Circuits, add_grid, fitting_base
from ucac.formats.draft import Draft
from ucac.formats.pypsa.devices import add_links, add_storage, read_demand
from ucac.formats.pypsa.grid import read_circuits, read_nodes
from ucac.formats.pypsa.horizon import Horizon, read_horizon
from ucac.formats.pypsa.tables import Components, Tables
from ucac.formats.pypsa.units import add_generators
from ucac.sheets.spelling import listed

KINDS = (
    "buses", "loads", "generators", "lines", "transformers", "shunt_impedances", "storage_units",
    "stores", "links",
)  # fmt: skip
_REFUSED = {
    "scenarios": "scenarios are not modelled; give one, as n.get_scenario() does",
    "investment_periods": "investment periods are not modelled; give the snapshots of one",
}
_REFUSED_ROWS = {"global_constraints": "a global constraint", "processes": "a process"}
_OTHER_TABLES = ("carriers", "shapes", "sub_networks", "line_types", "transformer_types")
# Results, descriptions, and what matters only to investment or to something that is refused.
_BESIDE_THE_POINT = re.compile(
    r"[pq][0-9]*|e|mu_.*|[rxgb]_pu(_eff)?|[pse]_nom_(opt|min|max|set|mod)|.*_per_period|v_mag_pu"
    r"|v_ang|v_nom|marginal_price|status|start_up|shut_down|p_dispatch|p_store|state_of_charge"
    r"|spill(_cost)?|x|y|type|carrier|unit|location|control|generator|sub_network|weight|length"
    r"|terrain_factor|build_year|lifetime|(capital|overnight|fom)_cost|discount_rate|p_init"
    r"|(efficiency|delay|cyclic_delay)[0-9]*|(stand_by|start_up|shut_down)_cost"
    r"|min_(up|down)_time|(up|down)_time_before"
)


@dataclass(frozen=True, eq=False)
class Reading:
    """The case, and the way back from it to the network."""

    case: Case
    circuits: Circuits
    horizon: Horizon


def read_pypsa(tables: Tables) -> Reading:
    """Raise one InputError for all that is wrong or not modelled."""
    draft = Draft(tables.source, tables.name, unit_rules="pypsa")
    _refuse_other_problems(draft, tables)
    kinds = {kind: Components(tables, kind, draft) for kind in KINDS}
    buses, loads, generators, lines, transformers, shunts, units, stores, links = kinds.values()
    if not len(buses):
        raise InputError(f"{tables.source}: there are no buses")
    with np.errstate(all="ignore"):  # What is not finite is refused by name, or is inactive.
        time = read_horizon(draft, tables, has_storage=any(units.active) or any(stores.active))
        demand = read_demand(loads, buses.names)
        draft.base_mva = fitting_base(demand[0])
        circuits = read_circuits(draft, tables, buses, lines, transformers)
        add_grid(draft, read_nodes(draft, buses, shunts), circuits)
        draft.set_demand(*demand)
        add_generators(draft, generators, buses.names, time)
        add_storage(draft, units, stores, buses.names)
        add_links(draft, links, buses.names)
    _note_unused(draft, tables, kinds)
    return Reading(draft.build(), circuits, time)


def _refuse_other_problems(draft: Draft, tables: Tables) -> None:
    for kind, cause in _REFUSED.items():
        if len(tables.static.get(kind, ())):
            raise InputError(f"{tables.source}: {cause}")
    if not len(tables.snapshots):
        raise InputError(f"{tables.source}: there are no snapshots")
    for kind, noun in _REFUSED_ROWS.items():
        rows = Components(tables, kind, draft)
        rows.refuse(rows.active, f"{noun} is not modelled")


def _note_unused(draft: Draft, tables: Tables, kinds: dict[str, Components]) -> None:
    for kind, rows in kinds.items():
        if unused := [name for name in rows.unasked() if not _BESIDE_THE_POINT.fullmatch(name)]:
            draft.notes.append(f"{kind}: attributes that are not used: {listed(unused)}.")
    known = {*KINDS, *_REFUSED, *_REFUSED_ROWS, *_OTHER_TABLES}
    unused = [kind for kind, frame in tables.static.items() if kind not in known and len(frame)]
    unused += [f"{kind}-{key}" for kind, key in tables.series if not len(kinds.get(kind, ()))]
    if unused:
        draft.notes.append(f"Tables that are not used: {listed(unused)}.")
