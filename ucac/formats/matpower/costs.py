"""MATPOWER's gencost matrix."""

from __future__ import annotations

from math import isfinite

from ucac.formats.draft import Draft, Row
from ucac.formats.matpower.devices import MatrixRow
from ucac.sheets.spelling import listed

_PIECEWISE, _POLYNOMIAL = 1, 2


def read_costs(draft: Draft, rows: list[MatrixRow], place: str) -> list[tuple[float, float]]:
    """Set each unit's running cost, and return its start-up and shut-down costs."""
    units = draft.rows["generators"]
    if len(rows) not in (len(units), 2 * len(units)):
        draft.refuse(place, f"mpc.gencost has {len(rows)} rows for {len(units)} units")
        return []
    dropped = []
    for unit, (where, row, _) in zip(units, rows, strict=False):
        if cause := _malformed(row) or _set_cost(draft, unit, where, row):
            if unit["in_service"]:
                draft.refuse(where, f"{unit['generator']}: {cause}")
            dropped.append(unit["generator"])
    for unit, (where, row, _) in zip(units, rows[len(units) :], strict=False):
        cause = _malformed(row)
        if not cause and any(_values(row)[1::2] if row[0] == _PIECEWISE else _values(row)):
            cause = "reactive power costs are not modelled"
        if cause and unit["in_service"]:
            draft.refuse(where, f"{unit['generator']}: {cause}")
    if dropped:
        draft.notes.append(f"Out of service, with a cost that was not read: {listed(dropped)}.")
    return [(row[1], row[2]) for _, row, _ in rows[: len(units)]]


def _count(row: list[float]) -> int:
    return int(row[3]) * (2 if row[0] == _PIECEWISE else 1)


def _values(row: list[float]) -> list[float]:
    """What NCOST covers; the rest of the row is padding."""
    return row[4 : 4 + _count(row)]


def _malformed(row: list[float]) -> str | None:
    if row[0] not in (_PIECEWISE, _POLYNOMIAL):
        return f"the cost model must be 1 (piecewise linear) or 2 (polynomial), not {row[0]:g}"
    if not (row[3].is_integer() and row[3] >= (row[0] == _PIECEWISE)):
        return f"NCOST must be a count of points or coefficients, not {row[3]:g}"
    if len(row) < 4 + _count(row):
        return f"NCOST asks for {_count(row)} values, but the row has {len(row) - 4}"
    if not all(map(isfinite, row[:4] + _values(row))):
        return "costs must be finite numbers"
    return None


def _set_cost(draft: Draft, unit: Row, place: str, row: list[float]) -> str | None:
    """Returns the cause if the cost is not one that we model."""
    values = _values(row)
    if row[0] == _PIECEWISE:
        if values[::2] != sorted(values[::2]):
            return "the points of a piecewise cost must be in order of output"
        draft.add_curve(unit["generator"], place, zip(values[::2], values[1::2], strict=True))
        return None
    if any(values[:-3]):
        return "cubic and higher costs are not modelled"
    quadratic, linear, fixed = [0.0, 0.0, 0.0, *values][-3:]
    if quadratic < 0:
        return "a concave cost (a negative quadratic coefficient) is not modelled"
    unit.update(cost_quadratic=quadratic, cost_linear=linear, cost_fixed=fixed)
    return None
