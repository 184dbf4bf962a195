"""Rows on how many units a bus needs, by rounding network cuts."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.builder import Builder, gather
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import Sparse, activity_range, sparse
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import Affine, Model
from ucac.matrix.devices.window import Window
from ucac.matrix.rules.corrections import outputs_after


def _by_bus(model: Model) -> Sparse:
    bus = model.fleet.bus
    return sparse(1.0, np.arange(len(bus)), bus, (len(bus), model.buses))


def _by_bus_and_state(model: Model) -> Sparse:
    """Each unit at its bus in every state."""
    units = model.unit_buses.shape[1]
    return sparse(1.0, np.arange(units), model.unit_buses, (units, model.buses))


def units_at_buses(model: Model, x: Floats) -> Floats:
    """How many units x has on at each bus beyond those that must be, (T, B)."""
    return (x[model.units.on] - model.fleet.least_on) @ _by_bus(model)


def _other_ranges(model: Model) -> tuple[Floats, Floats, Floats, Floats]:
    """The least and most P, and the least and most Q, of all but the units: each (T, B)."""
    lower, upper, units = model.program.lower.copy(), model.program.upper.copy(), model.units
    own = np.concatenate([units.on, units.above, *outputs_after(model)])
    lower[own[own >= 0]] = upper[own[own >= 0]] = 0
    real, least, most = (
        np.array(activity_range(f.matrix, lower, upper)) + f.offset for f in model.supply.parts
    )
    shape = model.periods, model.buses
    return (
        real[0].reshape(shape),
        real[1].reshape(shape),
        least[0].reshape(shape),
        most[1].reshape(shape),
    )


def open_window(
    model: Model, period: int, bus: int = 0, count: float = 1e9, held: Floats | None = None
) -> Window:
    """All that could be injected in a period, with at most `count` optional units at a bus.

    `held` is the number on in each group, or NaN where that is free.
    """
    fleet, by_bus, at = model.fleet, _by_bus_and_state(model), model.device_buses
    pmin, must, may = fleet.pmin[period], fleet.least_on[period], fleet.most_on[period]
    if held is not None:
        must, may = np.where(np.isnan(held), [must, may], held)
    each = np.array([-pmin, pmin + fleet.span[period], -fleet.qmin, fleet.qmax])
    gain = np.maximum(each, 0) * (may > must)
    optional = (gain * (may - must)) @ by_bus
    copies = model.unit_buses[:, fleet.bus == bus]
    copies, most = np.unique(copies[copies >= 0]), gain[:, fleet.bus == bus].max(axis=1, initial=0)
    optional[:, copies] = np.minimum(optional[:, copies], count * most[:, None])
    reach = ((each * must) @ by_bus + optional) * np.array([[-1], [1], [-1], [1]])
    p_min, p_max, q_min, q_max = reach + np.array(_other_ranges(model))[:, period]
    free = np.flatnonzero(p_max > p_min + 1e-9)
    shape, none = (model.buses, len(free)), np.zeros(0, int)
    p_fixed = np.where(p_max > p_min + 1e-9, 0, p_min)
    return Window(
        np.array([period]), Program.over(p_min[free], p_max[free], Rows.stack([], len(free))),
        Affine(sparse(1.0, free, np.arange(len(free)), shape), p_fixed),
        Affine(Sparse(shape), q_max), q_max - q_min, at, none, none, np.zeros(0),
    )  # fmt: skip


def count_rows(model: Model, cuts: NetworkCuts) -> tuple[Floats, Rows]:
    """Σ y at a bus ≥ ⌈what a cut lacks with all else at its best / the most that one unit adds⌉.

    Returns that number beyond the units that must be on, (T, B), and its rows.
    """
    fleet, by_bus = model.fleet, _by_bus(model)
    p_min, p_max, q_min, q_max = _other_ranges(model)
    spare, needed = fleet.most_on - fleet.least_on, np.zeros(p_min.shape)
    for price, floor, variant in zip(cuts.price, cuts.floor, cuts.variant, strict=True):
        real, reactive = (gather(part, model.unit_buses) for part in (price.real, price.imag))
        gain = real.sum(axis=0) * fleet.pmin + np.maximum(real, 0).sum(axis=0) * fleet.span
        gain += np.maximum(reactive * fleet.qmin, reactive * fleet.qmax).sum(axis=0)
        optional = (np.maximum(gain, 0) * spare) @ by_bus
        best = np.maximum(price.real * p_min, price.real * p_max) + optional
        best += (
            np.maximum(price.imag * q_min, price.imag * q_max) + (gain * fleet.least_on) @ by_bus
        )
        largest = np.full(needed.shape, 1e-9)
        np.maximum.at(largest.T, fleet.bus, (gain * (spare > 0)).T)
        lack = floor - best.sum(axis=1, keepdims=True) + optional - 1e-6
        needed = np.maximum(needed, np.ceil(lack / largest) * (model.variant == variant)[:, None])
    needed = np.minimum(needed, spare @ by_bus + 1)
    builder = Builder(model.program.width)
    rows = builder.rows([], lower=needed + fleet.least_on @ by_bus, where=needed > 0)
    builder.add(rows[:, fleet.bus], 1, model.units.on)
    return needed, builder.block()
