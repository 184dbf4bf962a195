"""A row of gen.csv, and the thermal unit that it may describe."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count, takewhile
from math import inf, isnan, nan

from ucac.errors import InputError
from ucac.formats.draft import Draft, Row
from ucac.formats.rts_gmlc.folder import Table

_WARMTH = ("Hot", "Warm", "Cold")


@dataclass(frozen=True)
class Unit:
    """A row of gen.csv or of storage.csv."""

    table: Table
    index: int

    def __getitem__(self, column: str) -> float:
        return float(self.table.numbers(column, [self.index])[0])

    def get(self, column: str, default: float) -> float:
        """A number that may be left out."""
        value = self.table.given(column)[self.index]
        return default if isnan(value) else float(value)

    def text(self, column: str) -> str:
        """A cell as it is written."""
        return self.table.texts(column)[self.index]

    @property
    def name(self) -> str:
        """The unit's name."""
        return self.text("GEN UID")

    @property
    def place(self) -> str:
        """The file and the row."""
        return self.table.where(self.index)

    @property
    def site(self) -> Row:
        """The bus and the reactive range."""
        qmin, qmax = self.get("QMin MVAR", -inf), self.get("QMax MVAR", inf)
        return {"bus": self.text("Bus ID"), "qmin_mvar": qmin, "qmax_mvar": qmax}


def add_thermal(draft: Draft, unit: Unit) -> Row:
    """Add a unit with its costs, and return its row, which lacks the initial state."""
    ramp = 60 * unit.get("Ramp Rate MW/Min", inf)
    draft.add(
        "generators",
        unit.place,
        generator=unit.name,
        **unit.site,
        pmin_mw=unit["PMin MW"],
        pmax_mw=unit["PMax MW"],
        ramp_up_mw=ramp,
        ramp_down_mw=ramp,
        min_up_h=unit.get("Min Up Time Hr", 0.0),
        min_down_h=unit.get("Min Down Time Hr", 0.0),
        shutdown_cost=unit.get("Non Fuel Shutdown Cost $", 0.0),
    )
    draft.add_curve(unit.name, unit.place, _cost_points(unit))
    for hours, heat in _start_heats(unit).items():
        cost = heat * unit["Fuel Price $/MMBTU"] + unit.get("Non Fuel Start Cost $", 0.0)
        draft.add("startup_costs", unit.place, generator=unit.name, offline_h=hours, cost=cost)
    return draft.rows["generators"][-1]


def _start_heats(unit: Unit) -> dict[float, float]:
    """MMBTU by hours off. A step that is over before the minimum down time can never be paid."""
    least, steps = unit.get("Min Down Time Hr", 0.0), {}
    for warmth in _WARMTH:
        hours = unit.get(f"Start Time {warmth} Hr", nan)
        heat = unit.get(f"Start Heat {warmth} MBTU", nan)
        if not (isnan(hours) or isnan(heat)):
            steps[max(hours, least)] = heat
    return steps or {least: 0.0}


def _cost_points(unit: Unit) -> list[tuple[float, float]]:
    """Heat rates are in BTU/kWh: an average up to the first point, then one for each segment."""
    columns = takewhile(unit.table.__contains__, (f"Output_pct_{k}" for k in count()))
    shares = [unit.get(column, nan) for column in columns]
    if not shares or isnan(shares[0]):
        raise InputError(
            f"{unit.place}, column Output_pct_0: a unit of type {unit.text('Unit Type')[:40]!r}"
            " is thermal, and needs a number here"
        )
    points, p_mw, cost = [], 0.0, 0.0
    for k, share in enumerate(shares):
        if not isnan(share):
            heat_rate = unit[f"HR_incr_{k}" if k else "HR_avg_0"]
            price = heat_rate / 1000 * unit["Fuel Price $/MMBTU"] + unit.get("VOM", 0.0)
            end = round(share * unit["PMax MW"], 5)  # The shares are rounded fractions.
            p_mw, cost = end, cost + price * (end - p_mw)
            points.append((p_mw, cost))
    return points
