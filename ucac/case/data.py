"""A case: the network, the fleet and the demand, as frozen arrays in the units of the tables.

Shapes use T periods, B buses, L branches, G generators, C condensers, S storage units, D DC lines
and Z zones. A reference to a bus, a branch or a generator is its position, counted from 0. No limit
is ``inf`` or ``-inf``. A row that is out of service holds numbers, but they need make no sense.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ucac.arrays import Bools, Floats, Ints, Names

# What a column holds when it is left out.
_FLOATS: Any = partial(np.zeros, 0)
_INTS: Any = partial(np.zeros, 0, int)
_BOOLS: Any = partial(np.zeros, 0, bool)


def _fill(holder: object, shape: Any, **defaults: float) -> None:
    """Give these fields their default throughout, where they were left out."""
    for name, default in defaults.items():
        if not np.size(getattr(holder, name)):
            object.__setattr__(holder, name, np.full(shape, default))


def _or_else(given: Floats, usual: Floats) -> Floats:
    return np.where(np.isnan(given), usual, given)


@dataclass(frozen=True, eq=False)
class Buses:
    """Shape (B,). A bus out of service takes its load and all that touches it out too."""

    name: Names
    vmin_pu: Floats
    vmax_pu: Floats
    gs_mw: Floats  # Drawn at 1 p.u.
    bs_mvar: Floats  # Injected at 1 p.u.
    in_service: Bools
    # After an outage. NaN for the normal limit.
    emergency_vmin_pu: Floats = field(default_factory=_FLOATS)
    emergency_vmax_pu: Floats = field(default_factory=_FLOATS)

    def __post_init__(self) -> None:
        _fill(self, len(self.name), emergency_vmin_pu=np.nan, emergency_vmax_pu=np.nan)

    def after_an_outage(self) -> Buses:
        """The same with the emergency limits in force."""
        return replace(
            self,
            vmin_pu=_or_else(self.emergency_vmin_pu, self.vmin_pu),
            vmax_pu=_or_else(self.emergency_vmax_pu, self.vmax_pu),
        )


@dataclass(frozen=True, eq=False)
class Branches:
    """Shape (L,). MATPOWER's branch model, with the tap and the shift at the from end."""

    name: Names
    from_bus: Ints
    to_bus: Ints
    r_pu: Floats
    x_pu: Floats
    b_pu: Floats  # Total charging.
    rate_mva: Floats  # At both ends.
    tap: Floats
    shift_deg: Floats
    angle_min_deg: Floats  # On θ_from − θ_to in (−180, 180], without the shift.
    angle_max_deg: Floats
    in_service: Bools
    # The ratio is free between these, by period. NaN for `tap`.
    tap_min: Floats = field(default_factory=_FLOATS)
    tap_max: Floats = field(default_factory=_FLOATS)
    emergency_mva: Floats = field(default_factory=_FLOATS)  # After an outage. NaN for `rate_mva`.
    # The most current at each end, as MVA at 1 p.u.: |S| ≤ limit·|V|.
    current_from_mva: Floats = field(default_factory=_FLOATS)
    current_to_mva: Floats = field(default_factory=_FLOATS)
    # After an outage. NaN for the normal limit.
    emergency_current_from_mva: Floats = field(default_factory=_FLOATS)
    emergency_current_to_mva: Floats = field(default_factory=_FLOATS)
    # The row is so many identical circuits in parallel, and its numbers are those of all together.
    circuits: Floats = field(default_factory=_FLOATS)

    def __post_init__(self) -> None:
        size = len(self.name)
        _fill(self, size, tap_min=np.nan, tap_max=np.nan, emergency_mva=np.nan, circuits=1.0)
        _fill(self, size, current_from_mva=np.inf, current_to_mva=np.inf)
        _fill(self, size, emergency_current_from_mva=np.nan, emergency_current_to_mva=np.nan)

    @property
    def tap_range(self) -> tuple[Floats, Floats]:
        """The least and the most ratio."""
        return _or_else(self.tap_min, self.tap), _or_else(self.tap_max, self.tap)

    @property
    def resting_tap(self) -> Floats:
        """The ratio in a schedule that sets none."""
        return np.clip(self.tap, *self.tap_range)

    @property
    def movable(self) -> Bools:
        """Those in service whose ratio is a choice."""
        return self.in_service & np.less(*self.tap_range)

    def after_an_outage(self, lost: Bools) -> Branches:
        """The same without one circuit of each of these, and with the emergency limits in force."""
        thinned = lost & (self.circuits > 1)
        left = 1 - thinned / np.maximum(self.circuits, 1)
        return replace(
            self,
            r_pu=self.r_pu / left,
            x_pu=self.x_pu / left,
            b_pu=self.b_pu * left,
            rate_mva=left * _or_else(self.emergency_mva, self.rate_mva),
            current_from_mva=left
            * _or_else(self.emergency_current_from_mva, self.current_from_mva),
            current_to_mva=left * _or_else(self.emergency_current_to_mva, self.current_to_mva),
            circuits=self.circuits - thinned,
            in_service=self.in_service & (thinned | ~lost),
        )


@dataclass(frozen=True, eq=False)
class Generators:
    """Shape (G,). A unit out of service is off, costs nothing and has no initial state.

    While on at output p, a unit costs ``cost_fixed + cost_linear·p + cost_quadratic·p²`` an
    hour, plus its cost curve if it has one.
    """

    name: Names
    bus: Ints
    pmin_mw: Floats  # Finite if there is a ramp limit.
    pmax_mw: Floats
    qmin_mvar: Floats
    qmax_mvar: Floats
    cost_fixed: Floats
    cost_linear: Floats
    cost_quadratic: Floats  # Not negative.
    ramp_up_mw: Floats  # An hour.
    ramp_down_mw: Floats
    startup_limit_mw: Floats
    shutdown_limit_mw: Floats
    min_up_h: Floats
    min_down_h: Floats
    initial_h: Floats  # Hours on if positive, else hours off. Infinite for "long enough".
    initial_mw: Floats  # NaN where unknown: period 1 then has no ramp.
    shutdown_cost: Floats
    must_run: Bools  # On in every period in which it is not out.
    provides_reserve: Bools
    in_service: Bools
    # The most that output may change after an outage.
    corrective_mw: Floats = field(default_factory=_FLOATS)

    def __post_init__(self) -> None:
        _fill(self, len(self.name), corrective_mw=np.inf)


@dataclass(frozen=True, eq=False)
class StartupCosts:
    """One row a step, sorted by generator and then by hours. Costs never fall with time off."""

    generator: Ints
    offline_h: Floats
    cost: Floats


@dataclass(frozen=True, eq=False)
class CostCurves:
    """One row a point of a convex piecewise-linear cost, sorted by generator and then by output.

    The curve's value is the largest of the lines through neighbouring points, so it extends
    past both ends. A single point is a constant.
    """

    generator: Ints
    p_mw: Floats
    cost: Floats  # $/h.


@dataclass(frozen=True, eq=False)
class Availability:
    """Shape (T, G). What differs from the generators table in a period.

    A unit that is out is off. The stop into an outage is a trip: the minimum up time, the
    shut-down limit and the ramp down do not apply to it.
    """

    pmin_mw: Floats  # NaN where the generators table holds.
    pmax_mw: Floats
    out: Bools
    # 1 or 0 where the unit is held on or off, under all its rules; NaN where it is free.
    on: Floats = field(default_factory=_FLOATS)

    def __post_init__(self) -> None:
        _fill(self, np.shape(self.out), on=np.nan)


@dataclass(frozen=True, eq=False)
class Condensers:
    """Shape (C,). Always on, at no cost."""

    name: Names
    bus: Ints
    qmin_mvar: Floats
    qmax_mvar: Floats


@dataclass(frozen=True, eq=False)
class Storage:
    """Shape (S,). Never charges and discharges in one period, and holds no reserve.

    Over a period of h hours, energy rises by
    ``h·(charge_efficiency·charge − discharge / discharge_efficiency)``.
    """

    name: Names
    bus: Ints
    charge_mw: Floats  # Finite, like the next three.
    discharge_mw: Floats
    energy_min_mwh: Floats
    energy_max_mwh: Floats
    initial_mwh: Floats
    final_mwh: Floats  # The least energy after the last period; -inf for none.
    charge_efficiency: Floats  # In (0, 1].
    discharge_efficiency: Floats
    qmin_mvar: Floats
    qmax_mvar: Floats


@dataclass(frozen=True, eq=False)
class DcLines:
    """Shape (D,). Takes p at the from bus and delivers ``p − loss_mw − loss_fraction·p``.

    Reactive ranges are injections into the bus at each end.
    """

    name: Names
    from_bus: Ints
    to_bus: Ints
    pmin_mw: Floats
    pmax_mw: Floats
    loss_mw: Floats
    loss_fraction: Floats
    qmin_from_mvar: Floats
    qmax_from_mvar: Floats
    qmin_to_mvar: Floats
    qmax_to_mvar: Floats
    in_service: Bools


@dataclass(frozen=True, eq=False)
class Shunts:
    """Switched shunts. In each period, a whole number of steps from 0 to `steps` is in.

    The rows of a bank are at one bus, and are switched in their order. A capacitor has steps in
    only when the bank's earlier capacitors have all theirs in, and likewise a reactor. A bank's
    capacitors and reactors are never in together.
    """

    name: Names = ()
    bus: Ints = field(default_factory=_INTS)
    # Injected at 1 p.u.; negative for a reactor.
    step_mvar: Floats = field(default_factory=_FLOATS)
    steps: Floats = field(default_factory=_FLOATS)
    bank: Names = ()  # "" for a shunt that is switched on its own.

    def __post_init__(self) -> None:
        if not len(self.bank):
            object.__setattr__(self, "bank", ("",) * len(self.name))


@dataclass(frozen=True, eq=False)
class Contingencies:
    """One row for each thing that a contingency takes out."""

    contingency: Names = ()
    branch: Ints = field(default_factory=_INTS)  # -1 for none.
    generator: Ints = field(default_factory=_INTS)

    @property
    def name(self) -> Names:
        """Of each contingency, in the order of their first rows."""
        return tuple(dict.fromkeys(self.contingency))


@dataclass(frozen=True, eq=False)
class Zones:
    """One row for each bus of a reserve zone. Zones may overlap."""

    zone: Names = ()
    bus: Ints = field(default_factory=_INTS)

    @property
    def name(self) -> Names:
        """Of each zone, in the order of their first rows."""
        return tuple(dict.fromkeys(self.zone))


def _members(labels: Names, positions: Ints, width: int) -> Bools:
    number = {name: i for i, name in enumerate(dict.fromkeys(labels))}
    members = np.zeros((len(number), width + 1), bool)  # The last column takes the rows of -1.
    members[np.array([number[label] for label in labels], int), positions] = True
    return members[:, :width]


@dataclass(frozen=True, eq=False, repr=False)
class CaseData:
    """All that a `Case` holds, without its methods."""

    name: str
    base_mva: float
    period_h: float
    shed_price: float | None  # $/MWh. Positive loads may be shed, at constant power factor.
    buses: Buses
    branches: Branches
    generators: Generators
    startup_costs: StartupCosts
    cost_curves: CostCurves
    availability: Availability
    condensers: Condensers
    storage: Storage
    dc_lines: DcLines
    demand_mw: Floats  # (T, B)
    demand_mvar: Floats  # (T, B)
    reserve_mw: Floats  # (T,)
    notes: Names = ()  # What the reader assumed, and what in the source is not modelled.
    unit_rules: str = "paper"  # A key of `UNIT_RULES`.
    start: datetime | None = None  # Of period 1. With a UTC offset if there is a time zone.
    time_zone: str | None = None  # Such as "Europe/Berlin".
    shunts: Shunts = field(default_factory=Shunts)
    contingencies: Contingencies = field(default_factory=Contingencies)
    zones: Zones = field(default_factory=Zones)
    # (T, Z), to be held by the units at the zone's buses.
    zone_reserve_mw: Floats = field(default_factory=_FLOATS)
    branch_out: Bools = field(default_factory=_BOOLS)  # (T, L), out of service in that period.

    def __post_init__(self) -> None:
        for name, table in (("zone_reserve_mw", self.zones), ("branch_out", self.branches)):
            grid, shape = getattr(self, name), (self.periods, len(table.name))
            if grid.shape != shape and not grid.any():
                object.__setattr__(self, name, np.zeros(shape, grid.dtype))

    @property
    def lost_branches(self) -> Bools:
        """Shape (contingencies, L). The rows of which each one takes out a circuit."""
        rows = self.contingencies
        return _members(rows.contingency, rows.branch, len(self.branches.name))

    @property
    def lost_units(self) -> Bools:
        """Shape (contingencies, G)."""
        rows = self.contingencies
        return _members(rows.contingency, rows.generator, len(self.generators.name))

    @property
    def zone_units(self) -> Bools:
        """Shape (Z, G). The units whose reserve counts for each zone."""
        buses = _members(self.zones.zone, self.zones.bus, len(self.buses.name))
        return buses[:, self.generators.bus]

    @property
    def requirements_mw(self) -> Floats:
        """Shape (T, 1 + Z). The reserve of the system, and then of each zone."""
        return np.c_[self.reserve_mw, self.zone_reserve_mw]

    @property
    def times(self) -> tuple[datetime, ...]:
        """When each period starts, or nothing if the periods are only numbered."""
        return tuple(filter(None, map(self.time_after, range(self.periods if self.start else 0))))

    def time_after(self, periods: int) -> datetime | None:
        """The time once so many periods have passed, by the case's own clocks."""
        if self.start is None:
            return None
        time = self.start + periods * timedelta(hours=self.period_h)
        return time.astimezone(ZoneInfo(self.time_zone)) if self.time_zone else time

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.reserve_mw)
