"""Which solvers a solve uses, and in what order they are tried."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.algebra.hermitian import fits
from ucac.matrix.algebra.program import Program
from ucac.matrix.algebra.steep import flattened
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv
from ucac.solvers import barrier, conic, gurobi, highs, interior, ipopt
from ucac.solvers.checked import CheckedMip
from ucac.solvers.conic import ConeSolution
from ucac.solvers.licence import Licence, fully_licensed, gurobi_version
from ucac.solvers.mip import Mip
from ucac.solvers.nlp import LocalSolution, Nlp
from ucac.version import __version__

# Ipopt can take minutes to fail where our solver has failed twice. So it then gets this many times
# the work of the second try, or this least work.
IPOPT_SHARE, IPOPT_LEAST_WORK = 6, 5.0
VERSIONS: dict[str, Callable[[], str]] = {
    "highs": highs.version,
    "gurobi": gurobi_version,
    "ipopt": lambda: ipopt.VERSION,
    "clarabel": lambda: conic.VERSION,
    "ucac-nlp": lambda: __version__,
    "ucac-sdp": lambda: __version__,
}


@dataclass(frozen=True)
class Backend:
    """The solvers for MILPs, NLPs and cone programs. Each charges its work to the clock given."""

    name: str = "highs"  # Of the LP and MILP solver.
    seed: int = 0
    threads: int = 1
    newton_tries: int = 0  # Of our NLP solver before Ipopt. It has two ways to try.
    hermitian_from: float = math.inf  # Columns from which our SDP solver goes before Clarabel.
    licence: Licence = field(default_factory=Licence, compare=False, repr=False)

    def versions(self, names: Iterable[str]) -> dict[str, str]:
        """The version of each of these solvers, in a fixed order."""
        return {name: VERSIONS[name]() for name in sorted(set(names), key=list(VERSIONS).index)}

    @contextmanager
    def session(self) -> Iterator[None]:
        """The programs opened meanwhile share one licence, and end with it."""
        with self.licence.held():
            yield

    def open(self, program: Program) -> Mip:
        """Load the linear part, and the second-order cones if the solver has them."""
        return CheckedMip(program, self.open_unchecked, self.solve_cones)

    def open_unchecked(self, program: Program) -> Mip:
        """The same for a program whose bounds nobody reads."""
        if self.name == "gurobi":
            return gurobi.GurobiMip(program, self.licence, self.seed, self.threads)
        return highs.HighsMip(program, self.seed, self.threads)

    def central_multipliers(self, program: Program, clock: Clock) -> Floats | None:
        """An LP's row multipliers from the middle of their optimal face, not from a vertex."""
        return highs.central_multipliers(program, self.threads, clock)

    def solve_local(
        self, rpqv: Rpqv, window: Window, x: Floats, voltage: Complexes, penalty: float,
        clock: Clock,
    ) -> LocalSolution:  # fmt: skip
        """A local optimum near this dispatch and these voltages, (K, B). Slack costs `penalty`."""
        nlp, grid = Nlp(rpqv, window, penalty), rpqv.grid
        if self.newton_tries >= 1:
            solution = barrier.solve(nlp, nlp.start(x, voltage), barrier.BOLD, clock)
            if solution.converged or clock.expired:
                return solution
        if self.newton_tries >= 2:
            # Slack at the devices alone may not hold a load's voltage, so every bus gets some.
            everywhere = np.setdiff1d(np.arange(grid.buses), grid.links.inner)
            nlp, before = Nlp(rpqv, replace(window, device_buses=everywhere), penalty), clock.work
            solution = barrier.solve(nlp, nlp.start(x, voltage), barrier.CAREFUL, clock)
            if solution.converged or clock.expired:
                return solution
            clock = clock.budget(max(IPOPT_SHARE * round(clock.work - before, 6), IPOPT_LEAST_WORK))
        return ipopt.solve(nlp, nlp.start(x, voltage), clock)

    def solve_cones(
        self, program: Program, clock: Clock, bounded: Bools, tolerance: float = 1e-8,
        enough: float = 0.0,
    ) -> ConeSolution:  # fmt: skip
        """Solve a continuous cone program.

        Only the bounds of the `bounded` columns go to the solver: the others' must never bind.
        Our own solver may stop once its relative error is down to `enough`.
        """
        if (flat := flattened(program)) is not None:
            bounded = np.r_[bounded, np.zeros(len(flat.size), bool)]
            solution = self.solve_cones(flat.program, clock, bounded, tolerance, enough)
            x, duals = solution.x[: program.width], flat.duals(solution.duals)
            return replace(solution, x=x, duals=duals)
        if program.width >= self.hermitian_from and fits(program):
            solution = interior.solve(program, clock, bounded, tolerance, enough)
            if not solution.failed or clock.expired:
                return solution
        return conic.solve(program, clock, bounded, tolerance)


def choose_backend(name: str, seed: int = 0, threads: int = 1) -> Backend:
    """With the MILP solver of that name. "auto" is Gurobi only under a full licence."""
    if name == "gurobi" or (name == "auto" and fully_licensed()):
        gurobi_version()  # Raises if it is not installed.
        return Backend("gurobi", seed, threads)
    return Backend("highs", seed, min(threads, 8))
