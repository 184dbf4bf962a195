"""Estimates of a solve's work, from its size and its iterations and never from a timer.

Work is in seconds of the reference machine. The rates are fitted to CPU time on networks of 6 to
1,354 buses. A wrong rate only shifts effort between the steps of the search.
"""

from __future__ import annotations

from dataclasses import dataclass

from ucac.clock import TICKS, Clock


@dataclass(frozen=True)
class Rates:
    """What one solver takes, in microseconds."""

    solver: str
    setup: float
    setup_entry: float  # For each entry of the program's matrices.
    iteration: float
    iteration_entry: float
    iteration_extra: float = 0.0  # For each unit of a second size, named below.

    def work(self, iterations: float, entries: int, extra: float = 0) -> float:
        """Of a solve with so many iterations."""
        each = self.iteration + self.iteration_entry * entries + self.iteration_extra * extra
        return 1e-6 * (self.setup + self.setup_entry * entries + each * iterations)


HIGHS_LP = Rates("highs", 500, 0.24, 25, 0, 0.0055)  # Extra: rows.
HIGHS_MILP = Rates("highs", 1000, 1, 70, 0, 0.02)  # Iterations of its LPs. Extra: rows.
HIGHS_IPM = Rates("highs", 1000, 0.3, 200, 0.3)
GUROBI = Rates("gurobi", 1000, 0.3, 2.5e6, 0)  # An iteration is one of its own work units.
IPOPT = Rates("ipopt", 2100, 0, 480, 1.3)
NEWTON = Rates("ucac-nlp", 1800, 0.1, 490, 0.1)  # An iteration is one factorisation.
CLARABEL = Rates("clarabel", 1300, 1.7, 110, 0, 0.11)  # Extra: entries of the factors.
HERMITIAN = Rates("ucac-sdp", 17000, 0, 0, 0.16, 0.12)  # Extra: the blocks' orders, cubed.
CUBES_A_FLOP = 0.0075  # Each flop of its factorisation adds this much to that extra.

# HiGHS tells a MILP's LP iterations only at the end. Until then we count its nodes, and its
# callbacks at the root. Those come at fixed points of its algorithm, about once for each LP.
HIGHS_ROOT_CALLBACKS = Rates("highs", 1000, 1, 200, 0.55)
NODE = 0.7  # The work of a node, in such callbacks.
WITH_HEURISTICS = 2.5  # Multiplies both, since the heuristics' sub-MILPs make no callbacks.


class Meter:
    """Charges the work of one solve to a clock as the solve goes, and its setup at once."""

    def __init__(self, clock: Clock, rates: Rates, entries: int, extra: float = 0) -> None:
        self._clock, self._rates, self._size, self._ticks = clock, rates, (entries, extra), 0
        self.count(0)

    def count(self, iterations: float) -> None:
        """Note the iterations so far."""
        self.reach(self._rates.work(iterations, *self._size))

    def reach(self, work: float) -> None:
        """Bring the total up to this. The sum charged does not depend on the totals between."""
        ticks = max(round(work * TICKS), self._ticks)
        self._clock.charge((ticks - self._ticks) / TICKS, self._rates.solver)
        self._ticks = ticks
