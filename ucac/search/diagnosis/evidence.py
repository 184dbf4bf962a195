"""What a search without a schedule leaves behind, and words for its places."""

from __future__ import annotations

from dataclasses import dataclass

from ucac.arrays import Bools, Ints
from ucac.case import Case
from ucac.matrix.grid import Grid
from ucac.matrix.model import Model
from ucac.phrases import some, spans
from ucac.search.bounds.lower import LowerBound
from ucac.search.local import Dispatch
from ucac.search.running.run import Run


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a search that found no schedule leaves behind."""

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


def names_of(names: tuple[str, ...], which: Ints) -> str:
    return some([names[i] for i in which], 8)


def periods_of(mask: Bools) -> str:
    """Such as "periods 1-3, 7"."""
    return f"period{'s' if mask.sum() > 1 else ''} {spans(mask, len(mask))}"
