"""Rows that the master learns: network cuts, cost tangents, cone tangents and pattern cuts."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.builder import Builder
from ucac.matrix.commitment import later
from ucac.matrix.duality import without_tiny
from ucac.matrix.model import Model
from ucac.matrix.program import Cones, Program, Rows
from ucac.matrix.sparse import sparse


@dataclass(frozen=True, eq=False)
class NetworkCuts:
    """price.real·P + price.imag·Q ≥ floor, for the net injections P + jQ of any period.

    Where branches are out by period, that is any period with the cut's variant of the grid.
    """

    price: Complexes  # (N, B)
    floor: Floats  # (N,)
    variant: Ints = field(default_factory=lambda: np.zeros(0, int))  # (N,), all 0 if not given.

    def __post_init__(self) -> None:
        if not len(self.variant):
            object.__setattr__(self, "variant", np.zeros(len(self.floor), int))

    @staticmethod
    def scaled(price: Complexes, floor: Floats) -> NetworkCuts:
        """The cuts, each with its largest price at 1."""
        size = np.maximum(abs(price).max(axis=1), 1e-9)
        return NetworkCuts(price / size[:, None], floor / size)

    def __len__(self) -> int:
        return len(self.floor)

    def __getitem__(self, which: Ints | Bools | slice) -> NetworkCuts:
        return NetworkCuts(self.price[which], self.floor[which], self.variant[which])

    def __add__(self, other: NetworkCuts) -> NetworkCuts:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return NetworkCuts(*map(np.concatenate, pairs))

    def _weights(self) -> tuple[Floats, Floats, Floats]:
        """On P, on the least Q and on the most Q: each unit gives the Q that suits the cut best."""
        return self.price.real, np.minimum(self.price.imag, 0), np.maximum(self.price.imag, 0)

    def violations(self, model: Model, x: Floats) -> Floats:
        """By how much x breaks each cut in each period, (N, T)."""
        parts = zip(self._weights(), model.supply.parts, strict=True)
        worth = sum(w @ f(x).reshape(model.periods, -1).T for w, f in parts)
        return np.where(
            self.variant[:, None] == model.variant, self.floor[:, None] - worth, -np.inf
        )

    def rows(self, model: Model, period: Ints) -> Rows:
        """Each cut in the model's columns, for its own entry of `period`."""
        cut, shape = np.arange(len(self))[:, None], (len(self), model.periods * model.buses)
        bus = period[:, None] * model.buses + np.arange(model.buses)
        weights = [sparse(w, cut, bus, shape) for w in self._weights()]
        terms = [w @ f.matrix for w, f in zip(weights, model.supply.parts, strict=True)]
        offset = sum(w @ f.offset for w, f in zip(weights, model.supply.parts, strict=True))
        rows = Rows.of(terms[0] + terms[1] + terms[2], lower=self.floor - offset)
        return without_tiny(rows, model.program.lower, model.program.upper)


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


@dataclass(frozen=True, eq=False)
class Indicators:
    """The choices of a pattern cut that have the two binaries "more" and "fewer"."""

    choices: Ints
    pattern: Floats

    def at(self, x: Floats) -> Floats:
        """The binaries' values, in the order of their columns."""
        return (
            np.r_[x[self.choices] > self.pattern + 0.5, x[self.choices] < self.pattern - 0.5] * 1.0
        )


def indicators(base: Program, choices: Ints, pattern: Floats) -> Indicators:
    """Those that `pattern_cut` adds."""
    inner = (base.lower[choices] < pattern) & (pattern < base.upper[choices])
    return Indicators(choices[inner], pattern[inner])


def pattern_cut(
    base: Program, choices: Ints, pattern: Floats, cost: Floats | None, least: float
) -> Program:
    """cost·x ≥ least unless a choice differs from the pattern; with no cost, one must differ.

    The second form is the paper's integer cut (IC). A count strictly between its limits needs two
    new binaries, "more" and "fewer". The result has the base's columns and those, and the new rows.
    """
    low, high = base.lower[choices], base.upper[choices]
    builder, inner = Builder(base.width), (low < pattern) & (pattern < high)
    more, fewer = (builder.columns(0, 1, integer=True, where=inner) for _ in range(2))
    builder.rows([(1, choices), (low - pattern - 1, more)], lower=low, where=inner)
    builder.rows([(1, choices), (high - pattern + 1, fewer)], upper=high, where=inner)
    sign = (pattern <= low) * 1.0 - (pattern >= high)
    if cost is None:
        cost, least = np.zeros(base.width), 1.0
    reach = max(least - np.minimum(cost * base.lower, cost * base.upper).sum(), 0)
    row = builder.rows([], lower=least + reach * (sign @ pattern))
    for coefficient, column in (
        (cost, np.arange(base.width)), (reach * sign, choices), (reach, more), (reach, fewer)
    ):  # fmt: skip
        builder.add(row, coefficient, column)
    return builder.program(replace(base, rows=Rows.stack([]), cones=()))
