"""A RAW file's records by section. Sections are told by their order, never by comments."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ucac.errors import InputError
from ucac.formats.psse import layout
from ucac.formats.psse.lines import Line, split
from ucac.sheets import limits

MOST_LINES = 2_000_000
_LONGEST_LINE = 2_000
_TITLE_LINES = 2
_SOLVER_SETTING = re.compile(r"[a-z]{2,}", re.I)  # Such as GENERAL or NEWTON, from version 34.


@dataclass(frozen=True)
class Raw:
    """The first line, and the first line of each record of each section."""

    version: int
    header: Line
    sections: dict[str, list[Line]]
    unfinished: str  # The first section that is missing from a file that has no closing Q.


def parse_raw(text: str, place: str) -> Raw:
    """Split a file into records. Their fields are understood later, by those who use them."""
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{place}: the file is past the limit of {MOST_LINES:,} lines")
    stream = _Stream(text, place)
    header = stream.header()
    names = layout.sections(stream.version)
    sections: dict[str, list[Line]] = {name: [] for name in layout.sections(max(layout.VERSIONS))}
    for index, name in enumerate(names):
        if stream.ahead is None and index > names.index("transformer"):
            return Raw(
                stream.version,
                header,
                sections,
                name if index <= names.index("switched shunt") else "",
            )
        sections[name] = [_record(stream, first, name) for first in stream.section(name)]
        if len(sections[name]) > limits.DEVICES:
            raise InputError(f"{place}: the {name} data is past the limit of {limits.DEVICES:,}")
    while stream.at("0"):
        stream.take("end")
    if stream.ahead is not None and not stream.at("Q"):
        raise InputError(
            f"{stream.ahead.place}: there is data after the last section of version"
            f" {stream.version}; is REV right, or is there a 0 too many?"
        )
    return Raw(stream.version, header, sections, "")


class _Stream:
    """The lines that hold data, with a view of the next."""

    def __init__(self, text: str, place: str) -> None:
        self.place, self.version = place, 33
        self._positions = layout.positions(self.version)
        self._texts = (
            (number, line)
            for number, line in enumerate(text.split("\n"), 1)
            if not line.lstrip().startswith("@!")  # Column headings.
        )
        self.ahead = self._next()

    def header(self) -> Line:
        """Read up to the first bus."""
        if self.ahead is None:
            raise InputError(f"{self.place}: the file is empty")
        header = replace(self.ahead, positions=self._positions["case"])
        self.version = _version(header)
        self._positions = layout.positions(self.version)
        for _ in range(_TITLE_LINES):
            next(self._texts, None)
        self.ahead = self._next()
        if self.version >= 34:
            while self.ahead is not None and _SOLVER_SETTING.fullmatch(self.ahead.cells[0]):
                self.take("system-wide")
            if self.at("0"):
                self.take("system-wide")
        return header

    def at(self, mark: str) -> bool:
        """Whether the next line starts with this mark: 0 ends a section, and Q the data."""
        return self.ahead is not None and self.ahead.cells[0].upper() == mark

    def take(self, kind: str) -> Line:
        """The next line, as one of this kind."""
        if (line := self.ahead) is None:
            raise InputError(
                f"{self.place}: the file ends within the {kind} data. Is it cut short?"
            )
        self.ahead = self._next()
        return Line(f"{line.place} ({kind})", line.cells, self._positions.get(kind, {}))

    def section(self, kind: str) -> Iterator[Line]:
        """The first line of each record, up to the end of the section."""
        while not self.at("Q"):
            last = self.at("0")
            line = self.take(kind)
            if last:
                return
            yield line

    def _next(self) -> Line | None:
        for number, text in self._texts:
            place = f"{self.place}, line {number}"
            if len(text.rstrip()) > _LONGEST_LINE:
                raise InputError(f"{place}: past the limit of {_LONGEST_LINE:,} characters a line")
            if cells := split(text, place):
                return Line(place, cells, {})
        return None


def _version(header: Line) -> int:
    try:
        change, version = header.whole("IC", 0, (0, 1)), header.whole("REV", 0)
    except InputError as error:
        raise InputError(
            f"{error}. A PSS/E RAW file starts with IC, SBASE and REV, such as 0, 100.0, 33"
        ) from None
    if version not in layout.VERSIONS:
        found = f"is version {version}" if version else "gives no version (REV), as before 31"
        raise InputError(
            f"{header.place}: PSS/E RAW versions 32 to 35 are read, and this file {found}."
            " Save it as version 33"
        )
    if change:
        raise InputError(
            f"{header.place}: IC is 1, so the file holds changes to another case, which is not"
            " read. Save the whole case"
        )
    return version


def _record(stream: _Stream, first: Line, section: str) -> Line:
    """Add the other lines of a record, of which any may start with a 0 that ends nothing."""
    if section == "transformer":
        first.more.append(stream.take("impedances"))
        first.more.extend(stream.take("winding") for _ in range(3 if first.whole("K", 0) else 2))
    elif section in ("two-terminal DC line", "VSC DC line"):
        first.more.extend(stream.take("converter") for _ in range(2))
    elif section == "multi-terminal DC line":
        count = sum(first.whole(name) for name in ("NCONV", "NDCBS", "NDCLN"))
        first.more.extend(stream.take(section) for _ in range(count))
    elif section == "impedance correction" and stream.version >= 34:
        while any((first.more or [first])[-1].numbers()[-3:]):  # Three zeros end a table.
            first.more.append(stream.take(section))
    elif section == "substation":
        first.more.extend(
            line for kind in ("node", "switch", "terminal") for line in stream.section(kind)
        )
    elif section == "GNE device":
        raise InputError(f"{first.place}: GNE devices, which are users' models, are not modelled")
    return first
