"""The period task that screens outages: a power flow for each, where units hold their voltage."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from ucac.arrays import Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.kernels.power_flow import power_flows
from ucac.matrix.after import Aftermath
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.network.grid import Grid

BATCH = 2_000_000  # Outages times entries of the admittance matrix, held at once.


def screen_period(
    period: Aftermath, outages: Ints, start: Complexes, clock: Clock
) -> tuple[Complexes, Floats]:
    """The voltages after each outage, from these, and by how much each state breaks a limit."""
    grid, buses = period.grid, np.arange(period.grid.buses)
    place, pattern = _ordering(grid)
    order, cells = np.argsort(place), pattern.tocoo()
    keys = cells.row.astype(np.int64) * grid.buses + cells.col

    def slots(row: Ints, column: Ints) -> Ints:
        return np.searchsorted(keys, place[row] * grid.buses + place[column])

    ends, own = np.arange(len(grid.near)), slots(buses, buses)
    entries = [slots(grid.near, grid.near), slots(grid.near, grid.far)]
    by_end = sparse([grid.own, grid.mutual], ends, entries, (len(ends), len(keys)))
    structure = pattern.indptr.astype(np.int64), pattern.indices.astype(np.int64), own[order]
    anchor = place[grid.reference[grid.island]][order]
    voltage, excess = np.array(start), np.zeros(len(outages))
    for rows in np.array_split(np.arange(len(outages)), 1 + len(outages) * len(keys) // BATCH):
        clock.check()
        admittance = np.ascontiguousarray(period.remaining(outages[rows]) @ by_end)
        admittance[:, own] += grid.shunt
        guess = (
            voltage[rows] * np.clip(abs(voltage[rows]), grid.vmin, grid.vmax) / abs(voltage[rows])
        )
        given, low, high, state = (
            np.ascontiguousarray(part[:, order]) for part in (*period.ranges(outages[rows]), guess)
        )
        solved = np.zeros(len(rows), bool)
        power_flows(
            *structure, admittance, anchor, given, low, high, state, grid.tolerance / 50, solved
        )
        voltage[rows] = np.where(solved[:, None], state[:, place], guess)
        excess[rows] = np.where(solved, period.excess(outages[rows], voltage[rows]), np.inf)
    return voltage, excess


def _ordering(grid: Grid) -> tuple[Ints, sp.csr_array]:
    """Each bus's place in an order with little fill, and the pattern of the factors."""
    joins = sparse(1.0, grid.near, grid.far, (grid.buses, grid.buses))
    laplacian = sp.csc_array(sp.diags_array(joins.sum(axis=1) + 1e-6) - joins)
    factors = splu(laplacian, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    pattern = sp.csr_array(abs(factors.L) + abs(factors.L).T)
    pattern.sort_indices()
    return factors.perm_c.astype(np.int64), pattern
