"""The lifted variables of one period, in which power flow is linear.

The paper's variables are c_bb = |V_b|² and c + js ≈ V_b·conj(V_k). Flows are small differences of
these, which stalls interior-point solvers. So for each pair, with U = V[first]/ratio and
I = strength·(U − V[second]), the columns are w = |V|², a + jb = U·conj(I) and l = |I|².
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Complexes, Floats, Ints
from ucac.matrix.algebra.sparse import Sparse, broadcast, listed, scaled, sparse, stacked
from ucac.matrix.network.grid import Grid
from ucac.matrix.relaxation.chordal import Pairs


def real_part(matrix: Sparse) -> Sparse:
    """The real part of a complex matrix, without stored zeros."""
    part = Sparse(
        (matrix.data.real.copy(), matrix.indices.copy(), matrix.indptr.copy()), matrix.shape
    )
    part.eliminate_zeros()
    return part


def imaginary_part(matrix: Sparse) -> Sparse:
    """The imaginary part of a complex matrix, without stored zeros."""
    return real_part(-1j * matrix)


def cancelled(weights: Sparse, matrix: Sparse) -> Sparse:
    """weights·matrix, with the rounding noise of terms that cancel set to zero."""
    product, size = Sparse(weights @ matrix, dtype=complex), abs(weights) @ abs(matrix)
    if product.nnz:
        row = np.repeat(np.arange(product.shape[0]), np.diff(product.indptr))
        parts = product.data.view(float).reshape(-1, 2)
        parts[abs(parts) <= 4e-15 * size[row, product.indices][:, None]] = 0
    product.eliminate_zeros()
    product.sort_indices()
    return product


@dataclass(frozen=True, eq=False)
class Lifting:
    """Linear maps from z = (w, a, b, l) to the quantities of the network."""

    grid: Grid
    pairs: Pairs

    @property
    def width(self) -> int:
        """The length of z."""
        return self.grid.buses + 3 * len(self.pairs)

    def lift(self, voltage: Complexes) -> Floats:
        """The z of a true voltage."""
        pairs = self.pairs
        sent = voltage[pairs.first] / pairs.ratio
        current = pairs.strength * (sent - voltage[pairs.second])
        power = sent * current.conj()
        return np.r_[abs(voltage) ** 2, power.real, power.imag, abs(current) ** 2]

    def square(self, bus: Ints) -> Sparse:
        """|V[bus]|²."""
        return listed(np.ones((len(bus), 1)), bus[:, None], self.width)

    def terms(self, bus: Ints, pair: Ints, *coefficients: np.ndarray | float) -> Sparse:
        """One row for each entry: the coefficients of w[bus], and of a, b and l of the pair."""
        own = self.grid.buses + pair + len(self.pairs) * np.arange(3)[:, None]
        values = 1.0 * np.array(broadcast(*coefficients, pair)[:4])
        return listed(values.T, np.vstack([bus, own]).T, self.width)

    def seen_from(self, near: Ints, far: Ints) -> tuple[Sparse, Sparse]:
        """V[near]·conj(V[far]) and |V[far]|², written with w[near] so that sums cancel exactly."""
        pair, forward = self.pairs.find(near, far)
        ratio, step = self.pairs.ratio[pair], 1 / self.pairs.strength[pair]
        size, back = abs(ratio) ** 2, ratio.conj()
        cross = np.where(
            forward,
            [ratio / size, -ratio * step, -1j * ratio * step, 0 * step],
            [back, back * step, 1j * back * step, -back * step**2],
        )
        square = np.where(
            forward,
            [1 / size, -2 * step, 0 * step, step**2],
            [size, 2 * size * step, 0 * step, -size * step**2],
        )
        return self.terms(near, pair, *cross), self.terms(near, pair, *square)

    @cached_property
    def cross(self) -> Sparse:
        """V[first]·conj(V[second]) for each pair."""
        return self.seen_from(self.pairs.first, self.pairs.second)[0]

    @cached_property
    def flows(self) -> Sparse:
        """The complex power into each branch end."""
        grid = self.grid
        cross, _ = self.seen_from(grid.near, grid.far)
        return _combined((grid.own.conj(), self.square(grid.near)), (grid.mutual.conj(), cross))

    @cached_property
    def currents(self) -> Sparse:
        """The squared current into each branch end.

        The current is written as α·U + β·I before it is squared, so that the squares of large
        admittances never have to cancel.
        """
        grid = self.grid
        forward, ratio = grid.near == grid.first[grid.pair], grid.ratio[grid.pair]
        of_first, of_second = np.where(forward, [grid.own, grid.mutual], [grid.mutual, grid.own])
        step = 1 / grid.strength[grid.pair]
        alpha, beta = of_first * ratio + of_second, -of_second * step
        alpha[abs(alpha) <= 4e-15 * abs(of_second)] = 0
        size, mixed = abs(alpha) ** 2, 2 * alpha * beta.conj()
        back = size * ~forward  # There |U|² = w[near] + 2·a·step − l·step².
        w, a = np.where(forward, size / abs(ratio) ** 2, size), mixed.real + 2 * back * step
        squared = abs(beta) ** 2 - back * step**2
        return real_part(self.terms(grid.near, grid.pair, w, a, -mixed.imag, squared))

    @cached_property
    def injections(self) -> tuple[Sparse, Sparse]:
        """The real and the reactive power that the network takes at each bus."""
        grid, ends = self.grid, np.arange(len(self.grid.near))
        total = sparse(1.0, grid.host, ends, (grid.buses, len(ends))) @ self.flows
        total = Sparse(total + scaled(grid.shunt.conj(), self.square(np.arange(grid.buses))))
        total.sort_indices()  # SciPy adds sorted matrices several times faster.
        return real_part(total), imaginary_part(total)

    def looseness(self, z: Floats) -> Floats:
        """For each pair, the power that slack in its cone accounts for: 0 at a true voltage."""
        a, b, current = z[self.grid.buses : self.width].reshape(3, -1)
        sent = np.maximum(z[self.pairs.first], 1e-9) / abs(self.pairs.ratio) ** 2
        return np.maximum(current - (a**2 + b**2) / sent, 0) / self.pairs.strength

    def voltage(self, z: Floats) -> Complexes:
        """A voltage near a relaxed z: its magnitudes, and the best fit to its pairs' angles."""
        across = np.angle(self.cross @ z[: self.width])[: len(self.grid.first)]
        return np.sqrt(np.maximum(z[: self.grid.buses], 1e-4)) * _fitted_turns(self.grid, across)


def idle_voltage(grid: Grid) -> Complexes:
    """A start for Ipopt: magnitudes in mid-range, and the angles that phase shifters set."""
    size = np.clip(1.02, (3 * grid.vmin + grid.vmax) / 4, (grid.vmin + 3 * grid.vmax) / 4)
    links = grid.links
    size[links.inner] = size[links.outer] * np.clip(1, links.low, links.high)
    return size * _fitted_turns(grid, np.angle(grid.ratio))


def _fitted_turns(grid: Grid, across: Floats) -> Complexes:
    """e^(jθ) at each bus, for the θ that best fits these angles across the pairs."""
    rows = np.arange(len(across))
    edges = sparse([[1], [-1]], rows, [grid.first, grid.second], (len(rows), grid.buses))
    weighted = scaled(grid.strength, edges)
    anchor = sparse(1.0, grid.reference, grid.reference, (grid.buses, grid.buses))
    laplacian = sp.csc_array(edges.T @ weighted + grid.strength.max(initial=1) * anchor)
    return np.exp(1j * sp.linalg.spsolve(laplacian, weighted.T @ across))


def _combined(*terms: tuple[np.ndarray, Sparse]) -> Sparse:
    """Σ factor·matrix, with a factor for each row."""
    factors, matrices = zip(*terms, strict=True)
    count = len(factors[0])
    source = np.arange(len(terms) * count).reshape(len(terms), count)
    weights = listed(np.array(factors).T, source.T, source.size)
    return cancelled(weights, stacked(matrices, matrices[0].shape[1]))
