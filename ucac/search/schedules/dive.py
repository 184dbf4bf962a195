"""A commitment from the network's side: AC optimal power flows in which units may be partly on.

Each round solves the periods that are open, and rounds the largest fractions up. Each unit then
finds a legal schedule that agrees with those roundings. Switching a unit on seldom makes a period
infeasible, so few rounds are needed.
"""

from __future__ import annotations

import logging

import numpy as np

from ucac.arrays import Bools, Floats
from ucac.clock import Clock
from ucac.matrix.algebra.builder import gather
from ucac.matrix.devices.model import Dispatch, UnitPoint
from ucac.matrix.guesses.offers import Offers, fractional_window
from ucac.matrix.guesses.runs import (
    best_runs,
    earnings,
    initial_floor,
    output_caps,
    run_ends,
    running_cost,
)
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.schedules.dispatch import Dispatcher

logger = logging.getLogger("ucac")


class Dive:
    """`state` holds each period's latest solution."""

    def __init__(self, problem: Problem, dispatcher: Dispatcher, x: UnitPoint) -> None:
        self.problem, self.model, self.dispatcher = problem, problem.units, dispatcher
        fleet = self.model.fleet
        self.state = dispatcher.blank(x)
        self.on = fleet.least_on > 0
        self.open = np.ones(self.model.periods, bool)
        self.hopeless = np.zeros(self.model.periods, bool)  # Rejected with every unit free.
        self._ceiling = np.minimum(*output_caps(fleet, fleet.most_on > 0))
        self._released = np.zeros(self.model.periods, bool)  # Where units may also go off.
        self._beyond = np.zeros(self.on.shape)
        # How much each unit is wanted on, or off if negative. A later round outweighs the earlier.
        self._preference: Floats = np.zeros(self.on.shape)
        self._rounds = 0

    @property
    def point(self) -> UnitPoint:
        """The commitment, with the latest dispatch."""
        return self.problem.point(self.on, self.state.x)

    def survey(self, clock: Clock) -> None:
        """The first round, with all units free: those that pay for their starts are kept."""
        model, fleet = self.model, self.model.fleet
        spread = np.maximum(fleet.up[0], tuning.USUAL_RUN_H / model.horizon.hours.mean())
        start = fleet.step_cost[-1] * (fleet.was_on == 0) / np.minimum(spread, model.periods)
        self._solve(self._offers(self._ceiling, self.on, start / model.scale, 0), clock)
        self.hopeless = self.state.slack > 0
        gain = self._earnings()
        wanted = self.state.x[model.units.on] > 0.5
        self.on = self._runs(np.where(wanted, np.maximum(gain, 0), np.minimum(gain, 0)))
        self._preference = 1.0 * self.on

    def resume(self, dispatch: Dispatch) -> None:
        """Go on from this commitment, in the periods that the network rejected."""
        self.state, self.on = dispatch.copy(), dispatch.x[self.model.units.on] > 0.5
        self.state.price[dispatch.rejected] = 0
        self.open, self._preference, self._rounds = dispatch.rejected, 1.0 * self.on, 0

    def switch_all_on(self) -> None:
        """The last resort: every unit runs whenever it may."""
        self._preference[:] = 1
        self._complete()

    def step(self, surcharge: float, least: float, clock: Clock) -> None:
        """One round. A new unit pays a surcharge, and is rounded up from the fraction `least`."""
        model, fleet, on = self.model, self.model.fleet, self.on
        rising, falling = output_caps(fleet, on)
        cap = np.where(on, np.minimum(rising, falling), self._ceiling)
        near = np.vstack([fleet.was_on > 0, on[:-1]]) | np.vstack([on[1:], on[-1:]])
        start = fleet.step_cost[-1] * ~near / np.minimum(fleet.up[0] + 1, model.periods)
        self._solve(self._offers(cap, on, start / model.scale, surcharge), clock)
        share, solved = self.state.x[model.units.on], self.open[:, None]
        longer = solved & (self._beyond > least * np.minimum(fleet.rise, fleet.span) + tuning.TRACE)
        more = solved & ~on & (share > least)
        (before, after), level = run_ends(on), cap + self._beyond
        for edge, limit in ((before, rising), (after, falling)):
            cells = longer & (level > limit + tuning.TRACE) & (edge >= 0) & (edge < len(on))
            more[edge[cells], np.nonzero(cells)[1]] = True
        drop = (1 - share) * (solved & on)
        fewer = (drop > tuning.TRACE) & (drop >= np.minimum(drop.max(axis=1)[:, None], 0.5))
        self._rounds += 1
        self._preference[more], self._preference[fewer] = 2.0**self._rounds, -(2.0**self._rounds)
        if least <= tuning.TRACE:  # Runs that still moved with the prices would reopen periods.
            self._preference[on & (self._preference == 0)] = 1
        if more.any() or fewer.any():
            self._complete()
        stuck = self.open & (self.state.slack > 0)
        unsettled = ((abs(share - on) > tuning.TRACE) | (self._beyond > tuning.TRACE)).any(axis=1)
        unsettled &= (least > tuning.TRACE) | (longer | more | fewer).any(axis=1)
        capped = on & (np.minimum(*output_caps(fleet, self.on)) < cap - tuning.TRACE)
        self.hopeless = np.where(self.open, stuck & self._released, self.hopeless)
        self.open = self.open & (unsettled | stuck & ~self._released)
        self.open |= ((self.on != on) | capped).any(axis=1)
        self._released |= stuck
        logger.debug(
            "Dive: %d on, %d off, %d periods open, %d with slack",
            more.sum(), fewer.sum(), self.open.sum(), stuck.sum(),
        )  # fmt: skip

    def _complete(self) -> None:
        """Give each unit the legal schedule that follows the roundings at the least loss."""
        loss = np.minimum(self._earnings(), 0)
        fleet = self.model.fleet
        switch = (fleet.step_cost[-1] + abs(fleet.stop_cost)) / self.model.scale
        self.on = self._runs(loss - 1e-9 + self._preference * (1 + 2 * switch - loss.sum(axis=0)))

    def _earnings(self) -> Floats:
        fleet = self.model.fleet
        return earnings(
            fleet, self.model.scale, self.model.at_units(self.state.price), self._ceiling
        )[0]

    def _runs(self, gain: Floats) -> Bools:
        return best_runs(self.model, gain)

    def _offers(self, cap: Floats, on: Bools, start: Floats, surcharge: float) -> Offers:
        """Cost curves become parabolas, or chords for a free unit, which would run at its cap."""
        model, fleet = self.model, self.model.fleet
        held = (on & ~self._released[:, None]) | (fleet.least_on > 0)
        reach = np.maximum(self._ceiling, 1e-9)
        base, half, whole = (running_cost(fleet, s * reach) / model.scale for s in (0, 0.5, 1))
        curvature = np.maximum(2 * (whole - 2 * half + base) / reach**2, 0) * held
        own = fleet.cost_on / model.scale + base
        size = abs(fleet.pmin) + self._ceiling + (fleet.qmax - fleet.qmin) / 10
        idle = np.maximum(own - self.state.price[:, fleet.bus].real * fleet.pmin, 0)
        extra = surcharge * (idle + start + tuning.LEAST_SURCHARGE * size)
        limit = tuning.LEAST_PENALTY / 5
        return Offers(
            on=held,
            free=~held & (fleet.most_on > 0),
            on_cost=own + np.where(on, -1, 1) * np.minimum(start + extra, limit * size),
            floor=initial_floor(fleet) * np.logical_and.accumulate(held, axis=0),
            cap=cap,
            slope=(whole - base) / reach - curvature * reach,
            curvature=curvature,
            beyond=np.maximum(self._ceiling - cap, 0),
            beyond_cost=np.minimum((idle + extra) / np.maximum(fleet.rise, 1e-9), limit) + 1e-3,
        )

    def _solve(self, offers: Offers, clock: Clock) -> None:
        periods = np.flatnonzero(self.open).tolist()
        parts = [fractional_window(self.model, offers, t, self.state.x) for t in periods]
        solutions = self.dispatcher.solve([window for window, _ in parts], self.state, 1, clock)
        self.dispatcher.voltage = self.state.voltage.copy()
        for t, (_, beyond), solution in zip(periods, parts, solutions, strict=True):
            self._beyond[t] = gather(solution.x, beyond)
            if not solution.converged:  # Its last iterate means little, and all on is the best bet.
                self.state.price[t], self.state.slack[t] = 0, 0
                self.state.x[self.model.units.on[t]] = offers.on[t] | offers.free[t]
