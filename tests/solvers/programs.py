"""Seeded random programs for the solvers, each kind awkward in one way."""

from dataclasses import replace

import numpy as np

from tests.oracles.random_cases import random_case
from ucac.matrix.algebra.program import Cones, Program, Rows
from ucac.matrix.algebra.sparse import Sparse
from ucac.matrix.devices.window import Frame
from ucac.matrix.network.rpqv import rpqv_of
from ucac.matrix.problem import Problem
from ucac.matrix.relaxation.lifting import idle_voltage
from ucac.matrix.scaling import conditioned, expected_scale

SOLVABLE = [
    "regular", "linear", "no equations", "only equations", "long rows", "no cost", "badly scaled",
    "repeated equations", "empty row and column", "no interior",
]  # fmt: skip
INFEASIBLE = ["equations clash", "rows clash", "cone out of reach"]


def cone_program(seed, kind):
    """The program, and the columns whose bounds the solver is told."""
    rng = np.random.default_rng(seed)
    width = int(rng.integers(45, 60) if kind == "long rows" else rng.integers(6, 20))
    x = rng.uniform(-1, 1, width)  # Inside every row and cone, until the kind says otherwise.

    def matrix(height):
        entries = rng.normal(size=(height, width))
        return entries * (kind == "long rows" or rng.random(entries.shape) < 0.5)

    def rows(entries, below, above):
        return Rows.of(Sparse(entries), entries @ x - below, entries @ x + above)

    def second_order(order):
        entries = matrix(order)
        return Cones("soc", order, Sparse(entries), np.eye(order)[0] - entries @ x)

    def hermitian(order):
        parts = (matrix(order**2) + 1j * matrix(order**2)).T.reshape(width, order, order)
        parts = parts + parts.conj().transpose(0, 2, 1)
        real = np.block([[parts.real, -parts.imag], [parts.imag, parts.real]])
        i, j = np.tril_indices(2 * order)
        entries = (real[:, i, j] * np.where(i == j, 1, np.sqrt(2))).T
        return Cones("psd", 2 * order, Sparse(entries), (i == j) - entries @ x)

    equations = matrix(0 if kind == "no equations" else width // 3)
    one = rng.normal(size=(1, width))
    blocks = [rows(equations, 0, 0), rows(matrix(3), 1, np.inf), rows(matrix(3), 0.5, 2)]
    cones = [*map(second_order, (2, 3, 4)), *map(hermitian, rng.integers(2, 5, 2).tolist())]
    cost, quadratic = rng.normal(size=width), rng.random(width) * (rng.random(width) < 0.3)
    bounded = np.ones(width, bool)
    match kind:
        case "linear":
            cones, quadratic = [], 0 * quadratic
        case "only equations":
            blocks, cones, quadratic, bounded = blocks[:1], [], 1 + quadratic, ~bounded
        case "no cost":
            cost, quadratic = 0 * cost, 0 * quadratic
        case "badly scaled":
            blocks.append(rows(matrix(4) * 10.0 ** rng.integers(-4, 5, (4, 1)), 0, np.inf))
            cost = cost * 10.0 ** rng.integers(-3, 4, width)
        case "repeated equations":
            blocks.append(rows(np.r_[equations, [equations.sum(axis=0)]], 0, 0))
        case "no interior":
            blocks += [rows(one, 0, np.inf), rows(one, np.inf, 0)]
        case "equations clash":
            blocks += [rows(one, 0, 0), rows(one, -0.1, 0.1)]
        case "rows clash":
            blocks += [rows(one, -0.1, np.inf), rows(one, np.inf, 0)]
        case "cone out of reach":  # Its first entry is 1 at x, and may be no more than -0.1.
            blocks.append(rows(cones[-1].matrix[:1].toarray(), np.inf, -1.1))
    program = Program.over(np.full(width, -5.0), np.full(width, 5.0), Rows.stack(blocks), cones)
    program = replace(program, cost=cost, quadratic=quadratic)
    if kind in ("empty row and column", "unbounded"):
        empty = Rows.of(Sparse((1, 1)), 0, 0)
        loose = Program.over(-np.ones(1), np.ones(1), empty)
        program = program.with_columns(loose.with_cost(np.full(1, float(kind == "unbounded"))))
        bounded = np.r_[bounded, False]
    return program, bounded


def dispatch_problem(seed, kind):
    """The arguments of `Backend.solve_local`, without the clock."""
    rng = np.random.default_rng(seed)
    case = random_case(seed, buses=int(rng.integers(3, 12)), units=int(rng.integers(2, 6)))
    case, grid = conditioned(case, expected_scale(case).base_mva)
    problem = Problem.of(case, grid)
    on = (problem.units.fleet.most_on > 0) & (kind != "all off")
    frame = Frame.committed(problem.units, problem.point(on))
    window = frame.window(np.array([case.periods - 1]))
    program = window.program
    one = Sparse(rng.random((1, program.width)))
    middle = one @ (program.lower + program.upper) / 2
    if kind == "repeated equations":
        program = program.with_rows(*[Rows.of(one, middle, middle)] * 3)
    elif kind == "empty row":
        program = program.with_rows(Rows.of(Sparse((1, program.width)), 0, 0))
    elif kind == "row without limits":
        program = program.with_rows(Rows.of(one))
    elif kind == "limits cross":
        program = program.with_rows(Rows.of(one, middle + 0.1, middle))
    elif kind == "infeasible":
        program = program.with_rows(Rows.of(one, one @ program.upper + 0.1))
    elif kind == "unbounded":  # Slack takes any output, for less than the output earns.
        program = replace(program.with_cost(np.full(program.width, -1e3)), rows=program.rows[:0])
        program = replace(program, upper=program.upper + np.inf)
    rpqv = rpqv_of(grid, np.r_[np.isfinite(grid.rate), grid.angle_limited])
    return rpqv, replace(window, program=program), program.lower, idle_voltage(grid)[None], 100.0


def knapsack(items, rows=8):
    """A MILP that needs a tree: pack the most value under several limits on weight."""
    rng = np.random.default_rng(0)
    weight = rng.integers(1, 100, (rows, items)).astype(float)
    limits = Rows.of(Sparse(weight), upper=weight.sum(axis=1) // 2)
    program = Program.over(np.zeros(items), np.ones(items), limits)
    value = weight.mean(axis=0) + 20 * rng.random(items)
    return replace(program, cost=-value, integer=np.ones(items, bool))
