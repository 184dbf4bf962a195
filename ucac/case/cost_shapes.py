"""Start-up costs never fall and cost curves are convex, once rounding noise is removed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ucac.arrays import Floats, Ints, Names
from ucac.case.parse import Parsed
from ucac.sheets.sheet import Problems
from ucac.sheets.spelling import listed, shown

_STEP_NOISE = 1e-5  # Of the cost.
_CURVE_NOISE = 1e-4  # Of the largest cost: about what rounding outputs to 0.01 MW does.
_UNNOTICED = 1e-9  # Floating-point error, which is worth no note.


def settle_startup_costs(rows: Parsed, units: Names, problems: Problems) -> list[str]:
    """Sort the steps and make them exactly non-falling. Returns notes."""
    cost, levelled = rows["cost"], []
    order: list[int] = []
    falls = np.zeros(len(cost), bool)
    for unit, steps in _by_unit(rows, "offline_h"):
        order.extend(steps)
        if np.broadcast_to(rows.idle, len(cost))[steps[0]]:
            continue
        highest = np.maximum.accumulate(cost[steps])
        fall = (highest - cost[steps]) / np.maximum(np.abs(highest), 1.0)
        falls[steps] = fall > _STEP_NOISE
        cost[steps] = highest
        if fall.max() > _UNNOTICED:
            levelled.append(units[unit])
    problems.add_rows(
        rows.sheet,
        falls,
        "cost",
        lambda i: (
            f"the start-up cost falls with time off, from {shown(cost[i])}, which is not modelled"
        ),
    )
    _keep(rows, order)
    note = f"Start-up costs that fell by rounding noise were levelled for {listed(levelled)}."
    return [note] if levelled else []


def settle_cost_curves(rows: Parsed, units: Names, problems: Problems) -> list[str]:
    """Sort the points, and drop those that noise has lifted off a convex curve. Returns notes."""
    order: list[int] = []
    smoothed = []
    concave = np.zeros(len(rows["cost"]), bool)
    for unit, points in _by_unit(rows, "p_mw"):
        output, cost = rows["p_mw"][points], rows["cost"][points]
        idle = np.broadcast_to(rows.idle, len(concave))[points[0]]
        if len(points) > 2 and not idle and (np.diff(output) > 0).all():
            scale = max(np.abs(cost).max(), 1.0)
            falls = np.maximum(-np.diff(np.diff(cost) / np.diff(output)), 0)
            # A segment's line overshoots the curve by at most the falls in slope times the range.
            if falls.sum() * np.ptp(output) > _UNNOTICED * scale:
                hull = _lower_hull(output, cost)
                height = cost - np.interp(output, output[hull], cost[hull])
                concave[points[height.argmax()]] = height.max() > _CURVE_NOISE * scale
                points = points[hull]
                smoothed.append(units[unit])
        order.extend(points)
    cause = "the cost curve is not convex: its slope falls after this point, which is not modelled"
    problems.add_rows(rows.sheet, concave, "cost", cause)
    _keep(rows, order)
    note = (
        "Points that rounding noise had lifted off a convex cost curve were dropped for "
        f"{listed(smoothed)}."
    )
    return [note] if smoothed else []


def _by_unit(rows: Parsed, column: str) -> Iterator[tuple[int, Ints]]:
    """Each unit with its readable rows, in the order of `column`."""
    unit = rows["generator"]
    order = np.lexsort((rows[column], unit))
    order = order[((unit >= 0) & ~np.isnan(rows[column] + rows["cost"]))[order]]
    starts = np.flatnonzero(np.diff(unit[order], prepend=-1)).tolist()
    for start, end in pairwise([*starts, len(order)]):
        yield int(unit[order[start]]), order[start:end]


def _keep(rows: Parsed, order: list[int]) -> None:
    rows.columns = {name: values[order] for name, values in rows.columns.items()}


def _lower_hull(x: Floats, y: Floats) -> list[int]:
    def slope(a: int, b: int) -> float:
        return float((y[b] - y[a]) / (x[b] - x[a]))

    hull: list[int] = []
    for point in range(len(x)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) > slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull
