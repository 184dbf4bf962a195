"""Finds a commitment that the true network accepts, near one that it rejects."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ucac.arrays import Bools
from ucac.clock import Clock
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import Dispatch, GroupPoint, Model
from ucac.matrix.devices.window import widened
from ucac.matrix.guesses.sensitivity import branch_use, rating_cuts
from ucac.search import tuning
from ucac.search.cut_program import Snapshot
from ucac.search.schedules.guide import Guide
from ucac.search.schedules.rounding import rounded
from ucac.solvers.backend import Backend
from ucac.solvers.mip import Goal


class Repair:
    """Outer approximation of the true network, by tangents where the NLP stopped.

    The true network is not convex, so such a tangent may cut off good schedules. They go into a
    guide. A `persistent` repair, for a network whose dispatches are cheap, may always switch units
    off as well as on, and goes on when the guide repeats a commitment.
    """

    def __init__(self, backend: Backend, persistent: bool) -> None:
        self._backend, self._persistent = backend, persistent
        self._guide: Guide | None = None
        self._rated = np.zeros(1, bool)  # By period and branch: whether the guide has its row.

    def run(
        self, known: Snapshot, x: GroupPoint, dispatch: Dispatch,
        attempt: Callable[[GroupPoint], tuple[Dispatch, bool]], goal: Goal, clock: Clock,
    ) -> None:  # fmt: skip
        """Go from x, which led to `dispatch`, until `attempt` accepts a commitment.

        `attempt` gives a point's dispatch, and whether its commitment is new.
        """
        if self._guide is None:
            self._guide = Guide(known.on_model_columns(), self._backend)
            self._rated = np.zeros(1, bool)
        for attempts in range(tuning.REPAIR_ATTEMPTS):
            self._learn(self._guide, x, dispatch)
            tries = attempts + (goal.cutoff < np.inf)
            near = self._neighbourhoods(known.model, x, dispatch.rejected, tries)
            point = self._propose(self._guide, known.pool, x, near, goal, clock)
            if point is None:
                break
            x, (dispatch, new) = point, attempt(point)
            if not new:  # The guide kept its tangents by moving output alone.
                if not (self._persistent and dispatch.rejected.any()):
                    break
                self._guide.forbid_periods(x, dispatch.rejected)
            elif not dispatch.rejected.any():
                self._learn(self._guide, x, dispatch)
                return
        else:
            return
        if not clock.expired:
            self._guide = (
                None  # Its tangents leave no commitment, so the next repair starts afresh.
            )

    def _learn(self, guide: Guide, x: GroupPoint, dispatch: Dispatch) -> None:
        periods = np.flatnonzero(dispatch.converged)
        price = dispatch.price[periods]
        taken = guide.model.grid.injections(dispatch.voltage[periods], periods)
        cuts = NetworkCuts.of(price, (price.conj() * taken).real.sum(axis=1), "guess").normalised()
        slack = dispatch.slack[periods]
        margin = np.where(slack > 0, tuning.SLACK_MARGIN * slack + 1e-3, 0)
        cuts = NetworkCuts.of(cuts.price, cuts.floor + margin, "guess")
        guide.admit(periods[slack == 0], taken[slack == 0])
        guide.add_cuts(cuts, periods, keep=True)
        self._learn_ratings(guide, dispatch)
        guide.forbid_periods(x, ~dispatch.converged)

    def _learn_ratings(self, guide: Guide, dispatch: Dispatch) -> None:
        """One linearised row for each loaded branch. A tangent has only their weighted sum."""
        grid = guide.model.grid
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

    def _neighbourhoods(
        self, model: Model, x: GroupPoint, rejected: Bools, attempts: int
    ) -> Iterator[Bools]:
        """The choices that may change, narrowest first.

        Each change can break a period that was accepted. On a large network that never settles, so
        after the first attempts units are only switched on, which seldom breaks anything.
        """
        nearby = widened(widened(rejected))
        everything = np.ones(model.choices.shape, bool)
        if attempts >= tuning.FREE_ATTEMPTS and not self._persistent:
            yield np.round(x[model.choices]) < model.program.upper[model.choices]
        if 0 < nearby.mean() < 0.7:
            yield everything & nearby[:, None]
        yield everything

    def _propose(
        self, guide: Guide, pool: NetworkCuts, x: GroupPoint, neighbourhoods: Iterator[Bools],
        goal: Goal, clock: Clock,
    ) -> GroupPoint | None:  # fmt: skip
        """The guide's best near x, in the first neighbourhood that has one."""
        for allowed in neighbourhoods:
            held = guide.model.choices[~allowed]
            with guide.fixing(held, x):
                relaxed = guide.relax(pool, lambda z: tuning.STEP_SHARE * goal.gap * abs(z), clock)
                if relaxed.x is None or relaxed.bound >= goal.cutoff:
                    continue
                guide.settle(relaxed.x)
            if (point := rounded(guide, relaxed.x, x, goal, clock, allowed)) is not None:
                return point
        return None
