"""Recompute a schedule's cost and test it against every rule, with no solver.

This package shares nothing with `ucac.matrix` or `ucac.kernels`, so that a fault in the model
cannot hide itself.
"""

from __future__ import annotations

import math
from itertools import chain

import numpy as np

from ucac.case import Case
from ucac.check.cost import total_cost
from ucac.check.devices import device_rules
from ucac.check.form import form_violations
from ucac.check.matching import schedule_to_judge
from ucac.check.network import control_rules, network_rules
from ucac.check.outages import outage_violations
from ucac.check.units import fleet_history, unit_rules
from ucac.check.verdict import TOLERANCE_PU, Verdict, Violation
from ucac.outcome import Outcome, Schedule

__all__ = ["TOLERANCE_PU", "Verdict", "Violation", "check_schedule"]


def check_schedule(case: Case, schedule: Schedule | Outcome) -> Verdict:
    """The cost of `schedule`, and every rule of `case` that it breaks by over 1e-6 per unit.

    A result is matched to the case by time and name. A bare schedule has neither, and so must
    be in the case's order.
    """
    schedule = schedule_to_judge(case, schedule)
    if malformed := form_violations(case, schedule):
        return Verdict(math.nan, tuple(malformed))
    with np.errstate(all="ignore"):  # Absurd values overflow, and then count as violations.
        history = fleet_history(case, schedule)
        rules = chain(
            unit_rules(case, schedule, history),
            device_rules(case, schedule),
            network_rules(case, schedule),
            control_rules(case, schedule),
        )
        found = [violation for rule in rules for violation in rule.violations()]
        found += outage_violations(case, schedule, history)
        cost = total_cost(case, schedule, history)
    return Verdict(cost, tuple(sorted(found, key=lambda violation: -violation.amount)))
