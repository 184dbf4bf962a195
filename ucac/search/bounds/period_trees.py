"""The trees of all periods under one set of multipliers."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.matrix.decomposition import Decomposition
from ucac.matrix.devices.partial import node_window
from ucac.search import tuning
from ucac.search.bounds.cutting import Cutter
from ucac.search.bounds.tree import Node, PeriodTree
from ucac.search.cut_program import Snapshot
from ucac.search.running.run import Run
from ucac.search.subproblems.pricing import cuts_of

logger = logging.getLogger("ucac")
Job = tuple[PeriodTree, Node, Floats]  # A node, and the solution of its LP.


class PeriodTrees:
    """`split.constant` plus the trees' bounds is a bound on the whole master."""

    def __init__(
        self, run: Run, cutter: Cutter, known: Snapshot, split: Decomposition, x: Floats,
        price: Complexes,
    ) -> None:  # fmt: skip
        self._run, self._cutter, self._model, self.split = run, cutter, known.model, split
        size, periods = run.size(run.bound), known.model.periods
        error = min(run.tolerance(run.bound), tuning.ROOT_TOLERANCE * size) / periods
        gap = min(run.cost - run.bound, size) / periods
        self.trees = [
            PeriodTree(run, cutter.pool, known, split, t, x, price[t], error, gap)
            for t in range(periods)
        ]
        self._queue = list(self.trees)  # The trees that may still gain, in turn.
        self.nodes = 0  # Those whose cone program has been solved.

    @staticmethod
    def of(run: Run, cutter: Cutter, x: Floats, price: Complexes) -> PeriodTrees | None:
        """The trees at the multipliers of the master's LP, whose solution and prices these are."""
        known = cutter.master.snapshot(cutter.pool.cuts).on_model_columns()
        program = known.program.with_rows(known.learnt.rows[~known.learnt.of_source("integer")])
        # A vertex's multipliers leave many units indifferent, so branching would gain less.
        multipliers = run.backend.central_multipliers(program, run.clock)
        if multipliers is None:
            return None
        split = Decomposition.of(known.model, program, known.epigraph, multipliers)
        return PeriodTrees(run, cutter, known, split, x[: program.width], price)

    @property
    def bounds(self) -> Floats:
        """Of each period."""
        return np.array([tree.bound for tree in self.trees])

    @property
    def bound(self) -> float:
        """Of the whole horizon."""
        return -np.inf if -np.inf in self.bounds else self.split.constant + float(self.bounds.sum())

    def try_units_off(self, on: Floats) -> None:
        """Take a cut with each unit that is partly `on`, (T, G), rounded down.

        Each is tried where the network needs the most of it to give reactive power, and where it
        needs the most to absorb. Those cuts tell every tree which units to branch on.
        """
        fraction = on - np.floor(on + tuning.TRACE)
        income = np.array([tree.reactive_income(tree.lowest) for tree in self.trees]) * fraction
        jobs = []
        for worth in (income, -income):
            for unit in np.flatnonzero(
                worth.max(axis=0) > tuning.WORTH_A_TRIAL_OFF * abs(income).max()
            ):
                tree = self.trees[t := int(worth[:, unit].argmax())]
                node = tree.child(replace(tree.lowest, on=on[t]), int(unit), up=False)
                if (x := tree.relax(node)[1]) is not None:
                    jobs.append((tree, node, x))
        self._solve(jobs)

    def grow(self) -> bool:
        """Solve one more cone program in each of a few trees. False once all are complete."""
        jobs: list[Job] = []
        while self._queue and len(jobs) < tuning.TREES_A_WORKER * self._run.workers.count:
            tree = self._queue.pop(0)
            if (x := tree.next_node()) is not None:
                jobs.append((tree, tree.lowest, x))
        for (tree, _, _), (on, price) in zip(jobs, self._solve(jobs), strict=True):
            tree.solved(on, price)
            self._queue.append(tree)
        self.nodes += len(jobs)
        return bool(jobs)

    def solve_whole(self) -> None:
        """Solve every period's MILP on the cuts so far."""
        before, dollars = self.bound, self._run.dollars
        for tree in self.trees:
            tree.solve_whole()
        logger.debug(
            "After %d nodes the trees give %.1f, and with their MILPs %.1f",
            self.nodes, before * dollars, self.bound * dollars,
        )  # fmt: skip

    def _solve(self, jobs: list[Job]) -> list[tuple[Floats, Complexes]]:
        """Pool the cuts of these nodes' cone programs, and give each one's y and prices."""
        if not jobs:
            return []
        model, cutter, split = self._model, self._cutter, self.split
        linking, windows = split.linking[: len(model.program.rows)], []
        for tree, node, x in jobs:
            own = split.columns[tree.period][split.columns[tree.period] < model.program.width]
            on = node.lower, node.upper
            windows.append(node_window(model, own, linking, split.cost, on, tree.period, x))
        networks = [cutter.pool.network(cutter.clique, tree.period) for tree, _, _ in jobs]
        pricings = cutter.price(
            networks, windows, [node.price for _, node, _ in jobs], tuning.TESTING_STIFFNESS,
            tuning.ROUGH_CONES, self._run.clock,
        )  # fmt: skip
        cuts = cuts_of(model, networks, pricings, "period tree")
        cutter.pool.add(cuts[np.isfinite(cuts.floor)])
        answers = []
        for (tree, node, x), window, pricing in zip(jobs, windows, pricings, strict=True):
            if pricing.cost < np.inf:
                window.write(pricing.x, x)
            y = np.clip(x[model.units.on[tree.period]], node.lower, node.upper)
            answers.append((y, pricing.price))
        return answers
