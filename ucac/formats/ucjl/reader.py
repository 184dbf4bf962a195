"""The JSON files of UnitCommitment.jl."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.draft import Draft, Row, case_name
from ucac.formats.network import NO_REACTIVE_RANGE, ONE_BUS, Network, add_network, add_one_bus
from ucac.formats.ucjl import schema
from ucac.formats.ucjl.contingencies import add_contingencies
from ucac.formats.ucjl.curtailment import (
    allow_shedding,
    curtail_negative_loads,
    shedding_differences,
)
from ucac.formats.ucjl.differences import differences
from ucac.formats.ucjl.grid import add_own_grid, has_ac_data
from ucac.formats.ucjl.join import match_buses, match_units
from ucac.formats.ucjl.repairs import repair
from ucac.formats.ucjl.reserves import add_reserve
from ucac.formats.ucjl.schema import Units
from ucac.formats.ucjl.units import (
    Device,
    add_flexible_load,
    add_profiled,
    add_storage,
    add_thermal,
)
from ucac.sheets.jsonfile import Reading, check_size, place, validate
from ucac.sheets.limits import PERIODS
from ucac.sheets.spelling import listed, shown


def is_ucjl(content: dict[str, Any]) -> bool:
    """Whether a JSON object is meant to be in this format."""
    return "Parameters" in content or "Generators" in content


def read_ucjl(
    content: dict[str, Any], path: Path, network: Network | None, secure: bool = False
) -> Case:
    """The file's devices and loads, on its own AC network, on another, or on one bus."""
    reading = Reading()
    given = content.get("Parameters")
    parameters = validate(schema.Parameters, given, path, "Parameters", reading=reading)
    periods = reading.periods = _periods(parameters, place(path, "Parameters"))
    file = validate(schema.File, content, path, reading=reading)
    items = len(file.buses) + len(file.generators) + len(file.loads)
    check_size(path, periods, items + (len(network.case.buses.name) if network else 0))
    units = {unit: _unit(entry, path, unit, reading) for unit, entry in file.generators.items()}
    draft = Draft(str(path), case_name(path), parameters.base_mva, parameters.step_minutes / 60)
    draft.unit_rules = _rules(parameters, file, path)
    _check_devices(draft, file, units, path)
    own = network is None and has_ac_data(file, units)
    bus_names, sites = _place(draft, file, units, periods, network, own, path)
    providers = add_reserve(draft, file, units, reading, path)
    allow_shedding(draft, parameters, network is not None)
    draft.notes += repair(units, draft.period_h, draft.unit_rules)

    def device(section: str, key: str, entry: schema.Sited) -> Device:
        site = sites.get(key) if section == "Generators" else None
        reactive = {"qmin_mvar": entry.qmin, "qmax_mvar": entry.qmax} if own else NO_REACTIVE_RANGE
        site = site or reactive | {"bus": bus_names[entry.bus]}
        return Device(draft, periods, key, place(path, section, key), site)

    for key, unit in units.items():
        if isinstance(unit, schema.Thermal):
            add_thermal(device("Generators", key, unit), unit, key in providers)
        else:
            add_profiled(device("Generators", key, unit), unit)
    for key, load in file.loads.items():
        add_flexible_load(device("Price-sensitive loads", key, load), load)
    for key, storage in file.storage.items():
        add_storage(device("Storage units", key, storage), storage)
    curtail_negative_loads(draft, file, bus_names, periods, path)
    add_contingencies(draft, file, bus_names, path, secure)
    draft.notes += shedding_differences(draft, file, own)
    draft.notes += [*differences(file, units, draft), *reading.notes()]
    return draft.build()


def _rules(parameters: schema.Parameters, file: schema.File, path: Path) -> str:
    """The rules of the release that the file was written for. 0.2 to 0.4 share theirs."""
    stated = parameters.version or ("0.5" if file.branches else "0.2")
    version = re.match(r"v?0[.,]([1-5])(?!\d)", str(stated).strip())
    if version is None:
        raise InputError(
            f"{place(path, 'Parameters', 'Version')}: versions up to 0.5 are read, not"
            f" {shown(stated)}"
        )
    return "ucjl-0.5" if version[1] == "5" else "ucjl-0.4"


def _periods(parameters: schema.Parameters, where: str) -> int:
    if (parameters.hours is None) == (parameters.minutes is None):
        raise InputError(f"{where}: give one of 'Time horizon (h)' and 'Time horizon (min)'")
    steps = (parameters.minutes or 60 * (parameters.hours or 0)) / parameters.step_minutes
    if steps > PERIODS:
        raise InputError(f"{where}: the horizon is past the limit of {PERIODS:,} periods")
    if steps < 0.5 or abs(steps - round(steps)) > 1e-9:
        raise InputError(f"{where}: the horizon is not a whole number of time steps")
    return round(steps)


def _unit(entry: Row, path: Path, name: str, reading: Reading) -> schema.Thermal | schema.Profiled:
    if str(entry.get("Type")).lower() == "profiled":
        return validate(schema.Profiled, entry, path, "Generators", name, reading=reading)
    return validate(schema.Thermal, entry, path, "Generators", name, reading=reading)


def _check_devices(draft: Draft, file: schema.File, units: Units, path: Path) -> None:
    sections: dict[str, Mapping[str, Any]] = {
        "Generators": units,
        "Price-sensitive loads": file.loads,
        "Storage units": file.storage,
        "Shunt devices": file.shunts,
        "Transmission lines": file.lines,
        "Branches": file.branches,
    }
    for section, entries in sections.items():
        for key, entry in entries.items():
            where = place(path, section, key)
            for bus in [entry.bus] if hasattr(entry, "bus") else [entry.source, entry.target]:
                if bus not in file.buses:
                    draft.refuse(where, f"the bus {bus!r} is not under 'Buses'")
            if np.any(getattr(entry, "investment", 0)):
                draft.refuse(where, "a candidate for investment is not modelled")
    for key in file.virtual:
        draft.refuse(place(path, "Virtual transactions", key), "this is not modelled")
    draft.problems.raise_any()


def _place(
    draft: Draft,
    file: schema.File,
    units: Units,
    periods: int,
    network: Network | None,
    own: bool,
    path: Path,
) -> tuple[dict[str, str], dict[str, Row]]:
    """Add the buses and their loads. Returns our name of each bus, and the matched units' sites."""
    loads = np.array([np.broadcast_to(bus.load, periods) for bus in file.buses.values()]).T
    if own:
        add_own_grid(draft, file, loads, path)
        return {key: key for key in file.buses}, {}
    if file.lines or file.branches:
        instead = " The network's branches and MVA ratings apply instead." if network else ""
        draft.notes.append(
            f"Not used: the file's lines, with their flow limits, and any shunts, interfaces or"
            f" reactive data.{instead}"
        )
    if network is None:
        add_one_bus(draft, str(path), loads.sum(axis=1))
        return dict.fromkeys(file.buses, ONE_BUS), {}
    buses = match_buses(draft, file, network, path)
    matched = match_units({key: buses[unit.bus] for key, unit in units.items()}, network)
    add_network(draft, network, set(matched.values()))
    names = network.case.buses.name
    p_mw = np.zeros((periods, len(names)))
    p_mw[:, [buses[key] for key in file.buses]] = loads
    draft.set_demand(p_mw, network.reactive_load(p_mw))
    draft.notes.append(
        "Units are matched to the network's by name, else in their order at each bus. A unit"
        " gives reactive power only while it is on."
    )
    if unmatched := [key for key in (*units, *file.loads, *file.storage) if key not in matched]:
        draft.notes.append(f"Not in the network, so with no reactive power: {listed(unmatched)}.")
    sites = {key: network.site(g) for key, g in matched.items()}
    return {key: names[b] for key, b in buses.items()}, sites
