"""Moves, each another schedule for one unit, and a small MILP that combines them.

In each period, the network is linearised at the nodal prices of a dispatch. The power that a move
adds or removes is made up along the merit order, which shifts all of that period's prices.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.algebra.builder import Builder, gather
from ucac.matrix.algebra.program import Program
from ucac.matrix.devices.fleet import Fleet
from ucac.matrix.devices.model import Dispatch, Model
from ucac.matrix.guesses.runs import best_runs, earnings, output_caps
from ucac.matrix.rules.corrections import outputs_after
from ucac.matrix.rules.reserve import headroom, holders, requirements

SHIFTS = np.r_[-np.geomspace(1, 0.01, 6), 0, np.geomspace(0.01, 3, 8)]  # A usual price is 1.


@dataclass(frozen=True, eq=False)
class Moves:
    """The last axis runs over the moves. All but `unit` and `on` are changes that they make."""

    unit: Ints
    on: Bools  # (T, M)
    switching: Floats  # The cost of starts and stops, with the penalty.
    running: Floats  # (shifts, T, M), the earnings that are lost.
    most: Floats  # (T, M), of the capacity.
    least: Floats  # (T, M), of the minimum output.

    def __len__(self) -> int:
        return len(self.unit)

    def __getitem__(self, which: Ints | Bools) -> Moves:
        return Moves(*(getattr(self, field.name)[..., which] for field in fields(self)))

    def __add__(self, other: Moves) -> Moves:
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        both = Moves(*(np.concatenate(pair, axis=-1) for pair in pairs))
        return both[np.unique(np.vstack([both.unit, both.on]), axis=1, return_index=True)[1]]


class Market:
    """What moves from one dispatch are worth. Changing a state also costs its `penalty`, (T, G)."""

    def __init__(self, model: Model, dispatch: Dispatch, penalty: Floats) -> None:
        self.model = model
        fleet, x = model.fleet, dispatch.x
        self.penalty, self.on = penalty, x[model.units.on] > 0.5
        self.price = model.at_units(dispatch.price)
        self._ceiling = np.minimum(*output_caps(fleet, fleet.most_on > 0))
        self._earnings = earnings(fleet, model.scale, self.price, self._ceiling, SHIFTS)
        self._now = self._figures(fleet, self.on, self.price)
        above = model.output(x) * self.on
        spare = self._now[2] - fleet.pmin * self.on - above
        spare = np.where(holders(model), headroom(model, x), spare).sum(axis=1)
        self._spare, self._above = (
            np.maximum(spare - requirements(model).max(axis=1), 0),
            above.sum(axis=1),
        )
        reach = np.minimum(above + fleet.corrective, fleet.span) * self.on * fleet.survives[:, None]
        left = (reach - gather(x, outputs_after(model))).sum(axis=2)[~fleet.survives.all(axis=1)]
        self._spare = np.min([self._spare, *np.maximum(left, 0)], axis=0)  # To replace a lost unit.
        given = (fleet.pmin * self.on + above).sum(axis=1)
        regret = SHIFTS[:, None] * given - self._now[1].sum(axis=2)
        self._regret = regret - regret.max(axis=0)

    def moves(self, weight: Floats, capacity: Floats, periods: Bools) -> Moves:
        """Each unit's best schedule in these periods, if that is not its own.

        `weight`, (shifts, T), mixes the prices, and `capacity`, (T,), is the price of that.
        """
        model, fleet, sign = self.model, self.model.fleet, np.where(self.on, 1, -1)
        gain = np.einsum("kt,ktg->tg", weight, self._earnings)
        gain += capacity[:, None] * (fleet.pmin + self._ceiling) + sign * (self.penalty + 1e-7)
        pinned = 1 + abs(gain).sum(axis=0) + 2 * abs(self._now[0])
        pinned += 2 * (fleet.step_cost[-1] + abs(fleet.stop_cost)) / model.scale
        on = best_runs(model, np.where(periods[:, None], gain, sign * pinned))
        unit = np.flatnonzero((on != self.on).any(axis=0))
        on, was = on[:, unit], self.on[:, unit]
        new = self._figures(fleet.of_units(unit), on, self.price[:, unit])
        cost, earned, most = (a - b[..., unit] for a, b in zip(new, self._now, strict=True))
        cost += (self.penalty[:, unit] * (on != was)).sum(axis=0)
        return Moves(unit, on, cost, -earned, most, fleet.pmin[:, unit] * (1 * on - was))

    def program(self, moves: Moves, most: int) -> Program:
        """Take up to so many moves, one a unit. The columns are the moves', then θ by period.

        The first rows are θ ≥ regret + Σ lost earnings by shift and period, then the capacity.
        """
        builder, far = Builder(), 1 + abs(moves.running).sum(axis=2).max(axis=0)
        taken = builder.columns(0, 1, cost=moves.switching, integer=True)
        change = builder.columns(-far, far, cost=1)
        rows = builder.rows([(1, change)], lower=self._regret)
        builder.add(rows[..., None], -moves.running * (abs(moves.running) > 1e-9), taken)
        builder.add(builder.rows([], lower=-0.99 * self._spare)[:, None], moves.most, taken)
        builder.add(builder.rows([], upper=self._above)[:, None], moves.least, taken)
        builder.add(builder.rows([], upper=np.ones(self.on.shape[1]))[moves.unit], 1, taken)
        builder.add(builder.rows([], upper=most), 1, taken)
        return builder.program()

    def prices(self, duals: Floats) -> tuple[Floats, Floats]:
        """The arguments of `moves` that the program's multipliers ask for."""
        table = duals[: self._regret.size + len(self.on)].reshape(-1, len(self.on))
        return table[:-1], table[-1]

    def price_impact(self, after: Dispatch) -> Floats:
        """By how much each change of state looks worse at the nodal prices that followed it."""
        model, fleet = self.model, self.model.fleet
        price = model.at_units(after.price)
        price = price - np.median((price - self.price).real, axis=1, keepdims=True)
        more = (
            earnings(fleet, model.scale, price, self._ceiling)[0] - self._earnings[SHIFTS == 0][0]
        )
        return np.where(self.on, more, -more)

    def _figures(self, fleet: Fleet, on: Bools, price: Complexes) -> tuple[Floats, Floats, Floats]:
        """The cost of switching, the earnings and the capacity under this commitment."""
        cap, scale = np.minimum(*output_caps(fleet, on)), self.model.scale
        stops = np.vstack([fleet.was_on > 0, on[:-1]]) & ~on
        switching = (fleet.starts_cost(on, self.model.horizon) + fleet.stop_cost * stops).sum(
            axis=0
        )
        return (
            switching / scale,
            earnings(fleet, scale, price, cap, SHIFTS) * on,
            (fleet.pmin + cap) * on,
        )
