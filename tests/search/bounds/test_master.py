"""What the master keeps of the cuts that it is given."""

import numpy as np

from tests.search.tiny import tiny, unit
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned
from ucac.search.bounds.master import Master
from ucac.solvers.backend import choose_backend


def test_the_balances_of_two_islands_of_one_size_are_told_apart():
    case = tiny([unit("g", 10), unit("h", 20, bus="b")], {"a": [30], "b": [40]})
    model = Problem.of(*conditioned(case, 100)).units
    master = Master(model, choose_backend("highs").open)
    balances = NetworkCuts(np.eye(2, dtype=complex), np.zeros(2))
    for island in (0, 1, 0):
        master.add_cuts(balances[[island]], np.array([0]))
    assert len(master.network_cuts[0]) == 2
