"""Trying a file in a process of its own, before a C library reads it in ours.

On a damaged file the HDF5 library may crash, or loop where Ctrl-C cannot stop it. It does the same
each time, so a file that it gets through there is safe here. The process is kept for the next file,
as starting it takes longer than most readings.
"""

from __future__ import annotations

import atexit
import faulthandler
import importlib
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress

# Reads a file, and before each step yields the bytes that the step will read.
Reading = Callable[..., Iterator[int]]

STEP_S = 2.0  # The processor time that any step may take. A sound one takes milliseconds.
_BYTES_PER_S = 1e6  # It gets more for its size, at a fraction of the slowest sound pace.
_START = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as this; this._serve()"
_DONE = b"rehearsed\n"


class _Helper:
    """The other process. It ends when its input is closed, or when a step takes too long."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> bool:
        """Whether it started."""
        with suppress(OSError):
            self.process = subprocess.Popen(
                [sys.executable or "", "-c", _START, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                start_new_session=True,  # Or else Ctrl-C would end it, which looks like a crash.
            )  # fmt: skip
        return self.ask("")

    def ask(self, line: str) -> bool:
        """Whether it was running, and lived to answer."""
        answered = False
        try:
            with suppress(OSError):
                if self.process and self.process.stdin and self.process.stdout:
                    self.process.stdin.write(line.encode())
                    self.process.stdin.flush()
                    answered = any(said.endswith(_DONE) for said in self.process.stdout)
        finally:
            if not answered:
                self.stop()
        return answered

    def stop(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


_helpers: dict[int, _Helper] = {}  # By our process id: a forked copy of us needs its own.


def survives(reading: Reading, path: str, *arguments: str) -> bool:
    """Whether `reading`, a function at the top of its module, neither crashes nor hangs."""
    helper = _helpers.setdefault(os.getpid(), _Helper())
    request = json.dumps([reading.__module__, reading.__name__, STEP_S, path, *arguments]) + "\n"
    with helper.lock:
        if helper.ask(request):
            return True
        if helper.start():  # Only a new process gives a verdict: an earlier file may harm one.
            return helper.ask(request)
    logging.getLogger(__name__).warning("No process could be started to try %s first.", path)
    return True


@atexit.register
def _stop() -> None:
    if helper := _helpers.get(os.getpid()):
        helper.stop()


def _serve() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGPROF])
    os.write(1, _DONE)
    for line in sys.stdin.buffer:
        module, name, step_s, *arguments = json.loads(line)
        with suppress(Exception):  # The real reading will meet the same error, and explain it.
            for size in getattr(importlib.import_module(module), name)(*arguments):
                _end_after(step_s + size / _BYTES_PER_S)
        _end_after(0)
        os.write(1, _DONE)


def _end_after(seconds: float) -> None:
    """End this process then, even inside a library, or never for 0.

    Processor time is counted where it can be, so that a busy machine does not fail a sound file.
    """
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)
    elif seconds:
        faulthandler.dump_traceback_later(10 * seconds, exit=True)
    else:
        faulthandler.cancel_dump_traceback_later()
