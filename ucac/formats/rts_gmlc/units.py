"""The units of an RTS-GMLC folder: thermal, renewable, condensers and storage."""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from ucac.errors import InputError
from ucac.formats.draft import ALWAYS_ON, Draft
from ucac.formats.rts_gmlc.folder import Folder
from ucac.formats.rts_gmlc.initial import set_initial_state
from ucac.formats.rts_gmlc.series import Series
from ucac.formats.rts_gmlc.thermal import Unit, add_thermal
from ucac.sheets.spelling import listed, shown

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_VARIABLE = ("HYDRO", "ROR", "PV", "RTPV", "WIND", "CSP")
_NOT_THERMAL = (*_VARIABLE, "SYNC_COND", "STORAGE")


def add_sites(folder: Folder) -> None:
    """Every unit with its bus and its limits only, for a folder that serves as a network."""
    for unit in _units(folder):
        row = {"pmin_mw": unit.get("PMin MW", 0.0), "pmax_mw": unit["PMax MW"], **ALWAYS_ON}
        folder.draft.add("generators", unit.place, generator=unit.name, **unit.site, **row)


def add_units(folder: Folder, series: Series) -> None:
    """Every unit, by its type."""
    draft, units, thermal = folder.draft, _units(folder), []
    _refuse_attached_storage(folder)
    for unit in units:
        kind = unit.text("Unit Type").upper()
        if kind in _VARIABLE:
            _add_variable(draft, unit, series, _reservoir(folder, unit) if kind == "CSP" else None)
        elif kind == "SYNC_COND":
            draft.add("condensers", unit.place, condenser=unit.name, **unit.site)
        elif kind == "STORAGE":
            _add_storage(draft, unit, _reservoir(folder, unit))
        else:
            thermal.append(add_thermal(draft, unit))
            _add_limits(draft, unit, series)
    set_initial_state(folder, thermal)
    _note_assumptions(draft, units)


def _note_assumptions(draft: Draft, units: list[Unit]) -> None:
    draft.notes += [
        "Thermal costs are piecewise linear, from heat rates, fuel prices and VOM. Starts are hot,"
        " warm or cold by the hours off. Outage rates and emissions are not modelled.",
        "Ramps are 60 times the rate a minute, and a start or stop has no limit but the ramp."
        " Prescient differs for every thermal unit: it starts and stops one at its minimum output,"
        " and charges no VOM and no shut-down cost.",
        "Wind, solar and hydro units are always on and hold no reserve. One with a series for its"
        " minimum (hydro and rooftop solar) must follow it; the others may be curtailed. Hydro"
        " reservoirs are not modelled.",
    ]
    kinds = {unit.text("Unit Type").upper() for unit in units}
    if others := sorted(kinds.difference(_THERMAL, _NOT_THERMAL)):
        draft.notes.append(f"Unit types read as thermal, as in Prescient: {listed(others)}.")
    if free := [
        unit.name for unit in units if inf in (-unit.site["qmin_mvar"], unit.site["qmax_mvar"])
    ]:
        draft.notes.append(f"A reactive limit is left out, so there is none, for {listed(free)}.")


def _units(folder: Folder) -> list[Unit]:
    table = folder.table("gen.csv", "GEN UID", "Bus ID", "Unit Type")
    problems = folder.draft.problems
    if not len(table):
        raise InputError(f"{table.sheet.place}: the table has no rows")
    unnamed = np.array([not name for name in table.texts("GEN UID")])
    problems.add_rows(table.sheet, unnamed, "GEN UID", "the name is missing")
    problems.raise_any()
    return [Unit(table, index) for index in range(len(table))]


def _refuse_attached_storage(folder: Folder) -> None:
    """In Prescient a row of storage.csv is a store of its own, beside the unit that it names."""
    if "storage.csv" in folder:
        table = folder.table("storage.csv", "GEN UID", "Storage")
        if len(table) and ("position" not in table or "Max Hourly Charge Ramp Up MW" in table):
            raise InputError(
                f"{table.sheet.place}: storage in Prescient's form, with ramps on charging and"
                " discharging, is not modelled. Convert the folder without this file, and add a"
                " storage table to the result"
            )


def _add_limits(draft: Draft, unit: Unit, series: Series) -> bool:
    """Add the limits that the pointers give by period, and say whether there are any."""
    low, high = (series.get("Generator", unit.name, key) for key in ("PMin MW", "PMax MW"))
    if low is None and high is None:
        return False
    low = np.full(series.periods, unit.get("PMin MW", 0.0)) if low is None else low
    high = np.full(series.periods, unit["PMax MW"]) if high is None else high
    draft.add_limits(unit.name, unit.place, low, high)
    return True


def _add_variable(draft: Draft, unit: Unit, series: Series, store: Unit | None) -> None:
    """A unit that the weather drives. `store` is the heat store of a concentrating solar plant."""
    pmin, pmax = 0.0 if store else unit.get("PMin MW", 0.0), unit["PMax MW"]
    draft.add(
        "generators",
        unit.place,
        generator=unit.name,
        **unit.site,
        pmin_mw=pmin,
        pmax_mw=pmax,
        cost_linear=unit.get("VOM", 0.0),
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
    draft.add_limits(unit.name, unit.place, np.zeros(series.periods), np.minimum(inflow, pmax))
    draft.notes.append(
        f"The concentrating solar plant {shown(unit.name)} gives up to each hour's inflow, at its"
        " VOM. Its heat store, minimum output and start and stop costs are not modelled."
    )


def _reservoir(folder: Folder, unit: Unit) -> Unit:
    """The unit's head reservoir, as a row of storage.csv."""
    table = folder.table("storage.csv", "GEN UID", "Storage")
    rows = zip(table.texts("GEN UID"), table.texts("position"), strict=True)
    for index, (name, position) in enumerate(rows):
        if name == unit.name and position.lower() == "head":
            return Unit(table, index)
    raise InputError(f"{table.sheet.place}: there is no head reservoir for {shown(unit.name)}")


def _add_storage(draft: Draft, unit: Unit, head: Unit) -> None:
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
