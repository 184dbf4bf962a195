"""The plain data of a result: a schedule, a proven bound, and the record of the run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ucac.arrays import Bools, Floats, Names
from ucac.case import Case
from ucac.version import __version__

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(objective: float | None, lower_bound: float | None) -> float | None:
    """(objective − lower_bound) / max(|lower_bound|, 1), or None without both."""
    if objective is None or lower_bound is None:
        return None
    return (objective - lower_bound) / max(abs(lower_bound), 1.0)


@dataclass(frozen=True, eq=False)
class Schedule:
    """One row a period; columns follow the case's tables. Devices out of service hold zeros."""

    on: Bools  # (T, G)
    p_mw: Floats  # (T, G), total output.
    q_mvar: Floats  # (T, G)
    reserve_mw: Floats  # (T, G)
    vm_pu: Floats  # (T, B)
    va_deg: Floats  # (T, B)
    shed_mw: Floats  # (T, B)
    condenser_q_mvar: Floats  # (T, C)
    charge_mw: Floats  # (T, S)
    discharge_mw: Floats  # (T, S)
    energy_mwh: Floats  # (T, S), at the end of the period.
    storage_q_mvar: Floats  # (T, S)
    dc_p_mw: Floats  # (T, D), taken at the from bus.
    dc_q_from_mvar: Floats  # (T, D), injected.
    dc_q_to_mvar: Floats  # (T, D), injected.
    price_p: Floats  # (T, B), $/MWh: what more load there would add to the cost. NaN if unknown.
    price_q: Floats  # (T, B), $/MVArh, likewise.


@dataclass(frozen=True)
class Progress:
    """One line of the iteration log."""

    seconds: float
    phase: str
    objective: float | None
    lower_bound: float | None

    @property
    def gap(self) -> float | None:
        """The proven gap at this moment."""
        return relative_gap(self.objective, self.lower_bound)


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """All that a `Result` holds, without its tables and figures."""

    status: Status
    objective: float | None  # $
    lower_bound: float | None  # $
    schedule: Schedule | None
    case: Case
    seconds: float = 0.0
    log: tuple[Progress, ...] = ()
    notes: Names = ()  # About the run: why it stopped, what the bound holds for, what failed.
    causes: Names = ()  # Why there is no schedule, if the status is "infeasible".
    options: Mapping[str, str | float | int | bool | None] = field(default_factory=dict)
    solvers: Mapping[str, str] = field(default_factory=dict)  # Name and version of each.
    version: str = __version__

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / max(|lower_bound|, 1)."""
        return relative_gap(self.objective, self.lower_bound)
