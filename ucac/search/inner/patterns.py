"""Closes the nonconvex gap of a commitment window by window, with cuts on on/off patterns."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.matrix.algebra.sparse import activity_range
from ucac.matrix.devices.model import Dispatch, GroupPoint, Model
from ucac.matrix.devices.window import Frame, Window, joined_periods, links
from ucac.matrix.problem import Problem
from ucac.search import tuning
from ucac.search.bounds.master import Master
from ucac.search.cut_program import GroupSolution
from ucac.search.inner.proof import Inner, Networks, Proof, in_turns
from ucac.search.running.run import Run
from ucac.search.subproblems.local import WatchedLimits

logger = logging.getLogger("ucac")


@dataclass(frozen=True, eq=False)
class InnerStep:
    """What one turn of the inner algorithms gives, beside its cuts."""

    starts: tuple[
        tuple[Ints, Complexes], ...
    ] = ()  # Periods, and voltages at which they cost less.
    exhausted: bool = False  # Every window had been tried already, up to the whole horizon.


@dataclass(eq=False)
class Claim:
    """What is being proved of one window: under its pattern, cost·x plus quadratics ≥ bound."""

    window: Window
    cost: Floats  # On the model's columns.
    proof: Proof
    in_master: float = -np.inf  # The bound that the master has.


@dataclass(eq=False)
class Decomposition:
    """One commitment, split into windows. They widen as narrower ones fall short."""

    width: int = -1  # 0: single periods; 1: joined where rows bind; 2: the whole horizon.
    rejected: bool = False  # Whether the windows were chosen without a dispatch.
    parts: list[Claim] = field(default_factory=list)


class Patterns:
    """Feeds one master with pattern cuts. A period's bound may stay `room` below its optimum."""

    def __init__(
        self, run: Run, problem: Problem, master: Master, limits: WatchedLimits, inner: Inner
    ) -> None:
        self.run, self.problem, self.master = run, problem, master
        self.limits, self.inner = limits, inner
        self._decompositions: dict[bytes, Decomposition] = {}
        self._proofs: dict[bytes, Proof] = {}  # By window: commitments share most patterns.

    def advance(
        self, network: Networks, relaxed: GroupSolution, dispatch: Dispatch, work: float
    ) -> InnerStep:
        """Do about this much work on the commitment of `relaxed`."""
        run, x = self.run, relaxed.points[0]
        size = relaxed.bound if run.cost == np.inf else run.cost
        room = max(tuning.INNER_ROOM * run.tolerance(size) / self.master.model.periods, 1e-8)
        if not (parts := self._open_windows(x, dispatch, room)):
            return InnerStep(exhausted=True)
        short = run.target - relaxed.bound if dispatch.rejected.any() else np.inf
        return self._prove(network, parts, x, short, room, work)

    def _open_windows(self, x: GroupPoint, dispatch: Dispatch, room: float) -> list[Claim]:
        """What there is to prove next for the master's solution x, if anything."""
        key = (np.round(x[self.master.model.choices]) + 0.0).tobytes()
        split = self._decompositions.setdefault(key, Decomposition())
        if split.rejected and not dispatch.rejected.any():
            split.width, split.parts = -1, []  # A dispatch has turned up after all.
        while not (parts := [part for part in split.parts if not part.proof.finished]):
            if split.width == 2 or (split.width == 0 and self.master.model.periods == 1):
                break
            split.width, split.rejected = split.width + 1, bool(dispatch.rejected.any())
            split.parts = self._parts(split.width, x, dispatch, room)
        return parts

    def _prove(
        self, network: Networks, parts: list[Claim], x: GroupPoint, short: float, room: float,
        work: float,
    ) -> InnerStep:  # fmt: skip
        """Give the master what is proved, and return any better optima.

        No window is taken much further than the `short` that the commitment's bound lacks.
        """
        costs = self.master.model.dispatch_costs(x)
        jobs = [
            (
                self.run.backend, network(part.window.periods), self.limits.rpqv, part.window,
                part.proof, costs[part.window.periods].sum() + 2 * short,
                room * len(part.window.periods),
            )
            for part in parts
        ]  # fmt: skip
        better, proofs = [], in_turns(self.run.workers, self.inner, jobs, self.run.clock, work)
        for part, proof in zip(parts, proofs, strict=True):
            part.proof, periods = proof, part.window.periods
            self._proofs[part.window.fingerprint] = proof
            logger.debug("Periods %s: %.5f to %.5f", periods + 1, proof.bound, proof.value)
            if proof.bound > part.in_master:
                part.in_master = proof.bound
                self.master.add_pattern_cut(periods, x, part.cost, proof.bound, proof.frozen())
            if proof.voltage is not None:
                better.append((periods, proof.voltage))
                proof.voltage = None
        return InnerStep(tuple(better))

    def _parts(self, width: int, x: GroupPoint, dispatch: Dispatch, room: float) -> list[Claim]:
        model, rejected = self.master.model, dispatch.rejected
        found, tied = self.problem.to_groups(dispatch.x), np.full(model.periods, width == 2)
        if width == 1:
            movable = Frame.committed(model, found).movable
            tied = links(model, x, 1e-6, movable) | links(model, found, 1e-6, movable)
            tied |= rejected | np.r_[False, rejected[:-1]]
        blocks, multipliers = joined_periods(tied), np.zeros(len(model.program.rows))
        if rejected.any():
            blocks = [block for block in blocks if rejected[block].any()]
        elif len(blocks) > 1:
            multipliers = _multipliers(model, found, dispatch.price, self.run)
        parts = [_claim(model, x, found, not rejected.any(), b, multipliers) for b in blocks]
        for part in parts:
            known = self._proofs.get(part.window.fingerprint)
            # A proof can never pass a cut-off that it has used, so one that aimed lower is no use.
            wanted = 1.2 * room * len(part.window.periods)
            if known is not None and not (known.finished and known.bound < known.value - wanted):
                part.proof = replace(
                    known, value=min(known.value, part.proof.value), finished=False
                )
        return parts


def _claim(
    model: Model, x: GroupPoint, found: GroupPoint, feasible: bool, periods: Ints,
    multipliers: Floats,
) -> Claim:  # fmt: skip
    """The window as a relaxation, with the rows that it had to loosen priced into its cost.

    `found` is the local dispatch of x's commitment.
    """
    frame, rows = Frame.patterned(model, x, periods), model.program.rows
    inside: Bools = model.in_dispatch & np.isin(model.period, periods)
    outside = rows.matrix[:, ~inside]
    least, most = activity_range(outside, frame.lower[~inside], frame.upper[~inside])
    actual = outside @ found[~inside]
    loosened = np.where(multipliers > 0, most - actual, actual - least) > 1e-9
    loosened |= abs(outside) @ model.in_dispatch[~inside] > 0
    cost = (frame.cost - (multipliers * loosened) @ rows.matrix) * inside
    window = replace(frame, cost=cost).window(periods)
    value = window.program.value(found[window.columns]) if feasible else np.inf
    return Claim(window, cost, Proof(value=value))


def _multipliers(model: Model, x: GroupPoint, price: Complexes, run: Run) -> Floats:
    """The rows' multipliers at a local optimum: the duals of an LP at its nodal prices."""
    frame, price = Frame.committed(model, x), price.ravel()
    income = price.real @ model.supply.real.matrix + price.imag @ model.supply.reactive_max.matrix
    cost = frame.cost + 2 * frame.quadratic * x - income
    mip = run.backend.open_unchecked(model.program.with_cost(cost))
    held = np.flatnonzero(~model.in_dispatch)
    mip.set_bounds(held, x[held], x[held])
    duals = mip.relax(run.clock).duals
    return (
        np.zeros(len(model.program.rows))
        if duals is None
        else np.where(abs(duals) > 1e-7, duals, 0)
    )
