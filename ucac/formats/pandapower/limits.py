"""The limits of voltage and current, in the intact grid and after an outage."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ucac.arrays import Floats, Ints
from ucac.formats.pandapower.tables import Elements

RATED = ("line", "trafo", "trafo3w")
_NO_RATING_MVA = 1e10
_BAND_PU = (0.0, 2.0)  # What runopp takes where a limit is empty.
_OUTAGE_BAND = ("min_vm_nminus1_pu", "max_vm_nminus1_pu")
# run_contingency reads the first, and get_element_limits the second.
_OUTAGE_LOADING = ("max_loading_percent_nminus1", "max_loading_nminus1_percent")


def set_voltage_limits(buses: Elements, node: Ints, bands: Floats) -> None:
    """Fill the buses' nodes in `bands`: (normal or after an outage, low or high, node)."""
    normal = np.array(
        [buses.numbers("min_vm_pu", _BAND_PU[0]), buses.numbers("max_vm_pu", _BAND_PU[1])]
    )
    given = np.array([buses.numbers(column) for column in _OUTAGE_BAND])
    own = np.array([normal, np.where(np.isnan(given), normal, given)])
    for band, (low, high) in zip(bands, own, strict=True):
        band[:, node] = [[-np.inf], [np.inf]]
        np.maximum.at(band[0], node, low)
        np.minimum.at(band[1], node, high)
    buses.note(
        bands[0, 1, node] == _BAND_PU[1],
        f"There is no max_vm_pu for {{}}, so, as in runopp, voltage may rise to {_BAND_PU[1]:g}.",
    )
    buses.note(
        (bands[:, :, node] != own).any(axis=(0, 1)),
        "Buses that closed switches join take the tightest of their voltage limits, where runopp"
        " takes those of one of them. This narrows {}.",
    )
    for column, values in zip(_OUTAGE_BAND, given, strict=True):
        _note_empty(buses, column, values)


def branch_columns(
    tables: Mapping[str, Elements], spans: Mapping[str, tuple[int, int]], end_kv: Floats
) -> dict[str, Floats]:
    """Current limits and numbers of circuits, for branches whose ends have these base voltages.

    `spans` gives each table's rows among the branches. A current is in MVA at 1 p.u.
    """
    normal, emergency = np.full(end_kv.shape, np.inf), np.full(end_kv.shape, np.nan)
    circuits = np.ones(end_kv.shape[1])
    for kind, (first, last) in spans.items():
        table, rows = tables[kind], slice(first, last)
        if kind == "impedance":
            normal[:, rows] = table.numbers("sn_mva")
        elif kind in RATED:
            full = _rated_ka(table) * np.sqrt(3) * end_kv[:, rows]
            legs = 3 if kind == "trafo3w" else 1
            normal[:, rows] = full * np.tile(table.numbers("max_loading_percent"), legs) / 100
            emergency[:, rows] = full * np.tile(_outage_loading(table), legs) / 100
            circuits[rows] = 1 if kind == "trafo3w" else _circuits(table)
    normal = np.where((normal != 0) & (normal < _NO_RATING_MVA), normal, np.inf)
    emergency[(emergency == 0) | (emergency >= _NO_RATING_MVA)] = np.inf
    emergency[emergency == normal] = np.nan
    return {
        "current_from_mva": normal[0], "current_to_mva": normal[1],
        "emergency_current_from_mva": emergency[0], "emergency_current_to_mva": emergency[1],
        "circuits": circuits,
    }  # fmt: skip


def _rated_ka(table: Elements) -> Floats:
    """Shape (2, branches). The current at each end that runpp calls a loading of 100%."""

    def winding(side: str, rating: str) -> Floats:
        return table.numbers(rating) / table.numbers(f"vn_{side}_kv") / np.sqrt(3)

    if table.kind == "trafo3w":  # Its legs run from hv to the star, and from there to mv and lv.
        hv, mv, lv = (winding(side, f"sn_{side}_mva") for side in ("hv", "mv", "lv"))
        star = np.full(len(table), np.inf)
        return np.block([[hv, star, star], [star, mv, lv]])
    if table.kind == "trafo":
        one = np.array([winding("hv", "sn_mva"), winding("lv", "sn_mva")])
    else:
        one = np.tile(table.numbers("max_i_ka"), (2, 1))
    return one * table.numbers("df") * table.numbers("parallel")


def _outage_loading(table: Elements) -> Floats:
    """The lesser of the two columns, in percent. NaN where neither has a limit."""
    given = np.array([table.numbers(column) for column in _OUTAGE_LOADING])
    percent = np.fmin.reduce(np.where(given == 0, np.nan, given))
    rated = table.numbers("max_loading_percent", 0) != 0
    for column in _OUTAGE_LOADING:
        _note_empty(table, column, np.where(rated, percent, 0))
    return percent


def _note_empty(table: Elements, column: str, values: Floats) -> None:
    if column in table.frame:
        table.note(
            np.isnan(values),
            f"With no {column}, the normal limit holds after an outage, where pandapower's"
            " contingency analysis would check none: {}.",
        )


def _circuits(table: Elements) -> Floats:
    parallel = table.numbers("parallel", 1)
    whole = (parallel >= 1) & (parallel % 1 == 0)
    table.note(~whole, "parallel is no count of circuits, so an outage takes out all of {}.")
    return np.where(whole, parallel, 1)
