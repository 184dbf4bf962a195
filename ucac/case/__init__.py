"""What a case is: its data, the schema of its tables, its rules, and how one is made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ucac.case.data import (
    Availability,
    Branches,
    Buses,
    CaseData,
    Condensers,
    CostCurves,
    DcLines,
    Generators,
    StartupCosts,
    Storage,
)

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Availability", "Branches", "Buses", "Case", "Condensers", "CostCurves", "DcLines",
    "Generators", "StartupCosts", "Storage",
]  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Case(CaseData):
    """A unit commitment problem on an AC network."""

    # These import late, so that a worker that only solves loads no parser.

    def replace(self, **changes: Any) -> Case:
        """A new, validated case with some things changed.

        - ``name``, ``base_mva``, ``period_h``, ``shed_price``, ``start``, ``time_zone``,
          ``unit_rules``, ``notes``: a new value.
        - ``demand_mw``, ``demand_mvar``: a (T, B) array, or a dict or DataFrame of the buses to
          change. ``reserve_mw``: T numbers, or one for every period.
        - Any table of `build_case`: some cells, as ``generators={"G1": {"cost_linear": 20}}``;
          some columns, as ``generators={"initial_h": array}``; a whole new table; or None for
          no rows.
        """
        from ucac.case import derive

        return derive.replace(self, changes)

    def without(self, *units: str) -> Case:
        """The case with these generators out of service, and these condensers or storage gone."""
        from ucac.case import derive

        return derive.without(self, units)

    def n_minus_1(self) -> Case:
        """The case with a contingency for each unit, and each branch that splits no grid."""
        from ucac.case import derive

        return derive.n_minus_1(self)

    def window(self, first: int, last: int) -> Case:
        """Periods `first` to `last`, counted from 1, with the same initial and final state."""
        from ucac.case import derive

        return derive.window(self, first, last)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table as a new DataFrame. ``build_case(**case.tables())`` gives the case back."""
        from ucac.case.columns import case_tables

        return case_tables(self)

    def __repr__(self) -> str:
        from ucac.case.describe import case_line

        return case_line(self)

    def _repr_html_(self) -> str:
        from ucac.case.describe import case_html

        return case_html(self)
