"""The spinning reserve of an RTS-GMLC folder, as one total or by region."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.formats.rts_gmlc.folder import Folder
from ucac.formats.rts_gmlc.series import Series, plain_name, setting
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import listed, shown


def add_reserve(folder: Folder, series: Series, buses: CsvFile | None) -> None:
    """A product's series, or else its constant in reserves.csv. With `buses`, each is a zone."""
    draft, constants = folder.draft, _constant_reserves(folder)
    spinning, others = {}, []
    for name in dict.fromkeys([*constants, *series.objects("Requirement")]):
        if name.lower().startswith("spin"):
            by_period = series.get("Reserve", name, "Requirement")
            constant = np.full(series.periods, constants.get(name, 0.0))
            spinning[name] = constant if by_period is None else by_period
        else:
            others.append(name)
    total = sum(spinning.values(), np.zeros(series.periods))
    draft.set_reserve(str(folder.path / "reserves.csv"), total)
    if not spinning:
        draft.notes.append("No spinning reserve is asked for, so none is held.")
    elif buses is None:
        draft.notes.append(
            f"Spinning reserve is one system total of {listed(list(spinning))}, which any thermal"
            " unit may hold within its ramp. Response times are not modelled, and regions only"
            " with --with zones."
        )
    else:
        _add_zones(folder, spinning, buses)
    if others:
        draft.notes.append(f"Reserves that are not modelled: {listed(others)}.")


def _add_zones(folder: Folder, products: dict[str, Floats], buses: CsvFile) -> None:
    table = folder.table("reserves.csv", "Reserve Product", "Eligible Regions")
    rows = {plain_name(name): i for i, name in enumerate(table.texts("Reserve Product"))}
    names, areas = (list(map(plain_name, buses.texts(key))) for key in ("Bus ID", "Area"))
    for product, reserve_mw in products.items():
        if (row := rows.get(plain_name(product))) is None:
            folder.draft.refuse(table.sheet.place, f"no row gives the regions of {shown(product)}")
            continue
        where, cell = table.where(row, "Eligible Regions"), table.texts("Eligible Regions")[row]
        regions = {plain_name(part.strip()) for part in cell.strip("() ").split(",")}
        regions = {plain_name(cell)} if plain_name(cell) in areas else regions
        if unknown := sorted(regions - set(areas)):
            folder.draft.refuse(where, f"no bus is in the area {listed(unknown)}")
        inside = [name for name, area in zip(names, areas, strict=True) if area in regions]
        folder.draft.add_zone(product, where, inside, reserve_mw)
    folder.draft.notes.append(
        f"Each of {listed(list(products))} is held by the thermal units of its own regions, within"
        " their ramps. Response times are not modelled."
    )


def _constant_reserves(folder: Folder) -> dict[str, float]:
    """Those of reserves.csv, less the spinning ones if the day-ahead market does not list them."""
    if "reserves.csv" not in folder:
        return {}
    table = folder.table("reserves.csv", "Reserve Product", "Requirement (MW)")
    names = table.texts("Reserve Product")
    amounts = dict(zip(names, table.numbers("Requirement (MW)"), strict=True))
    found = setting(folder, "Reserve_Products")
    if found and "spin" not in found[0].texts("DAY_AHEAD")[found[1]].lower():
        return {name: mw for name, mw in amounts.items() if not name.lower().startswith("spin")}
    return amounts
