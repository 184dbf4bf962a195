"""The relaxed network of one period, and its join with a dispatch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Floats
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Cones, Program, Rows, second_order, side_by_side, tiled
from ucac.matrix.algebra.sparse import diagonal, placed, repeated, scaled, sparse
from ucac.matrix.devices.model import Model
from ucac.matrix.devices.window import Window
from ucac.matrix.network.grid import Grid
from ucac.matrix.relaxation.chordal import chordal_pairs
from ucac.matrix.relaxation.cones import (
    clique_cones,
    current_limit_rows,
    pair_cones,
    rating_cones,
    tap_current_cones,
)
from ucac.matrix.relaxation.lifting import Lifting
from ucac.matrix.relaxation.links import link_rows
from ucac.matrix.relaxation.ranges import (
    angle_rows,
    column_bounds,
    implied_ranges,
    reverse_cone_rows,
)
from ucac.matrix.relaxation.secants import breaker_rows, current_rows, secant_rows


@dataclass(frozen=True, eq=False)
class Network:
    """A convex set of z that holds every voltage within the network's limits."""

    lifting: Lifting
    program: Program
    by_period: tuple[Network, ...] = ()  # Of a window, if branches go out or come back within it.

    def over(self, window: Window) -> tuple[Network, ...]:
        """The network of each of a window's periods. All have the same pairs and columns."""
        return self.by_period or (self,) * len(window.periods)

    def within(self, lower: Floats, upper: Floats) -> Program:
        """The relaxation for narrower bounds on z, with the rows that they make valid."""
        lifting, grid = self.lifting, self.lifting.grid
        narrower = (lower > self.program.lower) | (upper < self.program.upper)
        ends = np.flatnonzero(np.isfinite(grid.rate) & narrower[grid.near])
        return replace(self.program, lower=lower, upper=upper).with_rows(
            current_rows(lifting, lower, upper, ends), secant_rows(lifting, lower, upper)
        )


def network_of(grid: Grid, largest_clique: int = 2, strengthened: bool = True) -> Network:
    """The paper's SOC relaxation, with PSD cones on cliques from size 3, and current bounds."""
    lifting = Lifting(grid, chordal_pairs(grid, largest_clique))
    pairs, ranges = lifting.pairs, implied_ranges(lifting)
    rated, limited = np.flatnonzero(np.isfinite(grid.rate)), np.flatnonzero(grid.angle_limited)
    lower, upper = column_bounds(lifting, ranges)
    drop = lifting.seen_from(pairs.first, pairs.second)[1] - lifting.square(pairs.second)
    rows = [
        Rows.of(scaled(np.sqrt(pairs.strength), drop), 0, 0),
        Rows.of(lifting.square(np.arange(grid.buses)), grid.vmin**2, grid.vmax**2),
        angle_rows(lifting, ranges, limited),
        reverse_cone_rows(lifting, ranges, limited),
        *([current_rows(lifting, lower, upper, rated)] if strengthened else []),
        *([current_limit_rows(lifting)] if np.isfinite(grid.current).any() else []),
        breaker_rows(lifting, upper),
        *([link_rows(lifting)] if len(grid.links.outer) else []),
    ]
    cones = (
        pair_cones(lifting, np.arange(len(grid.first))),
        rating_cones(lifting, rated),
        *tap_current_cones(lifting),
        *(clique_cones(lifting, cliques) for cliques in pairs.cliques),
    )
    return Network(lifting, Program.over(lower, upper, Rows.stack(rows), cones))


def joined(window: Window, network: Network, boxes: list[Program] | None = None) -> Program:
    """A window's dispatch and one network for each of its periods: (M.3) and (M.4).

    `boxes` take the place of the networks' own programs.

    The columns are the networks' and then the window's. The last 2·K·B rows balance real and then
    reactive power, as supply − network = 0, so their multipliers are the prices.
    """
    networks = network.over(window)
    program = side_by_side([*(boxes or (each.program for each in networks)), window.program])
    injections = zip(*(each.lifting.injections for each in networks), strict=True)
    first = program.width - window.program.width
    real, reactive = (
        placed(supply.matrix, program.width, first) - placed(diagonal(taken), program.width)
        for supply, taken in zip((window.real, window.reactive), injections, strict=True)
    )
    least = -np.r_[window.real.offset, window.reactive.offset]
    most = least + np.r_[0 * window.reactive_room, window.reactive_room]
    return program.with_rows(Rows(sp.vstack([real, reactive], format="csr"), least, most))


def whole_master(linear: Program, model: Model, network: Network) -> Program:
    """The paper's (M): the commitment MILP, then every period's network, then their balances."""
    program = side_by_side([linear, tiled(network.program, model.periods)])
    real, reactive = (
        placed(repeated(taken, model.periods), program.width, linear.width)
        for taken in network.lifting.injections
    )
    power, least, most = model.supply.parts
    return program.with_rows(
        Rows.of(placed(power.matrix, program.width) - real, -power.offset, -power.offset),
        Rows.of(placed(least.matrix, program.width) - reactive, upper=-least.offset),
        Rows.of(placed(most.matrix, program.width) - reactive, lower=-most.offset),
    )


def with_cutoff(program: Program, cutoff: float) -> Program:
    """The program with "objective ≤ cutoff" as a constraint."""
    if cutoff == np.inf:
        return program
    room = cutoff - program.constant
    linear, curved = sp.csr_array(program.cost[None, :]), np.flatnonzero(program.quadratic)
    if not len(curved):
        return program.with_rows(Rows.of(linear, upper=room))
    # Σ d·x² ≤ s is ‖(2√(d·k)·x, s − k)‖ ≤ s + k for any k > 0; k of the size of s scales it well.
    reach = np.maximum(abs(program.lower), abs(program.upper))
    k = max(float(program.quadratic @ reach**2) / 4, 1e-3)
    roots = sp.diags_array(2 * np.sqrt(program.quadratic * k), format="csr")[curved]
    matrix = sp.vstack([-linear, -linear, roots], format="csr")
    cone = Cones("soc", len(curved) + 2, matrix, np.r_[room + k, room - k, np.zeros(len(curved))])
    return replace(program, cones=(*program.cones, cone))


def with_linear_cost(program: Program) -> Program:
    """The program with a column θ ≥ d·x² for each quadratic cost, as ‖(2√d·x, θ − 1)‖ ≤ θ + 1."""
    curved, builder = np.flatnonzero(program.quadratic), Builder(program.width)
    square = program.quadratic[curved]
    reach = np.maximum(abs(program.lower), abs(program.upper))[curved]
    columns = builder.columns(0, square * reach**2, cost=1)
    wider, row = builder.program(program), np.arange(len(curved))
    if not len(curved):
        return wider
    theta = sparse(1.0, row, columns, (len(row), wider.width))
    cones = second_order([theta, theta, sparse(2 * np.sqrt(square), row, curved, theta.shape)])
    cones = replace(cones, offset=np.tile([1.0, -1.0, 0.0], len(row)))
    return replace(wider, quadratic=np.zeros(wider.width), cones=(*wider.cones, cones))
