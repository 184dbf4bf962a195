"""Buses, branches and fixed loads, as pandapower itself turns them into per-unit values."""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Complexes, Floats, Ints
from ucac.formats.circuits import Circuits, Nodes
from ucac.formats.draft import Draft
from ucac.formats.pandapower.library import empty_network, using_pandapower
from ucac.formats.pandapower.limits import RATED, branch_columns, set_voltage_limits
from ucac.formats.pandapower.tables import LOADS, NOT_MODELLED, READ, Elements, unique_names


@dataclass(frozen=True, eq=False)
class Grid:
    """Buses that closed switches join are one node, and some elements add nodes of their own."""

    nodes: Nodes
    circuits: Circuits
    bands: Floats  # (2, 2, B): normal or after an outage, low or high. `nodes` views the first.
    branch_columns: dict[str, Floats]
    load: Complexes  # (B,), in MVA, of all that is neither controllable nor an sgen.
    node_of: pd.Series  # By the index of net.bus.
    xward_node: Ints  # The inner node of each extended ward.

    def at(self, elements: Elements, column: str = "bus") -> Ints:
        """The node of each element, or 0 for one out of service at an unknown bus."""
        return self.node_of.reindex(elements.frame[column], fill_value=0).to_numpy(int)

    @property
    def bus_columns(self) -> dict[str, Floats]:
        """The voltage limits after an outage, with NaN where the normal ones hold."""
        low, high = np.where(self.bands[1] == self.bands[0], np.nan, self.bands[1])
        return {"emergency_vmin_pu": low, "emergency_vmax_pu": high}


def read_grid(draft: Draft, net: Any, tables: dict[str, Elements]) -> Grid:
    """Switches, tap changers and three-winding transformers are all settled here."""
    with using_pandapower(draft.source):
        from pandapower.pypower import idx_brch, idx_bus

        passive = _passive_copy(net, tables)
        matrices = _matrices(passive)
    bus, branch, lookups = matrices["bus"], matrices["branch"], passive._pd2ppc_lookups
    real = lookups["bus"][net.bus.index.to_numpy()]
    ends = branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].T.astype(int)
    rows = pd.Index(pd.unique(np.concatenate([real, ends.T.ravel()])))  # Our nodes, in order.
    bus, real, ends = bus[rows], rows.get_indexer(real), np.array(list(map(rows.get_indexer, ends)))
    names, places = _branch_names(passive, tables)
    circuits = _circuits(idx_brch, branch, passive.sn_mva, names, places, ends)
    columns = branch_columns(tables, lookups["branch"], bus[ends, idx_bus.BASE_KV])
    bands = np.array([bus[:, [idx_bus.VMIN, idx_bus.VMAX]].T] * 2)
    set_voltage_limits(tables["bus"], real, bands)
    inner = {kind: rows.get_indexer(lookups["bus"][at]) for kind, at in lookups["aux"].items()}
    for kind, column in (("trafo3w", "hv_bus"), ("xward", "bus")):
        if kind in inner:
            outer = real[net.bus.index.get_indexer(net[kind][column])]
            bands[..., inner[kind]] = bands[..., outer]
    nodes = Nodes(
        _node_names(tables["bus"], real, circuits, len(rows)), tables["bus"].place, bands[0, 0],
        bands[0, 1], bus[:, idx_bus.GS] + 1j * bus[:, idx_bus.BS],
        bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE,
    )  # fmt: skip
    _note_buses(tables["bus"], real, nodes)
    load = bus[:, idx_bus.PD] + 1j * bus[:, idx_bus.QD]
    xwards = inner.get("xward", np.zeros(0, int))
    return Grid(nodes, circuits, bands, columns, load, pd.Series(real, net.bus.index), xwards)


def _matrices(passive: Any) -> dict[str, Floats]:
    """With the options of runopp. The public `to_ppc` would drop the rows out of service."""
    from pandapower.auxiliary import _add_ppc_options
    from pandapower.pd2ppc import _pd2ppc

    passive["_options"] = {}
    _add_ppc_options(
        passive, calculate_voltage_angles=True, trafo_model="t", check_connectivity=True, mode="pf",
        switch_rx_ratio=2, init_vm_pu="flat", init_va_degree="flat", enforce_q_lims=False,
        enforce_p_lims=False, recycle=None, voltage_depend_loads=False,
    )  # fmt: skip
    return _pd2ppc(passive)[0]


def _passive_copy(net: Any, tables: dict[str, Elements]) -> Any:
    """A network of its own for pandapower to write in, without what becomes a unit of ours."""
    passive = empty_network(net.f_hz, net.sn_mva)
    for kind in {*READ} & net.keys() - {*NOT_MODELLED, "poly_cost", "pwl_cost", "sgen", "dcline"}:
        passive[kind] = copy.deepcopy(net[kind])
    for kind in (*LOADS, "shunt", "ext_grid", "gen"):
        kept = tables[kind].live & ~(tables[kind].flags("controllable") & (kind in LOADS))
        passive[kind] = passive[kind][kept].copy()
    for kind in ("ext_grid", "gen"):  # Only their buses matter here, and which of them are slacks.
        passive[kind] = passive[kind].assign(vm_pu=1.0, va_degree=0.0)
    for kind in RATED:
        passive[kind]["max_loading_percent"] = tables[kind].numbers("max_loading_percent")
    return passive


def _branch_names(passive: Any, tables: dict[str, Elements]) -> tuple[list[str], list[str]]:
    """The name and the place of each branch, in pandapower's order."""
    rows = []
    for kind in passive._pd2ppc_lookups["branch"]:
        table = tables[kind]
        kept = np.flatnonzero(passive._impedance_bb_switches) if kind == "switch" else slice(None)
        pairs = np.array([table.own_names(), table.labels], object).T[kept]
        for side in (" hv", " mv", " lv") if kind == "trafo3w" else ("",):
            rows += [(name and name + side, label + side, table.place) for name, label in pairs]
    own, labels, places = ([row[i] for row in rows] for i in range(3))
    return unique_names(own, labels), places


def _circuits(
    index: Any, branch: Floats, base: float, names: list[str], places: list[str], ends: Ints
) -> Circuits:
    def pair(real: int, imaginary: int) -> Complexes:
        return branch[:, real] + 1j * branch[:, imaginary]

    near = pair(index.BR_G, index.BR_B)
    far = near + pair(index.BR_G_ASYM, index.BR_B_ASYM)
    return Circuits(
        names, places, ends[0], ends[1],
        impedance=pair(index.BR_R, index.BR_X) / base,
        end_admittance=np.array([near, far]) / 2 * base,
        tap=branch[:, index.TAP],
        shift_deg=branch[:, index.SHIFT],
        rate_mva=np.full(len(branch), np.inf),  # pandapower limits current instead.
        angle_deg=np.full((2, len(branch)), [[-np.inf], [np.inf]]),
        in_service=branch[:, index.BR_STATUS] != 0,
    )  # fmt: skip


def _node_names(buses: Elements, real: Ints, circuits: Circuits, count: int) -> list[str]:
    """A node is named after its first bus, or else after the first branch that ends there."""
    own, labels = [""] * count, [""] * count
    for k in reversed(range(len(circuits.name))):
        labels[circuits.from_bus[k]] = f"{circuits.name[k]}, from end"
        labels[circuits.to_bus[k]] = f"{circuits.name[k]}, to end"
    for node, name, label in reversed([*zip(real, buses.own_names(), buses.labels, strict=True)]):
        own[node], labels[node] = name, label
    return unique_names(own, labels)


def _note_buses(buses: Elements, real: Ints, nodes: Nodes) -> None:
    buses.note(
        pd.Index(real).duplicated(),
        "Buses that closed switches join are one bus, named after the first. So these have no row"
        " of their own: {}.",
    )
    buses.note(
        ~nodes.in_service[real],
        "As in pandapower, buses with no path to a slack are left out, with their loads and"
        " units: {}.",
    )
