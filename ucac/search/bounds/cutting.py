"""Rounds of network cuts, until the master's LP agrees with the relaxed network."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.cuts.cut import Source
from ucac.matrix.devices.model import GroupPoint
from ucac.matrix.devices.window import Frame, Window
from ucac.matrix.relaxation.period import Network
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.bounds.pool import CutPool
from ucac.search.cut_program import GroupSolution
from ucac.search.running.workers import Workers
from ucac.search.subproblems.local import WatchedLimits
from ucac.search.subproblems.pricing import Pricing, cuts_of, price_period
from ucac.solvers.backend import Backend

logger = logging.getLogger("ucac")


class Cutter:
    """Feeds one master. Costs are in the model's units."""

    def __init__(
        self, master: Master, pool: CutPool, limits: WatchedLimits, workers: Workers,
        backend: Backend,
    ) -> None:  # fmt: skip
        self.master, self.pool, self.limits, self.workers = master, pool, limits, workers
        self.backend, model = backend, master.model
        self.clique = 2  # The largest in the relaxation.
        self.failures = 0  # Of cone programs.
        self._price: Complexes = np.ones((model.periods, model.buses), complex)
        self._known: dict[tuple[int, bytes], float] = {}

    def strengthen(self, largest_clique: int) -> bool:
        """Use cliques up to this size from now on. False if that is nothing new."""
        if largest_clique <= self.clique:
            return False
        self.clique = largest_clique
        self.forget()
        return True

    def expect(self, x: GroupPoint, costs: Floats) -> None:
        """Note each period's true cost under x's commitment. Where the LP agrees, cutting ends."""
        self._known |= {self._key(t, x): cost for t, cost in enumerate(costs)}

    def forget(self) -> None:
        """Price every period again."""
        self._known.clear()

    def rounds(
        self,
        stiffness: float,
        tolerance: Callable[[float], float],
        clock: Clock,
        *,
        most: int = tuning.COMMITMENT_ROUNDS,
        enough: float = np.inf,
        among: Bools | bool = True,
    ) -> GroupSolution:
        """Cut until a round gains less than `tolerance` of the bound, or the bound is `enough`."""
        master = self.master
        solution = master.relax(self.pool.cuts, tolerance, clock)
        for _ in range(most):
            clock.check()
            if solution.x is None or solution.bound >= enough:
                break
            error = tolerance(solution.bound)
            penalty = self.cut(solution, stiffness, error, among, clock)
            if penalty is None:
                break
            before, solution = solution.bound, master.relax(self.pool.cuts, tolerance, clock)
            logger.debug("LP bound %.2f", solution.bound * master.model.scale)
            if solution.bound - before < error and (
                penalty < error or stiffness >= tuning.STIFFEST
            ):
                break
            stiffness = min(tuning.STIFFENING * stiffness, tuning.STIFFEST)
        return solution

    def cut(
        self,
        solution: GroupSolution,
        stiffness: float,
        error: float,
        among: Bools | bool,
        clock: Clock,
    ) -> float | None:
        """One round. Returns the total penalty on slack, or None if no cut was violated."""
        model, x = self.master.model, solution.points[0]
        costs, each = model.dispatch_costs(x), error / model.periods
        known = np.array([self._known.get(self._key(t, x), np.inf) for t in range(model.periods)])
        periods = np.flatnonzero((abs(known - costs) > each) & among)
        if not len(periods) or abs(known - costs).sum() < error:
            return None
        frame = Frame.through(model, x)
        windows = [frame.window(np.array([t]), 1e-7) for t in periods]
        pricings, added = self.learn(solution, windows, "commitment", stiffness, error, clock)
        for t, pricing in zip(periods, pricings, strict=True):
            if pricing.penalty < each / 4:
                self._known[self._key(t, x)] = pricing.cost
        return sum(p.penalty for p in pricings) if added else None

    def learn(
        self, solution: GroupSolution, windows: list[Window], source: Source, stiffness: float,
        error: float, clock: Clock,
    ) -> tuple[list[Pricing], bool]:  # fmt: skip
        """Price these periods, and say whether their cuts shut out the LP's solution."""
        master, model, x = self.master, self.master.model, solution.points[0]
        periods = np.concatenate([window.periods for window in windows])
        size = 1 + abs(model.dispatch_costs(x)).sum()
        accuracy = min(tuning.STEP_SHARE * error / size, tuning.ROUGH_CONES)
        if (price := master.prices(solution)) is not None:
            self._price = price
        networks = [self.pool.network(self.clique, t) for t in periods]
        pricings = self.price(networks, windows, self._price[periods], stiffness, accuracy, clock)
        for t, pricing in zip(periods, pricings, strict=True):
            self.limits.watch(pricing.use)
            self._price[t] = pricing.price
        outside = master.separate_cones(x, 1e-6)
        self.pool.priced_clique = self.clique
        if self.clique == 2 and master.network is not None:
            master.add_cone_planes(periods, [p.duals for p in pricings])
            return pricings, outside
        usable = np.isfinite([p.floor for p in pricings])
        cuts, periods = cuts_of(model, networks, pricings, source)[usable], periods[usable]
        self.pool.add(cuts)
        broken = cuts.violations(model, x)[np.arange(len(cuts)), periods] > tuning.VIOLATED
        master.add_cuts(cuts[broken], periods[broken])
        logger.debug("%d periods priced, %d cuts", len(pricings), broken.sum())
        return pricings, bool(broken.any()) or outside

    def price(
        self, networks: list[Network], windows: list[Window], prices: Iterable[Complexes],
        stiffness: float, accuracy: float, clock: Clock,
    ) -> list[Pricing]:  # fmt: skip
        """Solve these periods' cone programs on the workers."""
        each = zip(networks, windows, prices, strict=True)
        jobs = [(self.backend, *job, stiffness, accuracy) for job in each]
        if self.backend.hermitian_from < np.inf:  # Unlike Clarabel, our solver holds Python's lock.
            later = [partial(tuple, job) for job in jobs]
            pricings = self.workers.in_processes(price_period, later, clock)
        else:
            pricings = self.workers.in_threads(price_period, jobs, clock)
        clock.check()
        self.failures += sum(pricing.failed for pricing in pricings)
        return pricings

    def _key(self, t: int | np.integer, x: Floats) -> tuple[int, bytes]:
        return int(t), (np.round(x[self.master.model.choices[t]], 3) + 0.0).tobytes()
