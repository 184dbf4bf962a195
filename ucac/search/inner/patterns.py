"""Closes the nonconvex gap of a commitment window by window, with cuts on on/off patterns."""

from __future__ import annotations

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.model import Model
from ucac.matrix.network import Network
from ucac.matrix.sparse import activity_range
from ucac.matrix.window import Frame, Window
from ucac.search.bounds.master import Master
from ucac.search.inner.proof import Inner, Proof, run_for
from ucac.search.schedules.dispatch import Dispatch, Dispatcher, links
from ucac.solvers.mip import Backend

logger = logging.getLogger("ucac")


@dataclass(eq=False)
class Claim:
    """What is being proved of one window: under its pattern, cost·x plus quadratics ≥ bound."""

    window: Window
    cost: Floats  # On the model's columns.
    proof: Proof
    told: float = -np.inf  # The bound that the master has.


@dataclass(eq=False)
class Study:
    """The inner algorithm's work on one commitment. Windows widen as narrower ones fall short."""

    width: int = -1  # 0: single periods; 1: joined where rows bind; 2: the whole horizon.
    rejected: bool = False  # Whether the claims were made without a dispatch.
    claims: list[Claim] = field(default_factory=list)


@dataclass(eq=False)
class Patterns:
    """Feeds one master with pattern cuts."""

    master: Master
    dispatcher: Dispatcher
    network: Network
    inner: Inner
    proofs: dict[bytes, Proof]  # By window, since commitments share most of their patterns.
    room: float  # How far a period's bound may stay below its local optimum.

    def prepare(self, study: Study, x: Floats, dispatch: Dispatch) -> bool:
        """Open the next windows for the master's solution x, if needed. False if none are left."""
        if study.rejected and not dispatch.rejected.any():
            study.width, study.claims = -1, []  # A dispatch has turned up after all.
        while all(claim.proof.finished for claim in study.claims):
            if study.width == 2 or (study.width == 0 and self.master.model.periods == 1):
                return False
            study.width, study.rejected = study.width + 1, bool(dispatch.rejected.any())
            study.claims = self._claims(study.width, x, dispatch)
        return True

    def advance(self, study: Study, x: Floats, short: float, clock: Clock, seconds: float) -> bool:
        """Work for about `seconds` on the open windows, and give the master what they prove.

        The commitment's bound is `short` of the target. Returns whether a better local optimum
        was found.
        """
        model, workers = self.master.model, self.dispatcher.workers
        claims = [claim for claim in study.claims if not claim.proof.finished]
        share, costs = seconds * min(workers.count / len(claims), 1), model.dispatch_costs(x)
        jobs = []
        for claim in claims:
            # Without a dispatch to aim at, prove only as much as the commitment lacks.
            enough = costs[claim.window.periods].sum() + 2 * short if study.rejected else np.inf
            job = self.network, self.dispatcher.workshop.rpqv, claim.window, claim.proof
            jobs.append((self.inner, share, *job, enough, self.room * len(claim.window.periods)))
        better = False
        for claim, proof in zip(claims, workers.in_threads(run_for, jobs, clock), strict=True):
            claim.proof, periods = proof, claim.window.periods
            self.proofs[claim.window.fingerprint] = proof
            if proof.bound > claim.told:
                claim.told = proof.bound
                cost = claim.cost if proof.bound < np.inf else None
                self.master.add_pattern_cut(periods, x, cost, proof.bound)
            if proof.voltage is not None:
                self.dispatcher.start_from(proof.voltage, periods)
                better, proof.voltage = True, None
        left = [
            (c.window.periods[0] + 1, c.proof.bound, c.proof.value)
            for c in claims
            if not c.proof.finished
        ]
        logger.debug(
            "%d windows of width %d, still open: %s",
            len(claims),
            study.width,
            np.round(left, 5).tolist(),
        )
        return better

    def _claims(self, width: int, x: Floats, dispatch: Dispatch) -> list[Claim]:
        model, rejected = self.master.model, dispatch.rejected
        tied = np.full(model.periods, width == 2)
        if width == 1:
            movable = Frame.committed(model, dispatch.x).movable
            tied = links(model, x, 1e-6, movable) | links(model, dispatch.x, 1e-6, movable)
            tied |= rejected | np.r_[False, rejected[:-1]]
        blocks = np.split(np.arange(model.periods), 1 + np.flatnonzero(~tied[1:]))
        multipliers = np.zeros(len(model.program.rows))
        if rejected.any():
            blocks = [block for block in blocks if rejected[block].any()]
        elif len(blocks) > 1:
            multipliers = _multipliers(model, dispatch, self.master.backend)
        claims = [_claim(model, x, dispatch, block, multipliers) for block in blocks]
        for claim in claims:
            known = self.proofs.get(claim.window.fingerprint)
            # A proof is stuck below any cut-off it has used, so one that aimed lower is no use.
            room = 1.2 * self.room * len(claim.window.periods)
            if known is not None and not (known.finished and known.bound < known.value - room):
                claim.proof = replace(
                    known, value=min(known.value, claim.proof.value), finished=False
                )
        return claims


def _claim(
    model: Model, x: Floats, dispatch: Dispatch, periods: Ints, multipliers: Floats
) -> Claim:
    """The window as a relaxation, with the rows that it had to loosen priced into its cost."""
    frame, rows = Frame.patterned(model, x, periods), model.program.rows
    column = np.arange(model.program.width)
    inside: Bools = (column >= model.decided) & np.isin(model.period, periods)
    outside = rows.matrix[:, ~inside]
    least, most = activity_range(outside, frame.lower[~inside], frame.upper[~inside])
    actual = outside @ dispatch.x[~inside]
    loosened = np.where(multipliers > 0, most - actual, actual - least) > 1e-9
    loosened |= abs(outside) @ (column >= model.decided)[~inside] > 0
    cost = (frame.cost - (multipliers * loosened) @ rows.matrix) * inside
    window = replace(frame, cost=cost).window(periods)
    value = np.inf if dispatch.rejected.any() else window.program.value(dispatch.x[window.columns])
    return Claim(window, cost, Proof(value=value))


def _multipliers(model: Model, dispatch: Dispatch, backend: Backend) -> Floats:
    """The rows' multipliers at a local optimum: the duals of an LP at its nodal prices."""
    frame, price = Frame.committed(model, dispatch.x), dispatch.price.ravel()
    income = price.real @ model.supply.real.matrix + price.imag @ model.supply.reactive_max.matrix
    cost = frame.cost + 2 * frame.quadratic * dispatch.x - income
    mip, known = backend.open(model.program.with_cost(cost)), np.arange(model.decided)
    mip.set_bounds(known, dispatch.x[known], dispatch.x[known])
    duals = mip.relax(Clock()).duals
    return (
        np.zeros(len(model.program.rows))
        if duals is None
        else np.where(abs(duals) > 1e-7, duals, 0)
    )
