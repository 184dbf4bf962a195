"""The rules of the state after each outage."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ucac.arrays import Bools
from ucac.case import Case
from ucac.check.devices import device_rules
from ucac.check.network import network_rules
from ucac.check.units import History, period_limits
from ucac.check.verdict import Rule, Violation, outside
from ucac.outcome import AFTER_OUTAGE, Schedule

NO_STATE = "outage state"
_REACTIVE_RULES = ("condenser limits", "storage reactive limits", "DC line reactive limits")


def known_states(case: Case, schedule: Schedule) -> Bools:
    """Shape (T, K). Where the schedule gives the state after a contingency."""
    if not schedule.outage_vm_pu.size:
        return np.zeros((case.periods, len(case.contingencies.name)), bool)
    return np.asarray(~np.isnan(schedule.outage_vm_pu).all(axis=2))


def state_after(case: Case, schedule: Schedule, number: int) -> tuple[Case, Schedule]:
    """The network that a contingency leaves, and the schedule as corrected on it."""
    branches = case.branches.after_an_outage(case.lost_branches[number])
    fields = {name: getattr(schedule, f"outage_{name}")[:, number] for name in AFTER_OUTAGE}
    left = replace(case, buses=case.buses.after_an_outage(), branches=branches)
    return left, replace(schedule, **fields)


def outage_violations(case: Case, schedule: Schedule, history: History) -> list[Violation]:
    """What is broken after each contingency, and where no state is given."""
    names = case.contingencies.name
    if names and schedule.outage_vm_pu.size and (malformed := list(_shapes(case, schedule))):
        return malformed
    found, known = [], known_states(case, schedule) if names else np.zeros((0, 0), bool)
    for number, name in enumerate(names):
        found += [
            Violation(NO_STATE, math.inf, t + 1, detail="none is given", outage=name)
            for t in np.flatnonzero(~known[:, number]).tolist()
        ]
        if not known[:, number].any():
            continue
        left, state = state_after(case, schedule, number)
        running = history.on & ~case.lost_units[number]
        rules = chain(
            _unit_rules(case, schedule, state, running),
            (rule for rule in device_rules(left, state) if rule.rule in _REACTIVE_RULES),
            network_rules(left, state),
        )
        for rule in rules:
            given = replace(rule, where=rule.where & known[:, number, None])
            found += [replace(violation, outage=name) for violation in given.violations()]
    return found


def _unit_rules(case: Case, schedule: Schedule, state: Schedule, running: Bools) -> Iterator[Rule]:
    units, base = case.generators, case.base_mva
    real = outside(state.p_mw, *period_limits(case), running)
    yield Rule("real power limits", real / base, units.name)
    reactive = outside(state.q_mvar, units.qmin_mvar, units.qmax_mvar, running)
    yield Rule("reactive power limits", reactive / base, units.name)
    moved = np.abs(state.p_mw - schedule.p_mw) - units.corrective_mw
    yield Rule("corrective range", moved / base, units.name, running)


def _shapes(case: Case, schedule: Schedule) -> Iterator[Violation]:
    for name, table in AFTER_OUTAGE.items():
        shape = case.periods, len(case.contingencies.name), len(getattr(case, table).name)
        if (own := np.shape(getattr(schedule, f"outage_{name}"))) != shape:
            detail = f"outage_{name} has shape {own}, where the case needs {shape}"
            yield Violation("shape", math.inf, detail=detail)
