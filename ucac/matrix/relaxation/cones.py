"""The cones and flow limits of the relaxed network, in the lifted variables of one period."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Complexes, Ints
from ucac.matrix.algebra.program import Cones, Rows, second_order
from ucac.matrix.algebra.sparse import Sparse, scaled, sparse
from ucac.matrix.relaxation.lifting import Lifting, cancelled, imaginary_part, real_part


def pair_cones(lifting: Lifting, pair: Ints) -> Cones:
    """a² + b² ≤ |U|²·l, which is the paper's c² + s² ≤ c_bb·c_kk (M.11)."""
    bus, size = lifting.pairs.first[pair], 1 / abs(lifting.pairs.ratio[pair]) ** 2
    parts = (size, 0, 0, 1), (size, 0, 0, -1), (0, 2, 0, 0), (0, 0, 2, 0)
    return second_order([lifting.terms(bus, pair, *part) for part in parts])


def rating_cones(lifting: Lifting, ends: Ints) -> Cones:
    """p² + q² ≤ rate² at these branch ends, equations (25) and (26)."""
    rate = lifting.grid.rate[ends]
    size = np.maximum(rate, 1)
    flows = scaled(1 / size, lifting.flows[ends])
    return second_order([Sparse(flows.shape), real_part(flows), imaginary_part(flows)], rate / size)


def current_limit_rows(lifting: Lifting) -> Rows:
    """|I|² ≤ limit² at each branch end that has a current limit."""
    limit = lifting.grid.near_current
    ends = np.flatnonzero(np.isfinite(limit))
    weight = 1 / np.maximum(limit, limit**2)[ends]
    return Rows.of(scaled(weight, lifting.currents[ends]), upper=weight * limit[ends] ** 2)


def tap_current_cones(lifting: Lifting) -> tuple[Cones, ...]:
    """p² + q² ≤ limit²·w at a movable tap, where the row above holds only for its extreme ratio."""
    grid = lifting.grid
    ends = np.flatnonzero(np.isfinite(grid.current) & (grid.host != grid.near))
    if not len(ends):
        return ()
    square = lifting.square(grid.host[ends])
    flows = scaled(2 / grid.current[ends], lifting.flows[ends])
    cones = second_order([square, square, real_part(flows), imaginary_part(flows)])
    return (replace(cones, offset=np.tile([1.0, -1.0, 0.0, 0.0], len(ends))),)


def clique_cones(lifting: Lifting, cliques: Ints) -> Cones:
    """T·W·Tᴴ ⪰ 0 for each clique, where W = V·Vᴴ on its buses.

    T turns voltages into one voltage and the currents on a spanning tree. It is invertible, so
    this is W ⪰ 0, but with entries that are all of the size of a flow.
    """
    count, size = cliques.shape
    basis = _tree_basis(lifting, cliques)
    weights = np.einsum("nap,nbq->nabpq", basis, basis.conj()).reshape(count, size**2, size**2)
    index = np.arange(count * size**2).reshape(count, size**2)
    transform = sparse(weights, index[:, :, None], index[:, None, :], (index.size,) * 2)
    entries = cancelled(transform, _products(lifting, cliques))

    # A Hermitian X is positive semidefinite exactly when [[Re X, −Im X], [Im X, Re X]] is.
    column, row = np.tril_indices(2 * size)
    source = index[:, (row % size) * size + column % size]
    mixed = (row < size) & (column >= size)
    factor = np.where(row == column, 1, np.sqrt(2)) * np.where(mixed, 1j, 1)
    factor = np.where(mixed & (row == column - size), 0, factor)
    matrix = real_part(scaled(np.tile(factor, count), entries[source.ravel()]))
    return Cones("psd", 2 * size, matrix, np.zeros(matrix.shape[0]))


def _products(lifting: Lifting, cliques: Ints) -> Sparse:
    """W row by row for each clique, with no w but that of its first bus."""
    count, size = cliques.shape
    root = np.repeat(cliques[:, 0], size - 1)
    squares = sp.vstack(
        [lifting.square(cliques[:, 0]), lifting.seen_from(root, cliques[:, 1:].ravel())[1]],
        format="csr",
    )
    place = np.c_[np.arange(count), count + np.arange(len(root)).reshape(count, -1)]
    i, j = np.nonzero(~np.eye(size, dtype=bool))
    cross, _ = lifting.seen_from(cliques[:, i].ravel(), cliques[:, j].ravel())
    own = cross[:, : lifting.grid.buses].sum(axis=1)
    cross = cross - scaled(own, lifting.square(cliques[:, i].ravel()))
    cross = cross + scaled(own, squares[place[:, i].ravel()])
    order = np.empty((count, size, size), int)
    order[:, np.arange(size), np.arange(size)] = place
    order[:, i, j] = place.size + np.arange(cross.shape[0]).reshape(count, -1)
    return sp.vstack([squares, cross], format="csr")[order.ravel()]


def _tree_basis(lifting: Lifting, cliques: Ints) -> Complexes:
    """Prim's algorithm on all cliques at once, for the tree of the strongest pairs."""
    count, size = cliques.shape
    pairs, every = lifting.pairs, np.arange(count)
    i, j = np.nonzero(~np.eye(size, dtype=bool))
    pair, forward = np.zeros((count, size, size), int), np.zeros((count, size, size), bool)
    pair[:, i, j], forward[:, i, j] = pairs.find(cliques[:, i], cliques[:, j])
    reached = np.tile(np.arange(size) == 0, (count, 1))
    basis = np.zeros((count, size, size), complex)
    basis[:, 0, 0] = 1
    for step in range(1, size):
        score = pairs.strength[pair] * (reached[:, :, None] & ~reached[:, None, :])
        old, new = np.divmod(score.reshape(count, -1).argmax(axis=1), size)
        edge, ahead = pair[every, old, new], forward[every, old, new]
        basis[every, step, np.where(ahead, old, new)] = pairs.strength[edge] / pairs.ratio[edge]
        basis[every, step, np.where(ahead, new, old)] = -pairs.strength[edge]
        reached[every, new] = True
    return basis
