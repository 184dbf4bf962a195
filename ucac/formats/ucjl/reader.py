"""The JSON files of UnitCommitment.jl."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.draft import Draft, Row, case_name
from ucac.formats.network import NO_REACTIVE_RANGE, ONE_BUS, Network, add_network, add_one_bus
from ucac.formats.ucjl import schema
from ucac.formats.ucjl.join import match_buses, match_units
from ucac.formats.ucjl.units import (
    Device,
    add_flexible_load,
    add_profiled,
    add_storage,
    add_thermal,
)
from ucac.sheets.jsonfile import check_size, place, validate
from ucac.sheets.limits import PERIODS
from ucac.sheets.spelling import counted, listed

Units = dict[str, schema.Thermal | schema.Profiled]


def is_ucjl(content: dict[str, Any]) -> bool:
    """Whether a JSON object is meant to be in this format."""
    return "Parameters" in content or "Generators" in content


def read_ucjl(content: dict[str, Any], path: Path, network: Network | None) -> Case:
    """The file's devices and loads, on one bus or on a network with the same buses."""
    parameters = validate(schema.Parameters, content.get("Parameters"), path, "Parameters")
    periods = _periods(parameters, place(path, "Parameters"))
    file = validate(schema.File, content, path, periods=periods)
    items = len(file.buses) + len(file.generators) + len(file.loads)
    check_size(path, periods, items + (len(network.case.buses.name) if network else 0))
    units = {unit: _unit(entry, path, unit, periods) for unit, entry in file.generators.items()}
    draft = Draft(str(path), case_name(path), period_h=parameters.step_minutes / 60)
    _check_buses(draft, file, units, path)
    bus_names, sites = _place(draft, file, units, periods, network, path)
    providers = _add_reserve(draft, file, units, periods, path)

    def device(section: str, key: str, bus: str) -> Device:
        site = sites.get(key) if section == "Generators" else None
        site = site or NO_REACTIVE_RANGE | {"bus": bus_names[bus]}
        return Device(draft, periods, key, place(path, section, key), site)

    for key, unit in units.items():
        if isinstance(unit, schema.Thermal):
            add_thermal(device("Generators", key, unit.bus), unit, key in providers)
        else:
            add_profiled(device("Generators", key, unit.bus), unit)
    for key, load in file.loads.items():
        add_flexible_load(device("Price-sensitive loads", key, load.bus), load)
    for key, storage in file.storage.items():
        add_storage(device("Storage units", key, storage.bus), storage)
    draft.notes += _differences(file, units, draft.period_h, network is not None)
    return draft.build()


def _periods(parameters: schema.Parameters, where: str) -> int:
    if (parameters.hours is None) == (parameters.minutes is None):
        raise InputError(f"{where}: give one of 'Time horizon (h)' and 'Time horizon (min)'")
    steps = (parameters.minutes or 60 * (parameters.hours or 0)) / parameters.step_minutes
    if steps > PERIODS:
        raise InputError(f"{where}: the horizon is past the limit of {PERIODS:,} periods")
    if steps < 0.5 or abs(steps - round(steps)) > 1e-9:
        raise InputError(f"{where}: the horizon is not a whole number of time steps")
    return round(steps)


def _unit(entry: Row, path: Path, name: str, periods: int) -> schema.Thermal | schema.Profiled:
    if entry.get("Type") in ("Profiled", "profiled"):
        return validate(schema.Profiled, entry, path, "Generators", name, periods=periods)
    return validate(schema.Thermal, entry, path, "Generators", name, periods=periods)


def _check_buses(draft: Draft, file: schema.File, units: Units, path: Path) -> None:
    references = [
        *(("Generators", key, unit.bus) for key, unit in units.items()),
        *(("Price-sensitive loads", key, load.bus) for key, load in file.loads.items()),
        *(("Storage units", key, unit.bus) for key, unit in file.storage.items()),
        *(("Transmission lines", key, line.source) for key, line in file.lines.items()),
        *(("Transmission lines", key, line.target) for key, line in file.lines.items()),
    ]
    for section, key, bus in references:
        if bus not in file.buses:
            draft.refuse(place(path, section, key), f"the bus {bus!r} is not under 'Buses'")
    draft.problems.raise_any()


def _place(
    draft: Draft, file: schema.File, units: Units, periods: int, network: Network | None, path: Path
) -> tuple[dict[str, str], dict[str, Row]]:
    """Add the buses and their loads. Returns our name of each bus, and the matched units' sites."""
    loads = np.array([np.broadcast_to(bus.load, periods) for bus in file.buses.values()]).T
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


def _add_reserve(
    draft: Draft, file: schema.File, units: Units, periods: int, path: Path
) -> set[str]:
    """Set the spinning reserve, and return the units that may hold it."""
    thermal = {key: unit for key, unit in units.items() if isinstance(unit, schema.Thermal)}
    where = place(path, "Reserves")
    if not any(isinstance(entry, dict) for entry in file.reserves.values()):
        system = validate(schema.SystemReserves, file.reserves, path, "Reserves", periods=periods)
        amounts, others = [system.spinning], [k for k in file.reserves if k != "Spinning (MW)"]
        providers = {key for key, unit in thermal.items() if any(unit.provides_reserve)}
        for key in sorted(key for key in providers if not all(thermal[key].provides_reserve)):
            cause = "it provides reserve in some periods only, which is not modelled"
            draft.refuse(place(path, "Generators", key), cause)
    else:
        products = {
            key: validate(schema.Product, entry, path, "Reserves", key, periods=periods)
            for key, entry in file.reserves.items()
        }
        spinning = {key for key, product in products.items() if product.kind.lower() == "spinning"}
        amounts = [product.amount for key, product in products.items() if key in spinning]
        others = [key for key in products if key not in spinning]
        providers = _eligible(draft, thermal, spinning, set(products), path)
    draft.set_reserve(where, sum(map(np.array, amounts), np.zeros(periods)))
    if others:
        draft.notes.append(f"Not modelled: the reserves that are not spinning ({listed(others)}).")
    return providers


def _eligible(
    draft: Draft, units: dict[str, schema.Thermal], spinning: set[str], known: set[str], path: Path
) -> set[str]:
    for key, unit in units.items():
        if unknown := [product for product in unit.eligibility if product not in known]:
            draft.refuse(place(path, "Generators", key), f"{unknown[0]!r} is not under 'Reserves'")
    providers = {key for key, unit in units.items() if spinning.intersection(unit.eligibility)}
    if any(not spinning.issubset(units[key].eligibility) for key in providers):
        draft.notes.append(
            f"The spinning reserves {listed(sorted(spinning))} are added into one total, which any"
            " unit that is eligible for one of them may hold."
        )
    return providers


def _differences(file: schema.File, units: Units, period_h: float, joined: bool) -> Iterator[str]:
    """Where the problem that we solve is not the one that UnitCommitment.jl would."""
    thermal = {key: unit for key, unit in units.items() if isinstance(unit, schema.Thermal)}
    yield (
        "Not modelled: the penalties for a power imbalance and a reserve shortfall. Load and"
        " reserve must be met, though load may be shed if a shed price is given."
    )
    if file.contingencies:
        yield f"Not modelled: {counted(len(file.contingencies), 'contingency', 'contingencies')}."
    if file.lines:
        instead = " The network's branches and MVA ratings apply instead." if joined else ""
        yield f"Not used: the susceptances and flow limits of the file's lines.{instead}"
    if thermal:
        yield (
            "Ramps apply to output above the minimum, also at a start and a stop, beside the"
            " start-up and shut-down limits. Reserve counts against the ramp up only."
        )
    if period_h != 1:
        yield "The file's running costs and ramps are by time step, and are converted to an hour."
    if unstated := [key for key, unit in thermal.items() if unit.initial_h is None]:
        yield f"No initial status, so taken as on for long enough: {listed(unstated)}."
    if held_off := [key for key, unit in thermal.items() if False in unit.status]:
        yield (
            "A commitment status of false is read as an outage, so the minimum up time, shut-down"
            f" limit and ramp down do not apply to the stop before it: {listed(held_off)}."
        )
    if both := [key for key, unit in file.storage.items() if any(unit.simultaneous)]:
        yield f"Storage never charges and discharges at once, unlike in the file: {listed(both)}."
    if file.loads:
        yield (
            "Price-sensitive loads are units of negative output, whose revenue lowers the cost:"
            f" {listed(list(file.loads))}."
        )
