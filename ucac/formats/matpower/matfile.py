"""The fields of a MATPOWER case in one of MATLAB's binary files."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ucac.errors import InputError
from ucac.formats.matpower.matlab import Field
from ucac.sheets import limits


def read_mat_fields(path: Path) -> dict[str, Field]:
    """The fields of the file's one case structure, or else its variables."""
    limits.check_file(path, limits.TEXT_BYTES)
    try:
        with warnings.catch_warnings(action="error"):
            variables = scipy.io.loadmat(path)
    except Exception as error:
        raise InputError(f"{path}: not a MAT-file that can be read ({error})") from None
    values = {name: value for name, value in variables.items() if not name.startswith("__")}
    cases = [v for v in values.values() if v.size == 1 and "bus" in (v.dtype.names or ())]
    if len(cases) > 1:
        raise InputError(f"{path}: the file holds several cases; save one alone")
    if cases:
        values = {name: cases[0].flat[0][name] for name in cases[0].dtype.names}
    return {name: _field(value) for name, value in values.items()}


def _field(value: Any) -> Field:
    if not isinstance(value, np.ndarray) or value.dtype.names:
        rows: list[Any] = [["?"]]
    elif value.dtype.kind in "fiub" and value.ndim == 2:
        rows = value.astype(float).tolist() if value.size else []
    else:
        rows = (
            [[str(np.ravel(row)[0].item()).strip("[']")] for row in value if np.size(row)]
            if value.dtype.kind == "U"
            else [["?"]] * len(value)
        )
    return Field(0, rows, [0] * len(rows))
