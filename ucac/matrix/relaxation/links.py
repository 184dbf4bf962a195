"""The relaxation of taps and switched shunts: V[inner] = ρ·V[outer], in the lifted variables."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.program import Rows
from ucac.matrix.algebra.sparse import Sparse, scaled
from ucac.matrix.relaxation.lifting import Lifting, imaginary_part, real_part


def link_rows(lifting: Lifting) -> Rows:
    """ρ is real and in its range. Steps may be split, and each state may choose its own ρ."""
    links = lifting.grid.links
    cross, _ = lifting.seen_from(links.outer, links.inner)
    real = Rows.of(scaled(links.weight, imaginary_part(cross)), 0, 0)
    return Rows.stack([real, Rows.of(_between(lifting, links.low, links.high), lower=0)])


def narrowed_rows(lifting: Lifting, low: Floats, high: Floats) -> Rows:
    """For narrower ranges of the leading links, which hold in every state."""
    links = lifting.grid.links
    low, high = low[links.leader], high[links.leader]
    cross, square = (
        real_part(lifting.seen_from(links.outer, links.inner)[0]),
        lifting.square(links.outer),
    )
    above = scaled(links.weight, cross - scaled(low, square))
    below = scaled(links.weight, scaled(high, square) - cross)
    held, tap = low == high, links.steps == 0
    return Rows.stack(
        [
            Rows.of(above, 0, np.where(held, 0, np.inf))[(low > links.low) | held],
            Rows.of(below, lower=0)[(high < links.high) & ~held],
            Rows.of(_between(lifting, low, high), lower=0)[
                tap & (high - low < links.high - links.low)
            ],
        ]
    )


def relaxed_ratios(lifting: Lifting, z: Floats) -> Floats:
    """The ρ that each link has at a relaxed z: what a shunt injects by, and what a tap turns by."""
    links = lifting.grid.links
    outer = np.maximum(z[links.outer], 1e-9)
    cross = (lifting.seen_from(links.outer, links.inner)[0] @ z).real
    return np.where(links.steps > 0, cross / outer, np.sqrt(abs(z[links.inner]) / outer))


def _between(lifting: Lifting, low: Floats, high: Floats) -> Sparse:
    """(ρ − low)·(high − ρ)·|V[outer]|², scaled."""
    links = lifting.grid.links
    cross, inner = lifting.seen_from(links.outer, links.inner)
    product = scaled(low + high, real_part(cross)) - inner
    product = product - scaled(low * high, lifting.square(links.outer))
    return scaled(1 / np.maximum((high - low) / 2, 1 / links.weight) ** 2, product)
