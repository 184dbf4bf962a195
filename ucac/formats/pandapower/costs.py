"""poly_cost and pwl_cost, as `runopp` builds its objective from them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.formats.draft import Draft
from ucac.formats.pandapower.tables import Elements
from ucac.formats.pandapower.units import Unit

_TERMS = {"cost_fixed": "cp0_eur", "cost_linear": "cp1_eur_per_mw"}
_TERMS |= {"cost_quadratic": "cp2_eur_per_mw2"}
_REACTIVE = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")


def add_costs(draft: Draft, polynomials: Elements, curves: Elements, units: list[Unit]) -> None:
    """Give the draft's generators their costs."""
    rows = draft.rows["generators"]
    if not len(polynomials) and not len(curves):
        for row, unit in zip(rows, units, strict=True):
            row["cost_linear"] = float(unit.priced)
        draft.notes.append("There are no costs, so, as in runopp, every MW generated costs 1.")
        return
    priced: set[int] = set()
    for table in (polynomials, curves):
        owners = _owners(draft, table, units, priced)
        consumes = np.array([g >= 0 and units[g].sign < 0 for g in owners], bool)
        if table is polynomials:
            _add_polynomials(draft, table, owners, consumes, with_curves=len(curves) > 0)
        else:
            _add_curves(draft, table, owners, consumes)


def _owners(draft: Draft, costs: Elements, units: list[Unit], priced: set[int]) -> list[int]:
    """The generator of each row, or −1. Rows that do not count are marked out of service."""
    position = {(unit.kind, unit.index): g for g, unit in enumerate(units) if unit.priced}
    keys = zip(map(str, costs.frame["et"]), costs.numbers("element"), strict=True)
    owners = np.array([position.get(key, -1) for key in keys], int)
    on_line = costs.among("et", ["dcline"])
    costs.refuse(on_line & _charges(costs), "a cost on a DC line is not modelled")
    costs.note(
        (owners < 0) & ~on_line,
        "As in runopp, a cost does not count if its element is missing or not controllable: {}.",
    )
    costs.live = np.append([r["in_service"] for r in draft.rows["generators"]], 0)[owners] == 1
    reactive = costs.among("power_type", ["q"])
    reactive |= np.any([costs.numbers(column, 0) != 0 for column in _REACTIVE], axis=0)
    costs.refuse(reactive, "a cost of reactive power is not modelled")
    repeated = np.zeros(len(costs), bool)
    for i in np.flatnonzero(costs.live & ~reactive):
        repeated[i] = owners[i] in priced
        priced.add(owners[i])
    costs.refuse(repeated, "its element already has a cost")
    return np.where(costs.live & ~reactive & ~repeated, owners, -1).tolist()


def _charges(costs: Elements) -> Bools:
    terms = [costs.numbers(column, 0) != 0 for column in (*_TERMS.values(), *_REACTIVE)]
    return np.any(terms, axis=0) | (costs.kind == "pwl_cost")


def _add_polynomials(
    draft: Draft, costs: Elements, owners: list[int], consumes: Bools, with_curves: bool
) -> None:
    terms = {key: np.where(consumes, -1, 1) * costs.numbers(c) for key, c in _TERMS.items()}
    costs.note(
        consumes & ((terms["cost_fixed"] != 0) | (terms["cost_quadratic"] != 0)),
        "As in runopp, cp0_eur and cp2_eur_per_mw2 of a load or a storage count negatively: {}.",
    )
    if with_curves:
        costs.note(
            terms["cost_fixed"] != 0,
            "As in runopp, cp0_eur does not count beside piecewise-linear costs: {}.",
        )
        terms["cost_fixed"] = np.zeros(len(costs))
    for i, g in enumerate(owners):
        if g >= 0:
            draft.rows["generators"][g] |= {key: values[i] for key, values in terms.items()}


def _add_curves(draft: Draft, costs: Elements, owners: list[int], consumes: Bools) -> None:
    wrong, stepped = np.zeros((2, len(costs)), bool)
    for i, (g, points) in enumerate(zip(owners, costs.frame["points"], strict=True)):
        if g < 0:
            continue
        if (segments := _segments(points)) is None:
            wrong[i] = True
            continue
        low, high, slope = segments.T
        cost = np.cumsum([low[0] * slope[0], *((high - low) * slope)]) * (-1 if consumes[i] else 1)
        name, place = draft.rows["generators"][g]["generator"], f"{draft.source}, {costs.labels[i]}"
        draft.add_curve(name, place, zip([low[0], *high], cost, strict=True))
        stepped[i] = len(segments) > 1
    costs.refuse(wrong, "points must be [from, to, slope] for rising ranges that follow each other")
    costs.note(
        consumes & stepped,
        "As in runopp, the ranges of a load's or a storage's cost are of power fed in, while its"
        " slopes are of power taken: {}.",
    )


def _segments(points: Any) -> Floats | None:
    try:
        segments = np.array(points, float)
    except (TypeError, ValueError, OverflowError):
        return None
    if segments.ndim != 2 or segments.shape[1] != 3 or not np.isfinite(segments).all():
        return None
    low, high, _ = segments.T
    return segments if len(low) and (low < high).all() and (low[1:] == high[:-1]).all() else None
