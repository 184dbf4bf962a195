"""Live progress on standard error: time, phase, cost, bound and gap."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ucac.case import Case
from ucac.cli import terminal
from ucac.report import wording
from ucac.result import Progress, Result

ROW = "{:>8}  {:<22} {:>17} {:>17} {:>9}"
QUIET_SECONDS = 2.0  # Between lines, unless there is a better schedule.


def _row(seconds: float, step: Progress) -> str:
    figures = wording.money(step.objective), wording.money(step.lower_bound)
    gap = "<0.001%" if step.gap is not None and step.gap < 1e-5 else wording.percent(step.gap)
    cells = ["-" if cell == "none" else cell for cell in (*figures, gap)]
    return ROW.format(f"{seconds:.1f} s", wording.plain(step.phase, 22), *cells)


class _Display:
    """Prints a line now and then, and knows the newest step for a terminal's moving last line."""

    def __init__(self, case: Case) -> None:
        self.started = time.monotonic()
        self.name = case.name
        self.newest = Progress(0.0, "starting", None, None)
        self.shown, self.shown_at = self.newest, -QUIET_SECONDS

    def __call__(self, snapshot: Result) -> None:
        if not snapshot.log:
            return
        if snapshot.case.name != self.name:  # The next window of a rolling horizon.
            self.finish()
            self.name = snapshot.case.name
            terminal.tell(wording.plain(self.name))
        self.newest = snapshot.log[-1]
        due = time.monotonic() - self.started - self.shown_at >= QUIET_SECONDS
        if due or self.newest.objective != self.shown.objective:
            self._show()

    def current(self) -> str:
        return _row(time.monotonic() - self.started, self.newest)

    def finish(self) -> None:
        if self.newest != self.shown:
            self._show()

    def _show(self) -> None:
        terminal.tell(self.current())
        self.shown, self.shown_at = self.newest, time.monotonic() - self.started


@contextmanager
def progress(case: Case, quiet: bool) -> Iterator[Callable[[Result], None] | None]:
    """Introduce the case, then yield the callback that shows a solve's course."""
    if quiet:
        yield None
        return
    terminal.tell(f"{wording.plain(case.name)}: {wording.size(case)}")
    for note in case.notes:
        terminal.tell(f"Note: {wording.plain(note)}")
    terminal.tell(ROW.format("time", "phase", "cost", "bound", "gap"))
    display = _Display(case)
    solved = False
    try:
        with _last_line(display):
            yield display
            solved = True
        display.finish()
        terminal.tell("")
    except KeyboardInterrupt:
        if not solved:  # Else there is nothing left to stop, and a result to lose.
            raise


@contextmanager
def _last_line(display: _Display) -> Iterator[None]:
    """On a terminal, keep the clock running below the printed lines."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    with Live(
        console=Console(stderr=True),
        get_renderable=lambda: Text(display.current(), style="dim", no_wrap=True, overflow="crop"),
        transient=True,
        redirect_stdout=False,
    ):
        yield
