"""Branch and bound on the units of one period, at the cost that a `Decomposition` gives it."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.matrix.algebra.builder import gather
from ucac.matrix.cuts.tangents import cost_tangents
from ucac.matrix.decomposition import Decomposition, on_columns
from ucac.search import tuning
from ucac.search.bounds.pool import CutPool
from ucac.search.cut_program import Snapshot
from ucac.search.running.run import Run
from ucac.solvers.mip import Goal


@dataclass(frozen=True, order=True)
class Node:
    """Bounds on the units' y. Every point of the period within them costs at least `bound`."""

    bound: float
    number: int
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    price: Complexes = field(compare=False)  # Of its cone program, or else of its parent's.
    on: Floats | None = field(default=None, compare=False)  # y in its cone program, once solved.


class PeriodTree:
    """Its bounds come from an LP on the pool's cuts. Cone programs only supply those cuts.

    A bound may lack `error`. A branch that gains `gap` is as good as closed.
    """

    def __init__(
        self, run: Run, pool: CutPool, known: Snapshot, split: Decomposition, period: int,
        x: Floats, price: Complexes, error: float, gap: float,
    ) -> None:  # fmt: skip
        self.period, self._known, self._x = period, known, x.copy()
        self._clock, self._pool, self._error, self._gap = run.clock, pool, error, gap
        self._columns, self._program = split.columns[period], split.parts[period]
        self._on = np.searchsorted(self._columns, known.model.units.on[period])
        self._mip, self._held = run.backend.open(self._program), set[bytes]()
        self._numbers, self._whole = itertools.count(), -np.inf
        lower, upper = self._program.lower[self._on], self._program.upper[self._on]
        self._off_gain = np.full(len(lower), np.nan)  # By unit, when it was last rounded down.
        self._root = Node(-np.inf, next(self._numbers), lower, upper, price)
        self._nodes = [self.relax(self._root)[0]]

    @property
    def bound(self) -> float:
        """No commitment of the period costs less."""
        return max(self.lowest.bound, self._whole)

    @property
    def lowest(self) -> Node:
        """The open node with the least bound."""
        return self._nodes[0]

    def next_node(self) -> Floats | None:
        """Branch until the lowest node needs its cone program, and give its LP's solution.

        None if that node is whole or infeasible, so that the tree is complete.
        """
        while True:
            self._clock.check()
            node, x = self.relax(self.lowest)
            heapq.heapreplace(self._nodes, node)
            if self.lowest is not node:
                continue
            if x is None or node.on is None:
                return x
            if (unit := self._branching_unit(node, node.on)) is None:
                return None
            self._branch(heapq.heappop(self._nodes), unit)

    def solved(self, on: Floats, price: Complexes) -> None:
        """Note the solution of the lowest node's cone program, whose cut is now in the pool."""
        heapq.heapreplace(self._nodes, self.relax(replace(self.lowest, on=on, price=price))[0])

    def child(self, node: Node, unit: int, up: bool) -> Node:
        """The node with a unit rounded up or down from its value in the cone program."""
        assert node.on is not None
        lower, upper = node.lower.copy(), node.upper.copy()
        (lower if up else upper)[unit] = np.floor(node.on[unit]) + up
        return Node(node.bound, next(self._numbers), lower, upper, node.price)

    def reactive_income(self, node: Node) -> Floats:
        """Of each whole unit at the node's prices. It is negative for absorbing."""
        model = self._known.model
        price = model.at_units(node.price[None])[0].imag
        return np.sign(price) * np.maximum(price * model.fleet.qmin, price * model.fleet.qmax).clip(
            0
        )

    def relax(self, node: Node) -> tuple[Node, Floats | None]:
        """The node with the bound of its LP, and the LP's solution in the whole program."""
        self._mip.set_bounds(self._on, node.lower, node.upper)
        solution = self._mip.relax(self._clock)
        for _ in range(tuning.SEPARATIONS):
            if solution.x is None or not self._separate(solution.x):
                break
            solution = self._mip.relax(self._clock)
        x = None if solution.x is None else self._point(solution.x)
        return replace(node, bound=max(node.bound, solution.bound)), x

    def solve_whole(self) -> None:
        """Solve the period's MILP on the cuts, which also branches on units that no node holds."""
        self._mip.set_bounds(self._on, self._root.lower, self._root.upper)
        gap = self._error / max(abs(self.bound), self._error)
        for _ in range(tuning.PERIOD_MILPS):
            solution = self._mip.solve(
                Goal(gap, nodes=tuning.PERIOD_NODES, proving=True), self._clock
            )
            self._whole = max(self._whole, solution.bound)
            if solution.x is None or not self._separate(solution.x):
                return

    def _branching_unit(self, node: Node, on: Floats) -> int | None:
        """The fractional unit whose two branches promise the most.

        Rounding up loses the reactive income on the part that is added. What rounding down loses
        is read from the LP on the pool's cuts.
        """
        part = on - np.floor(on)
        fractional = np.minimum(part, 1 - part) > tuning.TRACE
        if not fractional.any():
            return None
        income = abs(self.reactive_income(node)) + self._error / 100
        unknown = np.where(fractional & np.isnan(self._off_gain), income, 0)
        for unit in np.argsort(-unknown, kind="stable")[: tuning.STRONG_BRANCHES]:
            if unknown[unit]:
                off = self.relax(self.child(node, int(unit), up=False))[0]
                self._off_gain[unit] = min(off.bound - node.bound, self._gap)
        down = np.fmax(self._off_gain, part * income / 10)
        return int(np.where(fractional, down * (1 - part) * income, -1).argmax())

    def _branch(self, node: Node, unit: int) -> None:
        """If the pool's cuts close one child, the other goes on without a cone program."""
        assert node.on is not None
        low, high = sorted(self.relax(self.child(node, unit, up))[0] for up in (False, True))
        if high.bound > node.bound + self._gap:
            low = replace(low, on=np.clip(node.on, low.lower, low.upper))
        for child in (low, high):
            heapq.heappush(self._nodes, child)

    def _point(self, own: Floats) -> Floats:
        x = self._x.copy()
        x[self._columns] = own
        return x

    def _separate(self, own: Floats) -> bool:
        """Add the pooled cuts and the tangents that a solution breaks most."""
        model, epigraph, t = self._known.model, self._known.epigraph, self.period
        x, blocks, pool, error = self._point(own), [], self._pool.cuts, self._error
        violation = pool.violations(model, x, np.array([t]))[:, 0]
        worst = np.argsort(-violation, kind="stable")[: tuning.CUTS_AT_ONCE]
        new = [
            k for k in worst if violation[k] > tuning.VIOLATED and pool.cut[k].id not in self._held
        ]
        if new:
            self._held |= {pool.cut[k].id for k in new}
            blocks.append(pool[np.array(new)].rows(model, np.full(len(new), t)))
        short = (model.quadratic_costs(x) - gather(x, epigraph)) * (model.horizon.period == t)
        short *= (epigraph >= 0) & (short > tuning.VIOLATED)
        if short.sum() > error:
            where = short > error / short.shape[1]
            blocks.append(cost_tangents(model, epigraph, model.output(x), where))
        for rows in blocks:
            self._mip.add_rows(on_columns(rows, self._columns))
        return any(len(rows) for rows in blocks)
