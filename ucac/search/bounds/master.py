"""The master problem: the commitment MILP and the rows that it has learnt."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.builder import gather
from ucac.matrix.cuts import (
    Indicators,
    NetworkCuts,
    cone_planes,
    cost_tangents,
    indicators,
    pattern_cut,
    violated_planes,
    with_epigraphs,
)
from ucac.matrix.duality import Duals, without_tiny
from ucac.matrix.model import Model
from ucac.matrix.network import Network, whole_master
from ucac.matrix.program import Program, Rows
from ucac.search import tuning
from ucac.solvers.mip import Goal, Mip, Solution

FIRST_TANGENTS = 100.0  # The farthest out: a unit without a real Pmax gets more as needed.


class Master:
    """With a `network` this is the conic master, the paper's (M); without, the cuts master.

    Learnt rows are on trial until `settle`, which keeps those that bind.
    """

    def __init__(
        self, model: Model, load: Callable[[Program], Mip], network: Network | None = None
    ) -> None:
        self.model, self.network = model, network
        linear, self.epigraph = with_epigraphs(model)
        self.program = whole_master(linear, model, network) if network else linear
        self.mip = load(self.program)
        self._base = len(self.program.rows)
        self._learnt = Rows.stack([], self.program.width)
        self._kept = np.zeros(0, bool)
        self._period = np.zeros(0, int)  # Of each learnt row that is a network cut, else -1.
        self._cuts = NetworkCuts(np.zeros((0, model.buses), complex), np.zeros(0))
        self._exempt = np.zeros(0, bool)  # The learnt rows that are meant to shut schedules out.
        self._indicators: list[Indicators] = []
        for share in (0.5, 1.0):
            self.add_tangents(share * np.minimum(model.fleet.span, FIRST_TANGENTS), keep=True)
        self._first = len(self._learnt)

    @property
    def learnt(self) -> tuple[Rows, Bools]:
        """The learnt rows, and which of them are integer cuts."""
        return self._learnt, self._exempt

    @property
    def network_cuts(self) -> tuple[NetworkCuts, Ints]:
        """The network cuts in the master, and the period of each."""
        return self._cuts, self._period[self._period >= 0]

    def copy(self, load: Callable[[Program], Mip]) -> Master:
        """A cuts master that knows this one's network cuts, for rows that may not be true."""
        twin = Master(self.model, load)
        twin.add_cuts(*self.network_cuts, keep=True)
        others = self._learnt[self._period < 0][self._first :]
        others = others[np.diff(others.matrix[:, twin.program.width :].indptr) == 0]
        twin.add_rows(replace(others, matrix=others.matrix[:, : twin.program.width]))
        return twin

    def add_cuts(self, cuts: NetworkCuts, period: Ints, keep: bool = False) -> None:
        """Add each network cut for its entry of `period`, unless it is there already."""
        new = ~self._holds(cuts, period)
        self._add_new_cuts(cuts[new], period[new], keep)

    def _add_new_cuts(self, cuts: NetworkCuts, period: Ints, keep: bool) -> None:
        self._cuts += cuts
        self._learn(cuts.rows(self.model, period), keep, period)

    def add_rows(self, rows: Rows) -> None:
        """Add rows on the model's columns for good."""
        self._learn(rows, True)

    def add_tangents(self, at: Floats, where: Bools | bool = True, keep: bool = False) -> None:
        """Add tangents to the quadratic costs at these outputs above the minimum, (T, G)."""
        self._learn(cost_tangents(self.model, self.epigraph, at, np.asarray(where)), keep)

    def add_cone_planes(self, periods: Ints, duals: list[Duals]) -> None:
        """Approximate the conic master's cones where these periods' multipliers press on them."""
        if self.network is None or self.mip.native_cones:
            return
        blocks = []
        for number, cones in enumerate(self.program.cones):
            normals = np.array([d.cones[number] for d in duals]).reshape(-1, cones.size)
            each = len(cones) // self.model.periods
            which = (periods[:, None] * each + np.arange(each)).ravel()
            pressed = normals[:, 0] > 1e-6
            blocks.append(cone_planes(cones, which[pressed], -normals[pressed, 1:]))
        rows = Rows.stack(blocks, self.program.width)
        self._learn(without_tiny(rows, self.program.lower, self.program.upper, 1e-9), False)

    def add_pattern_cut(self, periods: Ints, x: Floats, cost: Floats | None, least: float) -> None:
        """While these periods' commitment is x's, their dispatch costs at least `least`.

        `cost` is linear, on the model's columns; the periods' quadratic costs come on top. With no
        cost, the commitment is forbidden.
        """
        choices, width = self.model.choices[periods].ravel(), self.program.width
        if cost is not None:
            cost = np.r_[cost, np.zeros(width - len(cost))]
            cost[self.epigraph[periods][self.epigraph[periods] >= 0]] = 1
        self._add_pattern(choices, np.round(x[choices]), cost, least)

    def forbid(self, choices: Ints, values: Floats) -> None:
        """These choices may not all take these values."""
        self._add_pattern(choices, values, None, 0)

    def remove(self, x: Floats) -> None:
        """The integer cut (IC), which takes x's commitment out although it may be feasible."""
        self.add_pattern_cut(np.arange(self.model.periods), x, None, 0)
        self._exempt[-1] = True

    def with_indicators(self, x: Floats) -> Floats:
        """A point in the columns that the master began with, and then those of pattern cuts."""
        return np.concatenate([x, *(each.at(x) for each in self._indicators)])

    def _add_pattern(
        self, choices: Ints, values: Floats, cost: Floats | None, least: float
    ) -> None:
        self._indicators.append(indicators(self.program, choices, values))
        self.extend(pattern_cut(self.program, choices, values, cost, least))

    def extend(self, wider: Program) -> None:
        """Take, for good, the rows of a program and the columns that it has beyond the master's."""
        width = self.program.width
        if wider.width > width:
            new = Program.over(wider.lower[width:], wider.upper[width:], Rows.stack([]))
            self.mip.add_columns(replace(new, integer=wider.integer[width:]))
            self.program = replace(wider, rows=self.program.rows, cones=self.program.cones)
        self._learn(without_tiny(wider.rows, wider.lower, wider.upper, 1e-9), True)

    def relax(
        self, pool: NetworkCuts, tolerance: Callable[[float], float], clock: Clock
    ) -> Solution:
        """Solve the LP, adding tangents and pooled cuts while they matter to its bound."""
        solution = self.mip.relax(clock)
        for _ in range(tuning.SEPARATIONS):
            if solution.x is None or not self.separate(
                solution.x, pool, tolerance(solution.bound) / 4
            ):
                break
            latest = self.mip.relax(clock)
            if latest.bound == -np.inf:
                return replace(latest, bound=solution.bound)
            solution = latest
        return solution

    def solve(self, goal: Goal, clock: Clock) -> Solution:
        """Solve the MILP."""
        return self.mip.solve(goal, clock)

    def completed(self, x: Floats, clock: Clock) -> Solution:
        """The LP with x's commitment."""
        with self.fixing(self.model.choices.ravel(), x):
            return self.mip.relax(clock)

    def value(self, x: Floats) -> float:
        """The master's objective at one of its points."""
        return float(self.program.cost[: len(x)] @ x)

    def separate(self, x: Floats, pool: NetworkCuts, tolerance: float, keep: bool = False) -> bool:
        """Add the known rows that x breaks, if that is worth `tolerance` in all."""
        model, before = self.model, len(self._learnt)
        at = model.output(x)
        curved = model.fleet.cost_quadratic / model.scale * at * gather(x, model.units.above)
        short = np.where(self.epigraph >= 0, curved - gather(x, self.epigraph), 0)
        if short[short > tuning.VIOLATED].sum() > tolerance:
            self.add_tangents(at, short > max(tolerance / short.size, tuning.VIOLATED), keep)
        if len(pool):
            violation = pool.violations(model, x)
            best, worst = violation.argmax(axis=0), violation.max(axis=0)
            # Tiny coefficients were dropped from the rows, so a cut that is in may still show.
            period = np.flatnonzero(worst > max(tolerance / model.periods, tuning.VIOLATED))
            period = period[~self._holds(pool[best[period]], period)]
            if worst[period].sum() > tolerance:
                self._add_new_cuts(pool[best[period]], period, keep)
        return len(self._learnt) > before

    def separate_cones(self, x: Floats, tolerance: float) -> bool:
        """Add a tangent for each of the conic master's cones that x lies outside."""
        if self.mip.native_cones or not self.program.cones:
            return False
        rows = violated_planes(self.program, x, tolerance)
        self._learn(rows, False)
        return len(rows) > 0

    def prices(self, solution: Solution) -> Complexes | None:
        """The nodal prices, (T, B), that an LP solution implies."""
        if solution.duals is None:
            return None
        shape = self.model.periods, self.model.buses
        price, cut = np.zeros(shape, complex), np.flatnonzero(self._period >= 0)
        cut = cut[cut < len(solution.duals) - self._base]
        weight = solution.duals[self._base + cut, None]
        np.add.at(price, self._period[cut], weight * self._cuts.price[: len(cut)])
        if self.network:
            real, *reactive = solution.duals[: self._base][-3 * price.size :].reshape(3, *shape)
            price += real + 1j * sum(reactive)
        return price

    def settle(self, x: Floats | None, room: float = 1e-6) -> None:
        """Keep the rows on trial that are within `room` of binding at x, and drop the others."""
        if x is None:
            self._kept[:] = True
            return
        self._kept |= self._learnt.violation(x) > -room
        self.drop(~self._kept)

    def admit(self, periods: Ints, injections: Complexes) -> None:
        """Move back each cut that shuts out what the true network took in its period."""
        cuts, period = self.network_cuts
        known = np.full((self.model.periods, self.model.buses), np.nan, complex)
        known[periods] = injections
        value = (cuts.price.conj() * known[period]).real.sum(axis=1)
        false, rows = value < cuts.floor - 1e-5, np.zeros(len(self._period), bool)
        rows[self._period >= 0] = false
        self.drop(rows)
        self.add_cuts(NetworkCuts(cuts.price, value)[false], period[false], keep=True)

    @contextmanager
    def fixing(self, columns: Ints, x: Floats) -> Iterator[None]:
        """Hold these choices at their whole values in x for a while."""
        values = np.round(x[columns])
        self.mip.set_bounds(columns, values, values)
        try:
            yield
        finally:
            self.mip.set_bounds(columns, self.program.lower[columns], self.program.upper[columns])

    def _holds(self, cuts: NetworkCuts, period: Ints) -> Bools:
        def keys(some: NetworkCuts, periods: Ints) -> list[tuple[int, float, bytes]]:
            return list(zip(periods, some.floor, map(np.ndarray.tobytes, some.price), strict=True))

        held = set(keys(*self.network_cuts))
        return np.array([key in held for key in keys(cuts, period)], bool)

    def drop(self, rows: Bools) -> None:
        """Remove these of the learnt rows."""
        self.mip.delete_rows(self._base + np.flatnonzero(rows))
        self._cuts = self._cuts[~rows[self._period >= 0]]
        self._learnt, self._period = self._learnt[~rows], self._period[~rows]
        self._kept, self._exempt = self._kept[~rows], self._exempt[~rows]

    def _learn(self, rows: Rows, keep: bool, period: Ints | int = -1) -> None:
        if len(rows):
            self.mip.add_rows(rows)
            self._learnt = Rows.stack([self._learnt, rows])
            self._kept = np.r_[self._kept, np.full(len(rows), keep)]
            self._exempt = np.r_[self._exempt, np.zeros(len(rows), bool)]
            self._period = np.r_[self._period, np.broadcast_to(period, len(rows))]
