"""Proves that a few units' states leave a period without a dispatch, whatever the others do."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.clock import Clock
from ucac.matrix.cuts.counting import open_window
from ucac.matrix.devices.model import Dispatch, GroupPoint
from ucac.matrix.devices.window import Window
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.inner.branching import branch_and_bound
from ucac.search.inner.proof import Networks, Proof, in_turns
from ucac.search.running.run import Run
from ucac.search.subproblems.local import WatchedLimits, local_optimum

logger = logging.getLogger("ucac")
ANY_DISPATCH = 1e9  # A tolerance at which the first dispatch found ends the search.


@dataclass(eq=False)
class Conflict:
    """A period in which the NLP finds no dispatch while some groups keep their state."""

    held: Floats  # (G,), the number on, or NaN for a group that may do anything.
    window: Window
    proof: Proof = field(default_factory=Proof)
    turns: int = 0

    @property
    def open(self) -> bool:
        """Whether more work may settle it."""
        return not self.proof.finished and self.turns < tuning.CONFLICT_TURNS


class Conflicts:
    """Feeds one master with cuts that each forbid every pattern which shares the held states."""

    def __init__(self, run: Run, master: Master, limits: WatchedLimits) -> None:
        self.run, self.master, self.limits = run, master, limits
        self._conflicts: dict[bytes, Conflict] = {}
        self._met: dict[tuple[int, bytes], Conflict | None] = {}  # By period and pattern.

    def advance(self, network: Networks, x: GroupPoint, dispatch: Dispatch, work: float) -> bool:
        """Do about this much work on x's rejected periods. False if there is nothing to try."""
        run, rpqv = self.run, self.limits.rpqv
        periods = np.flatnonzero(dispatch.converged & (dispatch.slack > 0))
        found = (self._conflict_in(t, x, dispatch, run.clock) for t in periods.tolist())
        cases = list(dict.fromkeys(s for s in found if s is not None and s.open))
        if not cases:
            return False
        jobs = [
            (run.backend, network(c.window.periods), rpqv, c.window, c.proof, np.inf, ANY_DISPATCH)
            for c in cases
        ]
        proofs = in_turns(run.workers, branch_and_bound, jobs, run.clock, work)
        for conflict, proof in zip(cases, proofs, strict=True):
            conflict.proof, conflict.turns = proof, conflict.turns + 1
            logger.debug(
                "Period %s with %s: %s", conflict.window.periods + 1, conflict.held, proof.bound
            )
            if proof.bound == np.inf:
                self._forbid(conflict)
        return True

    def _conflict_in(self, t: int, x: Floats, dispatch: Dispatch, clock: Clock) -> Conflict | None:
        pattern = np.round(x[self.master.model.units.on[t]]) + 0.0
        if (key := (t, pattern.tobytes())) not in self._met:
            held, self._met[key] = self._fewest(t, pattern, dispatch, clock), None
            if held is not None:
                new = Conflict(held, self._window(t, held))
                self._met[key] = self._conflicts.setdefault(self._identity(new.window, held), new)
        return self._met[key]

    def _fewest(self, t: int, pattern: Floats, dispatch: Dispatch, clock: Clock) -> Floats | None:
        """Free the groups, those that matter least first, while the NLP still needs slack."""
        backend, rpqv, voltage = self.run.backend, self.limits.rpqv, dispatch.voltage[[t]]

        def refused(held: Floats) -> bool:
            clock.check()
            window = self._window(t, held)
            start, strictness = window.program.lower, tuning.PENALTY_OVER_COST
            local, _ = local_optimum(backend, rpqv, window, start, voltage, strictness, clock)
            return (
                local.converged and abs(local.slack).sum() > tuning.KEPT_SLACK * dispatch.slack[t]
            )

        def freed(held: Floats, groups: Ints) -> Floats:
            wider = held.copy()
            wider[groups] = np.nan
            if refused(wider):
                return wider
            for half in np.array_split(groups, 2) if len(groups) > 1 else ():
                held = freed(held, half)
            return held

        if not refused(pattern):
            return None  # Rows of the model, such as ramps, are to blame as well.
        held = freed(pattern, np.argsort(abs(dispatch.price[t, self.master.model.fleet.bus])))
        return held if np.isnan(held).any() else None

    def _window(self, t: int, held: Floats) -> Window:
        """Least generation is the aim, so that the relaxation wastes power only where it must."""
        window = open_window(self.master.model, t, held=held)
        return replace(window, program=window.program.with_cost(np.ones(window.program.width)))

    def _forbid(self, conflict: Conflict) -> None:
        """Add the cut in every period that poses the same problem."""
        model, held = self.master.model, conflict.held
        proven, known = self._identity(conflict.window, held), ~np.isnan(held)
        for t in range(model.periods):
            if self._identity(self._window(t, held), held) == proven:
                self.master.forbid(
                    model.units.on[t, known], held[known], "conflict", conflict.proof
                )

    def _identity(self, window: Window, held: Floats) -> bytes:
        buses, variant = window.real.matrix.nonzero()[0], self.master.model.variant[window.periods]
        return replace(window, periods=variant, columns=buses).fingerprint + held.tobytes()
