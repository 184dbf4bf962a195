"""Network cuts: planes in the buses' injections, which serve every period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.algebra.duality import without_tiny
from ucac.matrix.algebra.program import Rows
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.cuts.cut import Cut, Source
from ucac.matrix.devices.model import Model


@dataclass(frozen=True, eq=False)
class NetworkCuts:
    """price.real·P + price.imag·Q ≥ floor, for the net injections P + jQ of any period.

    Where branches are out by period, that is any period with the cut's variant of the grid.
    """

    price: Complexes  # (N, B)
    floor: Floats  # (N,)
    variant: Ints  # (N,)
    cut: NDArray[np.object_]  # (N,), each one's `Cut`.

    @staticmethod
    def of(
        price: Complexes, floor: Floats, source: Source, variant: ArrayLike = 0,
        evidence: Sequence[object] = (),
    ) -> NetworkCuts:  # fmt: skip
        """Cuts from one source."""
        variants = np.zeros(len(floor), int) + np.asarray(variant, int)
        each = zip(price, floor, variants, evidence or [None] * len(floor), strict=True)
        cuts = [Cut.of(content, source, proof) for *content, proof in each]
        return NetworkCuts(price, floor, variants, np.array(cuts, object))

    @staticmethod
    def none(buses: int) -> NetworkCuts:
        """No cuts."""
        return NetworkCuts.of(np.zeros((0, buses), complex), np.zeros(0), "balance")

    def __len__(self) -> int:
        return len(self.floor)

    def __getitem__(self, which: Ints | Bools | slice) -> NetworkCuts:
        return NetworkCuts(*(values[which] for values in vars(self).values()))

    def __add__(self, other: NetworkCuts) -> NetworkCuts:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return NetworkCuts(*map(np.concatenate, pairs))

    def normalised(self, buses: Ints | slice = slice(None)) -> NetworkCuts:
        """The same cuts, each with its largest price among these buses at 1, or not far below.

        A weak bus with no device can have hundreds of times the usual price. Dividing by that would
        make a violation that costs much look like rounding.
        """
        largest = abs(self.price).max(axis=1)
        size = np.maximum(abs(self.price[:, buses]).max(axis=1), np.maximum(largest / 1e4, 1e-9))
        return replace(self, price=self.price / size[:, None], floor=self.floor / size)

    def _weights(self) -> tuple[Floats, Floats, Floats]:
        """On P, on the least Q and on the most Q: each unit gives the Q that suits the cut best."""
        return self.price.real, np.minimum(self.price.imag, 0), np.maximum(self.price.imag, 0)

    def violations(self, model: Model, x: Floats, periods: Ints | slice = slice(None)) -> Floats:
        """By how much x breaks each cut in each of these periods, (N, T)."""
        parts = zip(self._weights(), model.supply.parts, strict=True)
        worth = sum(w @ f(x).reshape(model.periods, -1)[periods].T for w, f in parts)
        return np.where(
            self.variant[:, None] == model.variant[periods], self.floor[:, None] - worth, -np.inf
        )

    def rows(self, model: Model, period: Ints) -> Rows:
        """Each cut in the model's columns, for its own entry of `period`."""
        cut, shape = np.arange(len(self))[:, None], (len(self), model.periods * model.buses)
        bus = period[:, None] * model.buses + np.arange(model.buses)
        weights = [sparse(w, cut, bus, shape) for w in self._weights()]
        terms = [w @ f.matrix for w, f in zip(weights, model.supply.parts, strict=True)]
        offset = sum(w @ f.offset for w, f in zip(weights, model.supply.parts, strict=True))
        rows = Rows.of(terms[0] + terms[1] + terms[2], lower=self.floor - offset)
        return without_tiny(rows, model.program.lower, model.program.upper)
