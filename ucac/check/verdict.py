"""What the checker finds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats, Names

TOLERANCE_PU = 1e-6


@dataclass(frozen=True)
class Violation:
    """One rule broken at one place in one period."""

    rule: str
    amount: float  # Per unit (radians for angles); 1 for a rule that is either kept or not.
    period: int | None = None  # From 1.
    name: str | None = None  # The unit, bus, branch or device; None for the whole system.
    detail: str = ""  # Words that replace the amount, where a number would say nothing.
    outage: str | None = None  # The contingency after which it is broken.

    def __str__(self) -> str:
        place = "" if self.name is None else f" at {self.name}"
        when = "" if self.period is None else f" in period {self.period}"
        when += "" if self.outage is None else f" after the outage '{self.outage}'"
        how = f": {self.detail}" if self.detail else f" by {self.amount:.3g} p.u."
        return f"The rule '{self.rule}' is broken{place}{when}{how}".removesuffix(".") + "."


@dataclass(frozen=True, repr=False)
class Verdict:
    """The recomputed cost of a schedule and its violations, the largest first."""

    cost: float  # $; NaN if the schedule is malformed.
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        """Whether every rule holds to 1e-6 per unit."""
        return not self.violations

    def __repr__(self) -> str:
        found = "feasible" if self.feasible else f"{len(self.violations)} violations"
        return f"<Verdict: {found}, cost {self.cost:.2f}>"


@dataclass(frozen=True, eq=False)
class Rule:
    """``excess ≤ 0`` in per unit, one row a period and one column a name."""

    rule: str
    excess: Floats | Bools
    names: Names | tuple[None]
    where: Bools | bool = True
    detail: str = ""

    def violations(self) -> list[Violation]:
        """Where the rule applies and does not hold. NaN never holds."""
        periods, columns = np.nonzero(~(self.excess <= TOLERANCE_PU) & self.where)
        amounts = self.excess[periods, columns].astype(float)
        amounts[np.isnan(amounts)] = math.inf
        return [
            Violation(self.rule, amount, period + 1, self.names[column], self.detail)
            for amount, period, column in zip(
                amounts.tolist(), periods.tolist(), columns.tolist(), strict=True
            )
        ]


def outside(value: Floats, low: Floats | float, high: Floats | float, live: Bools) -> Floats:
    """How far `value` lies outside [low, high] where `live`, and from zero elsewhere."""
    return np.where(live, np.maximum(low - value, value - high), np.abs(value))
