"""One line of a RAW file: Fortran's free format, in which a field left out takes its default."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from math import isfinite

from ucac.errors import InputError
from ucac.sheets.spelling import shown

_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?", re.I | re.A)
_BARE = re.compile(r"[^\s,/]*+")
_GAP = re.compile(r"\s*+(,?)\s*+")
# A name may hold apostrophes, so what follows a quote tells whether it is the closing one.
_BEFORE_COMMA = re.compile(r"""(['"])(.{0,200}?)\1(?=\s*+(?:,|$)|\s++/)""")
_BEFORE_BLANK = re.compile(r"""(['"])(.{0,200}?)\1(?=[\s,/]|$)""")
_TWO_NAMES = re.compile(r"""['"]\s.*(?<=[\s,])['"]""")


@dataclass(frozen=True)
class Line:
    """The fields of a line, found by name. A quoted field keeps its opening quote."""

    place: str
    cells: list[str]
    positions: Mapping[str, int]
    more: list[Line] = field(default_factory=list)  # The other lines of the record that it starts.

    def text(self, name: str, default: str = "") -> str:
        """A name or an identifier, without its quotes and padding."""
        position = self.positions.get(name, len(self.cells))
        cell = self.cells[position] if position < len(self.cells) else ""
        return cell.removeprefix("'").strip() or default

    def number(self, name: str, default: float | None = None) -> float:
        """A finite number. With no default, it must be there."""
        if text := self.text(name):
            return self._number(name, text)
        if default is None:
            raise InputError(f"{self.place}: {name} is missing")
        return default

    def numbers(self) -> list[float]:
        """All the fields, with 0 for those left out."""
        return [self._number(f"field {k}", cell or "0") for k, cell in enumerate(self.cells, 1)]

    def whole(self, name: str, default: int | None = None, among: Collection[int] = ()) -> int:
        """A whole number, which must be one of `among` if that is given."""
        value = float(self.number(name, default))
        if not value.is_integer() or (among and int(value) not in among):
            allowed = f"one of {', '.join(map(str, among))}" if among else "a whole number"
            raise InputError(f"{self.place}: {name} must be {allowed}, not {value:g}")
        return int(value)

    def positive(self, name: str, default: float | None = None) -> float:
        """A number above 0, such as a base or a ratio."""
        if (value := self.number(name, default)) <= 0:
            raise InputError(f"{self.place}: {name} must be above 0, not {value:g}")
        return value

    def is_on(self, name: str) -> bool:
        """A status, which is 1 unless given."""
        return self.whole(name, 1, (0, 1)) == 1

    def _number(self, name: str, text: str) -> float:
        if _NUMBER.fullmatch(text) and isfinite(value := float(text.lower().replace("d", "e"))):
            return value
        raise InputError(f"{self.place}: {name} must be a number, not {shown(text)}")


def split(text: str, place: str) -> list[str]:
    """The fields of a line. Commas or blanks part them, and a slash starts a comment."""
    text, cells, at, after_comma = text.strip(), [], 0, True
    while at < len(text) and text[at] != "/":
        if text[at] in "'\"":
            match = _quoted(text, at, after_comma, place)
            cells.append("'" + match[2].replace(match[1] * 2, match[1]))
        else:
            match = _matched(_BARE, text, at)
            cells.append(match[0])
        gap = _matched(_GAP, text, match.end())
        at, after_comma = gap.end(), bool(gap[1])
    return cells


def _quoted(text: str, at: int, after_comma: bool, place: str) -> re.Match[str]:
    match = _BEFORE_COMMA.match(text, at) if after_comma else None
    if match is None or _TWO_NAMES.search(match[2]):
        match = _BEFORE_BLANK.match(text, at)
    if match is None:
        raise InputError(f"{place}: the quote that opens {shown(text[at + 1 :])} is never closed")
    return match


def _matched(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str]:
    match = pattern.match(text, at)
    assert match is not None  # These patterns match the empty text too.
    return match
