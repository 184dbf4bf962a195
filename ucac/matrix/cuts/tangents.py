"""Tangents to quadratic costs and to second-order cones, for a solver of linear programs."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.duality import without_tiny
from ucac.matrix.algebra.program import Cones, Program, Rows
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.devices.layout import later
from ucac.matrix.devices.model import Model


def with_epigraphs(model: Model) -> tuple[Program, Ints]:
    """The model as a MILP, and the columns, (T, G), that stand for the quadratic costs."""
    fleet, program = model.fleet, model.program
    builder = Builder(program.width)
    most = fleet.count * fleet.cost_quadratic * fleet.span**2 / model.scale
    columns = builder.columns(0, most, cost=1, where=(model.units.above >= 0) & (most > 0))
    linear = builder.program(program)
    linear.quadratic[:] = 0
    return linear, columns


def cost_tangents(model: Model, epigraph: Ints, at: Floats, where: Bools) -> Rows:
    """θ ≥ A₂·(2·p̄·p − p̄²·y), the perspective of the tangent at output p̄ above the minimum.

    A unit that starts or stops below p̄ also pays its distance from the tangent.
    """
    fleet, units = model.fleet, model.units
    curve = fleet.cost_quadratic / model.scale
    start = curve * np.maximum(at - fleet.start_room, 0) ** 2
    stop = curve * np.maximum(at - fleet.stop_room, 0) ** 2 * (fleet.up > 1)
    builder = Builder(max(model.program.width, epigraph.max(initial=0) + 1))
    line = [(2 * curve * at, units.above), (-curve * at**2, units.on), (-1, epigraph)]
    limits = [(start, units.start), (stop, later(units.stop))]
    builder.rows(line + limits, upper=0, where=where & (epigraph >= 0) & (at > 1e-6))
    return builder.block()


def cone_planes(cones: Cones, which: Ints, normals: Floats) -> Rows:
    """head ≥ unit normal · tail, for these second-order cones. Any normal is valid."""
    length = np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    weights = np.hstack([np.ones_like(length), -normals / length])
    source = which[:, None] * cones.size + np.arange(cones.size)
    pick = sparse(weights, np.arange(len(which))[:, None], source, (len(which), len(cones.offset)))
    return Rows.of(pick @ cones.matrix, lower=-(pick @ cones.offset))


def violated_planes(program: Program, x: Floats, tolerance: float) -> Rows:
    """The tangent of each second-order cone that x lies outside."""
    blocks = []
    for cones in program.cones:
        if cones.kind == "soc":
            value = cones.values(x)
            outside = np.flatnonzero(np.linalg.norm(value[:, 1:], axis=1) > value[:, 0] + tolerance)
            blocks.append(cone_planes(cones, outside, value[outside, 1:]))
    return without_tiny(Rows.stack(blocks, program.width), program.lower, program.upper, 1e-9)
