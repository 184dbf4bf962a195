"""PowerModels' current limits, which a table of named columns adds to the branches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import inf, isnan

from ucac.formats.draft import Draft, first_rating
from ucac.formats.matpower.devices import MatrixRow
from ucac.formats.matpower.field import Field

_RATINGS = ("c_rating_a", "c_rating_b", "c_rating_c")


def current_tables(fields: Mapping[str, Field]) -> dict[str, Field]:
    """The mpc.branch_... tables that have a column of current limits."""
    return {
        name: field
        for name, field in fields.items()
        if name.startswith("branch_") and field.rows and {*_RATINGS} & {*field.columns}
    }


def add_currents(draft: Draft, tables: Mapping[str, Field], branches: Sequence[MatrixRow]) -> None:
    """They are in MVA at 1 p.u., hold at both ends, and rank as rateA, rateB and rateC do."""
    given: dict[str, list[float]] = {}
    for name, field in tables.items():
        place = f"{field.place(draft.source)}, mpc.{name}"
        if len(field.rows) != len(branches):
            draft.refuse(place, f"{len(field.rows)} rows for {len(branches)} branches")
            continue
        for k, column in enumerate(field.columns):
            if column in given:
                draft.refuse(place, f"{column} is given twice")
            elif column in _RATINGS:
                given[column] = _column(draft, name, field, k, branches)
            else:
                draft.notes.append(f"Not used: the column {column} of mpc.{name}.")
    if not given:
        return
    ratings = (given.get(column, [0.0] * len(branches)) for column in _RATINGS)
    for row, normal, short, emergency in zip(draft.rows["branches"], *ratings, strict=True):
        for end in ("from", "to"):
            row[f"current_{end}_mva"] = normal or inf
            row[f"emergency_current_{end}_mva"] = first_rating(emergency, short)
    draft.notes.append(
        f"PowerModels' current limits ({', '.join(given)}) hold at both ends of a branch, beside"
        " its ratings in MVA. MATPOWER itself does not read them."
    )


def _column(
    draft: Draft, name: str, field: Field, k: int, branches: Sequence[MatrixRow]
) -> list[float]:
    """With 0, which is no limit, for nonsense in a row that is out of service."""
    values = []
    for index, (row, branch) in enumerate(zip(field.rows, branches, strict=True)):
        value = row[k] if len(row) == len(field.columns) else None
        if not isinstance(value, float) or isnan(value) or value < 0:
            if branch.live:
                draft.refuse(
                    f"{field.place(draft.source, index)} (mpc.{name} row {index + 1})",
                    f"{len(row)} columns for {len(field.columns)} names"
                    if value is None
                    else f"{field.columns[k]} must be a number of 0 or more",
                )
            value = 0.0
        values.append(value)
    return values
