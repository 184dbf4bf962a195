"""A case taken apart into the columns of its tables."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ucac.case.data import CaseData
from ucac.case.grids import long_columns
from ucac.case.schema import GRIDS, REFERS_TO, TABLES, Column, Table
from ucac.case.settings import settings_columns

if TYPE_CHECKING:
    import pandas as pd


def names_of(case: CaseData, kind: str) -> tuple[str, ...]:
    """The names that a column of this kind refers to."""
    return getattr(case, REFERS_TO[kind]).name


def stored_columns(case: CaseData, table: Table) -> dict[str, Any]:
    """A table's columns with references by name, or its grids if it goes by period."""
    if grids := {c: getattr(case, key) for key, (name, c) in GRIDS.items() if name == table.name}:
        return grids
    held = getattr(case, table.name)
    if table.by_period:
        return {column.name: getattr(held, column.name) for column in table.values}
    columns = {}
    for column in table.columns:
        if column.kind == "name":
            columns[column.name] = np.array(held.name, object)
        elif column.kind == "label":
            columns[column.name] = np.array(getattr(held, column.name), object)
        elif column.kind in REFERS_TO:
            names = np.array([*names_of(case, column.kind), ""], object)  # -1 refers to nothing.
            columns[column.name] = names[getattr(held, column.name)]
        else:
            columns[column.name] = getattr(held, column.name)
    return columns


def table_columns(case: CaseData, table: Table) -> dict[str, Any]:
    """A table's columns, in long form if it goes by period."""
    columns = stored_columns(case, table)
    if table.name == "reserve":
        periods = case.periods if case.reserve_mw.any() else 0
        return {"period": np.arange(1, periods + 1), "reserve_mw": case.reserve_mw[:periods]}
    if table.by_period:
        return long_columns(table, columns, names_of(case, table.key[1]))
    return columns


def file_tables(case: CaseData) -> Iterator[tuple[str, dict[str, list[Any]]]]:
    """The tables worth writing to a folder or a workbook, with None for each empty cell."""
    yield "case", settings_columns(case)
    for table in TABLES.values():
        columns = table_columns(case, table)
        if table.required or table.name == "branches" or len(columns[table.key[0]]):
            yield table.name, {c.name: _cells(c, columns[c.name]) for c in table.columns}


def _cells(column: Column, values: Any) -> list[Any]:
    if column.is_boolean:
        return values.astype(int).tolist()
    if column.default is not None and not math.isfinite(column.default):
        return [None if x != x or x == column.default else x for x in values.tolist()]
    return values.tolist()


def case_tables(case: CaseData) -> dict[str, pd.DataFrame]:
    """Every table of a case as a new DataFrame, under the names that `build_case` takes."""
    import pandas as pd

    tables = {"case": pd.DataFrame(settings_columns(case), dtype=object)}
    for name, table in TABLES.items():
        tables[name] = pd.DataFrame(table_columns(case, table), copy=True)
    return tables
