"""Words as people type them, and as messages show them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import islice

# Control, format and surrogate characters and line breaks can move a cursor or reorder text.
_UNSAFE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_NOT_IN_XML = "\ufffe\uffff"


def fold(word: object) -> str:
    """A heading without its letter case and punctuation: "Pmax (MW)" matches "pmax_mw"."""
    return re.sub(r"[\W_]+", "", str(word)).casefold()


def nearest(word: object, choices: Collection[str], cutoff: float = 0.7) -> str | None:
    """The choice that `word` may be a misspelling of."""
    folded = {fold(choice)[:80]: choice for choice in islice(choices, 5000)}
    matches = difflib.get_close_matches(fold(word)[:80], folded, 1, cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: object, choices: Collection[str]) -> str:
    """The end of a message that offers the nearest choice, if one is near."""
    match = nearest(word, choices)
    return "" if match is None else f"; did you mean {shown(match)}?"


def shown(value: object) -> str:
    """A cell for a message: short, with control characters escaped."""
    if isinstance(value, float):
        return f"{value:.12g}"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    text = ", ".join(str(x) if isinstance(x, int) else shown(x) for x in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def counted(count: int, one: str, many: str = "") -> str:
    """A count with its noun, such as "1 bus" or "6 buses"."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def printable(text: str) -> str:
    """The text with control characters spelt out."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _UNSAFE or char in _NOT_IN_XML else char
        for char in text
    )
