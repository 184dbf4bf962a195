"""The contingencies that the search models. Leaving the others out is a relaxation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ucac.arrays import Complexes
from ucac.case import Case
from ucac.matrix.devices.model import Dispatch, Model
from ucac.outcome import Schedule
from ucac.search import tuning
from ucac.search.running.run import Run
from ucac.search.security.screen import Screen


class Outages:
    """It lasts for one solve."""

    def __init__(self, case: Case) -> None:
        self.modelled = np.zeros(0, int)
        # The periods and contingencies that some schedule has failed.
        self.failed = np.zeros((case.periods, len(case.contingencies.name)), bool)
        self._last: Complexes | None = None  # The states of the last schedule.

    def secured(
        self, run: Run, model: Model, schedule: Schedule, dispatch: Dispatch
    ) -> Schedule | None:
        """The schedule with all its states, or None if some fail. The worst are then `modelled`."""
        case, grid = model.case, model.grid
        run.enter("outages")
        screen = Screen(case, schedule, grid.tolerance, run.workers, run.backend, run.clock)
        priced, own = np.zeros(self.failed.shape, bool), len(case.buses.name)
        if len(grid.outages):
            shape = case.periods, -1, grid.stride
            screen.take(grid.outages, dispatch.voltage.reshape(shape)[:, 1:, :own])
            price = abs(dispatch.price).reshape(shape)[:, 1:].max(axis=2)
            priced[:, grid.outages] = price > tuning.PRICED_OUTAGE
        everywhere = np.ones(priced.shape, bool)
        screen.flow(everywhere)
        if self._last is not None:
            screen.flow(everywhere, self._last)
        screen.optimise(screen.worst_periods())
        if not screen.slack.any():
            screen.optimise(everywhere)
        self._last = screen.voltage
        lack = screen.slack.max(axis=0)
        lack[self.modelled] = 0
        if not lack.any():
            return replace(screen.secured(), binds=priced | self.failed)
        most = min(max(tuning.NEW_OUTAGES, len(self.modelled)), np.count_nonzero(lack))
        new = np.argsort(-lack, kind="stable")[:most]
        screen.optimise(everywhere & np.isin(np.arange(len(lack)), new))
        self.failed[:, new] = screen.slack[:, new] > 0
        self.modelled = np.r_[self.modelled, new]
        return None
