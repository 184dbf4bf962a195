"""A case: the network, the fleet and the demand, as frozen arrays in the units of the tables.

Shapes use T periods, B buses, L branches, G generators, C condensers, S storage units and
D DC lines. A reference to a bus or a generator is its position, counted from 0. No limit is
``inf`` or ``-inf``. A row that is out of service holds numbers, but they need make no sense.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ucac.arrays import Bools, Floats, Ints, Names


@dataclass(frozen=True, eq=False)
class Buses:
    """Shape (B,). A bus out of service takes its load and all that touches it out too."""

    name: Names
    vmin_pu: Floats
    vmax_pu: Floats
    gs_mw: Floats  # Drawn at 1 p.u.
    bs_mvar: Floats  # Injected at 1 p.u.
    in_service: Bools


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
    on: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not np.size(self.on):
            object.__setattr__(self, "on", np.full(np.shape(self.out), np.nan))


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
