"""The choice of a mixed-integer solver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ucac.matrix.program import Program
from ucac.solvers import gurobi, highs
from ucac.solvers.checked import CheckedMip
from ucac.solvers.mip import Mip


@dataclass(frozen=True)
class Backend:
    """Opens programs in one solver."""

    name: str
    version: str
    seed: int = 0
    threads: int = 1
    licence: gurobi.Licence = field(default_factory=gurobi.Licence, compare=False)

    @contextmanager
    def session(self) -> Iterator[None]:
        """The programs opened meanwhile share one licence, and end with it."""
        with self.licence.held():
            yield

    def open(self, program: Program) -> Mip:
        """Load the linear part, and the second-order cones if the solver has them."""
        return CheckedMip(program, self.open_unchecked)

    def open_unchecked(self, program: Program) -> Mip:
        """The same for a program whose bounds nobody reads."""
        if self.name == "gurobi":
            return gurobi.GurobiMip(program, self.licence, self.seed, self.threads)
        return highs.HighsMip(program, self.seed, self.threads)


def choose_backend(name: str, seed: int = 0, threads: int = 1) -> Backend:
    """The solver of that name. "auto" is Gurobi only under a licence without a size limit."""
    if name == "gurobi" or (name == "auto" and gurobi.fully_licensed()):
        return Backend("gurobi", gurobi.version(), seed, threads)
    return Backend("highs", highs.version(), seed, min(threads, 8))
