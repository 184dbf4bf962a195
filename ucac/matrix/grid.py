"""The network of a case in per unit, with one entry for each pair of joined buses."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse.csgraph import connected_components

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.errors import InputError
from ucac.matrix.sparse import sparse

TOLERANCE = 1e-6  # Per unit on the user's base.
NO_VOLTAGE_LIMIT = 10.0  # A limit from here on stands for none.


@dataclass(frozen=True, eq=False)
class Grid:
    """B buses, E branch ends (all from ends, then all to ends) and P bus pairs.

    The current into an end is ``own·V[near] + mutual·V[far]``.
    """

    vmin: Floats  # (B,)
    vmax: Floats  # (B,), finite.
    shunt: Complexes  # (B,)
    island: Ints  # (B,)
    reference: Ints  # One bus an island.
    branch: Ints  # (E,), the row in the case.
    near: Ints  # (E,)
    far: Ints  # (E,)
    own: Complexes  # (E,)
    mutual: Complexes  # (E,)
    rate: Floats  # (E,)
    pair: Ints  # (E,)
    first: Ints  # (P,)
    second: Ints  # (P,)
    ratio: Complexes  # (P,), V[first] / V[second] when the strongest branch carries nothing.
    strength: Floats  # (P,), that branch's |series admittance|.
    angle_min: Floats  # (P,), on θ[first] − θ[second], within [−π, π].
    angle_max: Floats  # (P,)
    leader: Ints  # (P,), the strongest branch's from end.
    gap: Floats  # (P,), twice the most that |V[first]/ratio − V[second]| can be in any schedule.
    tolerance: float = TOLERANCE  # What the checker allows of power, on this base.

    @property
    def buses(self) -> int:
        """The number of buses."""
        return len(self.vmin)

    @property
    def angle_limited(self) -> Bools:
        """The pairs with an angle limit."""
        return self.angle_max - self.angle_min < 2 * np.pi - 1e-12

    def flows(self, voltage: Complexes) -> Complexes:
        """The power into each end, for voltages of shape (..., B)."""
        near, far = voltage[..., self.near], voltage[..., self.far]
        return near * (self.own * near + self.mutual * far).conj()

    def injections(self, voltage: Complexes) -> Complexes:
        """The power that the network takes at each bus."""
        ends = np.arange(len(self.near))
        at_bus = sparse(1.0, ends, self.near, (len(ends), self.buses))
        return self.flows(voltage) @ at_bus + self.shunt.conj() * abs(voltage) ** 2

    def covers(self, other: Grid) -> bool:
        """Whether what is proved of this network holds for the other: it is no narrower."""
        same = (f.name for f in fields(self) if f.name != "gap")
        return all(np.array_equal(getattr(self, n), getattr(other, n)) for n in same) and bool(
            (self.gap >= other.gap / 2).all()
        )


def grid_of(case: Case) -> Grid:
    """The network in service. A bus out of service stays as an island of its own, at 1 p.u."""
    buses, lines = case.buses, case.branches
    live = buses.in_service
    rows = np.flatnonzero(lines.in_service & live[lines.from_bus] & live[lines.to_bus])
    start, end, count = lines.from_bus[rows], lines.to_bus[rows], len(live)
    series = 1 / (lines.r_pu + 1j * lines.x_pu)[rows]
    ratio = (lines.tap * np.exp(1j * np.radians(lines.shift_deg)))[rows]
    total = series + 0.5j * lines.b_pu[rows]
    near, far = np.r_[start, end], np.r_[end, start]
    own = np.r_[total / abs(ratio) ** 2, total]
    mutual = np.r_[-series / ratio.conj(), -series / ratio]
    rate = np.tile(lines.rate_mva[rows] / case.base_mva, 2)

    by_strength = np.argsort(-abs(series), kind="stable")
    key = np.minimum(start, end).astype(np.int64) * count + np.maximum(start, end)
    keys, leader = np.unique(key[by_strength], return_index=True)
    leader, pair = by_strength[leader], np.searchsorted(keys, key)
    forward = start == start[leader][pair]
    low, high = np.radians(lines.angle_min_deg[rows]), np.radians(lines.angle_max_deg[rows])
    angle_min, angle_max = np.full(len(keys), -np.pi), np.full(len(keys), np.pi)
    np.maximum.at(angle_min, pair, np.where(forward, low, -high))
    np.minimum.at(angle_max, pair, np.where(forward, high, -low))

    island = connected_components(sparse(1.0, start, end, (count, count)), directed=False)[1]
    shunt = np.where(live, buses.gs_mw + 1j * buses.bs_mvar, 0) / case.base_mva
    idle = np.clip(1.0, buses.vmin_pu, buses.vmax_pu)
    irrelevant = (np.bincount(near, minlength=count) == 0) & (shunt == 0)
    vmin = np.where(irrelevant, idle, np.maximum(buses.vmin_pu, 0))
    vmax = np.where(irrelevant, idle, buses.vmax_pu)
    if (vmax >= NO_VOLTAGE_LIMIT).any():
        vmax = _derived_vmax(case, vmax, shunt, (near, far, own, mutual, rate))
    most = vmax[near] * (abs(own) * vmax[near] + abs(mutual) * vmax[far])
    rate = np.where(rate < most, rate, np.inf)
    return Grid(
        vmin, vmax, shunt, island, np.unique(island, return_index=True)[1], np.tile(rows, 2),
        near, far, own, mutual, rate, np.tile(pair, 2), start[leader], end[leader],
        ratio[leader], abs(series)[leader], angle_min, angle_max, leader,
        np.full(len(keys), np.inf),
    )  # fmt: skip


def _derived_vmax(case: Case, vmax: Floats, shunt: Complexes, ends: tuple) -> Floats:
    """Finite limits from |Y_own|·v² − Σ|Y_mutual|·vmax·v ≤ |S|, for an end and for a whole bus."""
    near, far, own, mutual, rate = ends
    diagonal = shunt.copy()
    np.add.at(diagonal, near, own)
    power = device_power(case)

    def root(square: Floats, linear: Floats, limit: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            value = (linear + np.sqrt(linear**2 + 4 * square * limit)) / (2 * square)
        return np.where(np.isnan(value), np.inf, value)

    given, vmax = vmax, np.where(vmax < NO_VOLTAGE_LIMIT, vmax, np.inf)
    while (open_ := np.isinf(vmax)).any():
        pull = abs(mutual) * vmax[far]
        derived = root(abs(diagonal), np.bincount(near, pull, len(vmax)) + 0.0, power)
        np.minimum.at(derived, near, root(abs(own), pull, rate))
        if np.isinf(derived[open_]).all():
            derived = given
        if np.isinf(derived[open_]).all():
            raise InputError(
                f"buses, bus {case.buses.name[np.argmax(open_)]}, column vmax_pu: no limit is "
                "given and none follows from the ratings, so no bound can be proved; give one"
            )
        vmax = np.where(open_, np.maximum(derived, case.buses.vmin_pu), vmax)
    return np.minimum(vmax, given)


def device_power(case: Case) -> Floats:
    """An upper bound on |S| at each bus, from its load and its devices."""
    units, store, dc, condensers = case.generators, case.storage, case.dc_lines, case.condensers
    varied = np.fmax(abs(case.availability.pmin_mw), abs(case.availability.pmax_mw))
    flow = (abs(dc.pmin_mw) + abs(dc.pmax_mw)) * (1 + abs(dc.loss_fraction)) + abs(dc.loss_mw)
    power = np.hypot(case.demand_mw, case.demand_mvar).max(axis=0)
    for bus, limits in (
        (units.bus, (units.pmin_mw, units.pmax_mw, units.qmin_mvar, units.qmax_mvar)),
        (units.bus, (np.fmax.reduce(varied, axis=0, initial=0),)),
        (condensers.bus, (condensers.qmin_mvar, condensers.qmax_mvar)),
        (store.bus, (store.charge_mw, store.discharge_mw, store.qmin_mvar, store.qmax_mvar)),
        (dc.from_bus, (flow, dc.qmin_from_mvar, dc.qmax_from_mvar)),
        (dc.to_bus, (flow, dc.qmin_to_mvar, dc.qmax_to_mvar)),
    ):
        np.add.at(power, bus, np.abs(limits).sum(axis=0))
    return power / case.base_mva
