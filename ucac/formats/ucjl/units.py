"""UnitCommitment.jl's devices as ours. Its costs and ramps are by time step, ours by hour."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ucac.arrays import Floats
from ucac.formats.draft import ALWAYS_ON, Draft, Row
from ucac.formats.ucjl import schema

T = TypeVar("T")


@dataclass(frozen=True)
class Device:
    """One entry of the file, as it is added to the draft."""

    draft: Draft
    periods: int
    name: str
    place: str
    site: Row  # Its bus and reactive range.

    def series(self, values: list[float]) -> Floats:
        """One value a period."""
        return np.broadcast_to(values, self.periods)

    def constant(self, values: list[T], what: str) -> T:
        """The one value of a series that we only model as a constant."""
        if len(set(values)) > 1:
            self.draft.refuse(self.place, f"{what} changes by period, which is not modelled")
        return values[0]

    def add_unit(self, low: Floats, high: Floats, on: Any = np.nan, **row: Any) -> None:
        """Add a generator, with limits and a fixed status by period if it has any."""
        row = {"pmin_mw": low.min(), "pmax_mw": high.max()} | row
        self.draft.add("generators", self.place, generator=self.name, **self.site, **row)
        varies = (low != row["pmin_mw"]).any() or (high != row["pmax_mw"]).any()
        if varies or not np.isnan(on).all():
            self.draft.add_limits(self.name, self.place, low, high, on=on)


def add_thermal(device: Device, unit: schema.Thermal, provides_reserve: bool) -> None:
    """A committed unit, whose cost curve also gives its output limits."""
    draft, step_h = device.draft, device.draft.period_h
    if len(unit.curve_mw) != len(unit.curve_cost):
        return draft.refuse(device.place, "the cost curve's MW and $ lists differ in length")
    if len(unit.startup_costs) != len(unit.startup_delays):
        return draft.refuse(device.place, "the start-up costs and delays differ in length")
    on = _fixings(device, unit)
    must_run = bool((on == 1).all())
    if unit.initial_h == 0:
        draft.refuse(device.place, "an initial status of 0 hours is neither on nor off")
    device.add_unit(
        device.series(unit.curve_mw[0]),
        device.series(unit.curve_mw[-1]),
        np.nan if must_run else on,
        # These judge a stop in period 1, which no maximum forbids.
        pmin_mw=unit.curve_mw[0][0],
        pmax_mw=max(*unit.curve_mw[-1], unit.curve_mw[0][0], unit.initial_mw or -np.inf),
        shutdown_cost=unit.shutdown_cost,
        ramp_up_mw=unit.ramp_up / step_h,
        ramp_down_mw=unit.ramp_down / step_h,
        startup_limit_mw=unit.startup_limit,
        shutdown_limit_mw=unit.shutdown_limit,
        min_up_h=unit.min_up_h,
        min_down_h=unit.min_down_h,
        must_run=must_run,
        provides_reserve=provides_reserve,
        initial_h=unit.initial_h or np.inf,
        initial_mw=unit.initial_mw,
    )
    p_mw, cost = _one_curve(device, unit)
    draft.add_curve(
        device.name, device.place, zip(p_mw, [c / step_h for c in cost.tolist()], strict=True)
    )
    for delay, price in zip(unit.startup_delays, unit.startup_costs, strict=True):
        draft.add("startup_costs", device.place, generator=device.name, offline_h=delay, cost=price)


def _fixings(device: Device, unit: schema.Thermal) -> Floats:
    """1 where the unit is held on, 0 where it is held off, and else NaN."""
    status, must = np.array(unit.status, float), np.array(unit.must_run)
    if (must & (status == 0)).any():
        device.draft.refuse(device.place, "it must run while its commitment status is false")
    return np.where(must, 1.0, status)


def _one_curve(device: Device, unit: schema.Thermal) -> tuple[Floats, Floats]:
    """The curve of which every period's curve is a piece."""
    columns = np.array(np.broadcast_arrays(*unit.curve_mw, *unit.curve_cost))
    curves = [np.split(row, 2) for row in np.unique(columns.T, axis=0)]
    if any((np.diff(p_mw) < 0).any() for p_mw, _ in curves):
        device.draft.refuse(device.place, "the cost curve's outputs must be in rising order")
    p_mw, cost = max(curves, key=lambda curve: np.ptp(curve[0]))
    for own_mw, own_cost in curves if len(curves) > 1 else ():
        points = np.clip(np.concatenate([own_mw, p_mw]), own_mw[0], own_mw[-1])
        own = np.interp(points, own_mw, own_cost)
        if not np.allclose(own, _extended(points, p_mw, cost), rtol=1e-9, atol=1e-6):
            device.draft.refuse(device.place, "the cost changes by period, which is not modelled")
            break
    return p_mw, cost


def _extended(points: Floats, p_mw: Floats, cost: Floats) -> Floats:
    """A curve's values, with its end segments carried on past its ends."""
    p_mw, first = np.unique(p_mw, return_index=True)
    slopes = np.diff(cost[first]) / np.diff(p_mw) if len(p_mw) > 1 else np.zeros(1)
    below, above = np.minimum(points - p_mw[0], 0), np.maximum(points - p_mw[-1], 0)
    return np.interp(points, p_mw, cost[first]) + slopes[0] * below + slopes[-1] * above


def add_profiled(device: Device, unit: schema.Profiled) -> None:
    """A unit with limits by period and no commitment."""
    price = device.constant(unit.cost, "the cost") / device.draft.period_h
    device.add_unit(
        device.series(unit.pmin), device.series(unit.pmax), cost_linear=price, **ALWAYS_ON
    )


def add_flexible_load(device: Device, load: schema.FlexibleLoad) -> None:
    """A unit of negative output, whose negative cost is the revenue."""
    price = device.constant(load.revenue, "the revenue") / device.draft.period_h
    device.add_unit(
        -device.series(load.demand), device.series([0.0]), cost_linear=price, **ALWAYS_ON
    )


def add_storage(device: Device, unit: schema.Storage) -> None:
    """A storage unit with constant data and no running cost."""
    not_modelled = {
        "a charge or discharge cost": any(unit.charge_cost + unit.discharge_cost),
        "a loss factor": any(unit.loss),
        "a minimum charge or discharge rate": any(unit.charge_min + unit.discharge_min),
        "a maximum level for the last period": unit.final_max < unit.energy_max[-1],
        "an apparent power limit that can bind": unit.rating
        < math.hypot(
            max(unit.charge_max + unit.discharge_max),
            max(abs(device.site["qmin_mvar"]), abs(device.site["qmax_mvar"])),
        ),
    }
    for what in (what for what, present in not_modelled.items() if present):
        device.draft.refuse(device.place, f"{what} is not modelled")
    device.draft.add(
        "storage",
        device.place,
        storage=device.name,
        **device.site,
        charge_mw=device.constant(unit.charge_max, "the charge rate"),
        discharge_mw=device.constant(unit.discharge_max, "the discharge rate"),
        energy_min_mwh=device.constant(unit.energy_min, "the minimum level"),
        energy_max_mwh=device.constant(unit.energy_max, "the maximum level"),
        charge_efficiency=device.constant(unit.charge_efficiency, "the charge efficiency"),
        discharge_efficiency=device.constant(unit.discharge_efficiency, "the discharge efficiency"),
        initial_mwh=unit.initial,
        final_mwh=unit.final_min,
    )
