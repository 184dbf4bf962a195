"""The ranges of angles and flows that a network's limits imply, and the rows for its angles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.program import Rows
from ucac.matrix.algebra.sparse import scaled
from ucac.matrix.relaxation.lifting import Lifting, real_part

FULL_TURN = 2 * np.pi
STRONGEST_ROW = 1e3  # A closed breaker's admittance would swamp the other rows.


@dataclass(frozen=True, eq=False)
class Ranges:
    """By pair. θ[first] − θ[second] is within `radius` of `centre`, modulo 2π."""

    centre: Floats
    radius: Floats
    gap: Floats  # The most that |U − V[second]| can be.


def implied_ranges(lifting: Lifting) -> Ranges:
    """What holds whatever the loads and the commitment."""
    grid, pairs = lifting.grid, lifting.pairs
    longer = np.maximum(grid.vmin[pairs.first] / abs(pairs.ratio), grid.vmin[pairs.second])
    gap, idle = _rated_gaps(lifting), np.angle(pairs.ratio)
    radius = np.where(gap < longer, np.arcsin(gap / np.maximum(longer, gap + 1e-300)), np.pi)
    low, high = idle - radius, idle + radius
    given = np.flatnonzero(grid.angle_limited)
    limits = grid.angle_min[given], grid.angle_max[given]
    low[given], high[given] = _overlap(*limits, low[given], high[given])
    # An added pair spans no more than the two sides of the triangle that made it.
    sides, forward = pairs.find(pairs.triangles[:, [1, 0]], pairs.triangles[:, [0, 2]])
    turns = abs(pairs.ratio)
    for pair, (side, ahead) in enumerate(zip(sides, forward, strict=True), len(grid.first)):
        (near, far), onward = gap[side] * np.where(ahead, 1, turns[side]), turns[side[1]]
        gap[pair] = min(gap[pair], near * (1 / onward if ahead[1] else onward) + far)
        low[pair] = np.where(ahead, low[side], -high[side]).sum()
        high[pair] = np.where(ahead, high[side], -low[side]).sum()
    # Where the limits contradict each other there is no voltage at all, so any range is true.
    return Ranges((low + high) / 2, np.clip((high - low) / 2, 0, np.pi), gap)


def _rated_gaps(lifting: Lifting) -> Floats:
    """|I| ≤ rate/vmin at an end, or its current limit, bounds the voltage across its pair."""
    grid, pairs = lifting.grid, lifting.pairs
    gap = grid.vmax[pairs.first] / abs(pairs.ratio) + grid.vmax[pairs.second]
    gap[: len(grid.gap)] = np.minimum(gap[: len(grid.gap)], grid.gap)
    forward, ratio = grid.near == grid.first[grid.pair], grid.ratio[grid.pair]
    idle = np.where(forward, 1 / ratio, ratio)  # V[far] / V[near] when U = V[second].
    with np.errstate(divide="ignore", invalid="ignore"):
        current = np.minimum(grid.rate / grid.vmin[grid.near], grid.near_current)
    current = current + abs(grid.own + grid.mutual * idle) * grid.vmax[grid.near]
    with np.errstate(divide="ignore", invalid="ignore"):  # A branch that is out bounds nothing.
        np.fmin.at(gap, grid.pair, current / abs(grid.mutual) / np.where(forward, 1, abs(ratio)))
    return gap


def _overlap(low: Floats, high: Floats, floor: Floats, ceiling: Floats) -> tuple[Floats, Floats]:
    """The part of [low, high] that can equal an angle in [floor, ceiling], modulo 2π."""
    first = np.ceil((low - ceiling) / FULL_TURN - 1e-9) * FULL_TURN
    last = np.floor((high - floor) / FULL_TURN + 1e-9) * FULL_TURN
    new_low, new_high = np.maximum(low, floor + first), np.minimum(high, ceiling + last)
    return np.where(first <= last, new_low, low), np.where(first <= last, new_high, high)


def column_bounds(lifting: Lifting, ranges: Ranges) -> tuple[Floats, Floats]:
    """Finite bounds on z that every true voltage keeps."""
    grid, pairs = lifting.grid, lifting.pairs
    sent = np.array([grid.vmin, grid.vmax])[:, pairs.first] / abs(pairs.ratio)
    received = np.array([grid.vmin, grid.vmax])[:, None, pairs.second]
    off_centre = abs(np.angle(np.exp(1j * ranges.centre) / pairs.ratio))
    turn = np.exp(1j * np.minimum(off_centre + ranges.radius, np.pi))
    current = pairs.strength * np.minimum(abs(sent - received * turn).max(axis=(0, 1)), ranges.gap)
    power = sent[1] * current
    return (
        np.r_[grid.vmin**2, -power, -power, 0 * current],
        np.r_[grid.vmax**2, power, power, current**2],
    )


def angle_rows(lifting: Lifting, ranges: Ranges, pair: Ints) -> Rows:
    """Im(W·e^(−j·low)) ≥ 0 and Im(W·e^(−j·high)) ≤ 0, for ranges up to a half turn."""
    pair = pair[ranges.radius[pair] <= np.pi / 2]
    centre, radius = ranges.centre[pair], ranges.radius[pair]
    turn = np.r_[-1j * np.exp(-1j * (centre - radius)), 1j * np.exp(-1j * (centre + radius))]
    both = np.tile(pair, 2)
    weight = np.sqrt(lifting.pairs.strength[both])
    return Rows.of(real_part(scaled(turn * weight, lifting.cross[both])), lower=0)


def half_range_rows(lifting: Lifting, pair: int, side: float) -> Rows:
    """The wedge of the lower (side −1) or the upper (side 1) half of a pair's angle limits."""
    low, high = lifting.grid.angle_min, lifting.grid.angle_max
    radius = (high - low) / 4
    half = Ranges((low + high) / 2 + side * radius, radius, np.full(len(low), np.inf))
    return angle_rows(lifting, half, np.array([pair]))


def reverse_cone_rows(lifting: Lifting, ranges: Ranges, pair: Ints) -> Rows:
    """Re(W·e^(−j·centre)) ≥ cos(radius)·|V_i||V_j|, with the right side under-estimated.

    Up to a half turn, the product is bounded by its McCormick plane at the upper or the lower
    corner, and each |V| by its secant in w. Beyond, the cosine is negative and vmax serves.
    """
    grid, pair = lifting.grid, np.tile(pair, 2)
    top = np.arange(len(pair)) < len(pair) // 2
    i, j = lifting.pairs.first[pair], lifting.pairs.second[pair]
    cosine, wide = np.maximum(np.cos(ranges.radius[pair]), 0), np.cos(ranges.radius[pair]) < 0
    corner_i, corner_j = (np.where(top, grid.vmax[bus], grid.vmin[bus]) for bus in (i, j))
    total, product = np.maximum(grid.vmin + grid.vmax, 1e-9), grid.vmin * grid.vmax
    slope_i, slope_j = cosine * corner_j / total[i], cosine * corner_i / total[j]
    cross, far = lifting.seen_from(i, j)
    matrix = real_part(scaled(np.exp(-1j * ranges.centre[pair]), cross))
    matrix = matrix - scaled(slope_i, lifting.square(i)) - scaled(slope_j, far)
    least = slope_i * product[i] + slope_j * product[j] - cosine * corner_i * corner_j
    least += wide * np.cos(ranges.radius[pair]) * grid.vmax[i] * grid.vmax[j]
    weight = np.minimum(lifting.pairs.strength[pair], STRONGEST_ROW)
    return Rows.of(scaled(weight, matrix), lower=weight * least)
