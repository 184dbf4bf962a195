"""Which bus and unit of a network each bus and unit of a UnitCommitment.jl file is."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path

from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.formats.network import Network
from ucac.formats.ucjl import schema
from ucac.sheets.spelling import listed


def match_buses(draft: Draft, file: schema.File, network: Network, path: Path) -> dict[str, int]:
    """The first reading of the bus names under which each of the file's lines is a branch."""
    branches = network.case.branches
    joined = set(map(frozenset, zip(branches.from_bus, branches.to_bus, strict=True)))
    lines: dict[str, schema.Link] = {**file.lines, **file.branches}
    cause = f"its {len(file.buses)} buses match the network's neither by name nor in number"
    for how, buses in _readings(_in_order(file.buses), network.case.buses.name):
        strays = [
            name
            for name, line in lines.items()
            if frozenset((buses[line.source], buses[line.target])) not in joined
        ]
        if not strays:
            draft.notes.append(f"Buses are matched {how} to the network's, and take their names.")
            return buses
        cause = f"with buses matched {how}, the network has no branch for lines {listed(strays)}"
    raise InputError(f"{path} does not fit the network {network.case.name}: {cause}")


def _in_order(names: Collection[str]) -> list[str]:
    """Names such as g2 and g10 by their number, as a tool that sorts keys would swap them."""
    if all(re.fullmatch(r"[bg][0-9]{1,9}", name) for name in names):
        return sorted(names, key=lambda name: int(name[1:]))
    return list(names)


def _readings(names: list[str], known: tuple[str, ...]) -> Iterator[tuple[str, dict[str, int]]]:
    positions = {name: b for b, name in enumerate(known)}
    numbers = [name.removeprefix("b") for name in names]
    for how, keys in (("by name", names), ("by number", numbers)):
        if len(set(keys)) == len(keys) and positions.keys() >= set(keys):
            yield how, {name: positions[key] for name, key in zip(names, keys, strict=True)}
    if len(names) == len(known):
        yield "row for row", {name: b for b, name in enumerate(names)}


def match_units(unit_buses: dict[str, int], network: Network) -> dict[str, int]:
    """Match by name where the bus agrees, and the rest in their order at each bus."""
    units, positions = network.case.generators, network.positions()
    matched = {
        name: positions[name]
        for name, bus in unit_buses.items()
        if name in positions and units.bus[positions[name]] == bus
    }
    taken = set(matched.values())
    wanted = Counter(bus for name, bus in unit_buses.items() if name not in matched)
    free = defaultdict(list)
    for g, bus in enumerate(units.bus):
        if g not in taken:
            free[bus].append(g)
    # A file with fewer units at a bus has presumably left out those that are out of service.
    queues = {
        bus: iter(there if len(there) <= wanted[bus] else [g for g in there if units.in_service[g]])
        for bus, there in free.items()
    }
    for name in _in_order([name for name in unit_buses if name not in matched]):
        if (g := next(queues.get(unit_buses[name], iter(())), -1)) >= 0:
            matched[name] = g
    return matched
