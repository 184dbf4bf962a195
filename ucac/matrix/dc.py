"""The usual DC network: no losses, no reactive power, and flows linear in the angles."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.case import Case
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.devices.model import Model
from ucac.matrix.network.grid import Grid


def with_dc_network(base: Program, case: Case, grid: Grid, model: Model) -> Program:
    """flow = (θ_from − θ_to − shift)/(x·tap) within the rating, and real power balanced by bus.

    A current limit is a rating at 1 p.u.
    The result has the base's columns, then the new ones, and only the new rows.
    """
    lines, half = case.branches, len(grid.branch) // 2
    row, start, end = grid.branch[:half], grid.near[:half], grid.far[:half]
    reactance = np.where(lines.x_pu == 0, abs(lines.r_pu), lines.x_pu)[row] * lines.resting_tap[row]
    shift, each = np.radians(lines.shift_deg[row]), np.ones((model.periods, 1))
    live = ~case.branch_out[:, row]
    builder, far = Builder(base.width), 100 * np.pi
    reach = np.where(np.isin(np.arange(grid.buses), grid.reference), 0, far) * each
    angle = builder.columns(-reach, reach)
    rate = np.minimum(*np.split(grid.flow_limits(np.ones(grid.buses)), 2))
    rate = np.minimum(rate, 3 * far / abs(reactance)) * live
    flow = builder.columns(-rate, rate)
    across = [(1, angle[:, start]), (-1, angle[:, end])]
    builder.rows([*across, (-reactance, flow)], shift, shift, where=live)
    least, most = np.radians(lines.angle_min_deg[row]), np.radians(lines.angle_max_deg[row])
    builder.rows(across, least, most, where=live & (np.isfinite(least) | np.isfinite(most)))

    load = grid.shunt.real - model.supply.real.offset.reshape(model.periods, -1)
    balance, supply = builder.rows([], load, load), model.supply.real.matrix.tocoo()
    builder.add(balance.ravel()[supply.row], supply.data, supply.col)
    builder.add(balance[:, start], -1, flow)
    builder.add(balance[:, end], 1, flow)
    return builder.program(replace(base, rows=Rows.stack([]), cones=()))
