"""The commitment MILP in a solver, with the cuts that it has learnt.

There are two kinds. The master proves bounds, so it takes only true cuts. A guide is a copy that
heuristics may fill with guesses. Both begin from this class, and neither can stand for the other.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.algebra.builder import gather
from ucac.matrix.algebra.duality import without_tiny
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.cuts.cut import Cut, Source
from ucac.matrix.cuts.patterns import pattern_cut
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.cuts.tangents import cost_tangents, with_epigraphs
from ucac.matrix.devices.model import GroupPoint, Model
from ucac.search import tuning
from ucac.solvers.mip import Goal, Mip, Solution


class GroupSolution(Solution):
    """A solution whose points are known to be those of the grouped model."""

    points: tuple[GroupPoint, ...]
    x: GroupPoint | None


def unsolved() -> GroupSolution:
    """No point and no bound."""
    return cast(GroupSolution, Solution(-np.inf))


@dataclass(frozen=True, eq=False)
class Learnt:
    """The rows beyond the program's own. Arrays are by row."""

    rows: Rows
    cut: NDArray[np.object_]  # The `Cut` that each row belongs to.
    kept: Bools  # The others are on trial.
    period: Ints  # Of a network cut, and else −1.
    network: NetworkCuts  # One for each row that has a period.

    @staticmethod
    def nothing(buses: int) -> Learnt:
        """No rows."""
        none = NetworkCuts.none(buses)
        return Learnt(Rows.stack([]), none.cut, np.zeros(0, bool), np.zeros(0, int), none)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Bools) -> Learnt:
        network = self.network[which[self.period >= 0]]
        return Learnt(
            self.rows[which], self.cut[which], self.kept[which], self.period[which], network
        )

    def __add__(self, other: Learnt) -> Learnt:
        return Learnt(
            Rows.stack([self.rows, other.rows]), np.r_[self.cut, other.cut],
            np.r_[self.kept, other.kept], np.r_[self.period, other.period],
            self.network + other.network if len(other.network) else self.network,
        )  # fmt: skip

    def of_source(self, source: Source) -> Bools:
        """The rows of the cuts from this source."""
        return np.array([cut.source == source for cut in self.cut], bool)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a master and its pool know at one moment. It is plain data, tied to no solver."""

    model: Model
    program: Program
    epigraph: Ints  # (T, G), the columns that stand for the quadratic costs.
    learnt: Learnt
    pool: NetworkCuts

    @staticmethod
    def of(model: Model) -> Snapshot:
        """Before anything is learnt."""
        nothing = Learnt.nothing(model.buses)
        return Snapshot(model, *with_epigraphs(model), nothing, nothing.network)

    def on_model_columns(self) -> Snapshot:
        """Without the network's columns and the binaries of pattern cuts, or any row on those."""
        bare, learnt = Snapshot.of(self.model), self.learnt
        width = bare.program.width
        learnt = learnt[np.diff(learnt.rows.matrix[:, width:].indptr) == 0]
        rows = replace(learnt.rows, matrix=learnt.rows.matrix[:, :width])
        kept = np.ones(len(learnt), bool)
        return replace(bare, learnt=replace(learnt, rows=rows, kept=kept), pool=self.pool)


class CutProgram:
    """Learnt rows are on trial until `settle`, which keeps those that bind."""

    def __init__(self, start: Snapshot, load: Callable[[Program], Mip]) -> None:
        self.model, self.program, self.epigraph = start.model, start.program, start.epigraph
        self.mip = load(self.program)
        self._base = len(self.program.rows)
        self.learnt = Learnt.nothing(self.model.buses)
        self._learn(start.learnt)

    @property
    def network_cuts(self) -> tuple[NetworkCuts, Ints]:
        """The network cuts that it holds, and the period of each."""
        return self.learnt.network, self.learnt.period[self.learnt.period >= 0]

    def add_cuts(self, cuts: NetworkCuts, period: Ints, keep: bool = False) -> None:
        """Add each network cut for its entry of `period`, unless it is there already."""
        new = ~self._holds(cuts, period)
        if new.any():
            cuts, period = cuts[new], period[new]
            rows = cuts.rows(self.model, period)
            self._learn(Learnt(rows, cuts.cut, np.full(len(rows), keep), period, cuts))

    def add_rows(
        self, rows: Rows, source: Source, evidence: object = None, keep: bool = True
    ) -> None:
        """Add rows that make one cut."""
        if count := len(rows):
            content = rows.matrix.data, rows.matrix.indices, rows.lower, rows.upper
            cut, none = Cut.of(content, source, evidence), NetworkCuts.none(self.model.buses)
            cuts = np.full(count, cut, object)
            self._learn(Learnt(rows, cuts, np.full(count, keep), np.full(count, -1), none))

    def add_tangents(self, at: Floats, where: Bools | bool = True, keep: bool = False) -> None:
        """Add tangents to the quadratic costs at these outputs above the minimum, (T, G)."""
        rows = cost_tangents(self.model, self.epigraph, at, np.asarray(where))
        self.add_rows(rows, "cost tangent", keep=keep)

    def forbid(
        self, choices: Ints, values: Floats, source: Source, evidence: object = None
    ) -> None:
        """These choices may not all take these values."""
        self._add_pattern(choices, values, None, 0, source, evidence)

    def _add_pattern(
        self, choices: Ints, values: Floats, cost: Floats | None, least: float, source: Source,
        evidence: object,
    ) -> None:  # fmt: skip
        self.extend(pattern_cut(self.program, choices, values, cost, least), source, evidence)

    def extend(self, wider: Program, source: Source, evidence: object = None) -> None:
        """Take, for good, the rows of a program and the columns that it has beyond this one's."""
        width = self.program.width
        if wider.width > width:
            new = Program.over(wider.lower[width:], wider.upper[width:], Rows.stack([]))
            self.mip.add_columns(replace(new, integer=wider.integer[width:]))
            self.program = replace(wider, rows=self.program.rows, cones=self.program.cones)
        self.add_rows(without_tiny(wider.rows, wider.lower, wider.upper, 1e-9), source, evidence)

    def relax(
        self, pool: NetworkCuts, tolerance: Callable[[float], float], clock: Clock
    ) -> GroupSolution:
        """Solve the LP, adding tangents and pooled cuts while they matter to its bound."""
        solution = cast(GroupSolution, self.mip.relax(clock))
        for _ in range(tuning.SEPARATIONS):
            x = solution.x
            if x is None or not self.separate(x, pool, tolerance(solution.bound) / 4):
                break
            latest = cast(GroupSolution, self.mip.relax(clock))
            if latest.bound == -np.inf:
                return replace(latest, bound=solution.bound)
            solution = latest
        return solution

    def solve(self, goal: Goal, clock: Clock) -> GroupSolution:
        """Solve the MILP."""
        return cast(GroupSolution, self.mip.solve(goal, clock))

    def relax_holding(self, columns: Ints, x: GroupPoint, clock: Clock) -> GroupSolution:
        """Solve the LP once, with these choices as in x."""
        with self.fixing(columns, x):
            return cast(GroupSolution, self.mip.relax(clock))

    def value(self, x: GroupPoint) -> float:
        """The objective at one of its points."""
        return float(self.program.cost[: len(x)] @ x)

    def separate(
        self, x: GroupPoint, pool: NetworkCuts, tolerance: float, keep: bool = False
    ) -> bool:
        """Add the tangents and pooled cuts that x breaks, if that is worth `tolerance` in all."""
        model, before = self.model, len(self.learnt)
        short = np.where(self.epigraph >= 0, model.quadratic_costs(x) - gather(x, self.epigraph), 0)
        if short[short > tuning.VIOLATED].sum() > tolerance:
            where = short > max(tolerance / short.size, tuning.VIOLATED)
            self.add_tangents(model.output(x), where, keep)
        if len(pool):
            violation = pool.violations(model, x)
            best, worst = violation.argmax(axis=0), violation.max(axis=0)
            # Tiny coefficients were dropped from the rows, so x may break a cut that is in already.
            period = np.flatnonzero(worst > max(tolerance / model.periods, tuning.VIOLATED))
            period = period[~self._holds(pool[best[period]], period)]
            if worst[period].sum() > tolerance:
                self.add_cuts(pool[best[period]], period, keep)
        return len(self.learnt) > before

    def settle(self, x: GroupPoint | None, room: float = 1e-6) -> None:
        """Keep the rows on trial that are within `room` of binding at x, and drop the others."""
        if x is not None and len(self.learnt):
            self.drop(~self.learnt.kept & (self.learnt.rows.violation(x) <= -room))
        self.learnt = replace(self.learnt, kept=np.ones(len(self.learnt), bool))

    @contextmanager
    def fixing(self, columns: Ints, x: GroupPoint) -> Iterator[None]:
        """Hold these choices at their whole values in x for a while."""
        columns = columns.ravel()
        values = np.round(x[columns])
        self.mip.set_bounds(columns, values, values)
        try:
            yield
        finally:
            self.mip.set_bounds(columns, self.program.lower[columns], self.program.upper[columns])

    def drop(self, rows: Bools) -> None:
        """Remove these of the learnt rows."""
        self.mip.delete_rows(self._base + np.flatnonzero(rows))
        self.learnt = self.learnt[~rows]

    def _holds(self, cuts: NetworkCuts, period: Ints) -> Bools:
        own, own_period = self.network_cuts
        held = {(cut.id, t) for cut, t in zip(own.cut, own_period, strict=True)}
        return np.array([(c.id, t) in held for c, t in zip(cuts.cut, period, strict=True)], bool)

    def _learn(self, new: Learnt) -> None:
        if len(new):
            self.mip.add_rows(new.rows)
            self.learnt += new
