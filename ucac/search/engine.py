"""Sets up one solve, and keeps what the next one can use."""

from __future__ import annotations

from typing import Any

from ucac.arrays import Floats
from ucac.case import Case
from ucac.clock import Clock
from ucac.matrix.grid import grid_of
from ucac.options import Options
from ucac.result import Schedule
from ucac.search.ledger import Ledger
from ucac.search.outer import Search
from ucac.search.problem import Problem
from ucac.search.supervisor import single_threaded_blas
from ucac.search.workers import Workers
from ucac.search.workshop import Workshop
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
            grid = grid_of(case)
            if self.workshop is None or not self.workshop.grid.same_as(grid):
                self.workshop = Workshop(grid, strengthened=self.options.method != "paper")
            problem = Problem.of(case, grid, fixed)
            search = Search(
                problem, self.workshop, self.workers, self.backend, self.options, ledger, clock
            )
            search.run()
