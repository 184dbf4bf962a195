"""Finds the state after every outage of a schedule: by a power flow, and else by a small NLP."""

from __future__ import annotations

import logging
from dataclasses import replace
from functools import partial

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.clock import Clock
from ucac.matrix.after import Aftermath, aftermaths
from ucac.matrix.network.rpqv import rpqv_of, use_at
from ucac.matrix.relaxation.period import network_of
from ucac.outcome import Schedule
from ucac.search import tuning
from ucac.search.running.workers import Workers
from ucac.search.security.flows import screen_period
from ucac.search.subproblems.local import local_optimum
from ucac.search.subproblems.pricing import price_period, shortfall
from ucac.solvers.backend import Backend

logger = logging.getLogger("ucac")


class Screen:
    """Arrays are by period and contingency. A state is `open` while it breaks some limit."""

    def __init__(
        self, case: Case, schedule: Schedule, tolerance: float, workers: Workers, backend: Backend,
        clock: Clock,
    ) -> None:  # fmt: skip
        self._case, self._schedule, self._workers, self._clock = case, schedule, workers, clock
        self._periods, self._allowed = aftermaths(case, schedule, tolerance), tolerance / 2
        self._backend = backend
        before = np.array([period.voltage for period in self._periods])
        self.voltage = np.repeat(before[:, None], len(case.contingencies.name), axis=1)
        self.excess = np.full(self.voltage.shape[:2], np.inf)
        self.slack = np.zeros(self.excess.shape)  # What the NLP lacked, where it found no state.

    @property
    def open(self) -> Bools:
        """Where no state is known."""
        return self.excess > self._allowed

    def take(self, outages: Ints, voltage: Complexes) -> None:
        """Take these states, (T, outages, B), for what they are worth."""
        self.voltage[:, outages] = voltage
        for t, period in enumerate(self._periods):
            self.excess[t, outages] = period.excess(outages, voltage[t])

    def flow(self, among: Bools, start: Complexes | None = None) -> None:
        """Try a power flow for these of the open states, from the schedule's voltages or others."""
        wanted = [(t, np.flatnonzero(row)) for t, row in enumerate(self.open & among) if row.any()]
        start = self.voltage if start is None else start
        jobs = [(self._periods[t], outages, start[t, outages]) for t, outages in wanted]
        answers = self._workers.in_threads(screen_period, jobs, self._clock)
        for (t, outages), (voltage, excess) in zip(wanted, answers, strict=True):
            better = excess < self.excess[t, outages]
            self.voltage[t, outages[better]] = voltage[better]
            self.excess[t, outages[better]] = excess[better]

    def optimise(self, among: Bools) -> None:
        """Let every unit correct, for these of the open states that have had no such try."""
        cells = np.argwhere(among & self.open & (self.slack == 0)).tolist()
        jobs = [partial(tuple, (self._periods[t], c, self.voltage[t, c])) for t, c in cells]
        answers = self._workers.in_processes(partial(corrected, self._backend), jobs, self._clock)
        for (t, c), (voltage, excess, slack) in zip(cells, answers, strict=True):
            self.voltage[t, c], self.excess[t, c] = voltage, excess
            self.slack[t, c] = max(slack, self._allowed) * (excess > self._allowed)
        logger.debug("%d outage NLPs, %d failed in all", len(cells), (self.slack > 0).sum())

    def worst_periods(self) -> Bools:
        """For each contingency, the period that seems the hardest."""
        load = np.array([-period.fixed.real.sum() for period in self._periods])[:, None]
        hardness = np.minimum(self.excess, 1e3) + 1e-9 * load
        return np.arange(len(load))[:, None] == hardness.argmax(axis=0)

    def impossible(self) -> Bools:
        """The open states that a relaxation proves not to exist."""
        cells, proven = np.argwhere(self.open), np.zeros(self.excess.shape, bool)
        jobs = [(self._backend, self._periods[t], c) for t, c in cells.tolist()]
        proven[tuple(cells.T)] = self._workers.in_threads(refuted, jobs, self._clock)
        return proven

    def secured(self) -> Schedule:
        """The schedule with its states, which are NaN where they are open."""
        case, every = self._case, np.arange(len(self._case.contingencies.name))
        voltage = np.where(self.open[:, :, None], np.nan, self.voltage)
        power = np.array([p.outputs(every, v) for p, v in zip(self._periods, voltage, strict=True)])
        tables = case.generators, case.condensers, case.storage, case.dc_lines
        ends = np.cumsum([len(table.name) for table in tables])
        units, condensers, storage, sending, receiving = np.split(power * case.base_mva, ends, 2)
        return replace(
            self._schedule,
            outage_p_mw=units.real.copy(),
            outage_q_mvar=units.imag.copy(),
            outage_vm_pu=abs(voltage),
            outage_va_deg=np.angle(voltage, deg=True),
            outage_condenser_q_mvar=condensers.imag.copy(),
            outage_storage_q_mvar=storage.imag.copy(),
            outage_dc_q_from_mvar=sending.imag.copy(),
            outage_dc_q_to_mvar=receiving.imag.copy(),
        )


def corrected(
    backend: Backend, period: Aftermath, outage: int, start: Complexes, clock: Clock
) -> tuple[Complexes, float, float]:
    """The task for one state: its best voltages, their excess, and the power that they lack."""
    grid, window = period.problem(outage)
    use: Floats = use_at(grid, start)
    middle = (window.program.lower + window.program.upper) / 2
    rpqv = rpqv_of(grid, use > tuning.FLOW_WATCH)
    solution, _ = local_optimum(backend, rpqv, window, middle, start[None], 1, clock)
    excess = period.excess(np.array([outage]), solution.voltage)[0]
    return solution.voltage[0], float(excess), float(abs(solution.slack).sum())


def refuted(backend: Backend, period: Aftermath, outage: int, clock: Clock) -> bool:
    """The task that tries to prove that there is no state, not even to the checker's tolerance."""
    grid, window = period.problem(outage)
    network, free = network_of(grid, tuning.LARGEST_CLIQUE), np.zeros(grid.buses, complex)
    pricing = price_period(backend, network, window, free, tuning.PROBING_STIFFNESS, 0.0, clock)
    return bool(shortfall(window, pricing) > 10 * grid.tolerance * abs(pricing.price).sum())
