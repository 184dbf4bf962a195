"""PyPSA's two ramp rows, for output p and status s:

    p[t] − p[t−1] ≤ up·s[t−1] + start·(s[t] − s[t−1])
    p[t−1] − p[t] ≤ down·s[t] + stop·(s[t−1] − s[t])

So a start is to between stop − down and start, and a stop is from between start − up and stop.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.formats.circuits import note_rows
from ucac.formats.draft import Draft
from ucac.formats.pypsa.tables import Components

_SAME_MW = 1e-7


@dataclass(frozen=True, eq=False)
class Ramps:
    """Shape (G,). MW a snapshot, and infinite where PyPSA writes no row."""

    up: Floats
    down: Floats
    start: Floats
    stop: Floats
    initial_mw: Floats  # NaN where the first snapshot has no row, or follows no output.
    was_on: Bools
    committable: Bools
    any_committable: bool  # If not, PyPSA leaves the terms in start and stop out of the rows.

    @property
    def least_first(self) -> Floats:
        """The least output in the snapshot of a start."""
        return np.where(np.isfinite(self.down), self.stop - self.down, -np.inf)

    @property
    def least_last(self) -> Floats:
        """The least output in the snapshot before a stop."""
        return np.where(np.isfinite(self.up), self.start - self.up, -np.inf)

    def columns(self, period_h: float) -> dict[str, Floats]:
        """As columns of our generators table."""
        return {
            "ramp_up_mw": self.up / period_h,
            "ramp_down_mw": self.down / period_h,
            "startup_limit_mw": np.where(self.committable, self.start, np.inf),
            "shutdown_limit_mw": np.where(self.committable, self.stop, np.inf),
            "initial_mw": self.initial_mw,
        }

    def narrow_first(self, units: Components, low: Floats, high: Floats) -> None:
        """A unit that is not committable also starts in the first snapshot, if it was not on."""
        starts = ~self.committable & ~self.was_on
        least, most = self.least_first, self.start
        if not self.any_committable:
            least, most = -self.down, np.where(np.isfinite(self.up), 0, np.inf)
        low[0, starts] = np.maximum(low[0], least)[starts]
        high[0, starts] = np.minimum(high[0], most)[starts]
        units.refuse(
            low[0] > high[0],
            "up_time_before is 0, and its ramp limits leave it no output in the first snapshot",
        )

    def note_floors(self, draft: Draft, units: Components, low: Floats) -> None:
        """Few users expect these rows to keep a start or a stop away from the minimum."""
        raised = np.maximum(self.least_first, self.least_last) > low.min(axis=0) + _SAME_MW
        note_rows(
            draft,
            "As in PyPSA, {} cannot start below ramp_limit_shut_down − ramp_limit_down, nor stop"
            " from below ramp_limit_start_up − ramp_limit_up, where an empty limit is 1. That is"
            " above p_min_pu; lower the limits of starts and stops if it is not meant.",
            units.names,
            units.active & self.committable & raised,
        )


def read_ramps(units: Components, committable: Bools, sign: Floats) -> Ramps:
    """A row exists if either of its limits is given, and the other is then p_nom."""
    size = units.constant("p_nom", 0) * sign

    def row(*attributes: str) -> Floats:
        given = np.array([units.constant(f"ramp_limit_{name}", np.nan) for name in attributes])
        limits = np.where(np.isnan(given), 1, given) * size
        return np.where(np.isnan(given).all(axis=0) | np.isinf(size), np.inf, limits)

    (up, start), (down, stop) = row("up", "start_up"), row("down", "shut_down")
    ramped = np.isfinite(up) | np.isfinite(down)
    units.refuse(ramped & (sign < 0), "ramp limits with a negative sign are not modelled")
    was_on = _was_on(units, committable)
    initial_mw = np.where(was_on & ramped, sign * units.constant("p_init", np.nan), np.nan)
    if not units.version.ramps_first_snapshot:
        units.refuse(
            committable & ramped,
            "ramp limits of committable units had other rules before PyPSA 1.1, which are not"
            " modelled; load and save the network with a newer PyPSA to take its rules",
        )
    counted = units.active | units.version.counts_inactive_units
    return Ramps(up, down, start, stop, initial_mw, was_on, committable, any(committable & counted))


def _was_on(units: Components, committable: Bools) -> Bools:
    """The status before the first snapshot."""
    was_on = units.constant("up_time_before", 1) >= 1
    if units.version.down_time_wins:
        return ~committable | (was_on & (units.constant("down_time_before", 0) < 1))
    return was_on | (~committable & (not units.version.ramps_first_snapshot))
