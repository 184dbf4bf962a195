"""A PyPSA network as plain tables, whether it came as an object or as a file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Bools, Floats, Ints
from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.sheets import limits
from ucac.sheets.cells import is_empty, to_flag, to_name, to_number
from ucac.sheets.spelling import listed, shown


@dataclass
class Tables:
    """Frames as PyPSA holds them. One of text has its decimal mark in ``attrs["mark"]``."""

    source: str
    name: str
    snapshots: pd.DataFrame  # Weightings, indexed by label.
    static: dict[str, pd.DataFrame] = field(default_factory=dict)  # By PyPSA's list name.
    series: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)  # And attribute.


def tables_of(network: Any) -> Tables:
    """The frames of a `pypsa.Network`, which are shared and never written to."""
    name = "pypsa" if network.name in ("", "Unnamed Network") else str(network.name)
    tables = Tables("the PyPSA network", name, network.snapshot_weightings)
    if network.has_scenarios:
        tables.static["scenarios"] = network.scenario_weightings
    if network.has_periods:
        tables.static["investment_periods"] = network.investment_period_weightings
    for component in network.components.values():
        tables.static[component.list_name] = component.static
        for attribute, frame in component.dynamic.items():
            if len(frame.columns):
                aligned = frame.index.equals(network.snapshots)
                tables.series[component.list_name, attribute] = (
                    frame if aligned else frame.reindex(network.snapshots)
                )
    return tables


class Components:
    """One kind of component, an attribute at a time. Inactive rows are not judged."""

    def __init__(self, tables: Tables, kind: str, draft: Draft) -> None:
        self.place, self.periods = f"{tables.source}, {kind}", len(tables.snapshots)
        self.kind, self._draft, self._asked = kind, draft, set[str]()
        self._static = tables.static.get(kind, pd.DataFrame())
        self._series = {key: frame for (of, key), frame in tables.series.items() if of == kind}
        _check_size(self.place, len(self._static), self.periods)
        self.names = distinct_names(self.place, self._static.index)
        distinct_names(self.place, self._static.columns)
        self.active = np.ones(len(self), bool)
        self.active = self.flags("active", True)

    def __len__(self) -> int:
        return len(self._static)

    def texts(self, attribute: str, default: str = "") -> np.ndarray:
        """Shape (N,)."""
        return self._cells(attribute, to_name, np.full(len(self), default, object))

    def flags(self, attribute: str, default: bool = False) -> Bools:
        """Shape (N,)."""
        return self._cells(attribute, to_flag, np.full(len(self), default))

    def series(self, attribute: str, default: float) -> Floats:
        """Shape (T, N). A component's series if it has one, and else its static value."""
        static = self._cells(attribute, _numbers(self._static), np.full(len(self), float(default)))
        values = np.tile(static, (self.periods, 1))
        if (frame := self._series.get(attribute)) is None:
            return values
        place, positions = f"{self.place}-{attribute}", pd.Index(self.names)
        names = distinct_names(place, _as_spelt(distinct_names(place, frame.columns), self.names))
        if unknown := [name for name in names if name not in positions]:
            self._draft.notes.append(
                f"{self.kind}-{attribute}: not used, as there is no such row: {listed(unknown)}."
            )
        for column, i in enumerate(positions.get_indexer(names)):
            if i >= 0 and self.active[i]:
                where = f"{place}, column {shown(names[column])}"
                values[:, i] = read_column(where, frame, column, holes=np.isnan(default))
        return values

    def constant(self, attribute: str, default: float) -> Floats:
        """Shape (N,). A number that must be the same in every snapshot."""
        values = self.series(attribute, default)
        self.refuse(varies(values), f"{attribute} that changes by snapshot is not modelled")
        return values[0]

    def positions(self, attribute: str, names: Sequence[str]) -> Ints:
        """Shape (N,). The row among `names` that each refers to, or 0 if it is unknown."""
        wanted = self.texts(attribute)
        found = pd.Index(names, object).get_indexer(wanted)
        unknown = wanted[(found < 0) & self.active].tolist()
        self.refuse(found < 0, f"unknown {attribute} {listed(unknown)}")
        return np.maximum(found, 0)

    def require(self, advice: str = "", /, **defaults: float) -> None:
        """Refuse rows in which these attributes differ from their defaults."""
        for attribute, default in defaults.items():
            if isinstance(default, bool):
                differs = self.flags(attribute, default) != default
            else:
                differs = ~_same(self.series(attribute, default), default).all(axis=0)
            self.refuse(differs, f"{attribute} is not modelled{'; ' * bool(advice)}{advice}")

    def refuse(self, which: Bools, cause: str) -> None:
        """Record a problem with some active rows."""
        if names := [self.names[i] for i in np.flatnonzero(which & self.active)]:
            self._draft.refuse(f"{self.place} {listed(names)}", cause)

    def columns(self) -> list[str]:
        """The attributes that are present, as static values or as series."""
        return list(dict.fromkeys([*map(str, self._static.columns), *self._series]))

    def unasked(self) -> list[str]:
        """The attributes that have not been read."""
        return [name for name in self.columns() if name not in self._asked] if len(self) else []

    def _cells(self, attribute: str, convert: Callable[[Any], Any], values: np.ndarray) -> Any:
        judged = self.active & (attribute not in self._asked)  # Each problem is listed once.
        self._asked.add(attribute)
        cells = self._static[attribute].tolist() if attribute in self._static else ()
        for i, cell in enumerate(cells):
            try:
                values[i] = values[i] if _is_blank(cell) else convert(cell)
            except ValueError as error:
                if judged[i]:
                    self._draft.refuse(
                        f"{self.place} {shown(self.names[i])}, {attribute}", str(error)
                    )
        return values


def read_column(place: str, frame: pd.DataFrame, column: int, *, holes: bool = False) -> Floats:
    """A number for each snapshot."""
    cells, convert = frame.iloc[:, column].to_numpy(), _numbers(frame)
    values = cells.astype(float) if cells.dtype.kind in "fiu" else np.full(len(cells), np.nan)
    for t, cell in enumerate(() if cells.dtype.kind in "fiu" else cells):
        try:
            values[t] = np.nan if _is_blank(cell) else convert(cell)
        except ValueError as error:
            raise InputError(f"{place}, snapshot {t + 1}: {error}") from None
    if not holes and np.isnan(values).any():
        raise InputError(f"{place}, snapshot {np.isnan(values).argmax() + 1}: a number is needed")
    return values


def varies(values: Floats) -> Bools:
    """Which columns change from one row to another."""
    return np.asarray(~_same(values, values[0]).all(axis=0))


def distinct_names(place: str, labels: Sequence[Any]) -> list[str]:
    """Labels as text, none of them twice."""
    try:
        names = pd.Index([to_name(label) for label in labels], object)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if names.has_duplicates:
        raise InputError(f"{place}: duplicate {listed(names[names.duplicated()].tolist())}")
    return names.tolist()


def joint_names(*kinds: Components) -> list[str]:
    """The names of kinds that share a table of ours. One that two kinds use gets its kind too."""
    names = pd.Index([name for kind in kinds for name in kind.names], object)
    shared = set(names[names.duplicated()])
    return [
        f"{kind.kind.removesuffix('s')} {name}" if name in shared else name
        for kind in kinds
        for name in kind.names
    ]


def _as_spelt(headings: list[str], names: list[str]) -> list[str]:
    """A heading that differs from just one name in letter case alone means that name."""
    alike = defaultdict(list)
    for name in names:
        alike[name.casefold()].append(name)
    return [found[0] if len(found := alike[h.casefold()]) == 1 else h for h in headings]


def _check_size(place: str, rows: int, periods: int) -> None:
    if rows > limits.DEVICES:
        raise InputError(f"{place}: the table is past the limit of {limits.DEVICES:,} rows")
    if periods > (most := limits.most_periods(rows)):
        raise InputError(
            f"{place}: {periods:,} snapshots are past the limit of {most:,} for a case of this size"
        )


def _numbers(frame: pd.DataFrame) -> Callable[[Any], float]:
    mark = frame.attrs.get("mark", ".")
    return lambda cell: to_number(cell, mark)


def _is_blank(cell: Any) -> bool:
    return is_empty(cell) or str(cell) in ("nan", "NaN")


def _same(values: Floats, other: Any) -> Bools:
    return (values == other) | (np.isnan(values) & np.isnan(other))
