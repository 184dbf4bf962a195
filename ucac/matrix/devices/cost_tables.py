"""The rows of cost curves and of start-up steps, as arrays with a column a unit."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.matrix.algebra.sparse import ragged


def curve_lines(case: Case) -> tuple[Floats, Floats]:
    """Each curve as lines in total per-unit output, (K, G), padded with its first line."""
    curves, units = case.cost_curves, len(case.generators.name)
    unit, p, cost = curves.generator, curves.p_mw / case.base_mva, curves.cost
    left = np.flatnonzero(unit[1:] == unit[:-1])
    slopes = (cost[left + 1] - cost[left]) / (p[left + 1] - p[left])
    offsets = cost[left] - slopes * p[left]
    _, place = ragged(np.bincount(unit[left], minlength=units))
    slope, offset = np.zeros((2, place.max(initial=0) + 1, units))
    offset[:, unit] = cost  # Right for a single point; overwritten for the rest.
    leading = place == 0
    slope[:, unit[left][leading]], offset[:, unit[left][leading]] = (
        slopes[leading],
        offsets[leading],
    )
    slope[place, unit[left]], offset[place, unit[left]] = slopes, offsets
    return slope, offset


def startup_steps(case: Case) -> tuple[Floats, Floats]:
    """Hours and costs, (K, G), padded with inf and with the last cost."""
    steps, units = case.startup_costs, len(case.generators.name)
    counts = np.bincount(steps.generator, minlength=units)
    _, place = ragged(counts)
    hours = np.full((counts.max(initial=1), units), np.inf)
    cost = np.zeros(hours.shape)
    last = place == counts[steps.generator] - 1
    cost[:, steps.generator[last]] = steps.cost[last]
    hours[place, steps.generator], cost[place, steps.generator] = steps.offline_h, steps.cost
    return hours, cost
