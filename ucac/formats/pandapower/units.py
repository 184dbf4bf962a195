"""Generators, external grids, controllable loads and DC lines, as `runopp` takes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.formats.draft import Draft, Row
from ucac.formats.pandapower.grid import Grid
from ucac.formats.pandapower.tables import UNITS, Elements, unique_names


@dataclass(frozen=True)
class Unit:
    """Where one of our generators came from."""

    kind: str
    index: int
    priced: bool  # Whether runopp counts its cost.

    @property
    def sign(self) -> int:
        """What turns the element's power into an injection."""
        return -1 if self.kind in ("load", "storage") else 1


def add_units(draft: Draft, tables: dict[str, Elements], grid: Grid) -> list[Unit]:
    """All are on. A load or a storage is among them only if it is controllable."""
    units, rows, own, labels = [], [], [], []
    for kind in UNITS:
        table = tables[kind]
        free = table.flags("controllable", kind == "gen") | (kind == "ext_grid")
        node, names, limits = grid.at(table), table.own_names(), _limits(table, free)
        for i in np.flatnonzero(free | (kind in ("gen", "sgen"))):
            units.append(Unit(kind, int(table.frame.index[i]), free[i] or kind == "gen"))
            row: Row = {key: values[i] for key, values in limits.items()}
            row["in_service"] = table.live[i] and grid.nodes.in_service[node[i]]
            rows.append(row | {"bus": grid.nodes.name[node[i]]})
            own.append(names[i])
            labels.append(table.labels[i])
    for unit, name, row in zip(units, unique_names(own, labels), rows, strict=True):
        place = f"{tables[unit.kind].place} {unit.index}"
        draft.add("generators", place, generator=name, must_run=True, initial_h=np.inf, **row)
    return units


def _limits(table: Elements, free: Bools) -> dict[str, Floats]:
    ranges: dict[str, Floats] = {}
    for power, low_key, high_key in (
        ("p_mw", "pmin_mw", "pmax_mw"),
        ("q_mvar", "qmin_mvar", "qmax_mvar"),
    ):
        low, high = table.numbers(f"min_{power}", -np.inf), table.numbers(f"max_{power}", np.inf)
        if table.kind == "sgen" or (table.kind, power) == ("gen", "p_mw"):
            held = _set_point(table, power, free, low, high)
            low, high = np.where(free, low, held), np.where(free, high, held)
        if table.kind in ("load", "storage"):
            low, high = -high, -low
        ranges |= {low_key: low, high_key: high}
    if table.kind != "ext_grid":
        table.note(
            free & np.isinf(ranges["pmax_mw"] - ranges["pmin_mw"]),
            "min_p_mw or max_p_mw is empty for {}, so that side has no limit.",
        )
    return ranges


def _set_point(table: Elements, power: str, free: Bools, low: Floats, high: Floats) -> Floats:
    value, scaling = table.numbers(power), table.numbers("scaling", 1)
    table.refuse(~free & np.isnan(value), f"it is not controllable, so {power} is needed")
    if table.kind == "sgen":
        return np.clip(value, low, high) * scaling
    table.note(~free & (scaling != 1), "As in runopp, p_mw is held without its scaling for {}.")
    return value


def hold_voltages(tables: dict[str, Elements], grid: Grid) -> None:
    """Narrow the nodes' limits to those of their gens, and to the set points that are fixed.

    Both hold after an outage too, as a power flow then keeps each set point.
    """
    gens = tables["gen"]
    for vmin, vmax in grid.bands:
        np.fmax.at(vmin, grid.at(gens)[gens.live], gens.numbers("min_vm_pu")[gens.live])
        np.fmin.at(vmax, grid.at(gens)[gens.live], gens.numbers("max_vm_pu")[gens.live])
    held: dict[int, float] = {}
    for table in (tables["ext_grid"], gens):
        fixed = table.live & ~table.flags("controllable", table is gens)
        wanted, node = table.numbers("vm_pu"), grid.at(table)
        differs = np.zeros(len(table), bool)
        for i in np.flatnonzero(fixed):
            grid.bands[..., node[i]] = held.setdefault(node[i], wanted[i])
            differs[i] = not np.isclose(held[node[i]], wanted[i])
        table.refuse(differs, "vm_pu is empty, or another unit holds this bus at another voltage")
        table.note(
            fixed,
            "As in runopp, what is not controllable holds its bus at vm_pu: {}. The bus is held"
            " there after any outage too, even that of the unit itself.",
        )


def slack_angles(tables: dict[str, Elements], grid: Grid) -> dict[int, float]:
    """The slacks' nodes, with the angles that they have in the network."""
    grids, gens = tables["ext_grid"], tables["gen"]
    angles: dict[int, float] = {}
    for table, slack in ((grids, grids.live), (gens, gens.live & gens.flags("slack"))):
        for node, angle in zip(
            grid.at(table)[slack], table.numbers("va_degree", 0)[slack], strict=True
        ):
            if grid.nodes.in_service[node]:
                angles.setdefault(node, angle)
    return angles


def add_wards(draft: Draft, wards: Elements, grid: Grid) -> None:
    """Behind its impedance, an extended ward is a source of reactive power."""
    for i in np.flatnonzero(wards.live):
        bus = grid.nodes.name[grid.xward_node[i]]
        draft.add("condensers", wards.place, condenser=wards.labels[i], bus=bus)
    wards.note(wards.live, "As in runopp, the inner voltage is chosen, and not vm_pu, for {}.")


def runs_forward(lines: Elements) -> Bools:
    """A DC line carries power one way only, which the sign of its set point gives."""
    return lines.numbers("p_mw", 0) > 0


def add_dc_lines(draft: Draft, lines: Elements, grid: Grid) -> None:
    """With the losses of pandapower's power flow."""
    forward, names = runs_forward(lines), unique_names(lines.own_names(), lines.labels)
    fixed, share = lines.numbers("loss_mw", 0), lines.numbers("loss_percent", 0) / 100
    most = lines.numbers("max_p_mw", np.inf)
    nodes = {end: grid.at(lines, f"{end}_bus") for end in ("from", "to")}
    reactive = {
        (side, end): lines.numbers(f"{side}_q_{end}_mvar")
        for side in ("min", "max")
        for end in nodes
    }
    for d, name in enumerate(names):
        row: Row = {"pmin_mw": fixed[d] / (1 - share[d]), "pmax_mw": most[d]}
        for ours, end in zip(nodes, ("from", "to") if forward[d] else ("to", "from"), strict=True):
            row[f"{ours}_bus"] = grid.nodes.name[nodes[end][d]]
            row |= {f"q{side}_{ours}_mvar": reactive[side, end][d] for side in ("min", "max")}
        draft.add(
            "dc_lines", lines.place, dc_line=name, loss_mw=fixed[d], loss_fraction=share[d],
            in_service=lines.live[d], **row,
        )  # fmt: skip
    lines.note(~forward, "As in pandapower, p_mw of 0 or less turns a DC line round: {}.")
    lines.note(
        share != 0,
        "loss_percent is of the power sent, as in runpp. runopp takes it of the power delivered,"
        " and so loses a little less: {}.",
    )
