"""Judges any schedule against a case's outages, also one that was made without them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools
from ucac.case import Case
from ucac.case.data import Contingencies
from ucac.case.outages import check_state_size
from ucac.check import check_schedule
from ucac.check.matching import schedule_to_judge
from ucac.check.outages import NO_STATE
from ucac.clock import Clock
from ucac.errors import InputError
from ucac.options import Options
from ucac.result import Result, Schedule

Places = tuple[tuple[str, int], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Security:
    """Each entry of the two lists is a contingency and a period, counted from 1."""

    schedule: Schedule  # With the states that were found. Each has passed the checker.
    impossible: Places  # A relaxation proves that there is no state.
    not_found: Places  # No state was found, though one may exist.

    @property
    def secure(self) -> bool:
        """Whether every outage has a state in every period."""
        return not (self.impossible or self.not_found)

    def __repr__(self) -> str:
        lacking = f"{len(self.impossible)} states impossible, {len(self.not_found)} not found"
        return f"<Security: {'secure' if self.secure else lacking}>"


def check_outages(
    case: Case, schedule: Schedule | Result, *, workers: int | None = None
) -> Security:
    """Look for the state after each of the case's contingencies, in each period of a schedule.

    States that the schedule already has are the first guess. A result is matched to the case by
    time and name.

    Raises:
        InputError: The schedule breaks a rule before any outage.
    """
    from ucac.matrix.scaling import conditioned, expected_scale
    from ucac.search.running.supervisor import single_threaded_blas
    from ucac.search.running.workers import Workers
    from ucac.search.security.screen import Screen
    from ucac.search.strategy import choose_strategy
    from ucac.solvers.backend import Backend

    schedule = schedule_to_judge(case, schedule)
    check_state_size(case)
    intact = check_schedule(replace(case, contingencies=Contingencies()), schedule)
    if not intact.feasible:
        raise InputError(f"the schedule fails before any outage. {intact.violations[0]}")
    if not (names := case.contingencies.name):
        return Security(schedule, (), ())
    rebased, grid = conditioned(case, expected_scale(case).base_mva)
    options = Options(workers=workers)
    team = Workers(options.workers)
    backend = choose_strategy(options, "highs", grid.buses, case.periods).applied_to(Backend())
    try:
        with single_threaded_blas():
            screen = Screen(rebased, schedule, grid.tolerance, team, backend, Clock())
            everywhere = screen.open
            if schedule.outage_vm_pu.shape == screen.voltage.shape:
                given = schedule.outage_vm_pu * np.exp(1j * np.radians(schedule.outage_va_deg))
                screen.take(np.arange(len(names)), np.where(abs(given) > 0, given, screen.voltage))
            screen.flow(everywhere)
            screen.optimise(everywhere)
            for violation in check_schedule(case, screen.secured()).violations:
                if violation.rule != NO_STATE and violation.period and violation.outage:
                    screen.excess[violation.period - 1, names.index(violation.outage)] = np.inf
            impossible = screen.impossible()
    finally:
        team.close()

    def places(cells: Bools) -> Places:
        return tuple((names[c], t + 1) for c, t in np.argwhere(cells.T).tolist())

    return Security(screen.secured(), places(impossible), places(screen.open & ~impossible))
