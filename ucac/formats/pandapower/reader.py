"""A pandapower network as the problem of its `runopp`: one period, with every unit on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ucac.formats.circuits import add_grid, fitting_base
from ucac.formats.draft import Draft, case_name
from ucac.formats.grid_file import GridFile, note_references
from ucac.formats.pandapower.checks import check_network, note_unused
from ucac.formats.pandapower.costs import add_costs
from ucac.formats.pandapower.grid import Grid, read_grid
from ucac.formats.pandapower.tables import ELEMENTS, Elements
from ucac.formats.pandapower.units import (
    Unit,
    add_dc_lines,
    add_units,
    add_wards,
    hold_voltages,
    slack_angles,
)


@dataclass(frozen=True, eq=False)
class Reading:
    """Our tables, and the way back from them to the network's."""

    file: GridFile
    tables: dict[str, Elements]
    grid: Grid
    units: list[Unit]


def read_pandapower(net: Any, path: Path | None = None, unused: Sequence[str] = ()) -> Reading:
    """Read a network without changing it. `unused` names the tables left behind in its file."""
    name = case_name(path) if path else str(net.get("name") or "pandapower")
    draft = Draft(str(path or "the pandapower network"), name)
    tables = {kind: Elements(net, kind, draft) for kind in (*ELEMENTS, "poly_cost", "pwl_cost")}
    check_network(draft, net, tables)
    with np.errstate(all="ignore"):  # What is not finite is refused by name, or is idle.
        grid = read_grid(draft, net, tables)
        hold_voltages(tables, grid)
        draft.base_mva = fitting_base(grid.load.real)
        add_grid(draft, grid.nodes, grid.circuits, grid.bus_columns, grid.branch_columns)
        units = add_units(draft, tables, grid)
        add_costs(draft, tables["poly_cost"], tables["pwl_cost"], units)
        add_wards(draft, tables["xward"], grid)
        add_dc_lines(draft, tables["dcline"], grid)
    note_references(draft, [grid.nodes.name[node] for node in slack_angles(tables, grid)])
    note_unused(draft, net, tables, unused)
    labels = [f"{unit.kind} {unit.index}" for unit in units]
    file = GridFile(draft, grid.load.real, grid.load.imag, labels, [(0.0, 0.0)] * len(units))
    return Reading(file, tables, grid, units)
