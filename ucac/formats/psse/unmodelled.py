"""What a RAW file may hold that we do not model: refused if it is in service, else named."""

from __future__ import annotations

from functools import partial

import networkx as nx

from ucac.errors import InputError
from ucac.formats.psse.grid import Grid
from ucac.formats.psse.lines import Line
from ucac.sheets.spelling import shown

_DEVICES = {  # The field whose 0 puts one out of service, and that field's default.
    "two-terminal DC line": ("MDC", 0),
    "VSC DC line": ("MDC", 1),
    "multi-terminal DC line": ("MDC", 0),
    "FACTS device": ("MODE", 1),
    "induction machine": ("STAT", 1),
}


def check_unmodelled(grid: Grid) -> None:
    """Go through the sections that add nothing to the case."""
    for section in _DEVICES:
        grid.each(section, partial(_check_device, section))
    grid.each("area", _check_area)
    grid.each("substation", _check_substation)


def _check_device(section: str, grid: Grid, line: Line) -> None:
    status, default = _DEVICES[section]
    name = line.text("NAME") or line.text("I")
    # A multi-terminal line may work without one of its buses.
    ends = [] if "NCONV" in line.positions else line.more or [line]
    if line.whole(status, default) and all(grid.bus(end, "I").in_service for end in ends):
        raise InputError(
            f"{line.place}: {shown(name)} is in service, and {section}s are not modelled."
            f" Set its {status} to 0, and put loads or units in its place"
        )
    grid.note(f"Left out, as {section}s that are out of service", name)


def _check_area(grid: Grid, line: Line) -> None:
    if line.number("PDES", 0.0):
        grid.note("The scheduled interchange (PDES) is not held for areas", line.text("I"))


def _check_substation(grid: Grid, line: Line) -> None:
    """Nodes and breakers change nothing while all that is at one bus is joined."""
    closed, used = nx.Graph(), []
    for part in line.more:
        if "NJ" in part.positions:
            if part.whole("STATUS", 1):
                closed.add_edge(part.whole("NI"), part.whole("NJ"))
        elif "NAME" not in part.positions:
            used.append((part.whole("I"), part.whole("NI")))
    closed.add_nodes_from(node for _, node in used)
    group = {node: k for k, nodes in enumerate(nx.connected_components(closed)) for node in nodes}
    first: dict[int, int] = {}
    for bus, node in used:
        if first.setdefault(bus, group[node]) != group[node]:
            raise InputError(
                f"{line.place}: open breakers split bus {bus}, and node-breaker data is not"
                " modelled. Save the case as buses and branches, such as in version 33"
            )
    grid.note(
        "Nodes and breakers, which split no bus, are not used in substations", line.text("IS")
    )
