"""Everything but the network: units, storage, DC lines and shedding, and what they inject."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.case import Case
from ucac.matrix.builder import ABSENT, Builder, Term, gather
from ucac.matrix.commitment import UnitColumns, add_units, earlier
from ucac.matrix.fleet import Fleet
from ucac.matrix.grid import Grid
from ucac.matrix.program import Program
from ucac.matrix.sparse import Sparse, broadcast, sparse


@dataclass(frozen=True, eq=False)
class Affine:
    """matrix·x + offset, with one row for each period and bus."""

    matrix: Sparse
    offset: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.matrix @ x[: self.matrix.shape[1]] + self.offset


@dataclass(frozen=True, eq=False)
class Supply:
    """Generation less load: the real power, and the range open to reactive power."""

    real: Affine
    reactive_min: Affine
    reactive_max: Affine

    @property
    def parts(self) -> tuple[Affine, Affine, Affine]:
        """The three, in order."""
        return self.real, self.reactive_min, self.reactive_max


@dataclass(frozen=True, eq=False)
class StorageColumns:
    """Column indices, (T, S)."""

    charging: Ints
    charge: Ints
    discharge: Ints
    energy: Ints


@dataclass(frozen=True, eq=False)
class ReactiveSources:
    """Condensers, storage, DC from ends and DC to ends, in that order; all are always on."""

    bus: Ints
    qmin: Floats
    qmax: Floats


@dataclass(frozen=True, eq=False)
class Model:
    """A mixed-integer program whose cost is in units of `scale` dollars.

    The quadratic cost of a column is its perspective: it is divided by the number of units on.
    """

    program: Program
    scale: float
    period: Ints  # Of each column.
    decided: int  # The columns before this one follow from the commitment alone.
    supply: Supply
    reserve: Floats  # (T, 1 + Z)
    fleet: Fleet
    units: UnitColumns
    storage: StorageColumns
    dc: Ints  # (T, D)
    shed: Ints  # (T, B)
    sources: ReactiveSources
    device_buses: Ints  # Where something can inject, and each island's reference.
    families: dict[str, list[Ints]]  # The rows of each kind of rule, by period and device.
    seats: Ints  # (1 + K, G): each unit's bus in each state, or absent where it is lost.
    variant: Ints  # (T,), of the grid.

    @property
    def periods(self) -> int:
        """The number of periods."""
        return len(self.shed)

    @property
    def buses(self) -> int:
        """The number of buses."""
        return self.shed.shape[1]

    @cached_property
    def choices(self) -> Ints:
        """The columns that make a commitment, (T, G + S): on, and charging."""
        return np.hstack([self.units.on, self.storage.charging])

    @cached_property
    def dispatch_columns(self) -> list[Ints]:
        """For each period, the columns that the commitment leaves open."""
        period = self.period[self.decided :]
        order = self.decided + np.argsort(period, kind="stable")
        return np.split(order, np.cumsum(np.bincount(period, minlength=self.periods))[:-1])

    @cached_property
    def weight(self) -> Floats:
        """Each column's largest coefficient or cost, and at least 1: what its range is worth."""
        weight = np.maximum(abs(self.program.cost), 1)
        for matrix in (self.program.rows.matrix, *(part.matrix for part in self.supply.parts)):
            np.maximum.at(weight, matrix.indices, abs(matrix.data))
        return weight

    def at_units(self, price: Complexes) -> Complexes:
        """What each unit is paid at nodal prices, over all the states that it is in, (T, G)."""
        return np.where(self.seats >= 0, price[:, self.seats], 0).sum(axis=1)

    def output(self, x: Floats) -> Floats:
        """What each unit that is on gives above its minimum, (T, G)."""
        each = gather(x, self.units.above) / np.maximum(x[self.units.on], 1e-9)
        return np.clip(each, 0, self.fleet.span)

    def dispatch_costs(self, x: Floats) -> Floats:
        """By period, the cost of x beyond that of its commitment."""
        cost = (self.program.cost * x[: self.program.width])[self.decided :]
        curved = self.fleet.cost_quadratic * self.output(x) * gather(x, self.units.above)
        linear = np.bincount(self.period[self.decided :], cost, self.periods)
        return linear + curved.sum(axis=1) / self.scale


def model_of(case: Case, grid: Grid, fleet: Fleet, scale: float) -> Model:
    """The model of a case for this fleet."""
    builder, base, live = Builder(), case.base_mva, case.buses.in_service
    store, lines, period = case.storage, case.dc_lines, np.arange(case.periods)[:, None]
    reserve = case.requirements_mw / base
    charging = builder.columns(0, live[store.bus], integer=True, period=period)
    units, decided = add_units(builder, fleet, reserve, case.period_h, scale)
    storage = add_storage(builder, case, charging)
    running = lines.in_service & live[lines.from_bus] & live[lines.to_bus]
    dc = builder.columns(lines.pmin_mw / base, lines.pmax_mw / base, period=period, where=running)
    load, reactive_load = case.demand_mw * live / base, case.demand_mvar * live / base
    # A column sheds the larger part of its load, so that neither coefficient exceeds 1.
    size = np.maximum(np.maximum(load, abs(reactive_load)), 1e-300)
    shed = builder.columns(
        0, size, cost=(case.shed_price or 0) * base * case.period_h / scale * load / size,
        period=period, where=(load > 0) & (case.shed_price is not None),
    )  # fmt: skip
    sources = reactive_sources(case, running)
    buses, first = np.arange(len(live)), grid.stride * np.arange(1 + len(grid.outages))[:, None]
    present = np.vstack([np.ones(len(fleet.bus), bool), fleet.survives])

    def injection(offset: Floats, *terms: tuple[Ints, Term]) -> Affine:
        """The same in every state, unless a term has a leading axis for the states."""
        shape = (case.periods * grid.buses, builder.width)
        parts = [
            broadcast(c, period * grid.buses + first[:, None] + bus, j) for bus, (c, j) in terms
        ]
        offset = np.tile(np.pad(offset, ((0, 0), (0, grid.stride - len(buses)))), len(first))
        values, rows, columns = (
            np.concatenate(part, axis=None) for part in zip(*parts, strict=True)
        )
        return Affine(sparse(values, rows, columns, shape), offset.ravel())

    real = injection(
        -load - np.bincount(lines.to_bus, lines.loss_mw * running / base, len(buses)),
        (fleet.bus, (fleet.pmin * present[:, None], units.on)),
        (fleet.bus, (1, np.concatenate([units.above[None], units.after]))),
        (store.bus, (1, storage.discharge)),
        (store.bus, (-1, storage.charge)),
        (lines.from_bus, (-1, dc)),
        (lines.to_bus, (1 - lines.loss_fraction, dc)),
        (buses, (load / size, shed)),
    )
    reactive_min, reactive_max = (
        injection(
            np.bincount(sources.bus, always, len(buses)) - reactive_load,
            (fleet.bus, (while_on * present[:, None], units.on)),
            (buses, (reactive_load / size, shed)),
        )
        for always, while_on in ((sources.qmin, fleet.qmin), (sources.qmax, fleet.qmax))
    )
    # An outage often fails for the voltage at a load, which only slack at that load can mend.
    elastic = [(first[1:] + buses).ravel(), *(each.reference for each in (grid, *grid.variants))]
    return Model(
        builder.program(), scale, builder.periods(), decided,
        Supply(real, reactive_min, reactive_max), reserve, fleet, units, storage, dc,
        np.pad(shed, ((0, 0), (0, grid.buses - len(buses))), constant_values=ABSENT), sources,
        np.unique(np.concatenate([fleet.bus, sources.bus, *elastic])), builder.families,
        np.where(present, first + fleet.bus, ABSENT),
        grid.variant if grid.variants else np.zeros(case.periods, int),
    )  # fmt: skip


def add_storage(model: Builder, case: Case, charging: Ints) -> StorageColumns:
    """e[t] = e[t−1] + h·(η·charge − discharge/η), with one of the two at zero."""
    store, base, period = case.storage, case.base_mva, np.arange(case.periods)[:, None]
    live = case.buses.in_service[store.bus]
    most_in, most_out = store.charge_mw / base, store.discharge_mw / base
    charge = model.columns(0, most_in, period=period, where=live)
    discharge = model.columns(0, most_out, period=period, where=live)
    final = np.where(period == case.periods - 1, store.final_mwh, -np.inf)
    least = np.maximum(store.energy_min_mwh, final) / base
    energy = model.columns(least, store.energy_max_mwh / base, period=period, where=live)
    model.rows([(1, charge), (-most_in, charging)], upper=0, where=live)
    model.rows([(1, discharge), (most_out, charging)], upper=most_out, where=live)
    gain = (-case.period_h * store.charge_efficiency, charge)
    loss = (case.period_h / store.discharge_efficiency, discharge)
    initial = (period == 0) * store.initial_mwh / base
    model.rows([(1, energy), (-1, earlier(energy)), gain, loss], initial, initial, live, "storage")
    return StorageColumns(charging, charge, discharge, energy)


def reactive_sources(case: Case, running: np.ndarray) -> ReactiveSources:
    """`running` says which DC lines are in service."""
    condensers, store, dc, live = (
        case.condensers,
        case.storage,
        case.dc_lines,
        case.buses.in_service,
    )
    bus = np.r_[condensers.bus, store.bus, dc.from_bus, dc.to_bus].astype(int)
    low = np.r_[condensers.qmin_mvar, store.qmin_mvar, dc.qmin_from_mvar, dc.qmin_to_mvar]
    high = np.r_[condensers.qmax_mvar, store.qmax_mvar, dc.qmax_from_mvar, dc.qmax_to_mvar]
    active = np.r_[live[condensers.bus], live[store.bus], running, running]
    return ReactiveSources(bus, low * active / case.base_mva, high * active / case.base_mva)
