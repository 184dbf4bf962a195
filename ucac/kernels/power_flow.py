"""Newton's power flow after each of many outages, on one sparsity pattern.

The unknowns of a bus are its angle and the logarithm of its voltage, so the Jacobian is made of
2×2 blocks, stored as four numbers. An outage only zeroes some of them.
"""

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.kernels.compiling import compiled

MOST_STEPS = 25  # Buses that reach a reactive limit each cost a few more than the usual four.
SETTLED = 0.2  # One step after this mismatch, a bus's reactive power is believed.
TINY = 1e-10  # On the diagonal, for a bus that nothing is joined to.


@compiled(error_model="numpy")
def _factor(start: Ints, column: Ints, diagonal: Ints, a: Floats, slot: Ints) -> None:
    """LU in place, with no pivoting. The diagonal blocks are left inverted."""
    for i in range(len(diagonal)):
        for n in range(start[i], start[i + 1]):
            slot[column[n]] = n
        for n in range(start[i], diagonal[i]):
            d = diagonal[column[n]]
            p, q = a[n, 0] * a[d, 0] + a[n, 1] * a[d, 2], a[n, 0] * a[d, 1] + a[n, 1] * a[d, 3]
            r, s = a[n, 2] * a[d, 0] + a[n, 3] * a[d, 2], a[n, 2] * a[d, 1] + a[n, 3] * a[d, 3]
            a[n, 0], a[n, 1], a[n, 2], a[n, 3] = p, q, r, s
            for m in range(d + 1, start[column[n] + 1]):
                k = slot[column[m]]
                a[k, 0] -= p * a[m, 0] + q * a[m, 2]
                a[k, 1] -= p * a[m, 1] + q * a[m, 3]
                a[k, 2] -= r * a[m, 0] + s * a[m, 2]
                a[k, 3] -= r * a[m, 1] + s * a[m, 3]
        d = diagonal[i]
        p, q, r, s = a[d, 0], a[d, 1], a[d, 2], a[d, 3]
        scale = 1 / (p * s - q * r)
        a[d, 0], a[d, 1], a[d, 2], a[d, 3] = s * scale, -q * scale, -r * scale, p * scale


@compiled(inline="always")
def _times(a: Floats, n: int, x: complex) -> complex:
    return complex(a[n, 0] * x.real + a[n, 1] * x.imag, a[n, 2] * x.real + a[n, 3] * x.imag)


@compiled()
def _solve(start: Ints, column: Ints, diagonal: Ints, a: Floats, x: Complexes) -> None:
    """In place. A bus's two numbers are the parts of one complex number."""
    for i in range(len(x)):
        for n in range(start[i], diagonal[i]):
            x[i] -= _times(a, n, x[column[n]])
    for i in range(len(x) - 1, -1, -1):
        for n in range(diagonal[i] + 1, start[i + 1]):
            x[i] -= _times(a, n, x[column[n]])
        x[i] = _times(a, diagonal[i], x[i])


@compiled()
def _linearise(
    start: Ints, column: Ints, diagonal: Ints, y: Complexes, v: Complexes, s: Complexes, a: Floats
) -> None:
    """The power that each bus gives the network, and its Jacobian."""
    for i in range(len(v)):
        total = 0j
        for n in range(start[i], start[i + 1]):
            term = v[i] * (y[n] * v[column[n]]).conjugate()
            a[n, 0], a[n, 1], a[n, 2], a[n, 3] = term.imag, term.real, -term.real, term.imag
            total += term
        s[i], d = total, diagonal[i]
        a[d, 0] += TINY - total.imag
        a[d, 1] += total.real
        a[d, 2] += total.real
        a[d, 3] += TINY + total.imag


@compiled(error_model="numpy")
def power_flows(
    start: Ints, column: Ints, diagonal: Ints, admittance: Complexes, anchor: Ints,
    given: Floats, low: Complexes, high: Complexes, voltage: Complexes, tolerance: float,
    solved: Bools,
) -> None:  # fmt: skip
    """Solve each row of `admittance`, (K, entries), from its row of `voltage`, (K, B), in place.

    Each bus gives its real power `given`, and all on an island move by one share of their room
    from `low` to `high` to cover what is lacking. `anchor` is the reference of a bus's island. A
    bus holds its voltage until its reactive power reaches a limit, and then stays at that limit.
    """
    count = len(anchor)
    a, kept, slot = (
        np.empty((len(column), 4)),
        np.empty((len(column), 2)),
        np.empty(count, np.int64),
    )
    s, step, along = (
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
        np.empty(count, np.complex128),
    )
    room, lack = np.empty(count), np.empty(count)
    for k in range(len(voltage)):
        v, share, q = voltage[k], np.zeros(count), low[k].imag.copy()
        holds, worst = high[k].imag > low[k].imag, np.inf
        for _ in range(MOST_STEPS):
            _linearise(start, column, diagonal, admittance[k], v, s, a)
            near, worst = worst < SETTLED, 0.0
            for i in range(count):
                if holds[i] and near and not low[k, i].imag <= s[i].imag <= high[k, i].imag:
                    holds[i], q[i] = False, min(max(s[i].imag, low[k, i].imag), high[k, i].imag)
                limit = high[k, i] if share[anchor[i]] >= 0 else low[k, i]
                room[i] = abs(limit.real - given[k, i])
                lack[i] = given[k, i] + share[anchor[i]] * room[i] - s[i].real
                step[i] = complex(lack[i], 0.0 if holds[i] else q[i] - s[i].imag)
                worst = max(worst, abs(step[i].real), abs(step[i].imag))
                along[i] = room[i]
                for n in range(start[i], start[i + 1]):
                    if anchor[i] == i:
                        kept[n, 0], kept[n, 1] = a[n, 0], a[n, 1]
                        a[n, 0], a[n, 1] = n == diagonal[i], 0.0
                    if holds[i]:
                        a[n, 2], a[n, 3] = 0.0, n == diagonal[i]
                if anchor[i] == i:
                    step[i], along[i] = 1j * step[i].imag, 0j
            solved[k] = near and worst < tolerance
            if solved[k] or not worst < 1e4:
                break
            _factor(start, column, diagonal, a, slot)
            _solve(start, column, diagonal, a, step)
            _solve(start, column, diagonal, a, along)
            for i in range(count):  # The reference's own balance settles its island's share.
                if anchor[i] == i:
                    for n in range(start[i], start[i + 1]):
                        j = column[n]
                        lack[i] -= kept[n, 0] * step[j].real + kept[n, 1] * step[j].imag
                        room[i] -= kept[n, 0] * along[j].real + kept[n, 1] * along[j].imag
                    lack[i] = -lack[i] / room[i] if abs(room[i]) > TINY else 0.0
                    share[i] += lack[i]
            for i in range(count):
                change = step[i] + lack[anchor[i]] * along[i]
                v[i] *= np.exp(complex(change.imag, change.real))
