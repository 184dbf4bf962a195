"""The folder of a batch: which runs are finished, and the summary table."""

from __future__ import annotations

import hashlib
import logging
import os
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucac.case import Case
from ucac.case.schema import TABLES
from ucac.ctrl_c import despite_ctrl_c
from ucac.errors import InputError, OutputError, UcacError
from ucac.formats.results.files import read_result
from ucac.formats.results.saving import Saver, rescue, unsaved
from ucac.options import Options
from ucac.result import INTERRUPTED, INTERRUPTED_AT_THE_END, NOT_SAVED, Result
from ucac.sheets.atomic import check_writable
from ucac.sheets.text import write_csv
from ucac.studies.batch.plan import Run

log = logging.getLogger("ucac.batch")

FIGURES = ["objective", "lower_bound", "gap", "seconds"]
COLUMNS = ["case", "source", "status", *FIGURES, "file", "message"]
# Only the last save of a run carries this option, so a killed run's file never counts as done.
LATER_COLUMNS = {c.name for table in TABLES.values() for c in table.columns if c.since > 2}
FINISHED = "batch_digest"


@dataclass(frozen=True, eq=False)
class Job:
    """A run that is read and still has to be solved."""

    name: str
    case: Case
    path: Path
    digest: str


class BatchFolder:
    """Hands out the runs that are not finished, and records how each ends."""

    def __init__(self, out: str | os.PathLike[str], runs: list[Run], options: Options) -> None:
        self.folder, self.runs, self.options = Path(out), runs, options
        self.rows: dict[str, dict[str, Any]] = {
            run.name: {
                "case": run.name,
                "source": os.fspath(run.source)
                if isinstance(run.source, str | os.PathLike)
                else "",
                "status": "not run",
                "file": "",
                "message": "",
            }
            for run in runs
        }
        self.saved_at = time.monotonic()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(f"{out}: cannot be used as a folder: {error.strerror}") from None
        check_writable(self.folder / "summary.csv")

    def jobs(self) -> Iterator[Job]:
        """Read each case when its turn comes, and yield those that need a solve."""
        for run in self.runs:
            try:
                case = run.read()
            except Exception as error:  # One bad case must not end the batch.
                self.fail(run.name, error)
                continue
            path = self.folder / f"{run.name}.result.h5"
            job = Job(run.name, case, path, _digest(case, self.options))
            if (result := _finished(job)) is None:
                yield job
            else:
                self._enter(job, result, "finished earlier")

    def finish(self, job: Job, result: Result) -> None:
        """Save a run's result. It is repeated only if it was interrupted or a solver failed."""
        pressed = INTERRUPTED_AT_THE_END in result.notes
        passing = NOT_SAVED, INTERRUPTED_AT_THE_END  # These say nothing about the search.
        notes = tuple(note for note in result.notes if not note.startswith(passing))
        interrupted = any(note.startswith(INTERRUPTED) for note in notes)
        failed = any(note.startswith("A solver failed") for note in notes)
        mark = {} if interrupted or failed else {FINISHED: job.digest}
        result = replace(result, notes=notes, options={**result.options, **mark})
        saved = Saver(job.path).finish(result)

        def record() -> None:
            if failure := unsaved(saved):
                copy = rescue(result)
                logging.getLogger("ucac").warning("%s: %s", job.name, copy)
                message = f"{failure}. {copy}"
                self._enter(job, result, "not saved", status="error", file="", message=message)
            elif interrupted:
                self._enter(job, result, "will be repeated", status="interrupted")
            else:
                self._enter(job, result, f"in {result.seconds:.1f} s")

        pressed |= despite_ctrl_c(record) or INTERRUPTED_AT_THE_END in saved.notes
        if interrupted or pressed:
            raise KeyboardInterrupt

    def fail(self, name: str, error: BaseException) -> None:
        """Record a run that raised. It is tried again on resuming."""
        known = isinstance(error, UcacError)
        message = str(error) if known else f"{type(error).__name__}: {error}"
        message = f"{NOT_SAVED} {message}" if isinstance(error, OutputError) else message
        self.rows[name].update(status="error", message=message)
        self._changed(name, message.partition("\n")[0])

    def summary(self) -> pd.DataFrame:
        """One row a run."""
        table = pd.DataFrame(list(self.rows.values()), columns=COLUMNS)
        return table.astype(dict.fromkeys(FIGURES, float))

    def save_summary(self) -> None:
        """Write summary.csv."""
        write_csv(self.summary(), self.folder / "summary.csv")
        self.saved_at = time.monotonic()

    def _enter(self, job: Job, result: Result, remark: str, **changes: str) -> None:
        row = self.rows[job.name]
        row.update({name: getattr(result, name) for name in ("status", *FIGURES)})
        why = result.causes or (() if result.status == "optimal" else result.notes)
        row.update({"file": job.path.name, "message": " ".join(why)} | changes)
        self._changed(job.name, remark)

    def _changed(self, name: str, remark: str) -> None:
        ended = sum(row["status"] != "not run" for row in self.rows.values())
        log.info(
            "[%d/%d] %s: %s, %s", ended, len(self.rows), name, self.rows[name]["status"], remark
        )
        if time.monotonic() - self.saved_at > 0.2:  # Resuming passes thousands of rows quickly.
            try:
                self.save_summary()
            except OutputError as error:
                log.info("%s", error)  # It is raised if the last save fails too.


def _finished(job: Job) -> Result | None:
    try:
        result = read_result(job.path, job.case)
    except InputError:
        return None
    return result if result.options.get(FINISHED) == job.digest else None


def _digest(case: Case, options: Options) -> str:
    """Identifies the problem and how it is to be solved, wherever its files lie.

    Later options and columns count only if they are used, so that an older release's batch resumes.
    """
    asked = {
        k: v if v is None or isinstance(v, str) else float(v)
        for k, v in asdict(options).items()
        if (k, v) != ("own_solvers", True)
    }
    digest = hashlib.sha256(repr(asked | {"workers": None}).encode())
    for part in _parts(replace(case, name="", notes=())):
        digest.update(part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        own = {field.name: getattr(value, field.name) for field in fields(value)}
        older = {name: part for name, part in own.items() if name not in LATER_COLUMNS}
        kind: Any = type(value)
        bare = value if len(older) == len(own) else kind(**older)
        for name, part in own.items():
            parts = list(_parts(part))
            if name in older or parts != list(_parts(getattr(bare, name))):
                yield from [name.encode()] * (name not in older) + parts
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode() + value.astype("<f8").tobytes()
    else:
        yield ascii(value).encode()
