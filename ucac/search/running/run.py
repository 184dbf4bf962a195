"""What every step of one solve shares: the means, the time, and how far there is still to go."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ucac.clock import Clock
from ucac.matrix.scaling import FAR, Scale, differ, shown_scale
from ucac.options import Options
from ucac.search import tuning
from ucac.search.running.incumbent import Incumbent
from ucac.search.running.workers import Workers
from ucac.solvers.backend import Backend


@dataclass(eq=False)
class Run:
    """Costs are in the model's units here, and in dollars in the incumbent."""

    options: Options
    workers: Workers
    backend: Backend
    incumbent: Incumbent
    clock: Clock
    scale: Scale
    dollars: float  # In one of the model's units.
    may_rescale: bool = False
    margin: float = 0.0  # What is taken off each bound of the master MILP.
    ceiling: float = math.inf  # The least bound of the commitments that integer cuts took.
    _judged: tuple[float, Scale] | None = None  # The best schedule's cost, and its scale.

    @property
    def cost(self) -> float:
        """Of the best schedule."""
        return self.incumbent.cost / self.dollars

    @property
    def bound(self) -> float:
        """The best that is proven."""
        return self.incumbent.bound / self.dollars

    @property
    def gap(self) -> float:
        """The share of the bound by which the best schedule lies above it."""
        known = math.isfinite(self.cost - self.bound)
        return (self.cost - self.bound) / self.size(self.bound) if known else math.inf

    @property
    def target(self) -> float:
        """What every commitment must be shown to cost: the bound wanted, and the MILP's margin."""
        return self._wanted + 2 * self.margin

    @property
    def done(self) -> bool:
        """Whether there is nothing left to prove. Raises `OutOfTime` instead of saying no."""
        stuck = self.incumbent.bound >= self.ceiling * self.dollars  # As it was recorded.
        if stuck or self.bound >= self._wanted or self.better_scale() is not None:
            return True
        self.clock.check()
        return False

    def size(self, bound: float) -> float:
        """What a gap is a share of, at this bound."""
        return max(abs(bound), self.incumbent.least_size / self.dollars)

    def tolerance(self, bound: float) -> float:
        """An error in this bound that is small beside the gap asked for."""
        return tuning.STEP_SHARE * max(self.options.gap, tuning.RESOLUTION) * self.size(bound)

    def turn(self, share: float) -> float:
        """Seconds for a step that may take this share of the run so far."""
        return max(tuning.SHORTEST_TURN_S, share * self.clock.elapsed)

    def enter(self, phase: str) -> None:
        """Name the work that begins."""
        self.incumbent.enter(phase)

    def better_scale(self) -> Scale | None:
        """The scale to start again on, if the best schedule or the bound shows this one wrong.

        A dear schedule may only be a poor one, so only a bound raises the scale of costs.
        """
        best, bound = self.incumbent.result, self.incumbent.bound
        if not self.may_rescale or bound == math.inf:
            return None
        if bound > FAR * self.scale.cost:
            return self.scale.costing(bound)
        if best.schedule is None or best.objective is None:
            return None
        if self._judged is None or self._judged[0] != best.objective:
            shown = shown_scale(self.scale, best.case, best.schedule, best.objective)
            self._judged = best.objective, shown
        shown = self._judged[1]
        shown = shown.costing(min(shown.cost, self.scale.price * shown.energy_mwh))
        return shown if differ(shown, self.scale) else None

    @property
    def _wanted(self) -> float:
        """The bound that closes the gap, or comes as near as the solvers can resolve."""
        if self.cost == math.inf:
            return math.inf
        finest = tuning.MARGINS_RESOLVED * self.margin + tuning.RESOLUTION * self.size(self.cost)
        return min(self.incumbent.target / self.dollars, self.cost - finest)
