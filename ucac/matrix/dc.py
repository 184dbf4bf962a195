"""The usual DC network: no losses, no reactive power, and flows linear in the angles."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array, eye_array
from scipy.sparse.linalg import splu

from ucac.arrays import Floats, Ints
from ucac.case import Case
from ucac.matrix.grid import Grid
from ucac.matrix.model import Model
from ucac.matrix.program import Builder, Program, Rows, scaled, sparse


def with_dc_network(base: Program, case: Case, grid: Grid, model: Model) -> Program:
    """flow = (θ_from − θ_to − shift)/(x·tap) within the rating, and real power balanced at each bus.

    The result has the base's columns, then the new ones, and only the new rows.
    """
    lines, half = case.branches, len(grid.branch) // 2
    row, start, end = grid.branch[:half], grid.near[:half], grid.far[:half]
    reactance = np.where(lines.x_pu == 0, abs(lines.r_pu), lines.x_pu)[row] * lines.tap[row]
    shift, each = np.radians(lines.shift_deg[row]), np.ones((model.periods, 1))
    builder, far = Builder(base.width), 100 * np.pi
    reach = np.where(np.isin(np.arange(grid.buses), grid.reference), 0, far) * each
    angle = builder.columns(-reach, reach)
    rate = np.minimum(grid.rate[:half], 3 * far / abs(reactance)) * each
    flow = builder.columns(-rate, rate)
    across = [(1, angle[:, start]), (-1, angle[:, end])]
    builder.rows([*across, (-reactance, flow)], shift, shift)
    least, most = np.radians(lines.angle_min_deg[row]), np.radians(lines.angle_max_deg[row])
    builder.rows(across, least, most, where=np.isfinite(least) | np.isfinite(most))

    load = grid.shunt.real - model.supply.real.offset.reshape(model.periods, -1)
    balance, supply = builder.rows([], load, load), model.supply.real.matrix.tocoo()
    builder.add(balance.ravel()[supply.row], supply.data, supply.col)
    builder.add(balance[:, start], -1, flow)
    builder.add(balance[:, end], 1, flow)
    return builder.program(replace(base, rows=Rows.stack([]), cones=()))


def flow_sensitivities(grid: Grid, ends: Ints) -> Floats:
    """About how the real power into these ends follows each bus's injection, (ends, B)."""
    every = np.arange(len(grid.near))
    across = sparse([[1], [-1]], every, [grid.near, grid.far], (len(every), grid.buses))
    flows = scaled(np.where(grid.mutual.imag < 0, -1, 1) * abs(grid.mutual), across)
    anchor = sparse(1.0, grid.reference, grid.reference, (grid.buses, grid.buses))
    factor = splu(csc_array(across.T @ flows / 2 + anchor + 1e-9 * eye_array(grid.buses)))
    return factor.solve(flows[ends].toarray().T).T
