"""Linear estimates of branch flows near an operating point. They guide, and prove nothing."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from ucac.arrays import Complexes, Floats, Ints
from ucac.matrix.algebra.sparse import scaled, sparse
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import Model
from ucac.matrix.network.grid import Grid

NEGLIGIBLE = 0.01  # MW of flow for a MW injected.


def branch_use(grid: Grid, voltage: Complexes) -> Floats:
    """The share of its limit that each branch uses at its fuller end, (T, branches)."""
    use = abs(grid.flows(voltage)) / grid.flow_limits(abs(voltage))
    return np.maximum(*np.split(use, 2, axis=1))


def rating_cuts(
    grid: Grid, model: Model, voltage: Complexes, period: Ints, branch: Ints, room: Floats
) -> NetworkCuts:
    """In its period, each branch's real flow may grow by at most the share `room` of its limit."""
    limit = np.minimum(*np.split(grid.flow_limits(abs(voltage)), 2, axis=1))[period, branch]
    branches, which = np.unique(branch, return_inverse=True)
    factors = _distribution_factors(grid, branches)
    # Most buses share one factor, which the balance of power makes irrelevant.
    factors -= np.median(factors[:, model.device_buses], axis=1, keepdims=True)
    direction = np.sign(grid.flows(voltage).real[period, branch])[:, None]
    factors = np.where(abs(factors) > NEGLIGIBLE, factors, 0)[which] * direction
    now = (factors * grid.injections(voltage).real[period]).sum(axis=1)
    return NetworkCuts.of(-factors + 0j, -now - room * limit, "guess")


def _distribution_factors(grid: Grid, branches: Ints) -> Floats:
    """The DC flow into each from end, for a unit injected at each bus."""
    every = np.arange(len(grid.near) // 2)
    ends = grid.host.reshape(2, -1)
    across = sparse([[1], [-1]], every, ends, (len(every), grid.buses))
    flows = scaled(np.copysign(abs(grid.mutual), grid.mutual.imag)[every], across)
    anchor = sparse(1.0, grid.reference, grid.reference, (grid.buses, grid.buses))
    factor = splu(csc_array(across.T @ flows + anchor + 1e-9 * eye_array(grid.buses)))
    return factor.solve(flows[branches].toarray().T).T
