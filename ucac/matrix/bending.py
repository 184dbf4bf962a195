"""How far some rules' limits would have to be broken for a schedule to exist."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.program import Program, eased
from ucac.matrix.devices.model import Model, Rule
from ucac.matrix.rules.wording import BROKEN
from ucac.phrases import periods_of


def rules_with_limits(model: Model) -> list[Rule]:
    """Those that could leave this model without a solution."""
    return [rule for rule in model.blocks if len(_limit_rows(model, rule))]


@dataclass(frozen=True, eq=False)
class Bending:
    """A MILP that breaks the limits of these rules as little as it can."""

    model: Model
    rules: list[Rule]
    program: Program

    @staticmethod
    def of(model: Model, program: Program, rules: list[Rule]) -> Bending:
        """`program` is the model's, with any rows of the network."""
        builder, rows = Builder(program.width), _limit_rows(model, *rules)
        up, down = builder.columns(0, np.full((2, len(rows)), 1e4), cost=1)
        wider = builder.program(program.with_cost(np.zeros(program.width)))
        # The bounds on these columns repeat the rows for the initial state.
        fleet, units = model.fleet, model.units
        wider.lower[units.on], wider.upper[units.on] = fleet.must_on, ~fleet.must_off
        wider.upper[units.start] = wider.upper[units.stop] = 1
        return Bending(model, rules, eased(eased(wider, rows, up), rows, down, -1))

    def causes(self, x: Floats, caveat: str) -> list[str]:
        """A sentence for each rule that a solution breaks. `caveat` follows any amount."""
        model, rows = self.model, _limit_rows(self.model, *self.rules)
        excess = np.zeros(len(model.program.rows))
        excess[rows] = x[len(x) - 2 * len(rows) :].reshape(2, -1).sum(axis=0)
        return [
            rule.explain(model, excess, caveat) if rule.explain else _cause(model, rule, excess)
            for rule in self.rules
            if (excess[_limit_rows(model, rule)] > BROKEN).any()
        ]


def _limit_rows(model: Model, *rules: Rule) -> Ints:
    arrays = [rows for rule in rules for rows in model.blocks[rule].limits]
    return np.concatenate([np.zeros(0, int), *(rows[rows >= 0] for rows in arrays)])


def _cause(model: Model, rule: Rule, excess: Floats) -> str:
    rows = _limit_rows(model, rule)
    columns = model.program.rows.matrix[rows[excess[rows] > BROKEN]].indices
    periods = np.isin(np.arange(model.periods), model.period[columns])
    return f"The rule '{rule.name}' cannot be met in {periods_of(periods)}."
