"""A result as plain text for a terminal."""

from __future__ import annotations

import textwrap

import numpy as np

from ucac.arrays import Bools, Names
from ucac.outcome import Outcome
from ucac.phrases import spans
from ucac.report import wording
from ucac.report.security import control_lines, security_lines
from ucac.sheets.spelling import counted

WIDTH = 100
MOST_ROWS = 40  # Of the on/off table.
MOST_COLUMNS = 72  # A longer horizon is given as ranges of periods.
NAME_WIDTH = 24


def summary(result: Outcome) -> str:
    """Status, cost, bound and gap in plain words, any notes and causes, and the on/off table."""
    case = result.case
    blocks = [
        [f"{wording.plain(case.name)}: {wording.size(case)}"],
        [f"{label:<13}{value}" for label, value in wording.facts(result).items()],
        _wrap(wording.verdict(result)),
    ]
    for title, remarks in wording.remarks(result).items():
        blocks.append([f"{title}:", *(line for text in remarks for line in _wrap(text, "  - "))])
    for title, lines in (("Outages", security_lines(result)), ("Controls", control_lines(result))):
        if len(lines) > MOST_ROWS:
            lines = [*lines[:MOST_ROWS], f"... and {len(lines) - MOST_ROWS:,} more."]
        if lines:
            blocks.append([f"{title}:", *(line for text in lines for line in _wrap(text, "  - "))])
    if result.schedule is not None and case.generators.name:
        blocks.append(on_off_table(case.generators.name, result.schedule.on))
    return "\n\n".join("\n".join(block) for block in blocks)


def on_off_table(names: Names, on: Bools) -> list[str]:
    """A row a unit. In a large fleet, units that never switch are only counted."""
    on = np.asarray(on, bool)
    shown, steady = np.arange(len(names)), []
    if len(names) > MOST_ROWS:
        shown = np.flatnonzero(on.any(axis=0) & ~on.all(axis=0))
        for state, flags in (("On", on.all(axis=0)), ("Off", ~on.any(axis=0))):
            if group := [names[g] for g in np.flatnonzero(flags)]:
                count = counted(len(group), "unit")
                steady += _wrap(f"{state} throughout, {count}: {wording.named(group)}")
    lines = _rows([names[g] for g in shown[:MOST_ROWS]], on[:, shown[:MOST_ROWS]])
    if len(shown) > MOST_ROWS:
        lines.append(f"... and {len(shown) - MOST_ROWS:,} more that start or stop.")
    return lines + steady


def _rows(names: list[str], on: Bools) -> list[str]:
    if not names:
        return []
    labels = [wording.plain(name, NAME_WIDTH) for name in names]
    width = max(len("period"), *map(len, labels)) + 2
    periods = len(on)
    if periods > MOST_COLUMNS:
        head = ["Periods in which each unit is on:"]
        cells = [spans(column) or "none" for column in on.T]
    else:
        ruler = "".join(f"{first:<7}" for first in range(1, periods + 1, 6)).rstrip()
        head = ["On (#) and off (.):", f"{'period':<{width}}{ruler}"]
        strips = ["".join(np.where(column, "#", ".")) for column in on.T]
        cells = [" ".join(strip[t : t + 6] for t in range(0, periods, 6)) for strip in strips]
    return head + [f"{label:<{width}}{cell}" for label, cell in zip(labels, cells, strict=True)]


def _wrap(text: str, bullet: str = "") -> list[str]:
    return textwrap.wrap(
        text,
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
