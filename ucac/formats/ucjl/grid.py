"""The AC network that a file of version 0.5 carries."""

from __future__ import annotations

from collections.abc import Iterator
from math import degrees, inf
from pathlib import Path

import numpy as np

from ucac.arrays import Floats
from ucac.formats.draft import Draft
from ucac.formats.ucjl import schema
from ucac.sheets.jsonfile import place
from ucac.sheets.spelling import listed

_NO_LIMIT_MVA = 1e8  # What UnitCommitment.jl puts for none.


def has_ac_data(file: schema.File, units: schema.Units) -> bool:
    """Whether the file says anything of voltages or reactive power, as one made for DC does not."""
    devices = (*units.values(), *file.storage.values())
    stated = any(bus.vmax < inf or any(bus.reactive_load) for bus in file.buses.values())
    stated |= any(device.qmin or device.qmax for device in devices)
    return stated and (bool(file.branches) or len(file.buses) == 1)


def add_own_grid(draft: Draft, file: schema.File, p_mw: Floats, path: Path) -> None:
    """Add the buses, their loads and the branches."""
    shunts = dict.fromkeys(file.buses, 0j)
    for bus, admittance in _shunts(draft, file, path):
        shunts[bus] += admittance * draft.base_mva
    for name, row in file.buses.items():
        # Nothing depends on the voltage of a lone bus with no shunt, but the solver needs a limit.
        idle = row.vmax == inf and not (file.branches or shunts[name])
        vmax = max(row.vmin, 1.0) if idle else row.vmax
        draft.add(
            "buses", place(path, "Buses", name), bus=name, vmin_pu=max(row.vmin, 0),
            vmax_pu=vmax, gs_mw=shunts[name].real, bs_mvar=shunts[name].imag,
        )  # fmt: skip
    q_mvar = [np.broadcast_to(bus.reactive_load, len(p_mw)) for bus in file.buses.values()]
    draft.set_demand(p_mw, np.array(q_mvar).T)
    for name, line in file.branches.items():
        where = place(path, "Branches", name)
        if len(set(line.limit)) > 1:
            draft.refuse(where, "the flow limit changes by period, which is not modelled")
        draft.add(
            "branches", where, branch=name, from_bus=line.source, to_bus=line.target,
            r_pu=line.resistance, x_pu=line.reactance, b_pu=line.susceptance,
            rate_mva=line.limit[0] if line.limit[0] < _NO_LIMIT_MVA else inf,
            emergency_mva=_emergency(line), tap=line.tap, shift_deg=degrees(line.shift),
            angle_min_deg=degrees(line.angle_min), angle_max_deg=degrees(line.angle_max),
        )  # fmt: skip
    for name in file.interfaces:
        draft.refuse(place(path, "Interfaces", name), "a limit on an interface is not modelled")
    draft.notes += _notes(file)


def _emergency(line: schema.Branch) -> float:
    """The lowest over the periods. Where the file gives none, that tool has no limit."""
    given = (
        line.emergency_limit if isinstance(line.emergency_limit, list) else [line.emergency_limit]
    )
    return min(
        (x for x in given if isinstance(x, int | float) and 0 < x < _NO_LIMIT_MVA), default=inf
    )


def _shunts(draft: Draft, file: schema.File, path: Path) -> Iterator[tuple[str, complex]]:
    for name, shunt in file.shunts.items():
        if len(set(shunt.status)) > 1:
            cause = "the status changes by period, which is not modelled"
            draft.refuse(place(path, "Shunt devices", name), cause)
        yield shunt.bus, complex(shunt.conductance, shunt.susceptance) * shunt.status[0]
    for line in file.branches.values():
        yield line.source, line.conductance / 2 / line.tap / line.tap
        yield line.target, line.conductance / 2


def _notes(file: schema.File) -> Iterator[str]:
    rated = {name: line for name, line in file.branches.items() if line.limit[0] < _NO_LIMIT_MVA}
    if soft := [name for name, line in rated.items() if max(line.penalty) >= 0]:
        yield f"Flow limits must be kept, where the file allows a penalty instead: {listed(soft)}."
    if leaky := [name for name, line in rated.items() if line.conductance]:
        yield (
            "A branch's shunt conductance is moved to its buses, and so does not count against its"
            f" flow limit: {listed(leaky)}."
        )
    if len(slack := [name for name, bus in file.buses.items() if bus.kind.lower() == "slack"]) > 1:
        yield f"One angle an island is fixed, though there are several references: {listed(slack)}."
