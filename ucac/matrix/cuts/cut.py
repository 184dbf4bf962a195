"""What every cut has: an identity, a source and its evidence."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Source = Literal[
    "balance",  # An island's supply covers at least its load.
    "root", "commitment", "probing", "period tree",  # Network cuts, by their cone program.
    "counting",  # Network cuts rounded to whole units.
    "cost tangent", "cone tangent",
    "pattern", "conflict",  # From the global solve of a window.
    "integer",  # The paper's (IC).
    "DC network",
    "guess",  # By a heuristic. It may be untrue.
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Cut:
    """What one cut is, where it came from, and why it is true."""

    id: bytes  # The same for two cuts only if they say the same.
    source: Source
    evidence: object  # The multipliers or the tree behind it. None if its formula is proof enough.

    @staticmethod
    def of(content: Iterable[ArrayLike], source: Source, evidence: object = None) -> Cut:
        """The cut with these coefficients and limits."""
        digest = hashlib.blake2b(digest_size=16)
        for part in content:
            digest.update(np.asarray(part).tobytes())
        return Cut(digest.digest(), source, evidence)
