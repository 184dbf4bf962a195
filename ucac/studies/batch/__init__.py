"""Solve many cases or days, here or on a Dask cluster, into one folder with one summary table."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import pandas as pd

from ucac.ctrl_c import despite_ctrl_c
from ucac.options import READER_OPTIONS, Options
from ucac.studies.batch.folder import BatchFolder
from ucac.studies.batch.plan import Source, plan_runs
from ucac.studies.batch.runners import run_here, run_on_cluster

__all__ = ["solve_batch"]


def solve_batch(
    sources: Source | Iterable[Source],
    out: str | os.PathLike[str],
    *,
    days: int | None = None,
    scheduler: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve each source (a Case, or what `read_case` reads), and return one row for each.

    The folder `out` gets ``NAME.result.h5`` for each run, and ``summary.csv``. A run that is
    already finished there, for the same case and options, is not repeated. A case that cannot
    be read, solved or saved gets the status "error". Ctrl-C returns the table as it stands.

    `options` are those of `read_case`, and those of `solve` up to `own_solvers`. With `days`,
    each source is read once a day from `start`. With `scheduler`, an address or a Dask
    ``Client``, each case is one task on that cluster.
    """
    reading = {name: options.pop(name, None) for name in READER_OPTIONS}
    checked = Options(**options)
    batch = BatchFolder(out, plan_runs(sources, days, reading), checked)
    try:
        if scheduler is None:
            run_here(batch, asdict(checked))
        else:
            run_on_cluster(batch, asdict(checked), scheduler)
    except KeyboardInterrupt:
        pass  # The rows that are left say "not run".
    despite_ctrl_c(batch.save_summary)
    return batch.summary()
