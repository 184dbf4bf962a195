"""The network of a case in per unit, with one entry for each pair of joined buses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Branches, Buses, Case
from ucac.errors import InputError
from ucac.matrix.algebra.sparse import sparse

TOLERANCE = 1e-6  # Per unit on the user's base.
NO_VOLTAGE_LIMIT = 10.0  # A limit from here on stands for none.
BREAKER = 3e3  # An admittance, on the base of a usual unit's output.


def _none(kind: type = int) -> np.ndarray:
    return np.zeros(0, kind)


def _no_blocks() -> np.ndarray:
    return np.zeros((0, 1), int)


@dataclass(frozen=True, eq=False)
class Links:
    """Controls, each a real ratio V[inner] = ρ·V[outer] with ρ free from `low` to `high`.

    A control is a tap, or a bank of switched shunts; a shunt on its own is a bank of one. A bank's
    positions count from its least susceptance, at `low`, to its greatest. On the way it passes its
    blocks, which are rows of the shunts table, padded to K.
    """

    outer: Ints = field(default_factory=_none)
    inner: Ints = field(default_factory=_none)
    low: Floats = field(default_factory=_none)
    high: Floats = field(default_factory=_none)
    weight: Floats = field(default_factory=_none)  # The admittance that an error in ρ acts on.
    steps: Floats = field(default_factory=_none)  # Into which the range is cut; 0 for a tap.
    branch: Ints = field(default_factory=_none)  # The row of a tap; -1 for a bank.
    leader: Ints = field(default_factory=_none)  # The same control before any outage.
    block: Ints = field(default_factory=_no_blocks)  # (links, K), -1 for none.
    block_steps: Floats = field(default_factory=_no_blocks)  # (links, K)
    block_width: Floats = field(default_factory=_no_blocks)  # (links, K), what a step adds to ρ.

    @property
    def leading(self) -> Ints:
        """The links of the intact network. They come first, and the others keep their ratio."""
        return np.flatnonzero(self.leader == np.arange(len(self.leader)))

    def ratios(self, voltage: Complexes) -> Floats:
        """The ρ of each leading link, for voltages of shape (..., B)."""
        own = self.leading
        ratio = abs(voltage[..., self.inner[own]]) / np.maximum(
            abs(voltage[..., self.outer[own]]), 1e-9
        )
        return np.clip(ratio, self.low[own], self.high[own])

    def positions(self, ratio: Floats) -> Floats:
        """The positions, whole or not, that the leading links' ratios stand for; 0 for a tap."""
        own = self.leading
        steps, width = self.block_steps[own], self.block_width[own]
        first = self.low[own, None] + np.cumsum(steps * width, axis=1) - steps * width
        passed = (ratio[..., None] - first) / np.where(steps > 0, width, 1)
        return np.clip(passed, 0, steps).sum(axis=-1)

    def passed(self, position: Floats) -> Floats:
        """How many steps of each block lie below these positions of the leading links."""
        steps = self.block_steps[self.leading]
        return np.clip(position[..., None] - np.cumsum(steps, axis=1) + steps, 0, steps)

    def ratios_at(self, position: Floats) -> Floats:
        """The inverse of `positions`."""
        own = self.leading
        ratio = self.low[own] + (self.passed(position) * self.block_width[own]).sum(axis=-1)
        return np.where(position >= self.steps[own], self.high[own], ratio)


@dataclass(frozen=True, eq=False)
class Grid:
    """B buses, E branch ends (all from ends, then all to ends) and P bus pairs.

    The current into an end is ``own·V[near] + mutual·V[far]``. `states.py` says what controls,
    contingencies and planned outages add.
    """

    vmin: Floats  # (B,)
    vmax: Floats  # (B,), finite.
    shunt: Complexes  # (B,)
    island: Ints  # (B,)
    reference: Ints  # One bus an island.
    branch: Ints  # (E,), the row in the case; -1 for a link.
    near: Ints  # (E,)
    far: Ints  # (E,)
    own: Complexes  # (E,)
    mutual: Complexes  # (E,)
    rate: Floats  # (E,), |S| ≤ rate.
    current: Floats  # (E,), |S| ≤ current·|V[host]|.
    pair: Ints  # (E,)
    first: Ints  # (P,)
    second: Ints  # (P,)
    ratio: Complexes  # (P,), V[first] / V[second] when the strongest branch carries nothing.
    strength: Floats  # (P,), that branch's |series admittance|.
    angle_min: Floats  # (P,), on θ[first] − θ[second], within [−π, π].
    angle_max: Floats  # (P,)
    leader: Ints  # (P,), the strongest branch's from end.
    gap: Floats  # (P,), twice the most that |V[first]/ratio − V[second]| can be in any schedule.
    host: Ints  # (E,), the bus that gives an end its power: `near`, unless that is an inner bus.
    tolerance: float = TOLERANCE  # What the checker allows of power, on this base.
    links: Links = field(default_factory=Links)
    outages: Ints = field(default_factory=_none)  # The contingency of each state after the first.
    variants: tuple[Grid, ...] = ()  # The same buses, ends and pairs under each planned outage.
    variant: Ints = field(default_factory=_none)  # (T,), if there are variants.
    number: int = 0  # Among the variants.
    intact_strength: Floats | None = None  # Of a variant: `strength` with every branch in.

    @property
    def stride(self) -> int:
        """The buses of one state."""
        return self.buses // (1 + len(self.outages))

    def at(self, period: int) -> Grid:
        """The network in that period."""
        return self.variants[self.variant[period]] if self.variants else self

    @property
    def buses(self) -> int:
        """The number of buses."""
        return len(self.vmin)

    @property
    def angle_limited(self) -> Bools:
        """The pairs with an angle limit."""
        return self.angle_max - self.angle_min < 2 * np.pi - 1e-12

    @property
    def idle_angle(self) -> Floats:
        """θ[first] − θ[second] when each pair's strongest branch that is in carries nothing."""
        angle = np.angle(self.ratio)
        replaced = (self.mutual[self.leader] == 0)[self.pair] & (self.mutual != 0)
        ends = np.flatnonzero(replaced & (self.near == self.first[self.pair]))
        for end in ends[np.argsort(abs(self.mutual[ends]))]:
            angle[self.pair[end]] = np.angle(-self.mutual[end] * self.own[end].conj())
        return angle

    @property
    def clashing(self) -> Bools:
        """The ends of parallel branches that are in together, and that no angle can satisfy."""
        each = self.variants or (self,)
        return np.any([(g.angle_min > g.angle_max)[g.pair] & (g.mutual != 0) for g in each], axis=0)

    @property
    def near_current(self) -> Floats:
        """The most current that `current` allows into each end. Behind a tap it is 1/ρ as much."""
        least = np.ones(self.buses)
        least[self.links.inner] = self.links.low
        return self.current / least[self.near]

    def flow_limits(self, magnitude: Floats) -> Floats:
        """The most |S| into each end, at voltage magnitudes of shape (..., B)."""
        return np.minimum(self.rate, self.current * np.maximum(magnitude[..., self.host], 1e-9))

    def flows(self, voltage: Complexes, periods: Ints | slice = slice(None)) -> Complexes:
        """The power into each end, for voltages of shape (..., B): a row for each period."""
        near, far = voltage[..., self.near], voltage[..., self.far]
        own, mutual = self.own, self.mutual
        if self.variants:
            each = np.array([(grid.own, grid.mutual) for grid in self.variants])
            own, mutual = each[self.variant[periods]].swapaxes(0, 1)
        return near * (own * near + mutual * far).conj()

    def injections(self, voltage: Complexes, periods: Ints | slice = slice(None)) -> Complexes:
        """The power that the network takes at each bus."""
        ends = np.arange(len(self.near))
        at_bus = sparse(1.0, ends, self.host, (len(ends), self.buses))
        return self.flows(voltage, periods) @ at_bus + self.shunt.conj() * abs(voltage) ** 2

    def covers(self, other: Grid) -> bool:
        """Whether what is proved of this network holds for the other: it is no narrower."""
        same = (f.name for f in fields(self) if f.name not in ("gap", "links", "variants"))
        pairs = [(getattr(self, name), getattr(other, name)) for name in same]
        pairs += zip(vars(self.links).values(), vars(other.links).values(), strict=True)
        return (
            all(np.array_equal(*pair) for pair in pairs)
            and bool((self.gap >= other.gap / 2).all())
            and all(map(Grid.covers, self.variants, other.variants))
        )


def grid_of(case: Case) -> Grid:
    """The network in service, with every control at rest and no outage."""
    return wired(case.buses, case.branches, case.base_mva, partial(_derived_vmax, case))


def wired(
    buses: Buses, lines: Branches, base_mva: float, derive: Callable[..., Floats] | None = None,
    gain: Floats | None = None,
) -> Grid:  # fmt: skip
    """A bus out of service stays as an island of its own, at 1 p.u.

    `derive` fills in missing upper voltage limits. `gain` is the greatest ρ of each inner bus, and
    1 for the other buses.
    """
    live = buses.in_service
    rows = np.flatnonzero(lines.in_service & live[lines.from_bus] & live[lines.to_bus])
    start, end, count = lines.from_bus[rows], lines.to_bus[rows], len(live)
    series = 1 / (lines.r_pu + 1j * lines.x_pu)[rows]
    ratio = (lines.resting_tap * np.exp(1j * np.radians(lines.shift_deg)))[rows]
    total = series + 0.5j * lines.b_pu[rows]
    near, far = np.r_[start, end], np.r_[end, start]
    own = np.r_[total / abs(ratio) ** 2, total]
    mutual = np.r_[-series / ratio.conj(), -series / ratio]
    rate = np.tile(lines.rate_mva[rows] / base_mva, 2)
    current = np.r_[lines.current_from_mva[rows], lines.current_to_mva[rows]] / base_mva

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
    shunt = np.where(live, buses.gs_mw + 1j * buses.bs_mvar, 0) / base_mva
    idle = np.clip(1.0, buses.vmin_pu, buses.vmax_pu)
    irrelevant = (np.bincount(near, minlength=count) == 0) & (shunt == 0)
    vmin = np.where(irrelevant, idle, np.maximum(buses.vmin_pu, 0))
    vmax = np.where(irrelevant, idle, buses.vmax_pu)
    if derive is not None and (vmax >= NO_VOLTAGE_LIMIT).any():
        vmax = derive(vmax, shunt, (near, far, own, mutual, rate, current))
    # A limit that no voltages can reach is dropped. A movable tap may add to its end's current.
    most = abs(own) * vmax[near] + abs(mutual) * vmax[far]
    rate = np.where(rate < vmax[near] * most, rate, np.inf)
    current = np.where(current < most * (1 if gain is None else gain[near]), current, np.inf)
    return Grid(
        vmin, vmax, shunt, island, np.unique(island, return_index=True)[1], np.tile(rows, 2),
        near, far, own, mutual, rate, current, np.tile(pair, 2), start[leader], end[leader],
        ratio[leader], abs(series)[leader], angle_min, angle_max, leader,
        np.full(len(keys), np.inf), near,
    )  # fmt: skip


def _derived_vmax(case: Case, vmax: Floats, shunt: Complexes, ends: tuple) -> Floats:
    """Finite limits from |Y_own|·v² − Σ|Y_mutual|·vmax·v ≤ |S|, for an end and for a whole bus.

    A current limit gives |Y_own|·v − |Y_mutual|·vmax ≤ |I|.
    """
    near, far, own, mutual, rate, current = ends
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
        with np.errstate(divide="ignore"):
            by_current = (pull + current) / abs(own)
        np.minimum.at(derived, near, np.minimum(root(abs(own), pull, rate), by_current))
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
