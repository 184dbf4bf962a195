"""The paper's outer algorithm, Algorithm 1, as published."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.window import Frame
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.proof import Proof
from ucac.search.steps import Search, Visit
from ucac.solvers.mip import Goal

FIRST_MIP_GAP = 1e-3
PATIENCE = 5  # Iterations without progress before the MIP gap is cut by ten.


def run(search: Search, warm: Floats | None) -> None:
    """Solve (M), solve its commitment's (SPG) globally, and cut that commitment off."""
    if warm is not None:
        search.visit(warm)
    search.ledger.enter("relaxation")
    root = search.cutter.rounds(1, search.tolerance, search.clock, report=search.prove)
    search.master.settle(root.x)
    mip_gap, stalled = FIRST_MIP_GAP, 0
    while not search.done:
        before = search.ledger.result.gap
        solution = search.solve_master(Goal(mip_gap, search.target), search.clock)
        if search.done or (x := solution.x) is None:
            return
        visit = search.visit(search.problem.to_units(x))
        visit.count += 1
        relaxed = search.settle(x, visit)
        # Without native cones, x solves (M) only if the planes were already good enough there.
        value = search.master.value(x)
        if visit.count > 1 or relaxed.bound <= value + mip_gap * abs(value):
            search.remove(x, max(relaxed.bound, solve_globally(search, visit, relaxed.bound)))
            stalled = stalled + 1 if search.ledger.result.gap == before else 0
        if stalled == PATIENCE:
            mip_gap, stalled = mip_gap / 10, 0


def solve_globally(search: Search, visit: Visit, known: float) -> float:
    """Algorithm 2 on the whole horizon. Returns a proven bound on the commitment's cost."""
    if search.done or known >= search.target:
        return known
    search.ledger.enter("inner")
    model, periods = search.problem.units, np.arange(search.problem.units.periods)
    window = Frame.committed(model, visit.point).window(periods)
    fixed = search.problem.commitment_cost(visit.point)
    small = search.tolerance(min(abs(known), abs(search.cost)))
    proof, tolerance = Proof(value=visit.cost - fixed), 9 * small
    network, rpqv = search.workshop.network(2), search.workshop.rpqv
    while not proof.finished:
        search.clock.check()
        enough = search.target + small - fixed
        refine_partitions(
            search.backend, network, rpqv, window, proof, enough, tolerance, search.clock
        )
        if proof.voltage is not None:
            search.dispatcher.start_from(proof.voltage, periods)
            search.insist(visit)
    return fixed + proof.bound
