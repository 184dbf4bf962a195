"""The dispatch nearest to a given one that keeps the ramps, the reserve and the stored energy."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Program
from ucac.matrix.devices.window import Window


def nearest_program(window: Window, x: Floats, losses: Floats, weight: Floats) -> Program:
    """Minimise Σ weight·|injecting column − x| + Σ weight·|net injection − losses|, by period."""
    own, target = window.program, x[window.columns]
    entries = window.real.matrix.tocoo()
    place = entries.row // (window.real.matrix.shape[0] // len(window.periods))
    moving, first = np.unique(entries.col, return_index=True)
    weight = weight[window.periods]
    builder, far = Builder(own.width), 1 + abs(target) + abs(own.lower) + abs(own.upper)
    up, down = (builder.columns(0, far[moving], cost=weight[place[first]]) for _ in range(2))
    builder.rows([(1, moving), (-1, up), (1, down)], target[moving], target[moving])
    over, under = (builder.columns(0, far.sum(), cost=2 * weight) for _ in range(2))
    total = losses[window.periods] - window.real.offset.reshape(len(weight), -1).sum(axis=1)
    rows = builder.rows([(-1, over), (1, under)], total, total)
    builder.add(rows[place], entries.data, entries.col)
    return builder.program(own.with_cost(np.zeros(own.width)))
