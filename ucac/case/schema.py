"""The tables of a case and their columns: the one description behind every format of ours."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf, nan
from typing import Any, Literal

from ucac.case import data

FORMAT_VERSION = 3


@dataclass(frozen=True)
class Column:
    """A column. A "label" is a name that rows share, and the kinds in `REFERS_TO` refer by name."""

    name: str
    kind: Literal[
        "name", "label", "bus", "branch", "generator", "zone", "period", "number", "flag"
    ]  # fmt: skip
    default: float | None = None  # What an empty cell means; None if it must be filled.
    infinite: tuple[float, ...] = ()  # The infinities that a number may be.
    refuses_nan: bool = False  # Even from Python, where NaN otherwise marks an empty cell.
    since: int = 1  # The format version that brought it. An older file lacks it.

    @property
    def is_boolean(self) -> bool:
        """Whether it is a flag that cannot stay empty."""
        return self.kind == "flag" and self.default == self.default


@dataclass(frozen=True)
class Table:
    """A table. No two of its rows may agree in all the columns of `key`."""

    name: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    holder: type | None = None  # The class of the field of Case that has this table's name.
    required: bool = False
    since: int = 1

    @property
    def labelled(self) -> bool:
        """Whether several rows make one thing, and so may share their key."""
        return self.columns[0].kind == "label"

    @property
    def name_column(self) -> str | None:
        """The column that names the rows, if they have names."""
        return self.columns[0].name if self.columns[0].kind == "name" else None

    @property
    def by_period(self) -> bool:
        """Whether each row holds for one period."""
        return self.key[0] == "period"

    @property
    def values(self) -> tuple[Column, ...]:
        """The columns outside the key."""
        return tuple(column for column in self.columns if column.name not in self.key)


def _number(name: str, default: float | None = None) -> Column:
    return Column(name, "number", default)


def _amount(name: str) -> Column:
    """A load, a cost or an impedance, where reading NaN as 0 would hide a mistake."""
    return Column(name, "number", 0.0, refuses_nan=True)


def _lower(name: str) -> Column:
    return Column(name, "number", -inf, (-inf,))


def _upper(name: str) -> Column:
    return Column(name, "number", inf, (inf,))


def _flag(name: str, default: bool) -> Column:
    return Column(name, "flag", float(default))


def _instead(name: str, *infinite: float, since: int = 2) -> Column:
    """A number that takes the place of another, where it is given."""
    return Column(name, "number", nan, infinite, since=since)


def _named(name: str, noun: str, holder: type, *columns: Column, **more: Any) -> Table:
    return Table(name, (noun,), (Column(noun, "name"), *columns), holder, **more)


def _labelled(name: str, noun: str, holder: type, *columns: Column) -> Table:
    return Table(name, (noun,), (Column(noun, "label"), *columns), holder, since=2)


_PERIOD = Column("period", "period")
_BUS = Column("bus", "bus")
_ENDS = (Column("from_bus", "bus"), Column("to_bus", "bus"))
_GENERATOR = Column("generator", "generator")
_LEAST = Column("pmin_mw", "number", 0.0, (-inf,))
_REACTIVE = (_lower("qmin_mvar"), _upper("qmax_mvar"))
_IN_SERVICE = _flag("in_service", True)

# A table comes after those that it refers to. A default of NaN is settled from other cells.
_TABLES = (
    _named(
        "buses", "bus", data.Buses,
        _number("vmin_pu", 0.0), _upper("vmax_pu"), _number("gs_mw", 0.0), _number("bs_mvar", 0.0),
        _IN_SERVICE, _instead("emergency_vmin_pu"), _instead("emergency_vmax_pu", inf),
        required=True,
    ),
    _named(
        "branches", "branch", data.Branches,
        *_ENDS, _amount("r_pu"), _amount("x_pu"), _number("b_pu", 0.0), _upper("rate_mva"),
        _number("tap", 1.0), _number("shift_deg", 0.0),
        _lower("angle_min_deg"), _upper("angle_max_deg"), _IN_SERVICE,
        _instead("tap_min"), _instead("tap_max"), _instead("emergency_mva", inf),
        Column("current_from_mva", "number", inf, (inf,), since=3),
        Column("current_to_mva", "number", inf, (inf,), since=3),
        _instead("emergency_current_from_mva", inf, since=3),
        _instead("emergency_current_to_mva", inf, since=3),
        Column("circuits", "number", 1.0, since=3),
    ),
    _named(
        "generators", "generator", data.Generators,
        _BUS, _LEAST, _upper("pmax_mw"), *_REACTIVE,
        _amount("cost_fixed"), _amount("cost_linear"), _amount("cost_quadratic"),
        _upper("ramp_up_mw"), _upper("ramp_down_mw"),
        _upper("startup_limit_mw"), _upper("shutdown_limit_mw"),
        _number("min_up_h", nan), _number("min_down_h", nan),
        Column("initial_h", "number", nan, (-inf, inf)), _number("initial_mw", nan),
        _number("shutdown_cost", 0.0), _flag("must_run", False), _flag("provides_reserve", True),
        _IN_SERVICE, Column("corrective_mw", "number", inf, (inf,), since=2), required=True,
    ),
    Table(
        "startup_costs", ("generator", "offline_h"),
        (_GENERATOR, _number("offline_h"), _number("cost")), data.StartupCosts,
    ),
    Table(
        "cost_curves", ("generator", "p_mw"),
        (_GENERATOR, _number("p_mw"), _number("cost")), data.CostCurves,
    ),
    _named("condensers", "condenser", data.Condensers, _BUS, *_REACTIVE),
    _named(
        "storage", "storage", data.Storage,
        _BUS, _number("charge_mw"), _number("discharge_mw"),
        _number("energy_min_mwh", 0.0), _number("energy_max_mwh"),
        _number("initial_mwh"), _lower("final_mwh"),
        _number("charge_efficiency", 1.0), _number("discharge_efficiency", 1.0), *_REACTIVE,
    ),
    _named(
        "dc_lines", "dc_line", data.DcLines,
        *_ENDS, _LEAST, Column("pmax_mw", "number", None, (inf,)),
        _number("loss_mw", 0.0), _number("loss_fraction", 0.0),
        _lower("qmin_from_mvar"), _upper("qmax_from_mvar"),
        _lower("qmin_to_mvar"), _upper("qmax_to_mvar"), _IN_SERVICE,
    ),
    _named(
        "shunts", "shunt", data.Shunts,
        _BUS, _number("step_mvar"), _number("steps"), Column("bank", "label", nan, since=3),
        since=2,
    ),
    _labelled(
        "contingencies", "contingency", data.Contingencies,
        Column("branch", "branch", nan), Column("generator", "generator", nan),
    ),
    _labelled("zones", "zone", data.Zones, _BUS),
    Table(
        "demand", ("period", "bus"), (_PERIOD, _BUS, _amount("p_mw"), _amount("q_mvar")),
        required=True,
    ),
    Table("reserve", ("period",), (_PERIOD, _amount("reserve_mw"))),
    Table(
        "availability", ("period", "generator"),
        (
            _PERIOD, _GENERATOR, _number("pmin_mw", nan),
            Column("pmax_mw", "number", nan, (inf,)), _flag("out", False),
            Column("on", "flag", nan, since=2),
        ),
    ),
    Table(
        "zone_reserve", ("period", "zone"),
        (_PERIOD, Column("zone", "zone"), _amount("reserve_mw")), since=2,
    ),
    Table(
        "branch_outages", ("period", "branch"),
        (_PERIOD, Column("branch", "branch"), _flag("out", False)), since=2,
    ),
)  # fmt: skip

TABLES = {table.name: table for table in _TABLES}
REFERS_TO = {"bus": "buses", "branch": "branches", "generator": "generators", "zone": "zones"}
# The fields of a case that are one column of a table by period.
GRIDS = {
    "demand_mw": ("demand", "p_mw"),
    "demand_mvar": ("demand", "q_mvar"),
    "reserve_mw": ("reserve", "reserve_mw"),
    "zone_reserve_mw": ("zone_reserve", "reserve_mw"),
    "branch_out": ("branch_outages", "out"),
}

# The column names of every table, and of the table of settings, which is called "case".
HEADERS = {"case": ("key", "value")} | {
    table.name: tuple(column.name for column in table.columns) for table in _TABLES
}
