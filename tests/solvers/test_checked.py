"""A mixed-integer solver that errs is not believed."""

from dataclasses import replace

import numpy as np
import pytest

from ucac.clock import Clock
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import Sparse
from ucac.solvers.backend import Backend
from ucac.solvers.checked import CheckedMip
from ucac.solvers.highs import HighsMip
from ucac.solvers.mip import Goal, Solution

# Two of three items, the second of which weighs half: 4 if whole, and 2.5 if not.
ROWS = Rows.of(Sparse(np.array([[2.0, 1, 2]])), lower=3)
PROGRAM = replace(
    Program.over(np.zeros(3), np.ones(3), ROWS),
    cost=np.array([1.0, 3, 3]),
    integer=np.ones(3, bool),
)


def checked(**methods):
    solver = type("Erring", (HighsMip,), methods)
    return CheckedMip(PROGRAM, lambda program: solver(program, 0, 1), Backend().solve_cones)


def test_an_honest_bound_loses_only_its_tolerance():
    assert 4 - 1e-5 < checked().solve(Goal(0), Clock()).bound < 4


def test_an_lp_bound_is_what_the_duals_prove():
    mip = checked(relax=lambda self, clock: replace(HighsMip.relax(self, clock), bound=9.0))
    assert mip.relax(Clock()).bound == pytest.approx(2.5)


def test_an_infeasible_lp_needs_a_certificate():
    mip = checked(relax=lambda self, clock: Solution(np.inf))
    assert mip.relax(Clock()).bound == -np.inf


def test_an_infeasible_milp_needs_a_second_opinion():
    def solve(self, goal, clock):
        return HighsMip.solve(self, goal, clock) if goal.recheck else Solution(np.inf)

    assert checked(solve=solve).solve(Goal(0), Clock()).bound == pytest.approx(4, abs=1e-5)


def test_a_bound_above_a_known_point_is_dropped():
    mip = checked(solve=lambda self, goal, clock: Solution(5.0))
    assert mip.solve(Goal(0, start=np.array([1.0, 1, 0])), Clock()).bound == -np.inf
