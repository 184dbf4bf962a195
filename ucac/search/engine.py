"""Sets up one solve, and keeps what the next one can use."""

from __future__ import annotations

from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.clock import Clock
from ucac.matrix.problem import Problem
from ucac.matrix.scaling import conditioned, expected_scale
from ucac.options import Options
from ucac.result import Schedule
from ucac.search.bounds.pool import Workshop
from ucac.search.diagnosis import causes
from ucac.search.outer import run as run_outer
from ucac.search.published import run as run_published
from ucac.search.running.incumbent import Ledger
from ucac.search.running.supervisor import single_threaded_blas
from ucac.search.running.workers import Workers
from ucac.search.steps import Search
from ucac.solvers import conic, ipopt
from ucac.solvers.mip import choose_backend


class Engine:
    """The solvers, the workers and the workshop of one `Solver`."""

    def __init__(self, options: Options, client: Any) -> None:
        self.options = options
        self.workers = Workers(options.workers, client)
        self.backend = choose_backend(options.solver, options.seed, self.workers.count)
        self.workshop: Workshop | None = None

    @property
    def versions(self) -> dict[str, str]:
        """The name and version of each solver."""
        mip = {self.backend.name: self.backend.version}
        return mip | {"clarabel": conic.VERSION, "ipopt": ipopt.VERSION}

    def run(
        self, case: Case, fixed: Floats | None, warm: Schedule | None, ledger: Ledger, clock: Clock
    ) -> None:
        """Search until the ledger is closed or the clock runs out."""
        with single_threaded_blas():
            scale = expected_scale(case)
            case, grid = conditioned(case, scale.base_mva)
            if self.workshop is None or not self.workshop.grid.covers(grid):
                self.workshop = Workshop(grid, strengthened=self.options.method != "paper")
            problem = Problem.of(case, grid, fixed, scale.price)
            published = self.options.method == "paper"
            search = Search(
                problem.ungrouped() if published else problem,
                self.workshop, self.workers, self.backend, self.options, ledger, clock,
            )  # fmt: skip
            program = problem.units.program
            if (grid.angle_min > grid.angle_max).any() or (program.lower > program.upper).any():
                ledger.prove(np.inf)
            else:
                (run_published if published else run_outer)(search, _warm_point(search, warm))
            if ledger.result.status == "infeasible":
                ledger.explain(causes(search))


def _warm_point(search: Search, warm: Schedule | None) -> Floats | None:
    """The commitment and dispatch of an earlier schedule, if it is legal here."""
    model, base = search.problem.units, search.problem.case.base_mva
    if (
        warm is None
        or warm.on.shape != model.units.on.shape
        or warm.charge_mw.shape != model.storage.charge.shape
    ):
        return None
    point = search.problem.point(warm.on.astype(bool), 1.0 * (warm.charge_mw > warm.discharge_mw))
    if not search.problem.is_legal(point):
        return None
    above = np.nan_to_num(warm.p_mw / base - model.fleet.pmin) * warm.on
    point[model.units.above[model.units.above >= 0]] = above[model.units.above >= 0]
    voltage = warm.vm_pu * np.exp(1j * np.radians(warm.va_deg))
    if voltage.shape == search.dispatcher.voltage.shape and (abs(voltage) > 0).all():
        search.dispatcher.start_from(voltage, np.arange(model.periods))
    return point
