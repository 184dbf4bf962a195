"""Causes in the rules that link periods or units: how far each would have to be broken."""

from __future__ import annotations

import numpy as np

from ucac.clock import Clock
from ucac.matrix.bending import Bending, rules_with_limits
from ucac.matrix.cuts.counting import count_rows
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.search import tuning
from ucac.search.diagnosis.findings import Findings
from ucac.solvers.mip import Goal


def linking_rules(facts: Findings, clock: Clock) -> list[str]:
    """Try breaking one rule at a time, and then all. The first tries leave the network out."""
    model, (cuts, period) = facts.model, facts.lower.master.network_cuts
    pool, balances = facts.lower.pool.cuts, facts.lower.pool.balances
    which, when = np.nonzero(balances.variant[:, None] == model.variant)
    lossless = model.program.with_rows(balances[which].rows(model, when))
    if not (len(facts.grid.near) or facts.grid.shunt.any()):  # Nothing can take a surplus either.
        exact = NetworkCuts.of(-balances.price, balances.floor, "balance")
        lossless = lossless.with_rows(exact[which].rows(model, when))
    whole = lossless.with_rows(cuts.rows(model, period), count_rows(model, pool)[1])
    rules = rules_with_limits(model)
    for program, caveat in ((lossless, " before losses" * bool(len(facts.grid.near))), (whole, "")):
        for broken in ([], *([rule] for rule in rules), rules):
            bending = Bending.of(model, program, broken)
            mip = facts.run.backend.open_unchecked(bending.program)
            x = mip.solve(Goal(1e-4), clock.budget(tuning.DIAGNOSIS_WORK / 6)).x
            clock.check()
            if x is not None and broken:
                return bending.causes(x, caveat)
            if x is not None:  # No rule needs breaking yet.
                break
    return []
