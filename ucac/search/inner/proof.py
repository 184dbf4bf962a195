"""The state of an inner algorithm on one window, and the steps that both of them share."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.algebra.duality import proven_bound, proves_infeasible
from ucac.matrix.algebra.program import Program
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv
from ucac.matrix.relaxation.lifting import Lifting
from ucac.matrix.relaxation.period import Network
from ucac.search import tuning
from ucac.search.running.workers import Workers
from ucac.search.subproblems.local import needed_slack
from ucac.search.subproblems.steps import stepped_optimum
from ucac.solvers.backend import Backend

T = TypeVar("T")


@dataclass(eq=False)
class Proof:
    """No AC dispatch of the window costs less than `bound`, and one costs `value`."""

    bound: float = -np.inf
    value: float = np.inf
    voltage: Complexes | None = None  # Of that dispatch, if the inner algorithm found it.
    finished: bool = False
    state: Any = None  # What the algorithm needs to go on.

    def frozen(self) -> Proof:
        """A copy that later work leaves alone, to stand as the evidence for a cut."""
        return replace(self, state=copy.copy(self.state))

    def try_local(
        self, backend: Backend, rpqv: Rpqv, lifting: Lifting, window: Window, x: Floats,
        clock: Clock,
    ) -> None:  # fmt: skip
        """Solve (SP) from a solution of the window's relaxation."""
        split = len(window.periods) * lifting.width
        start = np.array([lifting.voltage(z) for z in x[:split].reshape(-1, lifting.width)])
        dispatch = x[split : split + window.program.width]
        local, _ = stepped_optimum(
            backend, rpqv, window, dispatch, start, tuning.LAST_RESORT, clock
        )
        if local.converged and not needed_slack(rpqv.grid, local).any():
            value = window.program.value(local.x)
            if value < self.value - 1e-6 * (1 + abs(value)):
                self.value, self.voltage = value, local.voltage


Networks = Callable[[Ints], Network]  # The relaxation of these periods.
Inner = Callable[..., Proof]  # An inner algorithm: `branch_and_bound` or `refine_partitions`.


class Team:
    """Solves the cone programs of one inner algorithm: on these workers, or else in turn."""

    def __init__(self, workers: Workers | None = None, clock: Clock | None = None) -> None:
        self._workers, self._clock = workers, clock or Clock()
        self.size = workers.count if workers else 1

    def map(self, task: Callable[..., T], jobs: list[tuple], clock: Clock) -> list[T]:
        """The answers. Workers finish every job, and stop only for the clock of the whole run."""
        if self._workers is None:
            return [task(*job, clock) for job in jobs]
        later = [partial(tuple, job) for job in jobs]
        return self._workers.in_processes(task, later, self._clock)


ALONE = Team()


def in_turns(
    workers: Workers, inner: Inner, jobs: list[tuple], clock: Clock, work: float
) -> list[Proof]:
    """Run an inner algorithm on these jobs, with about this much work for each worker."""
    if 2 * len(jobs) <= workers.count:
        team = Team(workers, clock)
        return [inner(*job, clock.budget(work / len(jobs)), team) for job in jobs]
    share = work * min(workers.count / len(jobs), 1)
    return workers.in_threads(_run_for, [(inner, share, *job) for job in jobs], clock)


def _run_for(inner: Inner, work: float, *job: object) -> Proof:
    """The period task of an inner algorithm."""
    *arguments, clock = job
    assert isinstance(clock, Clock)
    return inner(*arguments, clock.budget(work), ALONE)


def relaxed(
    backend: Backend, program: Program, bounded: Bools, clock: Clock, enough: float = 0.0
) -> tuple[float, Floats | None]:
    """A proven bound of a cone program, inf if it is infeasible, and the solver's point."""
    solution = backend.solve_cones(program, clock, bounded, enough=enough)
    if not solution.converged and proves_infeasible(program, solution.duals):
        return np.inf, None
    return proven_bound(program, solution.duals), None if solution.looks_infeasible else solution.x


def proven_range(
    backend: Backend, program: Program, bounded: Bools, form: Floats, clock: Clock
) -> tuple[float, float]:
    """OBBT: the least and the most of form·x. They cross if the program is infeasible."""
    if clock.expired:
        return -np.inf, np.inf
    solve = partial(relaxed, backend, bounded=bounded, clock=clock, enough=tuning.ROUGH_RANGES)
    least = solve(program.with_cost(form))[0]
    most = -np.inf if least == np.inf else -solve(program.with_cost(-form))[0]
    return least - 1e-9, most + 1e-9
