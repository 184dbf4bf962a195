"""The network of a RAW file, as it is gathered."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

from ucac.errors import InputError
from ucac.formats.draft import Draft, Row, first_rating
from ucac.formats.psse.lines import Line
from ucac.formats.psse.records import Raw
from ucac.sheets.spelling import listed


@dataclass
class Bus:
    """A bus, with the sum of its loads."""

    row: Row
    base_kv: float
    kind: int  # IDE: 1 load, 2 plant, 3 swing, 4 out of service.
    load_mva: complex = 0j

    @property
    def name(self) -> str:
        """Its number, as text."""
        return self.row["bus"]

    @property
    def in_service(self) -> bool:
        """Whether anything at the bus can be."""
        return self.row["in_service"]

    def add_shunt(self, admittance_mva: complex) -> None:
        """G + jB at 1 p.u., where a positive B is a capacitor."""
        self.row["gs_mw"] += admittance_mva.real
        self.row["bs_mvar"] += admittance_mva.imag


@dataclass
class Grid:
    """A draft, with its buses by name and the things that each note is about."""

    raw: Raw
    draft: Draft
    controls: bool = False  # Whether taps and switched shunts may move.
    buses: dict[str, Bus] = field(default_factory=dict)
    _noted: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    _names: Counter[str] = field(default_factory=Counter)

    def each(self, section: str, read: Callable[[Grid, Line], None]) -> None:
        """Read every record of a section, gathering what is wrong with any."""
        for line in self.raw.sections[section]:
            with self.draft.problems.catching():
                read(self, line)

    def bus(self, line: Line, name: str) -> Bus:
        """The bus that a field refers to. A minus sign only marks the metered end."""
        number = str(abs(line.whole(name)))
        if number not in self.buses:
            raise InputError(f"{line.place}: {name} is {number}, which is not in the bus data")
        return self.buses[number]

    def add_bus(self, line: Line, name: str, base_kv: float, kind: int, **limits: float) -> Bus:
        """Add a bus that has no load and no shunt yet."""
        if name in self.buses:
            raise InputError(f"{line.place}: bus {name} is given twice")
        self.draft.add(
            "buses", line.place, bus=name, gs_mw=0.0, bs_mvar=0.0, in_service=kind != 4, **limits
        )
        self.buses[name] = Bus(self.draft.rows["buses"][-1], base_kv, kind)
        return self.buses[name]

    def add_branch(
        self, line: Line, name: str, start: Bus, end: Bus, impedance: complex, **row: Any
    ) -> None:
        """Add a branch, whose further columns are in `row`."""
        self.draft.add(
            "branches",
            line.place,
            branch=name,
            from_bus=start.name,
            to_bus=end.name,
            r_pu=impedance.real,
            x_pu=impedance.imag,
            **row,
        )

    def rates_current(self, code: str) -> bool:
        """Whether the ratings of transformers (XFRRAT) or other branches (NXFRAT) are currents."""
        return self.raw.header.number(code, 0.0) > 0

    def ratings(self, line: Line, code: str, ends: Sequence[str] = ("from", "to")) -> Row:
        """The ratings on `line`, where a first one of 0 is no limit. A current holds at `ends`."""
        normal = line.number("RATE1", 0.0) or inf
        emergency = first_rating(line.number("RATE2", 0.0), line.number("RATE3", 0.0))
        if not self.rates_current(code):
            return {"rate_mva": normal, "emergency_mva": emergency}
        row = {f"current_{end}_mva": normal for end in ends}
        return row | {f"emergency_current_{end}_mva": emergency for end in ends}

    def circuit_name(self, line: Line, *ends: Bus) -> str:
        """Such as "101-102-1". Some tools give parallel circuits one identifier, so they count."""
        return self.unique("-".join([*(bus.name for bus in ends), line.text("CKT", "1")]))

    def unique(self, name: str) -> str:
        """The name, with a count from its second use on."""
        self._names[name] += 1
        return name if self._names[name] == 1 else f"{name} ({self._names[name]})"

    def note(self, sentence: str, name: str) -> None:
        """Name one more thing in the note that begins with this sentence."""
        self._noted[sentence].append(name)

    def notes(self) -> list[str]:
        """Each note, with what it is about."""
        return [
            f"{sentence}: {listed(list(dict.fromkeys(names)))}."
            for sentence, names in self._noted.items()
        ]
