"""The best schedule and the best bound so far. Nothing reaches the user but through here."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from ucac.case import Case
from ucac.case.data import Contingencies
from ucac.check import check_schedule
from ucac.clock import Clock
from ucac.outcome import HeuristicRecord, added
from ucac.result import Progress, Result, Schedule, Status, relative_gap

logger = logging.getLogger("ucac")
NO_SCHEDULE = "No schedule was found"
HURRIED = "The time limit cut a step short, so another run may end with another schedule or bound."
CONTRADICTION = 1e-5  # A bound this far above a checked cost is more than the checker's tolerance.


class Incumbent:
    """Costs are in dollars. `result` is always a whole, consistent snapshot."""

    def __init__(
        self, case: Case, gap: float, clock: Clock, announce: Callable[[Result], None],
        versions: Callable[[frozenset[str]], Mapping[str, str]],
    ) -> None:  # fmt: skip
        self.case, self.gap, self._clock, self._announce = case, gap, clock, announce
        self.cost, self.phase = math.inf, "start"
        self.unit_cost = 1.0  # Of one running unit for one period.
        self.hurried = False  # Whether the time limit has cut some step short.
        self._versions = versions
        self._bounds = [-math.inf]
        self._lock = threading.RLock()
        self.result = Result("unknown", None, None, None, case)

    @property
    def bound(self) -> float:
        """The best proven lower bound; inf once the case is proven infeasible."""
        return min(self._bounds[-1], self.cost)

    @property
    def least_size(self) -> float:
        """A gap is a share of the bound, or of this if that is larger.

        For the status it is $1. The search takes less where costs are that small, so that the
        currency does not change the schedule.
        """
        return min(1.0, self.unit_cost)

    @property
    def target(self) -> float:
        """The bound that would close the gap."""
        if self.cost == math.inf:
            return math.inf
        gap = min(self.gap, 0.5) * (1 - 1e-3)
        size = abs(self.cost) / (1 + gap)
        return self.cost - gap * max(size, self.least_size)

    @property
    def closed(self) -> bool:
        """Whether the user has their answer."""
        return self.result.status in ("optimal", "infeasible")

    def without_contingencies(self, has_schedule: Callable[[], None]) -> Incumbent:
        """The record of a search for the plain case. Only its phases reach the user."""

        def announce(result: Result) -> None:
            if result.schedule is not None:
                has_schedule()
            self.enter(f"plain {result.log[-1].phase}")

        case = replace(self.case, contingencies=Contingencies())
        return Incumbent(case, self.gap, self._clock, announce, self._versions)

    def learn_from(self, plain: Incumbent) -> None:
        """Take what holds of the plain case, which is a relaxation of this one."""
        found = plain.result
        with self._lock:
            self.result = replace(
                self.result, plain_objective=found.objective, plain_lower_bound=found.lower_bound,
                causes=found.causes, strategy=found.strategy, heuristics=found.heuristics,
            )  # fmt: skip
        self.hurried |= plain.hurried
        for note in found.notes:
            if not note.startswith(NO_SCHEDULE):
                self.note(note)
        self.prove(plain.bound)

    def begin(self, unit_cost: float, strategy: Mapping[str, float | bool | None]) -> None:
        """Note the scale and the strategy of a new search."""
        with self._lock:
            self.unit_cost, self.result = unit_cost, replace(self.result, strategy=strategy)

    @contextmanager
    def recording(self, heuristic: str) -> Iterator[None]:
        """Count a call of this heuristic, and a success if the best schedule improves in it."""
        before = self.cost
        try:
            yield
        finally:
            with self._lock:
                call = HeuristicRecord(heuristic, 1, int(self.cost < before))
                self.result = replace(self.result, heuristics=added(self.result.heuristics, [call]))

    def final(self) -> Result:
        """The result at the end of the run."""
        if self.hurried and self.closed:
            self.note(HURRIED)
        solvers = self._versions(self._clock.tally.solvers)
        return replace(self.result, seconds=self._clock.elapsed, solvers=solvers)

    def enter(self, phase: str) -> None:
        """Name the work that begins."""
        if phase != self.phase:
            self.phase = phase
            self._publish()

    def offer(self, schedule: Schedule, audit: Callable[[float], None]) -> float | None:
        """Check a schedule, keep it if it is the best, and return its cost if it is feasible.

        `audit` gets that cost before the user hears of it, and may discard the bounds.
        """
        verdict = check_schedule(self.case, schedule)
        if not verdict.feasible:
            logger.debug("The checker refused a schedule: %s", verdict.violations[0])
            return None
        audit(verdict.cost)
        if verdict.cost < self.cost:
            self._publish(schedule, verdict.cost)
        return verdict.cost

    def prove(self, bound: float) -> None:
        """Record that no schedule costs less than this."""
        if bound > self._bounds[-1]:
            self._bounds.append(bound)
            self._publish()

    def refutes(self, cost: float, bound: float) -> bool:
        """Whether a checked schedule of this cost shows this bound to be false."""
        return bound > cost + CONTRADICTION * max(abs(cost), self.unit_cost)

    def discard_bounds(self, why: str) -> None:
        """Forget every bound so far, in the log too, and tell the user."""
        with self._lock:
            self._bounds = [-math.inf]
            log = tuple(replace(line, lower_bound=None) for line in self.result.log)
            status: Status = "unknown" if self.result.schedule is None else "feasible"
            self.result = replace(
                self.result, status=status, lower_bound=None, plain_lower_bound=None, log=log
            )
            self.note(why)

    def note(self, text: str) -> None:
        """Tell the user something about the run."""
        with self._lock:
            if text not in self.result.notes:
                self.result = replace(self.result, notes=(*self.result.notes, text))

    def explain(self, causes: list[str]) -> None:
        """Record why there is no schedule."""
        with self._lock:
            self.result = replace(self.result, causes=tuple(causes))

    def _publish(self, schedule: Schedule | None = None, price: float = math.inf) -> None:
        with self._lock:
            self.cost = min(self.cost, price)
            while self.refutes(self.cost, self._bounds[-1]):
                self._bounds.pop()
                self.note(
                    "A bound above the cost of a checked schedule was discarded as a solver error."
                )
            cost, bound = (x if math.isfinite(x) else None for x in (self.cost, self.bound))
            gap = relative_gap(cost, bound)
            status: Status = "infeasible" if self.bound == math.inf else "unknown"
            if cost is not None:
                status = "optimal" if gap is not None and gap <= self.gap else "feasible"
            line, last = Progress(self._clock.elapsed, self.phase, cost, bound), self.result
            result = self.result = replace(
                last, status=status, objective=cost, lower_bound=bound, seconds=line.seconds,
                schedule=schedule or last.schedule, log=(*last.log, line),
                solvers=self._versions(self._clock.tally.solvers),
            )  # fmt: skip
        logger.info("%.1f s, %s: cost %s, bound %s", line.seconds, line.phase, cost, bound)
        self._announce(result)
