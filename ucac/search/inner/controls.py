"""Branching on what the relaxation lets a control do: split a step, or differ between states."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.lifting import Lifting
from ucac.matrix.links import relaxed_ratios

NARROWEST = 1e-6  # A range of ratios that is not split further.


def split_control(lifting: Lifting, ranges: Floats | None, z: Floats, least: float) -> list[Floats]:
    """Two narrower `ranges` that hold every true setting and shut z out, or none.

    `ranges` is (periods, 2, leading links), or None for the widest. The control chosen is the one
    whose error moves the most power, and that must be above `least`.
    """
    links, own = lifting.grid.links, lifting.grid.links.leading
    if ranges is None:
        ranges = np.tile([links.low[own], links.high[own]], (len(z), 1, 1))
    ratio = np.array([relaxed_ratios(lifting, row) for row in z])
    lowest, highest = ratio[:, own], ratio[:, own]
    np.minimum.at(lowest.T, links.leader, ratio.T)
    np.maximum.at(highest.T, links.leader, ratio.T)
    stepped, first = links.steps[own] > 0, links.low[own]
    step = (links.high[own] - first) / np.maximum(links.steps[own], 1)
    middle = np.clip((lowest + highest) / 2, ranges[:, 0], ranges[:, 1])
    steps = (middle - first) / step
    error = np.maximum(highest - lowest, stepped * step * abs(steps - np.round(steps)))
    width = ranges[:, 1] - ranges[:, 0]
    error *= links.weight[own] * (width > np.where(stepped, step / 2, NARROWEST))
    t, k = np.unravel_index(error.argmax(), error.shape)
    if error[t, k] <= least:
        return []
    below, above = ranges.copy(), ranges.copy()
    if stepped[k]:
        start, end = np.round((ranges[t, :, k] - first[k]) / step[k])
        last = np.clip(np.floor(steps[t, k]), start, end - 1)
        below[t, :, k] = first[k] + step[k] * np.array([start, last])
        above[t, :, k] = first[k] + step[k] * np.array([last + 1, end])
    else:
        below[t, 1, k] = above[t, 0, k] = (middle[t, k] + ranges[t, :, k].mean()) / 2
    return [below, above]
