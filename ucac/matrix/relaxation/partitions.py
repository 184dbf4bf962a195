"""The paper's piecewise relaxations on bivariate partitions: (OE), (UE) and (CC).

Each pair's c + js is V[first]·conj(V[second]), turned back by the pair's phase shift so that its
usual values have c > 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
import scipy.sparse as sp

from ucac.arrays import Bools, Floats, Ints
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import (
    Sparse,
    activity_range,
    diagonal,
    placed,
    ragged,
    repeated,
    scaled,
    sparse,
)
from ucac.matrix.relaxation.lifting import Lifting, imaginary_part, real_part


@dataclass(frozen=True, eq=False)
class Layout:
    """The N partitioned variables of K periods, and the network's K·P pairs and its cycles."""

    forms: Sparse  # Each variable as a row over the lifted columns.
    reach: Floats  # (2, N), bounds from the voltage limits alone.
    variables: Ints  # (4, K·P): each pair's c, s, c_bb and c_kk.
    cycles: Sparse  # One row a cycle of a basis, ±1 on its pairs.
    shift: Floats  # (K·P,)


@dataclass(frozen=True, eq=False)
class Partition:
    """Where the variables are cut, and which pairs and cycles are modelled."""

    points: Floats  # (N, most), rising from each lower bound to its upper one; padded with that.
    pairs: Bools
    cycles: Bools


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of some pairs. Each has a share of both variables, 0 unless it is chosen."""

    owner: Ints
    chosen: Ints  # Binary columns: the paper's σ or φ.
    share: Ints  # (2, cells)
    low: Floats  # (2, cells)
    high: Floats  # (2, cells)


def layout_of(liftings: Sequence[Lifting]) -> Layout:
    """The layout for a window, from the lifting of each of its periods."""
    lifting, periods = liftings[0], len(liftings)
    grid, count = lifting.grid, len(lifting.grid.first)
    forms = [_forms(each) for each in liftings]
    most = np.tile(grid.vmax[grid.first] * grid.vmax[grid.second], 2)
    reach = np.array([np.r_[-most, grid.vmin**2], np.r_[most, grid.vmax**2]])
    pair = np.arange(count)
    own = np.array([pair, count + pair, 2 * count + grid.first, 2 * count + grid.second])
    variables = (own[:, None] + forms[0].shape[0] * np.arange(periods)[:, None]).reshape(4, -1)

    basis = nx.cycle_basis(nx.Graph(zip(grid.first.tolist(), grid.second.tolist(), strict=True)))
    cycle, _ = ragged(np.array([len(buses) for buses in basis], int))
    here = np.array([bus for buses in basis for bus in buses], int)
    onward = np.array([bus for buses in basis for bus in [*buses[1:], buses[0]]], int)
    edge, forward = lifting.pairs.find(here, onward)
    cycles = sparse(np.where(forward, 1.0, -1.0), cycle, edge, (len(basis), count))
    return Layout(
        diagonal(forms), np.tile(reach, periods), variables, repeated(cycles, periods),
        np.tile(np.angle(grid.ratio), periods),
    )  # fmt: skip


def _forms(lifting: Lifting) -> Sparse:
    grid = lifting.grid
    turned = scaled(np.exp(-1j * np.angle(grid.ratio)), lifting.cross[: len(grid.first)])
    squares = lifting.square(np.arange(grid.buses))
    return sp.vstack([real_part(turned), imaginary_part(turned), squares], format="csr")


def partitioned(program: Program, layout: Layout, partition: Partition) -> Program:
    """The paper's (Mf): a window's SOC relaxation with the partition's bounds and blocks."""
    model, points = Builder(program.width), partition.points
    cycles = layout.cycles[partition.cycles]
    pair = np.flatnonzero(partition.pairs | (abs(cycles).sum(axis=0) > 0))
    products = add_cells(model, layout, points, layout.variables[:2, pair])
    squares = add_cells(model, layout, points, layout.variables[2:, pair])
    reverse_cone = model.rows([], lower=np.zeros(len(pair)))  # cs ≥ cc
    over_estimators(model, products, reverse_cone)
    under_estimators(model, squares, reverse_cone)
    cycle_rows(model, products, cycles[:, pair], cycles @ layout.shift)
    narrowed = (points[:, 0] > layout.reach[0]) | (points[:, -1] < layout.reach[1])
    bounds = Rows(placed(layout.forms, program.width), points[:, 0], points[:, -1])[narrowed]
    return model.program(program.with_rows(bounds))


def add_cells(model: Builder, layout: Layout, points: Floats, variables: Ints) -> Cells:
    """low·σ ≤ share ≤ high·σ in each cell, Σ σ = 1, and the shares add up to the variable."""
    intervals = np.maximum((np.diff(points, axis=1) > 0).sum(axis=1), 1)[variables]
    owner, place = ragged(intervals.prod(axis=0))
    interval = np.array(np.divmod(place, intervals[1, owner]))
    low, high = points[variables[:, owner], interval], points[variables[:, owner], interval + 1]
    chosen = model.columns(0, 1, integer=intervals.prod(axis=0)[owner] > 1)
    share = model.columns(np.minimum(low, 0), np.maximum(high, 0))
    model.rows([(1, share), (-low, chosen)], lower=0)
    model.rows([(1, share), (-high, chosen)], upper=0)
    model.add(model.rows([], np.ones(variables.shape[1]), 1)[owner], 1, chosen)
    total, forms = (
        model.rows([], np.zeros(variables.shape), 0),
        layout.forms[variables.ravel()].tocoo(),
    )
    model.add(total[:, owner], 1, share)
    model.add(total.ravel()[forms.row], -forms.data, forms.col)
    return Cells(owner, chosen, share, low, high)


def over_estimators(model: Builder, cells: Cells, rows: Ints) -> None:
    """(OE): cs = Σ (c_lo + c_hi)·c + (s_lo + s_hi)·s − (c_lo·c_hi + s_lo·s_hi)·σ ≥ c² + s²."""
    model.add(rows[cells.owner], cells.low + cells.high, cells.share)
    model.add(rows[cells.owner], -(cells.low * cells.high).sum(axis=0), cells.chosen)


def under_estimators(model: Builder, cells: Cells, rows: Ints) -> None:
    """(UE): in each cell, cc is above the McCormick planes of c_bb·c_kk at its two corners."""
    product = model.columns(0, cells.high.prod(axis=0))
    for x, y in (cells.low, cells.high):
        plane = [(-y, cells.share[0]), (-x, cells.share[1]), (x * y, cells.chosen)]
        model.rows([(1, product), *plane], lower=0)
    model.add(rows[cells.owner], -1, product)


def cycle_rows(model: Builder, cells: Cells, cycles: Sparse, shift: Floats) -> None:
    """(CC): each cell's θ lies between planes around arctan(s/c), and Σ ±θ = 2π·k round a cycle.

    A cell that reaches c ≤ 0 gets no planes. The whole number k is fixed, at 0 on all usual
    networks, once the ranges of the angles allow no other.
    """
    used = (abs(cycles).sum(axis=0) > 0)[cells.owner]
    plain = used & (cells.low[0] > 1e-6)
    low, high = np.where(plain, cells.low, 1.0), np.where(plain, cells.high, 1.0)
    corners = np.arctan2([low[1], low[1], high[1], high[1]], [low[0], high[0], low[0], high[0]])
    least, most = (
        np.where(plain, corners.min(axis=0), -np.pi),
        np.where(plain, corners.max(axis=0), np.pi),
    )
    angle = model.columns(np.minimum(least, 0), np.maximum(most, 0), where=used)
    model.rows([(1, angle), (-least, cells.chosen)], lower=0, where=used)
    model.rows([(1, angle), (-most, cells.chosen)], upper=0, where=used)
    slope, below, above = arctangent_planes(low, high)
    plane = [(1, angle), (-slope[0], cells.share[0]), (-slope[1], cells.share[1])]
    model.rows([*plane, (-below, cells.chosen)], lower=0, where=plain)
    model.rows([*plane, (-above, cells.chosen)], upper=0, where=plain)

    floor, ceiling = np.full(cycles.shape[1], np.pi), np.full(cycles.shape[1], -np.pi)
    np.minimum.at(floor, cells.owner, least)
    np.maximum.at(ceiling, cells.owner, most)
    sums = (np.array(activity_range(cycles, floor, ceiling)) + shift) / (2 * np.pi)
    fewest = np.ceil(sums[0] - 1e-9)
    winding = model.columns(fewest, np.maximum(np.floor(sums[1] + 1e-9), fewest), integer=True)
    rows, signs = (
        model.rows([(-2 * np.pi, winding)], -shift, -shift),
        cycles[:, cells.owner].tocoo(),
    )
    model.add(rows[signs.row], signs.data, angle[signs.col])


def arctangent_planes(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """Slopes (2, 4, cells), with below ≤ arctan(s/c) − slope·(c, s) ≤ above on each cell.

    The slopes are those through a corner and its two neighbours. arctan(s/c) is harmonic, so the
    difference has its extremes on the cell's edges: at a corner, or where an edge is stationary.
    """
    (c0, s0), (c1, s1) = low, high
    c, s = np.array([c0, c0, c1, c1]), np.array([s0, s1, s0, s1])
    along_c = (np.arctan2(s, c1) - np.arctan2(s, c0)) / np.maximum(c1 - c0, 1e-7)
    along_s = (np.arctan2(s1, c) - np.arctan2(s0, c)) / np.maximum(s1 - s0, 1e-7)
    candidates = [(c[corner], s[corner]) for corner in range(4)]
    for edge in (c0, c1):  # c/(c² + s²) = along_s
        root = np.sqrt(np.maximum(edge / np.maximum(along_s, 1e-100) - edge**2, 0))
        candidates += [(edge, np.clip(root, s0, s1)), (edge, np.clip(-root, s0, s1))]
    for edge in (s0, s1):  # −s/(c² + s²) = along_c
        square = -edge / np.where(along_c == 0, np.inf, along_c) - edge**2
        candidates.append((np.clip(np.sqrt(np.maximum(square, 0)), c0, c1), edge))
    values = np.array([np.arctan2(y, x) - along_c * x - along_s * y for x, y in candidates])
    return np.array([along_c, along_s]), values.min(axis=0) - 1e-12, values.max(axis=0) + 1e-12
