"""Finds a commitment that the true network accepts, near one that it rejects."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.sensitivity import branch_use, rating_cuts
from ucac.matrix.window import widened
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.local import Dispatch
from ucac.search.schedules.rounding import rounded
from ucac.solvers.backend import Backend
from ucac.solvers.mip import Goal


class Repair:
    """Outer approximation of the true network, by tangents where Ipopt stopped.

    The true network is not convex, so such a tangent may cut off good schedules. They live in a
    copy of the master that only guides: it weighs costs, and its bound is never read.
    """

    def __init__(self, master: Master, pool: CutPool, backend: Backend) -> None:
        self.master, self.pool, self.backend = master, pool, backend
        self._guide: Master | None = None
        self._rated = np.zeros(1, bool)  # By period and branch: whether the guide has its row.

    def forget(self) -> None:
        """Drop the tangents so far. Those taken far from any schedule are the most misleading."""
        self._guide = None

    def run(
        self, x: Floats, dispatch: Dispatch, attempt: Callable[[Floats], tuple[Dispatch, bool]],
        goal: Goal, clock: Clock,
    ) -> None:  # fmt: skip
        """Go from x, which led to `dispatch`, until `attempt` accepts a commitment.

        `attempt` gives a point's dispatch, and whether its commitment is new.
        """
        if self._guide is None:
            self._guide = self.master.copy(self.backend.open_unchecked)
            self._rated = np.zeros(1, bool)
        for attempts in range(tuning.REPAIR_ATTEMPTS):
            self._learn(self._guide, x, dispatch)
            near = self._neighbourhoods(x, dispatch.rejected, attempts + (goal.cutoff < np.inf))
            point = self._propose(self._guide, x, near, goal, clock)
            if point is None:
                break
            x, (dispatch, new) = point, attempt(point)
            if not new:  # The guide met the tangents by redispatch alone, as the network cannot.
                if not (self.pool.small and dispatch.rejected.any()):
                    break
                _forbid(self._guide, x, dispatch.rejected)
            elif not dispatch.rejected.any():
                self._learn(self._guide, x, dispatch)
                return
        else:
            return
        if not clock.expired:
            self.forget()  # Its tangents have shut it in.

    def _learn(self, guide: Master, x: Floats, dispatch: Dispatch) -> None:
        periods = np.flatnonzero(dispatch.converged)
        price = dispatch.price[periods]
        taken = self.pool.grid.injections(dispatch.voltage[periods], periods)
        cuts = NetworkCuts.scaled(price, (price.conj() * taken).real.sum(axis=1))
        slack = dispatch.slack[periods]
        cuts = NetworkCuts(
            cuts.price, cuts.floor + np.where(slack > 0, tuning.SLACK_MARGIN * slack + 1e-3, 0)
        )
        guide.admit(periods[slack == 0], taken[slack == 0])
        guide.add_cuts(cuts, periods, keep=True)
        self._learn_ratings(guide, dispatch)
        _forbid(guide, x, ~dispatch.converged)

    def _learn_ratings(self, guide: Master, dispatch: Dispatch) -> None:
        """One linearised row for each loaded branch. A period's tangent blurs them into one."""
        grid = self.pool.grid
        use = branch_use(grid, dispatch.voltage) * dispatch.converged[:, None]
        pressed = (use > 0.999) & (dispatch.slack > 0)[:, None]
        wanted = pressed | ((use > tuning.LOADED) & ~self._rated)
        self._rated = self._rated | wanted
        period, branch = np.nonzero(wanted)
        if len(branch):
            room = (1 - use - tuning.RATING_MARGIN * pressed)[period, branch]
            cuts = rating_cuts(grid, guide.model, dispatch.voltage, period, branch, room)
            movable = abs(cuts.price[:, guide.model.fleet.bus]).max(axis=1, initial=0) > 0.05
            guide.add_cuts(cuts[movable], period[movable], keep=True)

    def _neighbourhoods(self, x: Floats, rejected: Bools, attempts: int) -> Iterator[Bools]:
        """The choices that may change, narrowest first.

        Each change can break a period that was accepted. On a large network that never settles, so
        after the first attempts units are only switched on, which seldom breaks anything.
        """
        model, nearby = self.master.model, widened(widened(rejected))
        everything = np.ones(model.choices.shape, bool)
        if attempts >= tuning.FREE_ATTEMPTS and not self.pool.small:
            yield np.round(x[model.choices]) < model.program.upper[model.choices]
        if 0 < nearby.mean() < 0.7:
            yield everything & nearby[:, None]
        yield everything

    def _propose(
        self, guide: Master, x: Floats, neighbourhoods: Iterator[Bools], goal: Goal, clock: Clock
    ) -> Floats | None:
        """The guide's best near x, in the first neighbourhood that has one."""
        for allowed in neighbourhoods:
            held = guide.model.choices[~allowed]
            with guide.fixing(held, x):
                relaxed = guide.relax(
                    self.pool.cuts, lambda z: tuning.STEP_SHARE * goal.gap * abs(z), clock
                )
                if relaxed.x is None or relaxed.bound >= goal.cutoff:
                    continue
                guide.settle(relaxed.x)
            if (point := rounded(guide, relaxed.x, x, goal, clock, allowed)) is not None:
                return point
        return None


def _forbid(guide: Master, x: Floats, periods: Bools) -> None:
    """Rule out x's commitment in each of these periods."""
    for t in np.flatnonzero(periods):
        guide.add_pattern_cut(np.array([t]), x, None, 0)
