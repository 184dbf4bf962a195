"""Unit commitment under full AC power flow, with a proven optimality gap.

Names are loaded on first use, so that importing the package loads no solver.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from ucac.version import __version__

if TYPE_CHECKING:
    from ucac.api import Solver, solve
    from ucac.batch import solve_batch
    from ucac.case import Case
    from ucac.check import check_schedule
    from ucac.comparison import compare
    from ucac.errors import InputError, OutputError, SolverError, UcacError
    from ucac.io.build import build_case
    from ucac.io.cases import read_case, write_case
    from ucac.io.results import read_result, write_result
    from ucac.report.page import write_report
    from ucac.result import Progress, Result, Schedule
    from ucac.rolling import solve_rolling

__all__ = [
    "Case", "InputError", "OutputError", "Progress", "Result", "Schedule", "Solver", "SolverError",
    "UcacError", "__version__", "build_case", "check_schedule", "compare", "read_case",
    "read_result", "solve", "solve_batch", "solve_rolling", "write_case", "write_report",
    "write_result",
]  # fmt: skip

_HOMES = {
    "api": ("Solver", "solve"),
    "batch": ("solve_batch",),
    "case": ("Case",),
    "check": ("check_schedule",),
    "comparison": ("compare",),
    "errors": ("InputError", "OutputError", "SolverError", "UcacError"),
    "io.build": ("build_case",),
    "io.cases": ("read_case", "write_case"),
    "io.results": ("read_result", "write_result"),
    "report.page": ("write_report",),
    "result": ("Progress", "Result", "Schedule"),
    "rolling": ("solve_rolling",),
}

logging.getLogger("ucac").addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ucac.{module}"), name)
    raise AttributeError(f"module 'ucac' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
