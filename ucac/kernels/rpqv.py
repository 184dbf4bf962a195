"""Residual, Jacobian and Hessian of the RPQV network, equations (18) to (26), for K periods.

Every row is a sum of parts of terms S = own·|V_i|² + mutual·V_i·conj(V_j). A term adds Re S, Im S
and |S|² to the three rows in `rows`, where these are not negative. `voltage` is (K, 2B), with the
real and the imaginary part of each bus side by side; a term's variables are e_i, f_i, e_j, f_j.
"""

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.kernels.compiling import compiled

Quad = tuple[complex, complex, complex, complex]


@compiled(inline="always")
def _term(voltage: Floats, i: int, j: int, own: complex, mutual: complex) -> tuple[complex, Quad]:
    """S and its gradient."""
    near = complex(voltage[2 * i], voltage[2 * i + 1])
    pull = mutual * complex(voltage[2 * j], -voltage[2 * j + 1])
    push = mutual * near
    power = own * (near.real**2 + near.imag**2) + near * pull
    return power, (2 * own * near.real + pull, 2 * own * near.imag + 1j * pull, push, -1j * push)


@compiled()
def residual(voltage: Floats, buses: Ints, weights: Complexes, rows: Ints, out: Floats) -> None:
    """Add the rows' values to `out`, (K, rows)."""
    for t in range(len(voltage)):
        for n in range(len(buses)):
            power, _ = _term(voltage[t], buses[n, 0], buses[n, 1], weights[n, 0], weights[n, 1])
            parts = (power.real, power.imag, power.real**2 + power.imag**2)
            for part in range(3):
                if rows[n, part] >= 0:
                    out[t, rows[n, part]] += parts[part]


@compiled()
def jacobian(voltage: Floats, buses: Ints, weights: Complexes, slots: Ints, out: Floats) -> None:
    """Add the derivatives to `out`, (K, entries). `slots` is (terms, 3, 4)."""
    for t in range(len(voltage)):
        for n in range(len(buses)):
            power, slope = _term(voltage[t], buses[n, 0], buses[n, 1], weights[n, 0], weights[n, 1])
            for k in range(4):
                d = slope[k]
                parts = (d.real, d.imag, 2 * (power.real * d.real + power.imag * d.imag))
                for part in range(3):
                    if slots[n, part, k] >= 0:
                        out[t, slots[n, part, k]] += parts[part]


@compiled()
def hessian(
    voltage: Floats,
    multipliers: Floats,
    buses: Ints,
    weights: Complexes,
    rows: Ints,
    slots: Ints,
    out: Floats,
) -> None:
    """Add one triangle of Σ multiplier·∇²row to `out`. `slots` is (terms, 4, 4)."""
    block = np.zeros((4, 4))
    for t in range(len(voltage)):
        for n in range(len(buses)):
            own, mutual = weights[n, 0], weights[n, 1]
            power, slope = _term(voltage[t], buses[n, 0], buses[n, 1], own, mutual)
            real = multipliers[t, rows[n, 0]] if rows[n, 0] >= 0 else 0.0
            imaginary = multipliers[t, rows[n, 1]] if rows[n, 1] >= 0 else 0.0
            square = 2 * multipliers[t, rows[n, 2]] if rows[n, 2] >= 0 else 0.0
            factor = complex(real + square * power.real, -imaginary - square * power.imag)
            cross = factor * mutual
            block[0, 0] = block[1, 1] = 2 * (factor * own).real
            block[2, 0] = block[3, 1] = cross.real
            block[3, 0], block[2, 1] = cross.imag, -cross.imag
            for a in range(4):
                for b in range(a + 1):
                    if slots[n, a, b] >= 0:
                        outer = slope[a].real * slope[b].real + slope[a].imag * slope[b].imag
                        out[t, slots[n, a, b]] += block[a, b] + square * outer
