"""Keeps two things out of the model: the data of devices out of service, and infinite limits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ucac.arrays import Bools
from ucac.case import Case
from ucac.errors import InputError

_REAL = ("pmin_mw", "pmax_mw")
_OF_UNITS = (
    *_REAL, "qmin_mvar", "qmax_mvar", "ramp_up_mw", "ramp_down_mw", "cost_quadratic",
    "corrective_mw",
)  # fmt: skip
_OF_LINES = (*_REAL, "loss_mw", "loss_fraction")


def without_idle_data(case: Case) -> Case:
    """The same problem with zeros for what is out of service, whose data is never checked."""
    live, units, lines = case.buses.in_service, case.generators, case.dc_lines
    working = units.in_service & live[units.bus]
    linked = lines.in_service & live[lines.from_bus] & live[lines.to_bus]
    return replace(
        case,
        generators=_zeroed(units, working, _OF_UNITS),
        availability=_zeroed(case.availability, working, _REAL),
        dc_lines=_zeroed(lines, linked, _OF_LINES),
    )


def require_finite(case: Case) -> None:
    """Refuse a real power limit that the rest of the case has left infinite."""
    for table, noun in (("generators", "generator"), ("dc_lines", "dc_line")):
        rows = getattr(case, table)
        for column in _REAL:
            for row in np.flatnonzero(np.isinf(getattr(rows, column))):
                raise InputError(
                    f"{table}, {noun} {rows.name[row]!r}, column {column}: it could exchange power "
                    "with another device without limit, so no bound can be proved; give one"
                )


def _zeroed(table: Any, kept: Bools, columns: tuple[str, ...]) -> Any:
    return replace(table, **{name: np.where(kept, getattr(table, name), 0.0) for name in columns})
