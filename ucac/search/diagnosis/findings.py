"""What a search without a schedule leaves behind."""

from __future__ import annotations

from dataclasses import dataclass

from ucac.case import Case
from ucac.matrix.devices.model import Dispatch, Model
from ucac.matrix.network.grid import Grid
from ucac.search.bounds.lower import LowerBound
from ucac.search.running.run import Run


@dataclass(frozen=True, eq=False)
class Findings:
    """The run, its master and cuts, and the dispatches that it tried."""

    run: Run
    lower: LowerBound
    tried: list[Dispatch]

    @property
    def case(self) -> Case:
        """On the base of the solve."""
        return self.lower.problem.case

    @property
    def model(self) -> Model:
        """Unit by unit."""
        return self.lower.problem.units

    @property
    def grid(self) -> Grid:
        """The network."""
        return self.lower.pool.grid

    def after(self, state: int) -> str:
        """Words for a state of the grid, and none for the intact one."""
        if not state:
            return ""
        return f" after the outage '{self.case.contingencies.name[self.grid.outages[state - 1]]}'"
