"""The plain data of a result: a schedule, a proven bound, and the record of the run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Literal

import numpy as np

from ucac.arrays import Bools, Floats, Names
from ucac.case import Case
from ucac.version import __version__

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(objective: float | None, lower_bound: float | None) -> float | None:
    """(objective − lower_bound) / max(|lower_bound|, 1), or None without both."""
    if objective is None or lower_bound is None:
        return None
    return (objective - lower_bound) / max(abs(lower_bound), 1.0)


_UNSET: Any = None  # Becomes an array with no columns.


@dataclass(frozen=True, eq=False)
class Schedule:
    """One row a period; columns follow the case's tables. Devices out of service hold zeros.

    The fields from `tap` on have no columns where there is nothing to say. Those that begin with
    ``outage_`` are the state after each of the K contingencies, NaN where none is known.
    """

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
    tap: Floats = _UNSET  # (T, L). With no columns, each branch has its own `tap`.
    shunt_steps: Floats = _UNSET  # (T, switched shunts). With no columns, none is in.
    outage_p_mw: Floats = _UNSET  # (T, K, G)
    outage_q_mvar: Floats = _UNSET  # (T, K, G)
    outage_vm_pu: Floats = _UNSET  # (T, K, B)
    outage_va_deg: Floats = _UNSET  # (T, K, B)
    outage_condenser_q_mvar: Floats = _UNSET  # (T, K, C)
    outage_storage_q_mvar: Floats = _UNSET  # (T, K, S)
    outage_dc_q_from_mvar: Floats = _UNSET  # (T, K, D)
    outage_dc_q_to_mvar: Floats = _UNSET  # (T, K, D)
    binds: Bools = _UNSET  # (T, K): the outage has a price, or ruled a cheaper schedule out.

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            if values is None and self.__dataclass_fields__[name].default is None:
                object.__setattr__(self, name, np.zeros((*np.shape(self.on)[:1], 0)))


# The fields of a schedule that an outage may change, and the table that each has a column for.
AFTER_OUTAGE = {
    "p_mw": "generators",
    "q_mvar": "generators",
    "vm_pu": "buses",
    "va_deg": "buses",
    "condenser_q_mvar": "condensers",
    "storage_q_mvar": "storage",
    "dc_q_from_mvar": "dc_lines",
    "dc_q_to_mvar": "dc_lines",
}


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


@dataclass(frozen=True)
class HeuristicRecord:
    """How often one way to a schedule was tried, and how often that gave a new best one."""

    name: str
    calls: int
    successes: int


def added(*lists: Iterable[HeuristicRecord]) -> tuple[HeuristicRecord, ...]:
    """One record for each name, with the sums of its counts."""
    totals: dict[str, tuple[int, int]] = {}
    for record in chain(*lists):
        calls, successes = totals.get(record.name, (0, 0))
        totals[record.name] = calls + record.calls, successes + record.successes
    return tuple(HeuristicRecord(name, *counts) for name, counts in totals.items())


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
    solvers: Mapping[str, str] = field(default_factory=dict)  # The version of each one that ran.
    version: str = __version__
    plain_objective: float | None = None  # $, of the best schedule found without the contingencies.
    plain_lower_bound: float | None = None  # $, proven without them.
    # For information: the names in these two may change from one release to the next.
    strategy: Mapping[str, float | bool | None] = field(default_factory=dict)
    heuristics: tuple[HeuristicRecord, ...] = ()

    @property
    def gap(self) -> float | None:
        """(objective − lower_bound) / max(|lower_bound|, 1)."""
        return relative_gap(self.objective, self.lower_bound)
