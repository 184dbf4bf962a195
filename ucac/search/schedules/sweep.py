"""The AC dispatch of a large network, whose cost grows with the periods and no faster.

The even periods are solved alone, and then moved as little as the rows between periods need. The
odd ones are solved with their neighbours held. Only where that fails are a few periods joined.
Each period keeps to the share of any budget, such as stored energy, that the start gives it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.devices.model import Dispatch, Model
from ucac.matrix.devices.window import Frame, Window, joined_periods, links, widened
from ucac.matrix.guesses.nearest import nearest_program
from ucac.search import tuning
from ucac.solvers.backend import Backend


class Sweep:
    """Works on `result` in place. `solve` writes the solutions of windows into a dispatch."""

    def __init__(
        self, model: Model, result: Dispatch, solve: Callable[[list[Window], Dispatch], object],
        backend: Backend, tolerance: float,
    ) -> None:  # fmt: skip
        self.model, self.result, self._solve = model, result, solve
        self._backend, self._slack = backend, tolerance / 20
        self._frame = Frame.committed(model, result.x)

    def dispatch(self, clock: Clock, near: Dispatch | None) -> None:
        """Find a dispatch that keeps every rule, or else the periods that have none.

        Periods away from any change to `near` keep its dispatch, unless a ramp must move it.
        """
        model, result = self.model, self.result
        even, losses = np.arange(model.periods) % 2 == 0, self._losses((near or result).x)
        if near is not None:
            changed = widened(abs(near.x - result.x)[model.choices].max(axis=1, initial=0) > 0.5)
            result.take(near, ~changed & ~near.rejected, model)
        if not self._keep_rules(losses, clock):
            return
        self._alone(self._frame.sharing(result.x.copy()), even & ~result.converged, result)
        alone = result.converged.copy()
        if not self._keep_rules(self._losses(result.x), clock):
            return
        self._with_others_held(_singly(~even & ~result.converged))
        self._with_others_held(_singly(even & alone & ~result.converged))
        loose, failed = result.copy(), result.rejected
        self._alone(self._frame, failed, loose)
        if loose.rejected.any():
            result.take(loose, failed, self.model)
            return
        for _ in range(tuning.WIDENINGS):
            failed = widened(failed)
            blocks = joined_periods(failed & np.r_[False, failed[:-1]])
            self._with_others_held([block for block in blocks if result.rejected[block].any()])

    def polish(self, offset: int) -> None:
        """Join pairs of periods that a binding row ties, with every third period held."""
        result, model = self.result, self.model
        tied = links(model, result.x, 1e-6, self._frame.movable)
        pairs = [np.array([t - 1, t]) for t in np.flatnonzero(tied) if t % 3 == offset % 3]
        before, period = result.copy(), np.arange(model.periods)
        self._with_others_held(pairs)
        result.take(before, widened(result.rejected) & (period % 3 != (offset + 1) % 3), model)

    def _alone(self, frame: Frame, periods: Bools, result: Dispatch) -> None:
        self._solve([frame.window(block) for block in _singly(periods)], result)

    def _with_others_held(self, blocks: list[Ints]) -> None:
        """No two blocks may be neighbours."""
        if blocks:
            self.result.x[:] = x = self.model.tidied(self.result.x)
            frame = Frame.through(self.model, x).sharing(x)
            self._solve([frame.window(block, self._slack) for block in blocks], self.result)

    def _losses(self, x: Floats) -> Floats:
        return self.model.supply.real(x).reshape(self.model.periods, -1).sum(axis=1)

    def _keep_rules(self, losses: Floats, clock: Clock) -> bool:
        """Move the dispatch as little as the rules need, if that can be. Moved periods reopen."""
        model, x, solved = self.model, self.result.x, self.result.converged
        window, before = self._frame.window(np.arange(model.periods)), model.supply.real(x)
        program = nearest_program(window, x, losses, np.where(solved, tuning.HOLDING_WEIGHT, 1))
        nearest = self._backend.open_unchecked(program).relax(clock)
        clock.check()
        if nearest.x is None:
            solved[:] = False
            return False
        window.write(nearest.x, x)
        x[:] = model.tidied(x)  # The LP has no costs, so it may leave such columns anywhere.
        change = abs(model.supply.real(x) - before).reshape(model.periods, -1)
        solved &= change.max(axis=1) <= self._slack
        return True


def _singly(periods: Bools) -> list[Ints]:
    return list(np.flatnonzero(periods)[:, None])
