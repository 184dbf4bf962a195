"""Plain complex power flow, and random networks with voltages that keep their limits."""

import cmath
import math
from dataclasses import replace

import numpy as np

from ucac.case.build import build_case


def branch_flows(case, voltage, row):
    """Per-unit power into the from and the to end of a branch, for voltages (..., B)."""
    lines = case.branches
    ratio = cmath.rect(lines.tap[row], math.radians(lines.shift_deg[row]))
    sent, received = voltage[..., lines.from_bus[row]] / ratio, voltage[..., lines.to_bus[row]]
    current = (sent - received) / complex(lines.r_pu[row], lines.x_pu[row])
    charging = 0.5j * lines.b_pu[row]
    return sent * np.conj(current + charging * sent), received * np.conj(
        charging * received - current
    )


def injections(case, voltage):
    """Per-unit power that the network takes at each bus. Everything is in service."""
    taken = (case.buses.gs_mw - 1j * case.buses.bs_mvar) / case.base_mva * abs(voltage) ** 2
    for row, ends in enumerate(zip(case.branches.from_bus, case.branches.to_bus, strict=True)):
        for end, flow in zip(ends, branch_flows(case, voltage, row), strict=True):
            taken[..., end] += flow
    return taken


def network_with_voltages(seed, count=12):
    """A meshed case, and voltages (count, B) around which its limits are drawn with no room."""
    rng = np.random.default_rng(seed)
    size, spread = rng.integers(4, 8), rng.choice([0.02, 0.2, 0.8, 3])
    turn = rng.uniform(-np.pi, np.pi, size) * (rng.random(size) < 0.3)
    angle = turn + spread * rng.uniform(-1, 1, (count, size))
    magnitude = 1 + rng.choice([0.01, 0.1]) * rng.uniform(-1, 1, (count, size))
    voltage = magnitude * np.exp(1j * angle)
    ends = [rng.permutation([b, (b + 1) % size]) for b in range(size)]
    ends += [ends[0][::-1], *(rng.permutation(size)[:2] for _ in range(rng.integers(3)))]
    buses = [
        dict(bus=str(b), vmin_pu=v.min(), vmax_pu=v.max(), gs_mw=rng.uniform(0, 3))
        | dict(bs_mvar=rng.uniform(-10, 10))
        for b, v in enumerate(magnitude.T)
    ]
    unit = dict(pmin_mw=0, pmax_mw=200, qmin_mvar=-90, qmax_mvar=90, cost_linear=20, initial_h=1)
    case = build_case(
        buses=buses,
        branches=[_branch(rng, i, j, voltage, turn) for i, j in ends],
        generators=[unit | dict(generator="g", bus="0")],
        demand=[dict(period=1, bus="1", p_mw=30, q_mvar=5)],
    )
    most = np.array([np.abs(branch_flows(case, voltage, row)).max() for row in range(len(ends))])
    rate = np.where(rng.random(len(ends)) < 0.6, most * case.base_mva, np.inf)
    flows = np.abs([branch_flows(case, voltage, row) for row in range(len(ends))])
    most = (flows / magnitude.T[np.array(ends)]).max(axis=2).T
    at_from, at_to = np.where(rng.random(most.shape) < 0.4, most * case.base_mva, np.inf)
    limits = dict(rate_mva=rate, current_from_mva=at_from, current_to_mva=at_to)
    return replace(case, branches=replace(case.branches, **limits)), voltage


def _branch(rng, i, j, voltage, turn):
    x = rng.choice([0.01, 0.1, 0.4, -0.1])
    across = np.angle(voltage[:, i] / voltage[:, j], deg=True)
    shift = np.angle(np.exp(1j * (turn[i] - turn[j] + rng.choice([0, 0.05]))), deg=True)
    data = dict(from_bus=str(i), to_bus=str(j), r_pu=abs(x) * rng.choice([0, 0.3]), x_pu=x)
    data |= dict(b_pu=rng.uniform(0, 0.3), tap=rng.choice([1, 0.9, 1.08]), shift_deg=shift)
    limits = dict(angle_min_deg=across.min(), angle_max_deg=across.max())
    return data | {name: limit for name, limit in limits.items() if rng.random() < 0.6}


def excess(program, x):
    """The most by which x breaks a bound, a row or a cone."""
    value = program.rows.matrix @ x
    worst = [program.lower - x, x - program.upper, program.rows.lower - value]
    worst.append(value - program.rows.upper)
    for cones in program.cones:
        for entries in (cones.matrix @ x + cones.offset).reshape(len(cones), -1):
            if cones.kind == "soc":
                worst.append([np.linalg.norm(entries[1:]) - entries[0]])
            else:
                matrix, (row, column) = np.zeros((cones.order,) * 2), np.tril_indices(cones.order)
                matrix[row, column] = entries / np.where(row == column, 1, math.sqrt(2))
                worst.append(-np.linalg.eigvalsh(matrix))
    return np.concatenate(worst).max()
