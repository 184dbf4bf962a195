"""Finds a commitment that the true network accepts, near one that it rejects."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.sensitivity import branch_use, rating_cuts
from ucac.search.dispatch import Dispatch
from ucac.search.master import Master
from ucac.search.workshop import Workshop
from ucac.solvers.mip import Goal

logger = logging.getLogger("ucac")
LOADED = 0.9  # The share of its rating from which a branch gets a row.
RATING_MARGIN = 0.003
NODES = 100
MARGIN = 0.1  # Of a rejected period's slack, asked for on top.


class Repair:
    """Outer approximation of the true network, by tangents where Ipopt stopped.

    The true network is not convex, so such a tangent may cut off good schedules. They live in a
    copy of the master that only guides: it weighs costs, and its bound is never read.
    """

    def __init__(self, master: Master, workshop: Workshop) -> None:
        self.master, self.workshop = master, workshop
        self._guide: Master | None = None
        self._rated = np.zeros(1, bool)  # By period and branch: whether the guide has its row.

    def run(
        self, x: Floats, dispatch: Dispatch, attempt: Callable[[Floats], Dispatch | None],
        goal: Goal, clock: Clock,
    ) -> None:  # fmt: skip
        """Go from x, which led to `dispatch`, until `attempt` accepts a commitment."""
        if self._guide is None:
            self._guide, self._rated = self.master.copy(), np.zeros(1, bool)
        for _ in range(30):
            self._learn(self._guide, x, dispatch)
            point = self._propose(self._guide, x, goal, clock)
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
        self._learn_ratings(guide, dispatch)
        for t in np.flatnonzero(~dispatch.converged):
            guide.add_pattern_cut(np.array([t]), x, None, 0)

    def _learn_ratings(self, guide: Master, dispatch: Dispatch) -> None:
        """One linearised row for each loaded branch. A period's tangent blurs them into one."""
        grid = self.workshop.grid
        use = branch_use(grid, dispatch.voltage) * dispatch.converged[:, None]
        pressed = (use > 0.999) & (dispatch.slack > 0)[:, None]
        wanted = pressed | ((use > LOADED) & ~self._rated)
        self._rated = self._rated | wanted
        period, branch = np.nonzero(wanted)
        if len(branch):
            room = (1 - use - RATING_MARGIN * pressed)[period, branch] * grid.rate[branch]
            cuts = rating_cuts(grid, guide.model, dispatch.voltage, period, branch, room)
            movable = abs(cuts.price[:, guide.model.fleet.bus]).max(axis=1, initial=0) > 0.05
            guide.add_cuts(cuts[movable], period[movable], keep=True)

    def _propose(self, guide: Master, x: Floats, goal: Goal, clock: Clock) -> Floats | None:
        relaxed = guide.relax(self.workshop.pool, lambda bound: 0.1 * goal.gap * abs(bound), clock)
        if relaxed.x is None or relaxed.bound >= goal.cutoff:
            return None
        guide.settle(relaxed.x)
        return rounded(guide, relaxed.x, x, goal, clock)


def rounded(
    master: Master, relaxed: Floats, near: Floats, goal: Goal, clock: Clock
) -> Floats | None:
    """A good whole point: hold what the LP's solution shares with `near`, then less and less."""
    choices, goal = master.model.choices, replace(goal, nodes=NODES)
    held = np.round(near[choices])
    moved = abs(relaxed[choices] - held) > 1e-4
    beside = moved.copy()
    beside[1:] |= moved[:-1]
    beside[:-1] |= moved[1:]
    for free in (beside, moved | moved.any(axis=0), moved | True):
        with master.fixing(choices[~free], held[~free]):
            x = master.solve(goal, clock).x
        cost = None if x is None else master.value(x) * master.model.scale
        logger.debug(
            "Rounding %d choices: LP %.1f, cost %s",
            free.sum(),
            master.value(relaxed) * master.model.scale,
            cost,
        )
        if x is not None or clock.expired:
            return x
    return None
