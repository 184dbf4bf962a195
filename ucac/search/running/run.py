"""What every step of one search shares: the means, the time, and how far there is still to go."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ucac.clock import Clock
from ucac.matrix.scaling import FAR, Scale, differ, shown_scale
from ucac.options import Options
from ucac.outcome import Schedule
from ucac.search import tuning
from ucac.search.running.incumbent import Incumbent
from ucac.search.running.workers import Workers
from ucac.search.strategy import Strategy
from ucac.solvers.backend import Backend


@dataclass(frozen=True, eq=False)
class Start:
    """How a search begins. One that finds its model unfit asks for another start."""

    scale: Scale
    warm: Schedule | None = None
    rescalings: int = 0  # So far.
    ungrouped: bool = False  # Counting identical units has turned out to lose too much.


@dataclass(eq=False)
class Run:
    """Costs are in the model's units here, and in dollars in the incumbent."""

    options: Options
    strategy: Strategy
    workers: Workers
    backend: Backend
    incumbent: Incumbent
    clock: Clock
    start: Start
    dollars: float  # In one of the model's units.
    margin: float = 0.0  # What is taken off each bound of the master MILP.
    ceiling: float = math.inf  # The least bound of the commitments that integer cuts removed.
    restart: Start | None = None

    @property
    def cost(self) -> float:
        """Of the best schedule. It is a plain float, since NumPy's would warn of inf − inf."""
        return float(self.incumbent.cost / self.dollars)

    @property
    def bound(self) -> float:
        """The best that is proven."""
        return float(self.incumbent.bound / self.dollars)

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
        """Whether this search should end: it can prove no more, must restart, or is out of time."""
        at_ceiling = self.incumbent.bound >= self.ceiling * self.dollars  # As it was recorded.
        proven = at_ceiling or self.bound >= self._wanted
        return proven or self.restart is not None or self.clock.expired

    def size(self, bound: float) -> float:
        """What a gap is a share of, at this bound."""
        return max(abs(bound), self.incumbent.least_size / self.dollars)

    def tolerance(self, bound: float) -> float:
        """An error in this bound that is small beside the gap asked for."""
        return tuning.STEP_SHARE * max(self.options.gap, tuning.RESOLUTION) * self.size(bound)

    def turn(self, share: float) -> float:
        """The work for a step that may take this share of the run so far."""
        return max(tuning.SHORTEST_TURN, share * self.clock.work)

    @contextmanager
    def within(self, seconds: float) -> Iterator[Clock]:
        """The clock for a step that must leave time for others before the time limit.

        Only here do seconds change the course of a search, and the result then says so.
        """
        clock = self.clock.within(seconds)
        yield clock
        self.incumbent.hurried |= clock.left <= 0

    def enter(self, phase: str) -> None:
        """Name the work that begins."""
        self.incumbent.enter(phase)

    def review_scale(self) -> None:
        """Ask for a restart if the best schedule or the bound shows the scale to be wrong.

        A dear schedule may only be a poor one, so only a bound raises the scale of costs.
        """
        start, best, bound = self.start, self.incumbent.result, self.incumbent.bound
        if start.rescalings >= tuning.MOST_RESCALINGS or bound == math.inf or self.restart:
            return
        scale = start.scale
        if bound > FAR * scale.cost:
            better = scale.costing(bound)
        elif best.schedule is not None and best.objective is not None:
            shown = shown_scale(scale, best.case, best.schedule, best.objective)
            better = shown.costing(min(shown.cost, scale.price * shown.energy_mwh))
            if not differ(better, scale):
                return
        else:
            return
        warm = best.schedule or start.warm
        self.restart = Start(better, warm, start.rescalings + 1, start.ungrouped)

    @property
    def _wanted(self) -> float:
        """The bound that closes the gap, or comes as near as the solvers can resolve."""
        if self.cost == math.inf:
            return math.inf
        finest = tuning.MARGINS_RESOLVED * self.margin + tuning.RESOLUTION * self.size(self.cost)
        return min(self.incumbent.target / self.dollars, self.cost - finest)
