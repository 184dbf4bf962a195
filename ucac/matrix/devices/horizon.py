"""The periods of a model, each with its own length."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.case import Case

SLACK_H = 1e-9  # Hours that differ by less are equal.


@dataclass(frozen=True, eq=False)
class Horizon:
    """Arrays have the shape (T, 1), so that they broadcast against devices."""

    hours: Floats

    @staticmethod
    def of(case: Case) -> Horizon:
        """The periods of a case."""
        return Horizon(np.full((case.periods, 1), case.period_h))

    def __len__(self) -> int:
        return len(self.hours)

    @cached_property
    def period(self) -> Ints:
        """The number of each period, from 0."""
        return np.arange(len(self))[:, None]

    @cached_property
    def edges(self) -> Floats:
        """The hour at which each period begins, and then that at which the last ends, (T + 1,)."""
        return np.r_[0, np.cumsum(self.hours)]

    @property
    def begins(self) -> Floats:
        """The hour at which each period begins."""
        return self.edges[:-1, None]

    def periods_lasting(self, hours: Floats) -> Ints:
        """How many periods, from each one on, it takes to fill each of these durations, (T, n).

        The answer is at least 1. A duration that outlasts the horizon ends one period after it.
        """
        end = np.searchsorted(self.edges, self.begins + hours - SLACK_H)
        return np.maximum(end - self.period, 1)
