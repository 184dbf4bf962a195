"""Load that is left unserved, at the file's power balance penalty."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ucac.formats.draft import ALWAYS_ON, Draft
from ucac.formats.network import NO_REACTIVE_RANGE
from ucac.formats.ucjl import schema
from ucac.formats.ucjl.units import Device
from ucac.sheets.jsonfile import place
from ucac.sheets.spelling import listed


def allow_shedding(draft: Draft, parameters: schema.Parameters, joined: bool) -> None:
    """UnitCommitment.jl leaves load unserved where that is cheaper than its penalty."""
    penalties = set(np.ravel(parameters.balance_penalty).tolist())
    if max(penalties) < 0:
        return
    if joined or len(penalties) > 1:
        why = "on another network" if joined else "where it changes by period"
        draft.notes.append(
            f"Not modelled {why}: the power balance penalty. All load must be met, negative and"
            " reactive load too. A shed price, if given, lets positive load be shed."
        )
        return
    draft.shed_price = penalties.pop() / draft.period_h
    draft.notes.append("The file's power balance penalty is the price at which load may be shed.")


def curtail_negative_loads(
    draft: Draft, file: schema.File, bus_names: Mapping[str, str], periods: int, path: Path
) -> None:
    """From 0.5 on, a negative load is curtailed at the penalty too. We shed only positive load."""
    negative = [key for key, bus in file.buses.items() if min(bus.load) < 0]
    if not negative or draft.shed_price is None:
        return
    if draft.unit_rules == "ucjl-0.4":
        draft.notes.append(
            "A negative load is never curtailed. UnitCommitment.jl before 0.5 has no solution with"
            f" one: {listed(negative)}."
        )
        return
    for key in negative:
        site = NO_REACTIVE_RANGE | {"bus": bus_names[key]}
        sink = Device(draft, periods, f"curtailment at {key}", place(path, "Buses", key), site)
        least = np.minimum(sink.series(file.buses[key].load), 0)
        sink.add_unit(least, np.zeros(periods), cost_linear=-draft.shed_price, **ALWAYS_ON)
    draft.notes.append(
        "A negative load may be curtailed at the power balance penalty, by a unit of negative"
        f" output named 'curtailment at' its bus: {listed(negative)}."
    )


def shedding_differences(draft: Draft, file: schema.File, own_grid: bool) -> Iterator[str]:
    """Where our shedding is not UnitCommitment.jl's curtailment."""
    if draft.shed_price is None:
        return
    if own_grid and (reactive := [k for k, bus in file.buses.items() if any(bus.reactive_load)]):
        yield (
            "Reactive load is shed only with real load, at constant power factor."
            " UnitCommitment.jl curtails each on its own, at the penalty for each MW and each"
            f" MVAr, so its optimum can differ where either is short: {listed(reactive)}."
        )
    loads = [mw for bus in file.buses.values() for mw in bus.load]
    if not own_grid and len(file.buses) > 1 and min(loads) < 0 < max(loads):
        yield "On one bus, negative loads offset the others, and at most the net load is shed."
