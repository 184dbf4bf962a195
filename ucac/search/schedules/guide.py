"""A heuristic's own copy of the master. Its rows may be untrue, and its bound is never read."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Bools, Complexes, Ints
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import GroupPoint
from ucac.search.cut_program import CutProgram, Snapshot
from ucac.solvers.backend import Backend


class Guide(CutProgram):
    """It has a solver of its own, so nothing done to it can reach the master."""

    def __init__(self, start: Snapshot, backend: Backend) -> None:
        super().__init__(start, backend.open_unchecked)

    def admit(self, periods: Ints, injections: Complexes) -> None:
        """Move back each cut that shuts out what the true network took in its period."""
        cuts, period = self.network_cuts
        known = np.full((self.model.periods, self.model.buses), np.nan, complex)
        known[periods] = injections
        value = (cuts.price.conj() * known[period]).real.sum(axis=1)
        false, rows = value < cuts.floor - 1e-5, np.zeros(len(self.learnt), bool)
        rows[self.learnt.period >= 0] = false
        self.drop(rows)
        moved = NetworkCuts.of(cuts.price[false], value[false], "guess")
        self.add_cuts(moved, period[false], keep=True)

    def forbid_periods(self, x: GroupPoint, periods: Bools) -> None:
        """Rule out x's commitment in each of these periods."""
        for choices in self.model.choices[periods]:
            self.forbid(choices, np.round(x[choices]), "guess")
