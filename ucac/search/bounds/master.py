"""The master problem, whose bound is the one that is reported. It takes only cuts that are true."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ucac.arrays import Complexes, Floats, Ints
from ucac.matrix.algebra.duality import Duals, without_tiny
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.cuts.cut import Source
from ucac.matrix.cuts.patterns import Indicators, indicators
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.cuts.tangents import cone_planes, violated_planes
from ucac.matrix.devices.model import GroupPoint, Model
from ucac.matrix.relaxation.period import Network, whole_master
from ucac.search import tuning
from ucac.search.cut_program import CutProgram, Snapshot
from ucac.solvers.mip import Mip, Solution


class Master(CutProgram):
    """With a `network` this is the conic master, the paper's (M); without, the cuts master."""

    def __init__(
        self, start: Snapshot, load: Callable[[Program], Mip], network: Network | None = None
    ) -> None:
        super().__init__(start, load)
        self.network = network
        self._indicators: list[Indicators] = []

    @staticmethod
    def of(model: Model, load: Callable[[Program], Mip], network: Network | None = None) -> Master:
        """The master of a model, with two tangents to each quadratic cost."""
        start = Snapshot.of(model)
        if network is not None:
            start = replace(start, program=whole_master(start.program, model, network))
        master = Master(start, load, network)
        for share in (0.5, 1.0):
            at = share * np.minimum(model.fleet.span, tuning.FARTHEST_TANGENT)
            master.add_tangents(at, keep=True)
        return master

    def snapshot(self, pool: NetworkCuts) -> Snapshot:
        """All that it knows now, beside these pooled cuts."""
        return Snapshot(self.model, self.program, self.epigraph, self.learnt, pool)

    def add_cone_planes(self, periods: Ints, duals: list[Duals]) -> None:
        """Approximate the conic master's cones where these periods' multipliers are positive."""
        if self.network is None or self.mip.native_cones:
            return
        blocks = []
        for number, cones in enumerate(self.program.cones):
            normals = np.array([d.cones[number] for d in duals]).reshape(-1, cones.size)
            each = len(cones) // self.model.periods
            which = (periods[:, None] * each + np.arange(each)).ravel()
            active = normals[:, 0] > 1e-6
            blocks.append(cone_planes(cones, which[active], -normals[active, 1:]))
        rows = Rows.stack(blocks, self.program.width)
        rows = without_tiny(rows, self.program.lower, self.program.upper, 1e-9)
        self.add_rows(rows, "cone tangent", keep=False)

    def separate_cones(self, x: GroupPoint, tolerance: float) -> bool:
        """Add a tangent for each of the conic master's cones that x lies outside."""
        if self.mip.native_cones or not self.program.cones:
            return False
        rows = violated_planes(self.program, x, tolerance)
        self.add_rows(rows, "cone tangent", keep=False)
        return len(rows) > 0

    def add_pattern_cut(
        self, periods: Ints, x: GroupPoint, cost: Floats, least: float, evidence: object
    ) -> None:
        """While these periods' commitment is x's, their dispatch costs at least `least`.

        `cost` is linear, on the model's columns; the periods' quadratic costs come on top. If
        `least` is infinite, that commitment is forbidden.
        """
        choices = self.model.choices[periods].ravel()
        if least == np.inf:
            self.forbid(choices, np.round(x[choices]), "pattern", evidence)
            return
        cost = np.r_[cost, np.zeros(self.program.width - len(cost))]
        cost[self.epigraph[periods][self.epigraph[periods] >= 0]] = 1
        self._add_pattern(choices, np.round(x[choices]), cost, least, "pattern", evidence)

    def remove(self, x: GroupPoint, bound: float) -> None:
        """The integer cut (IC), for a commitment that may be feasible, at `bound` or more."""
        choices = self.model.choices.ravel()
        self.forbid(choices, np.round(x[choices]), "integer", bound)

    def with_indicators(self, x: Floats) -> Floats:
        """A point in the columns that the master began with, and then those of pattern cuts."""
        return np.concatenate([x, *(each.at(x) for each in self._indicators)])

    def prices(self, solution: Solution) -> Complexes | None:
        """The nodal prices, (T, B), that an LP solution implies."""
        if solution.duals is None:
            return None
        shape, learnt = (self.model.periods, self.model.buses), self.learnt
        price, cut = np.zeros(shape, complex), np.flatnonzero(learnt.period >= 0)
        cut = cut[cut < len(solution.duals) - self._base]
        weight = solution.duals[self._base + cut, None]
        np.add.at(price, learnt.period[cut], weight * learnt.network.price[: len(cut)])
        if self.network:
            real, *reactive = solution.duals[: self._base][-3 * price.size :].reshape(3, *shape)
            price += real + 1j * sum(reactive)
        return price

    def _add_pattern(
        self, choices: Ints, values: Floats, cost: Floats | None, least: float, source: Source,
        evidence: object,
    ) -> None:  # fmt: skip
        self._indicators.append(indicators(self.program, choices, values))
        super()._add_pattern(choices, values, cost, least, source, evidence)
