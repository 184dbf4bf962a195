"""The paper's outer algorithm, Algorithm 1, as published."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.matrix.window import Frame
from ucac.search import tuning
from ucac.search.bounds.lower import LowerBound
from ucac.search.inner.partitioning import refine_partitions
from ucac.search.inner.proof import Proof
from ucac.search.local import WatchedLimits
from ucac.search.schedules.candidates import Candidate, Candidates
from ucac.solvers.mip import Goal


class Published:
    """Solves (M), solves its commitment's (SPG) globally, and cuts that commitment off."""

    def __init__(self, lower: LowerBound, candidates: Candidates, limits: WatchedLimits) -> None:
        self.run, self.lower, self.candidates, self.limits = lower.run, lower, candidates, limits

    def solve(self, warm: Floats | None) -> None:
        """Algorithm 1."""
        run, lower = self.run, self.lower
        if warm is not None:
            self.candidates.evaluate(warm)
        run.enter("relaxation")
        root = lower.cutter.rounds(
            tuning.FIRST_STIFFNESS, run.tolerance, run.clock, report=lower.record
        )
        lower.master.settle(root.x)
        mip_gap, stalled = tuning.PAPER_MIP_GAP, 0
        while not run.done:
            before = run.gap
            solution = lower.solve_master(Goal(mip_gap, run.target), run.clock)
            if run.done or (x := solution.x) is None:
                return
            candidate = self.candidates.evaluate(lower.problem.to_units(x))
            candidate.visits += 1
            relaxed = lower.cut_commitment(x, candidate.dispatch, candidate.visits)
            # Without native cones, x solves (M) only if the planes were already good enough there.
            value = lower.master.value(x)
            if candidate.visits > 1 or relaxed.bound <= value + mip_gap * abs(value):
                lower.remove(x, max(relaxed.bound, self.solve_globally(candidate, relaxed.bound)))
                stalled = stalled + 1 if run.gap == before else 0
            if stalled == tuning.PAPER_PATIENCE:
                mip_gap, stalled = mip_gap / 10, 0

    def solve_globally(self, candidate: Candidate, known: float) -> float:
        """Algorithm 2 on the whole horizon. Returns a proven bound on the commitment's cost."""
        run, problem = self.run, self.lower.problem
        if run.done or known >= run.target:
            return known
        run.enter("inner")
        periods = np.arange(problem.units.periods)
        window = Frame.committed(problem.units, candidate.point).window(periods)
        fixed = problem.commitment_cost(candidate.point)
        small = run.tolerance(min(abs(known), abs(run.cost)))
        proof, tolerance = Proof(value=candidate.cost - fixed), 9 * small
        network, rpqv = self.lower.pool.network(2), self.limits.rpqv
        while not proof.finished:
            run.clock.check()
            enough = run.target + small - fixed
            refine_partitions(
                run.backend, network, rpqv, window, proof, enough, tolerance, run.clock
            )
            if proof.voltage is not None:
                self.candidates.retry(candidate, [(periods, proof.voltage)])
        return fixed + proof.bound
