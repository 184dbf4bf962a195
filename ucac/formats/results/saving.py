"""Saving a run's results as they come, without holding up the run or losing the last one."""

from __future__ import annotations

import contextlib
import logging
import os
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

from ucac.ctrl_c import despite_ctrl_c
from ucac.errors import OutputError
from ucac.formats.results import files
from ucac.result import INTERRUPTED_AT_THE_END, NOT_SAVED, Result
from ucac.sheets.atomic import PathLike

logger = logging.getLogger("ucac")
WAIT_S = 2.0  # The longest that a run waits for a save.
PAUSE = 10  # A longer save, or any of a workbook, is followed by a pause so many times as long.


class Saver:
    """Keeps the newest result in one file. Slow saves go on beside the run, and are spaced out."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._newest: Result | None = None
        self._saved: Result | None = None
        self._turn = threading.Lock()  # Held during a save, and the pause after it.
        self._closed = threading.Event()

    def offer(self, result: Result) -> None:
        """Save this soon, unless a newer one comes first."""
        self._newest, idle, done = result, not self._turn.locked(), threading.Event()
        threading.Thread(
            target=self._save_in_turn, args=(result, done), name="ucac-save", daemon=True
        ).start()
        if idle:
            done.wait(WAIT_S)

    def finish(self, result: Result) -> Result:
        """Save the last result, and return it with a note of a failure or of Ctrl-C."""
        self._newest, failures = result, []
        try:
            pressed = despite_ctrl_c(lambda: failures.append(self.close()))
        except KeyboardInterrupt:
            pressed, failures = True, [f"the writing of {self.path} was interrupted"]
        notes = [INTERRUPTED_AT_THE_END] * pressed + [f"{NOT_SAVED} {f}" for f in failures if f]
        return replace(result, notes=(*result.notes, *notes))

    def close(self) -> str | None:
        """Save the newest result now, if that is still to do. Returns why that failed, or None."""
        self._closed.set()
        with self._turn:
            newest, self._newest = self._newest, None
            return None if newest is None or newest is self._saved else self._save(newest)

    def discard(self) -> None:
        """Save no more, and remove the file that was saved."""
        self._newest = None
        self.close()
        if self._saved is not None:
            with contextlib.suppress(OSError):
                self.path.unlink()

    def _save_in_turn(self, result: Result, done: threading.Event) -> None:
        while result is self._newest and not self._closed.is_set():
            if self._turn.acquire(timeout=0.1):
                try:
                    start = time.monotonic()
                    if result is self._newest and not self._closed.is_set():
                        self._save(result)
                    seconds = time.monotonic() - start
                    if seconds > WAIT_S or self.path.suffix.lower() == ".xlsx":
                        done.set()
                        self._closed.wait(PAUSE * seconds)
                finally:
                    self._turn.release()
                break
        done.set()

    def _save(self, result: Result) -> str | None:
        failure = _try_to_write(result, self.path)
        if failure is None:
            self._saved = result
        else:
            logger.warning("%s", failure)
        return failure


def unsaved(result: Result) -> str | None:
    """The note that says why the result's last save failed, if it did."""
    return next((note for note in result.notes if note.startswith(NOT_SAVED)), None)


def rescue(result: Result, out: PathLike | None = None) -> str:
    """Try to save a copy in the temporary folder, and say how that went."""
    # HDF5 is the smallest. JSON comes first only where the user asked for it.
    for suffix in (".json", ".h5") if str(out).lower().endswith(".json") else (".h5",):
        try:
            handle, copy = tempfile.mkstemp(suffix, "ucac-result-")
        except OSError as error:
            return f"A rescue copy of the result failed too: {error}"
        os.close(handle)
        if (failure := _try_to_write(result, Path(copy))) is None:
            return f"A rescue copy of the result is in {copy}"
        os.unlink(copy)
    return f"A rescue copy of the result failed too: {failure}"


def _try_to_write(result: Result, path: Path) -> str | None:
    """Why the write failed, or None. No failure is raised, as that would lose the result."""
    try:
        files.write_result(result, path)
    except OutputError as error:
        return str(error)
    except MemoryError:
        return f"cannot write {path}: out of memory"
    except Exception as error:
        return f"cannot write {path}: {type(error).__name__}: {error}"
    return None
