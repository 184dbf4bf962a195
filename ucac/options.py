"""The options of a solve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral, Real

from ucac.errors import InputError

CHOICES = {
    "solver": ("auto", "highs", "gurobi"),
    "relaxation": ("auto", "soc", "sdp"),
    "master": ("auto", "cuts", "conic"),
    "method": ("auto", "paper"),
}
READER_OPTIONS = (
    "network", "units", "profile", "start", "hours", "shed_price", "include", "n_minus_1",
)  # fmt: skip
# What another tool's file may hold that applies only when asked for, and which file that is.
INCLUDED = {
    "contingencies": "a UnitCommitment.jl file",
    "controls": "a PSS/E RAW file",
    "zones": "an RTS-GMLC folder",
}


@dataclass(frozen=True)
class Options:
    """Checked options; `ucac.solve` documents each."""

    gap: float = 1e-3
    time_limit: float | None = None
    solver: str = "auto"
    relaxation: str = "auto"
    master: str = "auto"
    method: str = "auto"
    workers: int | None = None
    seed: int = 0
    own_solvers: bool = True

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) not in choices:
                raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if not (isinstance(self.gap, Real) and 0 <= self.gap < math.inf):
            raise InputError(f"gap must be a fraction such as 0.001 for 0.1%, not {self.gap!r}")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and limit > 0):
            raise InputError(f"the time limit must be a positive number of seconds, not {limit!r}")
        workers = self.workers
        if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
            raise InputError(f"workers must be a whole number from 1, not {workers!r}")
        if not (isinstance(self.seed, Integral) and 0 <= self.seed < 2_000_000_000):
            raise InputError(f"seed must be a whole number below 2e9, from 0, not {self.seed!r}")
        if not isinstance(self.own_solvers, bool):
            raise InputError(f"own_solvers must be True or False, not {self.own_solvers!r}")
        if self.method == "paper" and (self.relaxation == "sdp" or self.master == "cuts"):
            raise InputError("the paper's method uses the soc relaxation and the conic master")
