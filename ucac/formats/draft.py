"""The tables that a reader collects from another tool's file, on their way to a case."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ucac.arrays import Floats
from ucac.case import Case
from ucac.case.assemble import assemble
from ucac.case.settings import DEFAULTS, check_settings
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import shown

Row = dict[str, Any]
_NO_RATING = 1e15

# A unit that needs no commitment, such as a wind farm.
ALWAYS_ON: Row = {"initial_h": np.inf, "must_run": True, "provides_reserve": False}


@dataclass
class _TracedSheet(Sheet):
    """A table whose messages point at the file that its rows were derived from."""

    places: Sequence[str] = ()

    def where(self, index: int, column: str = "") -> str:
        keys = [
            f"{name} {cells[index] if name == 'period' else shown(cells[index])}"
            for name, cells in self.keys.items()
        ]
        return ", ".join(
            filter(None, [self.places[index], *keys, column * (column not in self.keys)])
        )


@dataclass
class Draft:
    """The rows of a case's tables, each with the place in the user's file that it came from."""

    source: str
    name: str
    base_mva: float = 100.0
    period_h: float = 1.0
    shed_price: float | None = None
    start: datetime | None = None  # Of period 1. Its time zone, if it has one, is kept.
    time_zone: str | None = None
    unit_rules: str = "paper"
    notes: list[str] = field(default_factory=list)
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    places: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    problems: Problems = field(default_factory=Problems)
    _series: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: str, place: str, /, **row: Any) -> None:
        """Append a row to a table."""
        self.rows[table].append(row)
        self.places[table].append(place)

    def add_curve(self, unit: str, place: str, points: Iterable[Sequence[float]]) -> None:
        """Give a unit a piecewise-linear cost through points of (MW, $/h)."""
        for p_mw, cost in dict.fromkeys(map(tuple, points)):
            self.add("cost_curves", place, generator=unit, p_mw=p_mw, cost=cost)

    def add_limits(
        self,
        unit: str,
        place: str,
        pmin_mw: Floats,
        pmax_mw: Floats,
        out: Any = False,
        on: Any = np.nan,
    ) -> None:
        """Give a unit limits, and perhaps outages or a fixed status, that change by period."""
        columns = {"generator": _names([unit]), "pmin_mw": pmin_mw, "pmax_mw": pmax_mw, "out": out}
        period = np.arange(len(pmax_mw)) + 1
        self._add_series("availability", place, period=period, on=on, **columns)

    def set_reserve(self, place: str, reserve_mw: Floats) -> None:
        """Set the spinning reserve of each period."""
        period = np.arange(len(reserve_mw)) + 1
        self._add_series("reserve", place, period=period, reserve_mw=reserve_mw)

    def add_zone(self, zone: str, place: str, buses: Iterable[str], reserve_mw: Floats) -> None:
        """Ask for spinning reserve from the units at these buses."""
        for bus in buses:
            self.add("zones", place, zone=zone, bus=bus)
        period, name = np.arange(len(reserve_mw)) + 1, _names([zone])
        self._add_series("zone_reserve", place, period=period, zone=name, reserve_mw=reserve_mw)

    def set_demand(self, p_mw: Floats, q_mvar: Floats) -> None:
        """Set the loads, shaped (periods, buses), once the buses are all there."""
        period = np.arange(len(p_mw))[:, None] + 1
        bus = _names([row["bus"] for row in self.rows["buses"]])
        self._add_series("demand", self.source, period=period, bus=bus, p_mw=p_mw, q_mvar=q_mvar)

    def refuse(self, place: str, cause: str) -> None:
        """Record a problem, so that one message can list them all."""
        self.problems.add(place, cause)

    def build(self) -> Case:
        """The validated case."""
        self.problems.raise_any()
        tables: dict[str, Row] = {}
        for name, rows in self.rows.items():
            keys = dict.fromkeys(key for row in rows for key in row)
            tables[name] = {key: [row.get(key) for row in rows] for key in keys}
        for name, parts in self._series.items():
            tables[name] = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        sheets = {
            name: _TracedSheet(
                self.source,
                list(table),
                list(table.values()),
                nan_is_empty=True,
                places=self.places[name],
            )
            for name, table in tables.items()
        }
        given = {key: getattr(self, key) for key in (*DEFAULTS, "notes")}
        return assemble(
            Case, sheets, check_settings(given, self.source, self.problems), self.problems
        )

    def _add_series(self, table: str, place: str, **columns: Any) -> None:
        arrays = [array.ravel() for array in np.broadcast_arrays(*columns.values())]
        self._series[table].append(dict(zip(columns, arrays, strict=True)))
        self.places[table] += [place] * len(arrays[0])


def first_rating(*ratings: float) -> float:
    """The first of these that is one, since files put 0 where they give none; else NaN."""
    return next((rating for rating in ratings if 0 < rating < _NO_RATING), np.nan)


def case_name(path: Path) -> str:
    """A file's name without its suffixes for format and compression."""
    stem = Path(path.stem if path.suffix.lower() == ".gz" else path.name).stem
    return os.fsencode(stem).decode(errors="replace")


def _names(names: list[str]) -> Any:
    return np.array(names, dtype=object)
