"""Lists of names and periods, short enough for a sentence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ucac.arrays import Bools, Ints, Names


def some(names: Sequence[str], limit: int) -> str:
    """The first few names, and how many more there are."""
    shown = ", ".join(names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def spans(flags: Bools, limit: int = 8) -> str:
    """The periods that are flagged, such as ``1-5, 9``."""
    edges = np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0)).reshape(-1, 2)
    return some([f"{a + 1}" if b == a + 1 else f"{a + 1}-{b}" for a, b in edges], limit)


def names_of(names: Names, which: Ints) -> str:
    """The first few of these names."""
    return some([names[i] for i in which], 8)


def periods_of(flags: Bools) -> str:
    """Such as "periods 1-3, 7"."""
    return f"period{'s' if flags.sum() > 1 else ''} {spans(flags, len(flags))}"
