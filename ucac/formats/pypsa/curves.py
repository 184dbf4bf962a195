"""A generator's piecewise marginal cost, as a cost curve."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.formats.pypsa.tables import Components

_NOISE = 1e-9  # Of a slope, or of p_nom.


def read_cost_curves(units: Components) -> dict[int, Floats]:
    """By unit, shape (2, K): values of PyPSA's p, and the cost there before any weighting.

    A breakpoint's marginal cost prices the stretch up to it, and the first breakpoint costs 0.
    """
    p_nom, curves = units.constant("p_nom", 0), {}
    sized = np.isfinite(p_nom) & (p_nom > 0)
    cause = "a piecewise marginal_cost needs a p_nom that is finite and above 0"
    units.refuse(units.has_curve("marginal_cost") & ~sized, cause)
    for g, (p_pu, price) in units.curves("p_pu", "marginal_cost").items():
        if sized[g]:
            p = p_pu * p_nom[g]
            curves[g] = np.array([p, np.cumsum(np.diff(p, prepend=p[0]) * price)])
    return curves


def curve_range(curves: dict[int, Floats], count: int) -> Floats:
    """Shape (2, G). PyPSA keeps a unit that is on between the ends of its curve."""
    ends = np.tile([[-np.inf], [np.inf]], count)
    for g, (p, _) in curves.items():
        ends[:, g] = p[0], p[-1]
    return ends


def within(curve: Floats, one_end: float, other_end: float) -> Floats:
    """The part of a curve that a unit can reach. What lies below its minimum need not be convex."""
    (p, cost), (low, high) = curve, sorted((one_end, other_end))
    margin = _NOISE * np.ptp(p)
    inner = p[(p > low + margin) & (p < high - margin) & (np.diff(p, prepend=-np.inf) > margin)]
    points = np.unique([low, *inner, high if high > low + margin else low])
    return np.array([points, np.interp(points, p, cost)])


def is_convex(curve: Floats) -> bool:
    """Whether its slope never falls."""
    slopes = np.diff(curve[1]) / np.diff(curve[0])
    return bool((np.diff(slopes) >= -_NOISE * np.abs(slopes).max(initial=1)).all())
