"""Our two interior-point solvers on seeded random programs, against Clarabel and Ipopt."""

import itertools

import numpy as np
import pytest

from tests.solvers.programs import INFEASIBLE, SOLVABLE, cone_program, dispatch_problem
from ucac.clock import Clock
from ucac.matrix.algebra.duality import proven_bound, proves_infeasible
from ucac.solvers import barrier, ipopt
from ucac.solvers.backend import Backend
from ucac.solvers.ldl import Ldl
from ucac.solvers.nlp import Nlp

OURS, THEIRS = Backend(newton_tries=2, hermitian_from=0), Backend()
# With these, Ipopt stays at a start that is a local optimum.
NEARBY = {"mu_init": 1e-7, "mu_strategy": "monotone", "max_iter": 200} | dict.fromkeys(
    ["bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac"], 1e-9
)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", SOLVABLE)
def test_a_cone_program_has_clarabels_optimum(kind, seed):
    (program, bounded), clock = cone_program(seed, kind), Clock()
    ours = OURS.solve_cones(program, clock, bounded)
    theirs = THEIRS.solve_cones(program, Clock(), bounded)
    assert clock.tally.solvers == {"clarabel" if kind == "only equations" else "ucac-sdp"}
    assert (ours.converged, theirs.converged) == (True, True)
    assert program.rows.violation(ours.x).max() < 1e-5
    best = pytest.approx(program.value(theirs.x), rel=1e-5, abs=1e-5)
    assert (program.value(ours.x), proven_bound(program, ours.duals)) == (best, best)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", INFEASIBLE)
def test_an_infeasible_cone_program_gets_a_certificate(kind, seed):
    program, bounded = cone_program(seed, kind)
    for backend, name in (OURS, "ucac-sdp"), (THEIRS, "clarabel"):
        solution = backend.solve_cones(program, clock := Clock(), bounded)
        assert clock.tally.solvers == {name}
        assert not solution.converged
        assert proves_infeasible(program, solution.duals)


@pytest.mark.parametrize("seed", range(2))
def test_an_unbounded_cone_program_is_neither_solved_nor_proven_infeasible(seed):
    program, bounded = cone_program(seed, "unbounded")
    solution = OURS.solve_cones(program, Clock(), bounded)
    assert not solution.converged
    assert not proves_infeasible(program, solution.duals)


@pytest.mark.parametrize("seed", [0, 1, 4])
@pytest.mark.parametrize(
    "kind", ["regular", "all off", "repeated equations", "empty row", "row without limits"]
)
def test_ipopt_cannot_improve_on_our_local_optimum(kind, seed):
    """The problem is not convex, so from a far start the two may reach different optima."""
    rpqv, window, x, voltage, penalty = dispatch_problem(seed, kind)
    nlp = Nlp(rpqv, window, penalty)
    method = barrier.Barrier(nlp, nlp.start(x, voltage), barrier.CAREFUL)
    assert method.run(Clock())
    ours = method.values[: method.width]
    rows = nlp.constraints(ours)
    outside = np.r_[nlp.row_lower - rows, rows - nlp.row_upper, nlp.lower - ours, ours - nlp.upper]
    assert outside.max() < 1e-7
    theirs = ipopt._run(nlp, ours, ipopt.OPTIONS | NEARBY, Clock())
    assert theirs.converged
    slack = abs(theirs.slack.real).sum() + abs(theirs.slack.imag).sum()
    cost = window.program.value(theirs.x) - window.program.constant + penalty * slack
    assert nlp.objective(ours) == pytest.approx(cost, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("kind", ["infeasible", "limits cross", "unbounded"])
def test_an_nlp_without_an_optimum_is_not_called_solved(kind):
    for backend in OURS, THEIRS:
        assert not backend.solve_local(*dispatch_problem(1, kind), Clock()).converged


@pytest.mark.parametrize("earlier", [0, 1])
@pytest.mark.parametrize("bad", [[1, 1, 1], [0, 0, 1], [1, np.nan, 1]])
def test_every_factorisation_reports_a_zero_pivot(bad, earlier):
    ldl, good = Ldl(np.array([0, 0, 1]), np.array([0, 1, 1]), 2), [2, 1, -3]
    for values in [good] * earlier + [bad, good]:
        ldl.values[ldl.slots] = values
        assert (ldl.factor() is None) == (values is bad)
    assert ldl.solve(np.array([3.0, -2.0])) == pytest.approx([1, 1])


@pytest.mark.parametrize("at", [0, 3])
def test_a_zero_pivot_at_any_iteration_costs_no_answer(at, monkeypatch):
    factor, calls = Ldl.factor, itertools.count()

    def singular(ldl):
        ldl.values *= next(calls) != at
        return factor(ldl)

    (program, bounded), problem = cone_program(0, "regular"), dispatch_problem(0, "regular")
    best = program.value(THEIRS.solve_cones(program, Clock(), bounded).x)
    cost = problem[1].program.value
    least = cost(THEIRS.solve_local(*problem, Clock()).x)
    monkeypatch.setattr(Ldl, "factor", singular)
    clock = Clock()
    assert program.value(OURS.solve_cones(program, clock, bounded).x) == pytest.approx(best)
    calls = itertools.count()
    assert cost(OURS.solve_local(*problem, clock).x) == pytest.approx(least, rel=1e-5)
    assert clock.tally.solvers == {"ucac-sdp", "ucac-nlp"}
