"""Causes in the rules that link periods or units: how far each kind would have to bend."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.builder import Builder, gather
from ucac.matrix.counting import count_rows
from ucac.matrix.cuts import NetworkCuts
from ucac.matrix.program import Program, eased
from ucac.search import tuning
from ucac.search.diagnosis.evidence import Evidence, names_of, periods_of
from ucac.solvers.mip import Goal

RULES = {
    "reserve": "Reserve: the requirement cannot be met",
    "ramps": "Ramps: output cannot move fast enough",
    "times": "Minimum times: a minimum up or down time, or the initial state, would be broken",
    "limits": "Start-up and shut-down limits: more output is needed than they allow",
    "corrections": "Corrections: units cannot change their output enough",
    "storage": "Storage: the stored energy cannot stay within its limits",
}


def linking_rules(facts: Evidence, clock: Clock) -> list[str]:
    """The fewest kinds of rule whose bending gives a schedule: first without the network."""
    model, (cuts, period) = facts.model, facts.lower.master.network_cuts
    pool = facts.lower.pool.cuts
    balances = facts.lower.pool.balances
    which, when = np.nonzero(balances.variant[:, None] == model.variant)
    lossless = model.program.with_rows(balances[which].rows(model, when))
    if not (len(facts.grid.near) or facts.grid.shunt.any()):  # Nothing can take a surplus either.
        exact = NetworkCuts(-balances.price, balances.floor)
        lossless = lossless.with_rows(exact[which].rows(model, when))
    whole = lossless.with_rows(cuts.rows(model, period), count_rows(model, pool)[1])
    rules = [name for name in RULES if name != "corrections" or len(facts.grid.outages)]
    caveat = " before losses." if len(facts.grid.near) else "."
    for program, end in ((lossless, caveat), (whole, ".")):
        trials = ([], *([name] for name in rules), rules)
        bends = (_bent(facts, program, families, clock) for families in trials)
        if bent := next((each for each in bends if each is not None), None):
            return [_rule_cause(facts, n, by, end) for n, by in bent.items() if (by > 1e-6).any()]
    return []


def _bent(
    facts: Evidence, program: Program, families: list[str], clock: Clock
) -> dict[str, Floats] | None:
    """The least that these kinds of row must be broken, by period and device; None if no use."""
    model, builder = facts.model, Builder(program.width)
    rows = {name: np.array(model.families[name]) for name in families}
    slack = {
        name: builder.columns(0, np.full((2, *r.shape), 1e4), cost=1, where=r >= 0)
        for name, r in rows.items()
    }
    wider = builder.program(program.with_cost(np.zeros(program.width)))
    for name, (up, down) in slack.items():
        wider = eased(eased(wider, rows[name], up), rows[name], down, -1)
    if "times" in families:
        fleet, units = model.fleet, model.units
        wider.lower[units.on], wider.upper[units.on] = fleet.must_on, ~fleet.must_off
        wider.upper[units.start] = wider.upper[units.stop] = 1
    mip = facts.run.backend.open_unchecked(wider)
    x = mip.solve(Goal(1e-4), clock.within(tuning.DIAGNOSIS_S / 6)).x
    clock.check()
    return None if x is None else {name: gather(x, s).sum(axis=(0, 1)) for name, s in slack.items()}


def _rule_cause(facts: Evidence, family: str, amount: Floats, end: str) -> str:
    after = ""
    if family == "corrections":
        state = int(amount.sum(axis=(1, 2)).argmax())
        amount, after = amount[state], facts.after(state + 1)
    case, fleet, broken = facts.case, facts.model.fleet, amount > 1e-6
    when, limited = (
        periods_of(broken.sum(axis=1) > 0),
        np.minimum(fleet.start_room, fleet.stop_room) < fleet.span,
    )
    when += after
    if family == "reserve" and broken[:, 1:].any():
        when += (
            f", in the zone {names_of(case.zones.name, np.flatnonzero(broken[:, 1:].any(axis=0)))}"
        )
    if family == "limits" and not limited[broken].any():
        return f"Capacity: load, losses and reserve exceed all that can run in {when}."
    text = f"{RULES[family]} in {when}"
    if family != "reserve":
        names = case.storage.name if family == "storage" else case.generators.name
        text += f", at {names_of(names, np.flatnonzero(broken.any(axis=0)))}"
    unit = "MWh" if family == "storage" else "MW"
    return text + (
        "." if family == "times" else f", by up to {amount.max() * case.base_mva:,.4g} {unit}{end}"
    )
