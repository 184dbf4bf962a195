"""Where the problem that we solve is not the one that UnitCommitment.jl would, or may surprise."""

from __future__ import annotations

from collections.abc import Iterator

from ucac.formats.draft import Draft
from ucac.formats.ucjl import schema
from ucac.sheets.spelling import listed


def differences(file: schema.File, units: schema.Units, draft: Draft) -> Iterator[str]:
    """Notes on a draft that is complete."""
    if draft.period_h != 1:
        yield "The file's running costs and ramps are by time step, and are converted to an hour."
    if thermal := schema.thermal(units):
        yield (
            "Ramps, start-up and shut-down limits and start-up delays follow UnitCommitment.jl's"
            f" default model (unit_rules is {draft.unit_rules})."
        )
    groups = {
        "No initial status, so taken as on for long enough": [
            key for key, unit in thermal.items() if unit.initial_h is None
        ],
        "The start-up limit binds only at a start and the shut-down limit only at a stop. With a"
        " minimum uptime of one step, UnitCommitment.jl's default cost rows apply the lower to"
        " both, so its optimum can be higher": [
            key for key, unit in thermal.items() if _limits_cross(unit, draft.period_h)
        ],
        "Output may reach the end of the cost curve. UnitCommitment.jl before 0.5 stops short of"
        " it by the size of a negative minimum": [
            key
            for key, unit in thermal.items()
            if min(unit.curve_mw[0]) < 0 and draft.unit_rules == "ucjl-0.4"
        ],
        "Storage never charges and discharges at once, unlike in the file": [
            key for key, unit in file.storage.items() if any(unit.simultaneous)
        ],
        "Price-sensitive loads are units of negative output, whose revenue lowers the cost": list(
            file.loads
        ),
    }
    yield from (f"{what}: {listed(names)}." for what, names in groups.items() if names)


def _limits_cross(unit: schema.Thermal, step_h: float) -> bool:
    least, most = min(unit.curve_mw[0]), max(unit.curve_mw[-1])
    limits = {min(max(limit, least), most) for limit in (unit.startup_limit, unit.shutdown_limit)}
    return len(limits) > 1 and unit.min_up_h <= step_h
