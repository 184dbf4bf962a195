"""A PyPSA network as plain tables, whether it came as an object or as a file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Bools, Floats, Ints
from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.formats.pypsa.versions import Version, read_version
from ucac.sheets import limits
from ucac.sheets.cells import is_empty, to_flag, to_name, to_number
from ucac.sheets.spelling import listed, shown

POINTS = ["name", "attribute", "breakpoint", "value"]  # The columns of a table of curves.


@dataclass
class Tables:
    """Frames as PyPSA holds them. One of text has its decimal mark in ``attrs["mark"]``."""

    source: str
    name: str
    snapshots: pd.DataFrame  # Weightings, indexed by label.
    static: dict[str, pd.DataFrame] = field(default_factory=dict)  # By PyPSA's list name.
    series: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)  # And attribute.
    curves: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)  # Of `POINTS`.
    version: Version = field(default_factory=Version)
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)  # Of an object's inputs.


def tables_of(network: Any) -> Tables:
    """The frames of a `pypsa.Network`, which are shared and never written to."""
    name = "pypsa" if network.name in ("", "Unnamed Network") else str(network.name)
    tables = Tables("the PyPSA network", name, network.snapshot_weightings)
    tables.version = read_version(tables.source, network.pypsa_version)
    if network.has_scenarios:
        tables.static["scenarios"] = network.scenario_weightings
        return tables
    if network.has_periods:
        tables.static["investment_periods"] = network.investment_period_weightings
    for component in network.components.values():
        kind, attributes = component.list_name, component.defaults
        results = attributes.index[attributes.status == "Output"]
        tables.static[kind] = component.static.drop(columns=results, errors="ignore")
        tables.defaults[kind] = attributes.default.drop(results).to_dict()
        for attribute, frame in component.dynamic.items():
            if len(frame.columns) and attribute not in results:
                aligned = frame.index.equals(network.snapshots)
                tables.series[kind, attribute] = (
                    frame if aligned else frame.reindex(network.snapshots)
                )
        for attribute, frame in getattr(component, "piecewise", {}).items():
            if not frame.empty:
                tables.curves[kind, attribute] = points_of(frame.columns, frame.to_numpy())
    return tables


def points_of(headings: Sequence[tuple[Any, Any]], cells: np.ndarray) -> pd.DataFrame:
    """A table of curves, from a row for each breakpoint under headings of (name, attribute)."""
    points = [
        (*heading, k, cell)
        for heading, column in zip(headings, cells.T, strict=True)
        for k, cell in enumerate(column)
    ]
    return pd.DataFrame(points, columns=POINTS, dtype=object)


class Components:
    """One kind of component, an attribute at a time. Inactive rows are not judged."""

    def __init__(self, tables: Tables, kind: str, draft: Draft) -> None:
        self.place, self.periods = f"{tables.source}, {kind}", len(tables.snapshots)
        self.kind, self._draft, self._asked = kind, draft, set[str]()
        self._static = tables.static.get(kind, pd.DataFrame())
        self._series = {key: frame for (of, key), frame in tables.series.items() if of == kind}
        self._curves = {key: frame for (of, key), frame in tables.curves.items() if of == kind}
        self.version, self._asked_curves = tables.version, set[str]()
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

    def set_points(self) -> Floats:
        """Shape (T, N). The p_set that optimize keeps to, or NaN."""
        values = self.series("p_set", np.nan)
        if self.version.fixes_static_p_set:
            return values
        return np.where(self._has_series("p_set"), values, np.nan)

    def has_curve(self, attribute: str) -> Bools:
        """Shape (N,). Which rows give an attribute as a piecewise curve."""
        return np.isin(np.arange(len(self)), list(self._points(attribute)))

    def curves(self, x: str, y: str) -> dict[int, Floats]:
        """The active rows' curves of the attribute `y`: shape (2, K), in the order of `x`."""
        self._asked_curves.add(y)
        curves = {}
        for i, points in self._points(y).items():
            try:
                curves[i] = _curve(list(points.values()), x, y, _numbers(self._curves[y]))
            except ValueError as error:
                self.refuse(np.arange(len(self)) == i, f"piecewise {y}: {error}")
        return curves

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

    def unasked_curves(self) -> list[str]:
        """The piecewise attributes that have not been read."""
        return [name for name in self._curves if name not in self._asked_curves]

    def differs(self, attribute: str, default: Any) -> Bools:
        """Shape (N,). Where an attribute of any type is neither blank nor at its default."""

        def given(cells: Any) -> Bools:
            return np.array([not (_is_blank(x) or _equal(x, default)) for x in cells], bool)

        found = np.zeros(len(self), bool)
        if attribute in self._static:
            found = given(self._static[attribute])
        if (frame := self._series.get(attribute)) is not None:
            names = [to_name(name) for name, cells in frame.items() if given(cells).any()]
            found |= np.isin(self.names, _as_spelt(names, self.names))
        return found

    def is_text(self, attribute: str) -> bool:
        """Whether an attribute holds words, and not just numbers or flags, and has no series."""
        return attribute not in self._series and any(map(_is_word, self._static[attribute]))

    def _has_series(self, attribute: str) -> Bools:
        headings = distinct_names(self.place, self._series.get(attribute, pd.DataFrame()).columns)
        return np.isin(self.names, _as_spelt(headings, self.names))

    def _points(self, attribute: str) -> dict[int, dict[Any, dict[str, Any]]]:
        """The cells that are not blank, by active row, breakpoint and attribute."""
        place, row = f"{self.place}-{attribute}-pw", {name: i for i, name in enumerate(self.names)}
        frame = self._curves.get(attribute, pd.DataFrame(columns=POINTS))
        headings = frame["name"].unique().tolist()
        spelt = _as_spelt(distinct_names(place, headings), self.names)
        names = dict(zip(headings, spelt, strict=True))
        points: dict[int, dict[Any, dict[str, Any]]] = defaultdict(lambda: defaultdict(dict))
        for heading, key, k, cell in frame[POINTS].itertuples(index=False):
            if _is_blank(cell):
                continue
            if (i := row.get(names[heading])) is None:
                raise InputError(f"{place}: there is no such row as {shown(heading)}")
            if key in points[i][k]:
                raise InputError(f"{place}: {shown(heading)} has {shown(key)} twice")
            points[i][k][key] = cell
        return {i: found for i, found in points.items() if self.active[i]}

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


def _curve(points: list[dict[str, Any]], x: str, y: str, convert: Callable[[Any], float]) -> Floats:
    if len(points) < 2 or any(point.keys() != {x, y} for point in points):
        raise ValueError(f"two breakpoints or more are needed, each with just {x} and {y}")
    curve = np.array([[convert(point[key]) for point in points] for key in (x, y)])
    if not np.isfinite(curve).all():
        raise ValueError("its numbers must be finite")
    return curve[:, np.argsort(curve[0], kind="stable")]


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


def _is_word(cell: Any) -> bool:
    for convert in (to_number, to_flag, lambda text: to_number(text, ",")):
        with suppress(ValueError):
            convert(cell)
            return False
    return not _is_blank(cell)


def _equal(cell: Any, default: Any) -> bool:
    return bool(np.isscalar(cell) and cell == default)


def _same(values: Floats, other: Any) -> Bools:
    return (values == other) | (np.isnan(values) & np.isnan(other))
