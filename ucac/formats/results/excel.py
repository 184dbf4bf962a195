"""A result's tables as one Excel workbook. It is for people, and is not read back."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from ucac.result import Result
from ucac.sheets.atomic import PathLike
from ucac.sheets.workbook import write_workbook


def write_excel_result(result: Result, path: PathLike) -> None:
    """One sheet for each of `Result.tables`, with the cells of its CSV file."""
    write_workbook({name: _columns(table) for name, table in result.tables().items()}, path)


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    flat = table.reset_index()
    return {str(_cell(name)): list(map(_cell, cells.tolist())) for name, cells in flat.items()}


def _cell(value: Any) -> Any:
    if pd.isna(value):
        return None
    if isinstance(value, datetime):  # As text, since a spreadsheet's dates have no time zone.
        return value.isoformat(" ")
    return value.item() if isinstance(value, np.generic) else value
