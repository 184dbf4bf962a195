"""The units of an RTS-GMLC folder: thermal, renewable, condensers and storage."""

from __future__ import annotations

from dataclasses import dataclass
from math import isnan, sqrt
from pathlib import Path

import numpy as np

from ucac.errors import InputError
from ucac.formats.draft import ALWAYS_ON, Draft, Row
from ucac.formats.rts_gmlc.series import Series, source_table
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import listed, shown

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_VARIABLE = ("HYDRO", "ROR", "PV", "RTPV", "WIND", "CSP")
_WARMTH = ("Hot", "Warm", "Cold")


@dataclass(frozen=True)
class _Unit:
    """A row of gen.csv."""

    table: CsvFile
    index: int

    def __getitem__(self, column: str) -> float:
        return float(self.table.numbers(column, [self.index])[0])

    def text(self, column: str) -> str:
        return self.table.texts(column)[self.index]

    @property
    def name(self) -> str:
        return self.text("GEN UID")

    @property
    def place(self) -> str:
        return self.table.where(self.index)

    @property
    def site(self) -> Row:
        reactive = {"qmin_mvar": self["QMin MVAR"], "qmax_mvar": self["QMax MVAR"]}
        return {"bus": self.text("Bus ID"), **reactive}


def add_sites(draft: Draft, folder: Path) -> None:
    """Every unit with its bus and its limits only, for a folder that serves as a network."""
    for unit in _units(draft, folder):
        limits = {"pmin_mw": unit["PMin MW"], "pmax_mw": unit["PMax MW"]}
        draft.add("generators", unit.place, generator=unit.name, **unit.site, **limits, **ALWAYS_ON)


def add_units(draft: Draft, folder: Path, series: Series) -> None:
    """Every unit, by its type."""
    units = _units(draft, folder)
    shares = _output_shares(units[0].table)
    for unit in units:
        kind = unit.text("Unit Type").upper()
        if kind in _THERMAL:
            _add_thermal(draft, unit, series, [x[unit.index] for x in shares])
        elif kind in _VARIABLE:
            store = _reservoir(draft, folder, unit) if kind == "CSP" else None
            _add_variable(draft, unit, series, store)
        elif kind == "SYNC_COND":
            draft.add("condensers", unit.place, condenser=unit.name, **unit.site)
        elif kind == "STORAGE":
            _add_storage(draft, unit, _reservoir(draft, folder, unit))
        else:
            known = listed([*_THERMAL, *_VARIABLE, "SYNC_COND", "STORAGE"], 12)
            draft.refuse(unit.place, f"the unit type {shown(kind)} is not one of {known}")
    draft.notes += [
        "The data give no initial state. Thermal units begin on for long enough, at an unknown"
        " output, so each may be on or off in period 1 with no start-up cost and no ramp.",
        "Thermal costs are piecewise linear, from heat rates, fuel prices and VOM. Starts are hot,"
        " warm or cold by the hours off. Ramps are 60 times the rate a minute, and a start or stop"
        " has no limit but the ramp. Outage rates and emissions are not modelled.",
        "Wind, solar and hydro units are always on and hold no reserve. One with a series for its"
        " minimum (hydro and rooftop solar) must follow it; the others may be curtailed. Hydro"
        " reservoirs are not modelled.",
    ]


def _units(draft: Draft, folder: Path) -> list[_Unit]:
    table = source_table(draft, folder, "gen.csv", "GEN UID", "Bus ID", "Unit Type")
    if not len(table):
        raise InputError(f"{table.sheet.place}: the table has no rows")
    unnamed = np.array([not name for name in table.texts("GEN UID")])
    draft.problems.add_rows(table.sheet, unnamed, "GEN UID", "the name is missing")
    draft.problems.raise_any()
    return [_Unit(table, index) for index in range(len(table))]


def _output_shares(table: CsvFile) -> list[list[float]]:
    """The columns Output_pct_0, Output_pct_1 and so on."""
    columns = [table.optional("Output_pct_0", empty="NA").tolist()]
    while (column := f"Output_pct_{len(columns)}") in table:
        columns.append(table.optional(column, empty="NA").tolist())
    return columns


def _add_thermal(draft: Draft, unit: _Unit, series: Series, shares: list[float]) -> None:
    ramp = 60 * unit["Ramp Rate MW/Min"]
    draft.add(
        "generators",
        unit.place,
        generator=unit.name,
        **unit.site,
        pmin_mw=unit["PMin MW"],
        pmax_mw=unit["PMax MW"],
        ramp_up_mw=ramp,
        ramp_down_mw=ramp,
        min_up_h=unit["Min Up Time Hr"],
        min_down_h=unit["Min Down Time Hr"],
        initial_h=np.inf,
        shutdown_cost=unit["Non Fuel Shutdown Cost $"],
    )
    draft.add_curve(unit.name, unit.place, _cost_points(unit, shares))
    # A step that is over before the minimum down time ends can never be paid.
    steps = {
        max(unit[f"Start Time {warmth} Hr"], unit["Min Down Time Hr"]): unit[
            f"Start Heat {warmth} MBTU"
        ]
        for warmth in _WARMTH
    }
    for hours, heat in steps.items():
        cost = heat * unit["Fuel Price $/MMBTU"] + unit["Non Fuel Start Cost $"]
        draft.add("startup_costs", unit.place, generator=unit.name, offline_h=hours, cost=cost)
    _add_limits(draft, unit, series)


def _cost_points(unit: _Unit, shares: list[float]) -> list[tuple[float, float]]:
    """Heat rates are in BTU/kWh: an average up to the first point, then one for each segment."""
    if isnan(shares[0]):
        raise InputError(f"{unit.place}, column Output_pct_0: a thermal unit needs a number here")
    points, p_mw, cost = [], 0.0, 0.0
    for k, share in enumerate(shares):
        if not isnan(share):
            heat_rate = unit[f"HR_incr_{k}" if k else "HR_avg_0"]
            price = heat_rate / 1000 * unit["Fuel Price $/MMBTU"] + unit["VOM"]
            end = round(share * unit["PMax MW"], 5)  # The shares are rounded fractions.
            p_mw, cost = end, cost + price * (end - p_mw)
            points.append((p_mw, cost))
    return points


def _add_limits(draft: Draft, unit: _Unit, series: Series) -> bool:
    """Add the limits that the pointers give by period, and say whether there are any."""
    low, high = (series.get("Generator", unit.name, key) for key in ("PMin MW", "PMax MW"))
    if low is None and high is None:
        return False
    low = np.full(series.hours, unit["PMin MW"]) if low is None else low
    high = np.full(series.hours, unit["PMax MW"]) if high is None else high
    draft.add_limits(unit.name, unit.place, low, high)
    return True


def _add_variable(draft: Draft, unit: _Unit, series: Series, store: _Unit | None) -> None:
    """A unit that the weather drives. `store` is the heat store of a concentrating solar plant."""
    pmin, pmax = 0.0 if store else unit["PMin MW"], unit["PMax MW"]
    draft.add(
        "generators",
        unit.place,
        generator=unit.name,
        **unit.site,
        pmin_mw=pmin,
        pmax_mw=pmax,
        cost_linear=unit["VOM"],
        **ALWAYS_ON,
    )
    if store is None:
        if not _add_limits(draft, unit, series):
            draft.notes.append(
                f"{shown(unit.name)} has no series, and may always give its maximum."
            )
        return
    inflow = series.get("Generator", store.text("Storage"), "Natural_Inflow", unit.name)
    if inflow is None:
        return draft.refuse(unit.place, "no day-ahead pointer gives this plant's Natural_Inflow")
    draft.add_limits(unit.name, unit.place, np.zeros(series.hours), np.minimum(inflow, pmax))
    draft.notes.append(
        f"The concentrating solar plant {shown(unit.name)} gives up to each hour's inflow, at its"
        " VOM. Its heat store, minimum output and start and stop costs are not modelled."
    )


def _reservoir(draft: Draft, folder: Path, unit: _Unit) -> _Unit:
    """The unit's head reservoir, as a row of storage.csv."""
    table = source_table(draft, folder, "storage.csv", "GEN UID", "Storage", "position")
    rows = zip(table.texts("GEN UID"), table.texts("position"), strict=True)
    for index, (name, position) in enumerate(rows):
        if name == unit.name and position.lower() == "head":
            return _Unit(table, index)
    raise InputError(f"{table.sheet.place}: there is no head reservoir for {shown(unit.name)}")


def _add_storage(draft: Draft, unit: _Unit, head: _Unit) -> None:
    efficiency = sqrt(max(unit["Storage Roundtrip Efficiency"], 0) / 100)
    initial_mwh = 1000 * head["Initial Volume GWh"]
    draft.add(
        "storage",
        unit.place,
        storage=unit.name,
        **unit.site,
        charge_mw=unit["Pump Load MW"],
        discharge_mw=unit["PMax MW"],
        energy_max_mwh=1000 * head["Max Volume GWh"],
        initial_mwh=initial_mwh,
        final_mwh=initial_mwh,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
    )
    draft.notes.append(
        f"The storage unit {shown(unit.name)} ends with at least its initial energy. Its round-trip"
        " loss is split evenly between charging and discharging."
    )
