"""What the master keeps of the cuts that it is given."""

import numpy as np
import pytest

import ucac
from tests.search.tiny import tiny, unit
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned
from ucac.search.bounds.master import Master
from ucac.solvers.backend import choose_backend


def test_the_balances_of_two_islands_of_one_size_are_told_apart():
    case = tiny([unit("g", 10), unit("h", 20, bus="b")], {"a": [30], "b": [40]})
    model = Problem.of(*conditioned(case, 100)).units
    master = Master.of(model, choose_backend("highs").open)
    balances = NetworkCuts.of(np.eye(2, dtype=complex), np.zeros(2), "balance")
    for island in (0, 1, 0):
        master.add_cuts(balances[[island]], np.array([0]))
    assert len(master.network_cuts[0]) == 2


def test_every_cut_can_be_derived_again_from_its_evidence():
    with ucac.Solver(ucac.read_case("six_bus").window(1, 3), workers=1) as solver:
        solver.solve()
        cuts = solver._engine._memory._plain.pool.cuts
    assert {"balance", "root"} <= {cut.source for cut in cuts.cut}
    for cut, price, floor in zip(cuts.cut, cuts.price, cuts.floor, strict=True):
        size = abs(cut.evidence.price).max() / abs(price).max()
        assert price * size == pytest.approx(cut.evidence.price)
        assert floor * size == pytest.approx(cut.evidence.floor)
