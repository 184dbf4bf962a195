"""Arithmetic on many small Hermitian matrices, for the interior-point method.

A block of order k is k² reals in a flat vector, from `starts[block]`: row by row, the diagonal as
it is, √2·Re above it and √2·Im below it, so that the dot product is the trace of the product.
"""

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.kernels.compiling import compiled

ROOT_HALF = 0.5**0.5
BISECTIONS = 7  # The step is then known to 1%, and it is shortened by more than that anyway.


@compiled()
def _unpack(vector: Floats, at: int, k: int, out: Complexes) -> None:
    for i in range(k):
        out[i, i] = vector[at + i * k + i]
        for j in range(i + 1, k):
            real, imaginary = ROOT_HALF * vector[at + i * k + j], ROOT_HALF * vector[at + j * k + i]
            out[i, j], out[j, i] = complex(real, imaginary), complex(real, -imaginary)


@compiled()
def _pack(matrix: Complexes, k: int, out: Floats, at: int) -> None:
    """The Hermitian part of the matrix."""
    for i in range(k):
        out[at + i * k + i] = matrix[i, i].real
        for j in range(i + 1, k):
            out[at + i * k + j] = ROOT_HALF * (matrix[i, j].real + matrix[j, i].real)
            out[at + j * k + i] = ROOT_HALF * (matrix[i, j].imag - matrix[j, i].imag)


@compiled()
def _multiply(left: Complexes, right: Complexes, k: int, out: Complexes) -> None:
    for i in range(k):
        for j in range(k):
            total = 0j
            for m in range(k):
                total += left[i, m] * right[m, j]
            out[i, j] = total


@compiled()
def _factor(matrix: Complexes, k: int) -> bool:
    """Cholesky's factor, over the lower triangle. False if the matrix is not positive definite."""
    for i in range(k):
        for j in range(i + 1):
            total = matrix[i, j]
            for m in range(j):
                total -= matrix[i, m] * matrix[j, m].conjugate()
            if j < i:
                matrix[i, j] = total * (1 / matrix[j, j].real)
            elif total.real > 0:
                matrix[i, i] = np.sqrt(total.real)
            else:
                return False
    return True


@compiled()
def invert(orders: Ints, starts: Ints, s: Floats, work: Complexes, out: Floats) -> bool:
    """S⁻¹, or False if rounding has taken a block out of its cone."""
    lower, inverse, whole = work[0], work[1], work[2]
    for block in range(len(orders)):
        k, at = orders[block], starts[block]
        _unpack(s, at, k, lower)
        if not _factor(lower, k):
            return False
        for i in range(k):
            for j in range(k):
                total = 1.0 + 0j if i == j else 0j
                for m in range(j, i):
                    total -= lower[i, m] * inverse[m, j]
                inverse[i, j] = total * (1 / lower[i, i].real)
        for i in range(k):
            for j in range(k):
                lower[i, j] = inverse[j, i].conjugate()
        _multiply(lower, inverse, k, whole)
        _pack(whole, k, out, at)
    return True


@compiled()
def product(
    orders: Ints, starts: Ints, a: Floats, b: Floats, c: Floats, work: Complexes, out: Floats
) -> None:
    """The Hermitian part of A·B·C."""
    left, right, both = work[0], work[1], work[2]
    for block in range(len(orders)):
        k, at = orders[block], starts[block]
        if k == 1:
            out[at] = a[at] * b[at] * c[at]
            continue
        _unpack(a, at, k, left)
        _unpack(b, at, k, right)
        _multiply(left, right, k, both)
        _unpack(c, at, k, right)
        _multiply(both, right, k, left)
        _pack(left, k, out, at)


@compiled()
def longest_step(
    orders: Ints, starts: Ints, s: Floats, change: Floats, step: float, work: Complexes
) -> float:
    """Nearly the longest, up to `step`, after which S + step·change is positive definite."""
    matrix, moved = work[0], np.empty(work.shape[1] ** 2)
    for block in range(len(orders)):
        k, at = orders[block], starts[block]
        if k == 1:
            if s[at] + step * change[at] < 0:
                step = -s[at] / change[at]
            continue
        inside, outside, trial, tried = 0.0, step, step, 0
        while tried < BISECTIONS and inside < step and trial > 1e-12:
            for i in range(k * k):
                moved[i] = s[at + i] + trial * change[at + i]
            _unpack(moved, 0, k, matrix)
            if _factor(matrix, k):
                inside = trial
            else:
                outside = trial
            trial, tried = (inside + outside) / 2, tried + (inside > 0)
        step = inside
    return step


@compiled()
def add_curvature(
    orders: Ints, starts: Ints, z: Floats, inverse: Floats, first: Ints, ends: Ints, rows: Ints,
    values: Floats, slots: Ints, work: Complexes, out: Floats,
) -> None:  # fmt: skip
    """Add Gᵀ·K·G to `out`, where K takes B to the Hermitian part of Z·B·S⁻¹.

    A block has the columns of G from `first[block]`, whose entries begin at `ends[column]`. Its
    pairs of columns, one triangle row by row, take the next of `slots`.
    """
    left, right, image = work[0], work[1], work[2]
    size = work.shape[1] ** 2
    kernel, pulled, slot = np.empty((size, size)), np.empty(size), 0
    for block in range(len(orders)):
        k, at = orders[block], starts[block]
        _unpack(z, at, k, left)
        _unpack(inverse, at, k, right)
        for c in range(k):
            for d in range(k):
                weight = 0.5 + 0j if c == d else ROOT_HALF + 0j if c < d else -1j * ROOT_HALF
                for i in range(k):
                    one, other = weight * left[i, c], weight.conjugate() * left[i, d]
                    for j in range(k):
                        image[i, j] = one * right[d, j] + other * right[c, j]
                _pack(image, k, kernel[c * k + d], 0)
        for column in range(first[block], first[block + 1]):
            for i in range(k * k):
                pulled[i] = 0
            for entry in range(ends[column], ends[column + 1]):
                value, line = values[entry], kernel[rows[entry]]
                for i in range(k * k):
                    pulled[i] += value * line[i]
            for partner in range(first[block], column + 1):
                total = 0.0
                for entry in range(ends[partner], ends[partner + 1]):
                    total += values[entry] * pulled[rows[entry]]
                out[slots[slot]] += total
                slot += 1
