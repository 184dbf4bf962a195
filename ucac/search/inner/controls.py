"""Branching on what the relaxation lets a control do: split a step, or differ between states."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.relaxation.lifting import Lifting
from ucac.matrix.relaxation.links import relaxed_ratios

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
    stepped = links.steps[own] > 0
    middle = np.clip((lowest + highest) / 2, ranges[:, 0], ranges[:, 1])
    position, ends = links.positions(middle), np.round(links.positions(ranges))
    split = stepped * abs(middle - links.ratios_at(np.round(position)))
    wide = np.where(stepped, ends[:, 1] > ends[:, 0], ranges[:, 1] - ranges[:, 0] > NARROWEST)
    error = np.maximum(highest - lowest, split) * links.weight[own] * wide
    t, k = np.unravel_index(error.argmax(), error.shape)
    if error[t, k] <= least:
        return []
    below, above = ranges.copy(), ranges.copy()
    if stepped[k]:
        last = np.clip(np.floor(position[t]), ends[t, 0], ends[t, 1] - 1)
        below[t, 1, k], above[t, 0, k] = links.ratios_at(last)[k], links.ratios_at(last + 1)[k]
    else:
        below[t, 1, k] = above[t, 0, k] = (middle[t, k] + ranges[t, :, k].mean()) / 2
    return [below, above]
