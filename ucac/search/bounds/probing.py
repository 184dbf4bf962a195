"""Finds buses that need a whole unit on, where the master's LP runs only a fraction of one."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.matrix.cuts.counting import count_rows, open_window, units_at_buses
from ucac.matrix.devices.model import GroupPoint
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.subproblems.pricing import cuts_of


def probe(cutter: Cutter, x: GroupPoint, clock: Clock) -> bool:
    """Round each fractional bus down, free all else, and ask the relaxed network if that can work.

    If not, its cut says in which periods the bus needs more. A bus is tried where it is nearest
    the next unit, and left alone once that works. Returns whether x was cut off.
    """
    master, pool, model = cutter.master, cutter.pool, cutter.master.model
    count, found = units_at_buses(model, x), False
    whole = np.floor(count + tuning.FRACTION)
    fraction = np.where(count - whole > tuning.FRACTION, count - whole, 0)
    for _ in range(tuning.PROBE_ROUNDS):
        period, bus = _most_fractional(fraction, whole)
        networks = [pool.network(cutter.clique, t) for t in period]
        windows = [open_window(model, t, b, whole[t, b]) for t, b in zip(period, bus, strict=True)]
        if not windows:
            break
        free = np.zeros((len(windows), model.buses))
        pricings = cutter.price(networks, windows, free, tuning.PROBING_STIFFNESS, 0.0, clock)
        cuts = cuts_of(model, networks, pricings, "probing")
        cuts = cuts[np.array([p.penalty > 1e-6 for p in pricings]) & np.isfinite(cuts.floor)]
        pool.add(cuts)
        needed, rows = count_rows(model, cuts)
        master.add_rows(rows, "counting", cuts)
        found |= bool((needed > count + tuning.FRACTION).any())
        for t, b in zip(period, bus, strict=True):
            if needed[t, b] <= whole[t, b]:
                fraction[whole[:, b] == whole[t, b], b] = 0
        fraction[needed > whole] = 0
    return found


def _most_fractional(fraction: Floats, whole: Floats) -> tuple[Ints, Ints]:
    """One period for each bus and whole number of units."""
    period, bus = np.nonzero(fraction)
    order = np.argsort(-fraction[period, bus], kind="stable")
    _, first = np.unique((bus + 1j * whole[period, bus])[order], return_index=True)
    return period[order[first]], bus[order[first]]
