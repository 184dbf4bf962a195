"""Whether a schedule is made of finite numbers in the shapes that its case asks for."""

from __future__ import annotations

import math

import numpy as np

from ucac.arrays import Names
from ucac.case import Case
from ucac.check.verdict import Violation
from ucac.outcome import Schedule

# Each table of a case, and the fields of a schedule that have one column for each of its rows.
FIELDS = {
    "generators": ("on", "p_mw", "q_mvar", "reserve_mw"),
    "buses": ("vm_pu", "va_deg", "shed_mw"),
    "condensers": ("condenser_q_mvar",),
    "storage": ("charge_mw", "discharge_mw", "energy_mwh", "storage_q_mvar"),
    "dc_lines": ("dc_p_mw", "dc_q_from_mvar", "dc_q_to_mvar"),
}
_CONTROLS = {"branches": ("tap",), "shunts": ("shunt_steps",)}  # A schedule may leave these out.


def form_violations(case: Case, schedule: Schedule) -> list[Violation]:
    """Wrong shapes and values that are not finite. No other rule can be judged with these."""
    given = {
        table: [f for f in fields if np.size(getattr(schedule, f))]
        for table, fields in _CONTROLS.items()
    }
    return [
        violation
        for table, fields in (FIELDS | given).items()
        for field in fields
        for violation in _field(case, field, getattr(schedule, field), getattr(case, table).name)
    ]


def _field(case: Case, field: str, values: object, names: Names) -> list[Violation]:
    shape = (case.periods, len(names))
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "biuf":
        return [Violation("shape", math.inf, detail=f"{field} is not an array of real numbers")]
    if values.shape != shape:
        detail = f"{field} has shape {values.shape}, where the case needs {shape}"
        return [Violation("shape", math.inf, detail=detail)]
    bad = ~np.isfinite(values)
    if field in ("vm_pu", "va_deg"):
        bad &= case.buses.in_service
    return [
        Violation("finite values", math.inf, t + 1, names[i], f"{field} is {values[t, i]}")
        for t, i in np.argwhere(bad).tolist()
    ]
