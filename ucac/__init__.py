"""Unit commitment under full AC power flow, with a proven optimality gap.

Names are loaded on first use, so that importing the package loads no solver.
"""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from ucac.version import __version__

if TYPE_CHECKING:
    from ucac.api import Solver, solve
    from ucac.case import Case
    from ucac.case.build import build_case
    from ucac.check import check_schedule
    from ucac.errors import InputError, OutputError, SolverError, UcacError
    from ucac.formats.cases import read_case, write_case
    from ucac.formats.results.files import read_result, write_result
    from ucac.formats.tools import to_network
    from ucac.report.page import write_report
    from ucac.result import Progress, Result, Schedule
    from ucac.studies.batch import solve_batch
    from ucac.studies.comparison import compare
    from ucac.studies.rolling import solve_rolling
    from ucac.studies.security import check_outages

__all__ = [
    "Case", "InputError", "OutputError", "Progress", "Result", "Schedule", "Solver", "SolverError",
    "UcacError", "__version__", "build_case", "check_outages", "check_schedule", "compare",
    "read_case", "read_result", "solve", "solve_batch", "solve_rolling", "to_network", "write_case",
    "write_report", "write_result",
]  # fmt: skip

_HOMES = {
    "api": ("Solver", "solve"),
    "studies.batch": ("solve_batch",),
    "case": ("Case",),
    "check": ("check_schedule",),
    "studies.comparison": ("compare",),
    "errors": ("InputError", "OutputError", "SolverError", "UcacError"),
    "case.build": ("build_case",),
    "formats.cases": ("read_case", "write_case"),
    "formats.results.files": ("read_result", "write_result"),
    "formats.tools": ("to_network",),
    "report.page": ("write_report",),
    "result": ("Progress", "Result", "Schedule"),
    "studies.rolling": ("solve_rolling",),
    "studies.security": ("check_outages",),
}

logging.getLogger("ucac").addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ucac.{module}"), name)
    raise AttributeError(f"module 'ucac' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
