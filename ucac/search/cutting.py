"""Rounds of network cuts, until the master's LP agrees with the relaxed network."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.window import Frame
from ucac.search.master import Master
from ucac.search.pricing import Pricing, price_period
from ucac.search.workers import Workers
from ucac.search.workshop import Workshop
from ucac.solvers.mip import Solution

logger = logging.getLogger("ucac")
STIFFEST = 1e4


class Cutter:
    """Feeds one master. Costs are in the model's units."""

    def __init__(self, master: Master, workshop: Workshop, workers: Workers) -> None:
        self.master, self.workshop, self.workers = master, workshop, workers
        model = master.model
        self.clique = np.full(model.periods, 2)  # The largest in each period's relaxation.
        self._price: Complexes = np.ones((model.periods, model.buses), complex)
        self._known: dict[tuple[int, bytes], float] = {}

    def expect(self, x: Floats, costs: Floats, periods: Ints) -> None:
        """Note what these periods cost under x's commitment: once the LP agrees, they are done."""
        self._known |= {self._key(t, x): costs[t] for t in periods}

    def forget(self) -> None:
        """Price every period again."""
        self._known.clear()

    def rounds(
        self,
        stiffness: float,
        tolerance: Callable[[float], float],
        clock: Clock,
        *,
        most: int = 12,
        enough: float = np.inf,
        report: Callable[[float], None] = lambda _: None,
    ) -> Solution:
        """Cut until a round gains less than `tolerance` of the bound, or the bound is `enough`."""
        master = self.master
        solution = master.relax(self.workshop.pool, tolerance, clock)
        for _ in range(most):
            report(solution.bound)
            clock.check()
            if solution.x is None or solution.bound >= enough:
                break
            small = tolerance(solution.bound)
            strain = self.cut(solution, stiffness, small, clock)
            if strain is None:
                break
            before, solution = solution.bound, master.relax(self.workshop.pool, tolerance, clock)
            logger.debug("LP bound %.2f", solution.bound * master.model.scale)
            if solution.bound - before < small and (strain < small or stiffness >= STIFFEST):
                break
            stiffness = min(4 * stiffness, STIFFEST)
        report(solution.bound)
        return solution

    def cut(self, solution: Solution, stiffness: float, small: float, clock: Clock) -> float | None:
        """One round. Returns the slack's penalty in all, or None if there was nothing to add."""
        master, model, x = self.master, self.master.model, solution.points[0]
        costs, each = model.dispatch_costs(x), small / model.periods
        known = np.array([self._known.get(self._key(t, x), np.inf) for t in range(model.periods)])
        periods = np.flatnonzero(abs(known - costs) > each)
        if not len(periods) or abs(known - costs).sum() < small:
            return None
        pricings = self.price(solution, periods, stiffness, clock)
        for t, pricing in zip(periods, pricings, strict=True):
            if pricing.strain < each / 4:
                self._known[self._key(t, x)] = pricing.cost
        price, floor = np.array([p.price for p in pricings]), np.array([p.floor for p in pricings])
        usable = np.isfinite(floor)
        cuts = NetworkCuts.scaled(price[usable], floor[usable])
        planar = (self.clique[periods] == 2) & (master.network is not None)
        if planar.any():
            duals = [p.duals for p, flat in zip(pricings, planar, strict=True) if flat]
            master.add_cone_planes(periods[planar], duals)
        cuts, periods = cuts[~planar[usable]], periods[usable & ~planar]
        self.workshop.add_cuts(cuts)
        broken = cuts.violations(model, x)[np.arange(len(cuts)), periods] > 2e-7
        master.add_cuts(cuts[broken], periods[broken])
        outside = master.separate_cones(x, 1e-6)
        logger.debug("%d periods priced, %d cuts", len(pricings), broken.sum())
        return sum(p.strain for p in pricings) if broken.any() or outside else None

    def price(
        self, solution: Solution, periods: Ints, stiffness: float, clock: Clock
    ) -> list[Pricing]:
        """Solve these periods' cone programs, with all else as in the LP's solution."""
        frame = Frame.through(self.master.model, solution.points[0])
        if (price := self.master.prices(solution)) is not None:
            self._price = price
        jobs = [
            (
                self.workshop.network(self.clique[t]),
                frame.window(np.array([t]), 1e-7),
                self._price[t],
                stiffness,
            )
            for t in periods
        ]
        pricings = self.workers.in_threads(price_period, jobs, clock)
        clock.check()
        for t, pricing in zip(periods, pricings, strict=True):
            self.workshop.watch(pricing.use)
            self._price[t] = pricing.price
        return pricings

    def _key(self, t: int, x: Floats) -> tuple[int, bytes]:
        return t, (np.round(x[self.master.model.choices[t]], 3) + 0.0).tobytes()
