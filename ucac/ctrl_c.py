"""Work that one Ctrl-C must not cut short, such as saving a result. No signal handler changes."""

from __future__ import annotations

import logging
import math
import threading
import time
from collections.abc import Callable

logger = logging.getLogger("ucac")
PATIENCE_S = 2.0  # Presses this close to the first count as one.


def despite_ctrl_c(work: Callable[[], object]) -> bool:
    """Do `work` to its end, and return whether Ctrl-C was pressed meanwhile.

    The work runs in another thread, since Python interrupts only the main one. If it lasts,
    a later Ctrl-C raises KeyboardInterrupt here, and leaves that thread to itself.
    """
    if threading.current_thread() is not (main := threading.main_thread()) or not main.is_alive():
        work()  # Out of Ctrl-C's reach, or Python is exiting and starts no more threads.
        return False
    once, done = threading.Lock(), threading.Event()
    errors: list[BaseException] = []

    def run() -> None:
        if once.acquire(blocking=False):  # An interrupted start is repeated.
            try:
                work()
            except BaseException as error:
                errors.append(error)
            done.set()

    pressed_at, warned = math.inf, False
    while not done.is_set():
        try:
            threading.Thread(target=run, name="ucac-finish", daemon=True).start()
            while not done.wait(0.05):
                if not warned and time.monotonic() > pressed_at + PATIENCE_S:
                    warned = True
                    logger.warning("Finishing, so that no result is lost. Ctrl-C again gives up.")
        except KeyboardInterrupt:
            if warned:
                raise
            pressed_at = min(pressed_at, time.monotonic())
    if errors:
        raise errors[0]
    return pressed_at < math.inf
