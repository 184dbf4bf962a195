"""The command line. This file loads little, so that Ctrl-C is handled from the first moment."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any, NoReturn

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with its status. With no `arguments`, ucac is the program."""
    ctrl_c = _CtrlC()
    try:
        if arguments is None:
            ctrl_c.install()
        from ucac.cli.commands import run

        status = run(arguments, lambda: ctrl_c.pressed)
        ctrl_c.over = True
    except (KeyboardInterrupt, Exception) as error:
        ctrl_c.over, status = True, 1
        if not (ctrl_c.pressed or isinstance(error, KeyboardInterrupt)):
            raise
        with contextlib.suppress(OSError):
            print("Interrupted.", file=sys.stderr, flush=True)
    if signal.getsignal(signal.SIGINT) == ctrl_c.handle:  # Python drops handlers as it exits.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if any(thread.name == "ucac-search" for thread in threading.enumerate()):
        # A solver ignored the stop. Shutting the interpreter down under it would hang or crash.
        os._exit(status)
    sys.exit(status)


class _CtrlC:
    """Raises KeyboardInterrupt as Python does, but only while the command runs."""

    def __init__(self) -> None:
        self.pressed = self.over = False

    def install(self) -> None:
        main_thread = threading.current_thread() is threading.main_thread()
        if main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self.handle)
            sys.unraisablehook = self._raise_again

    def handle(self, *_: object) -> None:
        self.pressed = True
        if not self.over:
            raise KeyboardInterrupt

    def _raise_again(self, event: Any) -> None:
        """In a destructor, Python would print the KeyboardInterrupt's traceback and go on."""
        if issubclass(event.exc_type, KeyboardInterrupt):
            threading.Timer(0.02, signal.raise_signal, [signal.SIGINT]).start()
        elif not self.pressed:  # After Ctrl-C, objects that were half made fail as they are freed.
            sys.__unraisablehook__(event)
