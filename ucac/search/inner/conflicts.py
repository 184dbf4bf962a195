"""Proves that a few units' states leave a period without a dispatch, whatever the others do."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.matrix.counting import open_window
from ucac.matrix.network import Network
from ucac.matrix.window import Window
from ucac.search.bounds.master import Master
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.proof import Proof, run_for
from ucac.search.schedules.dispatch import Dispatch, Dispatcher, local_optimum

logger = logging.getLogger("ucac")
KEPT_SLACK = 0.15  # Of the rejected period's. With less, the proof grows long.
TURNS = 3  # After so many, the proof of the whole pattern is the better bet.
PENALTY = 1e3
ANY_DISPATCH = 1e9  # A tolerance at which the first dispatch found ends the search.


@dataclass(eq=False)
class Suspects:
    """A period in which Ipopt finds no dispatch while some groups keep their state."""

    held: Floats  # (G,), the number on, or NaN for a group that may do anything.
    window: Window
    proof: Proof = field(default_factory=Proof)
    turns: int = 0

    @property
    def open(self) -> bool:
        """Whether more work may settle it."""
        return not self.proof.finished and self.turns < TURNS


class Culprits:
    """Feeds one master with cuts that each forbid every pattern which shares the held states."""

    def __init__(self, master: Master, dispatcher: Dispatcher) -> None:
        self.master, self.dispatcher = master, dispatcher
        self._suspects: dict[bytes, Suspects] = {}
        self._met: dict[tuple[int, bytes], Suspects | None] = {}  # By period and pattern.

    def convict(
        self, network: Network, x: Floats, dispatch: Dispatch, clock: Clock, seconds: float
    ) -> bool:
        """Work for about `seconds` on x's rejected periods. False if there is nothing to try."""
        periods = np.flatnonzero(dispatch.converged & (dispatch.slack > 0))
        found = (self._suspects_in(t, x, dispatch, clock) for t in periods.tolist())
        cases = list(dict.fromkeys(s for s in found if s is not None and s.open))
        if not cases:
            return False
        workers, rpqv = self.dispatcher.workers, self.dispatcher.workshop.rpqv
        share = seconds * min(workers.count / len(cases), 1)
        jobs = [
            (branch_and_bound, share, network, rpqv, s.window, s.proof, np.inf, ANY_DISPATCH)
            for s in cases
        ]
        for suspects, proof in zip(cases, workers.in_threads(run_for, jobs, clock), strict=True):
            suspects.proof, suspects.turns = proof, suspects.turns + 1
            logger.debug(
                "Period %s with %s: %s", suspects.window.periods + 1, suspects.held, proof.bound
            )
            if proof.bound == np.inf:
                self._forbid(suspects)
        return True

    def _suspects_in(self, t: int, x: Floats, dispatch: Dispatch, clock: Clock) -> Suspects | None:
        pattern = np.round(x[self.master.model.units.on[t]]) + 0.0
        if (key := (t, pattern.tobytes())) not in self._met:
            held, self._met[key] = self._fewest(t, pattern, dispatch, clock), None
            if held is not None:
                new = Suspects(held, self._window(t, held))
                self._met[key] = self._suspects.setdefault(_identity(new.window, held), new)
        return self._met[key]

    def _fewest(self, t: int, pattern: Floats, dispatch: Dispatch, clock: Clock) -> Floats | None:
        """Free the groups, those that matter least first, while Ipopt still needs slack."""
        rpqv, voltage = self.dispatcher.workshop.rpqv, dispatch.voltage[[t]]

        def refused(held: Floats) -> bool:
            clock.check()
            window = self._window(t, held)
            local, _ = local_optimum(rpqv, window, window.program.lower, voltage, PENALTY, clock)
            return local.converged and abs(local.slack).sum() > KEPT_SLACK * dispatch.slack[t]

        def freed(held: Floats, groups: Ints) -> Floats:
            wider = held.copy()
            wider[groups] = np.nan
            if refused(wider):
                return wider
            for half in np.array_split(groups, 2) if len(groups) > 1 else ():
                held = freed(held, half)
            return held

        if not refused(pattern):
            return None  # Ramps or reserve are to blame as well.
        held = freed(pattern, np.argsort(abs(dispatch.price[t, self.master.model.fleet.bus])))
        return held if np.isnan(held).any() else None

    def _window(self, t: int, held: Floats) -> Window:
        """Least generation is the aim, so that the relaxation wastes power only where it must."""
        window = open_window(self.master.model, t, held=held)
        return replace(window, program=window.program.with_cost(np.ones(window.program.width)))

    def _forbid(self, suspects: Suspects) -> None:
        """Add the cut in every period that poses the same problem."""
        model, held = self.master.model, suspects.held
        proven, known = _identity(suspects.window, held), ~np.isnan(held)
        for t in range(model.periods):
            if _identity(self._window(t, held), held) == proven:
                self.master.forbid(model.units.on[t, known], held[known])


def _identity(window: Window, held: Floats) -> bytes:
    buses = window.real.matrix.nonzero()[0]
    return replace(window, periods=np.zeros(1, int), columns=buses).fingerprint + held.tobytes()
