"""Finds a commitment that the true network accepts, near one that it rejects."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.cuts import NetworkCuts
from ucac.search.dispatch import Dispatch
from ucac.search.master import Master
from ucac.search.workshop import Workshop
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")
MARGIN = 0.1  # Of a rejected period's slack, asked for on top.


class Repair:
    """Outer approximation of the true network, by tangents where Ipopt stopped.

    The true network is not convex, so such a tangent may cut off good schedules. They live in a
    copy of the master that only guides: it weighs costs, and its bound is never read.
    """

    def __init__(self, master: Master, workshop: Workshop) -> None:
        self.master, self.workshop = master, workshop
        self._guide: Master | None = None

    def run(
        self, x: Floats, dispatch: Dispatch, attempt: Callable[[Floats], Dispatch | None],
        gap: float, cutoff: float, clock: Clock,
    ) -> None:  # fmt: skip
        """Go from x, which led to `dispatch`, until `attempt` accepts a commitment."""
        if self._guide is None:
            self._guide = self.master.copy()
        for _ in range(30):
            self._learn(self._guide, x, dispatch)
            point = self._propose(self._guide, x, gap, cutoff, clock)
            outcome = None if point is None else attempt(point)
            if point is None or outcome is None:
                if not clock.expired:
                    self._guide = None  # Its tangents have shut it in.
                return
            x, dispatch = point, outcome
            if not dispatch.rejected.any():
                self._learn(self._guide, x, dispatch)
                return

    def _learn(self, guide: Master, x: Floats, dispatch: Dispatch) -> None:
        periods = np.flatnonzero(dispatch.converged)
        price = dispatch.price[periods]
        taken = self.workshop.grid.injections(dispatch.voltage[periods])
        cuts = NetworkCuts.scaled(price, (price.conj() * taken).real.sum(axis=1))
        slack = dispatch.slack[periods]
        cuts = NetworkCuts(cuts.price, cuts.floor + np.where(slack > 0, MARGIN * slack + 1e-3, 0))
        new = cuts.violations(guide.model, x)[np.arange(len(cuts)), periods] > 1e-5
        guide.add_cuts(cuts[new], periods[new], keep=True)
        for t in np.flatnonzero(~dispatch.converged):
            guide.add_pattern_cut(np.array([t]), x, None, 0)

    def _propose(
        self, guide: Master, x: Floats, gap: float, cutoff: float, clock: Clock
    ) -> Floats | None:
        """The guide's best near x: what its LP agrees with is held, then less and less of that."""
        model, pool = guide.model, self.workshop.pool
        relaxed = guide.relax(pool, lambda bound: 0.1 * gap * abs(bound), clock)
        if relaxed.x is None or relaxed.bound >= cutoff:
            return None
        guide.settle(relaxed.x)
        moved = abs(relaxed.x - np.resize(x, len(relaxed.x)))[model.choices] > 1e-4
        for free in (_widened(moved), moved | moved.any(axis=0), moved | True):
            held = model.choices[~free]
            with guide.fixing(held, np.round(x[held])):
                solution = guide.solve(Goal(gap, cutoff, nodes=100), clock)
            logger.debug(
                "Guide: %d free, LP %.1f, MILP %.1f",
                free.sum(),
                relaxed.bound * model.scale,
                solution.bound * model.scale,
            )
            if solution.x is not None or clock.expired:
                return solution.x
        return None


def _widened(cells: np.ndarray) -> np.ndarray:
    wider = cells.copy()
    wider[1:] |= cells[:-1]
    wider[:-1] |= cells[1:]
    return wider
