"""What in a pandapower network is wrong, is not modelled, or does less than it seems to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ucac.errors import InputError
from ucac.formats.circuits import note_rows
from ucac.formats.draft import Draft
from ucac.formats.pandapower.limits import RATED
from ucac.formats.pandapower.tables import BRANCHES, NOT_MODELLED, READ, Elements
from ucac.sheets.spelling import listed

_ENDS = {
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys(("bus", "poly_cost", "pwl_cost"), ()),
}
_SWITCHED = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
_VOLTAGE_DEPENDENCE = [f"const_{part}_{power}_percent" for part in "zi" for power in "pq"]


def check_network(draft: Draft, net: Any, tables: dict[str, Elements]) -> None:
    """Raise one InputError for all that would mislead pandapower's converter, or ours."""
    if not tables["bus"].live.any():
        raise InputError(f"{draft.source}: there is no bus in service")
    _check_references(tables)
    for kind, noun in NOT_MODELLED.items():
        if kind in net:
            devices = Elements(net, kind, draft)
            devices.refuse(devices.live, f"{noun} is not modelled")
    for kind in ("gen", "sgen"):
        curved = tables[kind].flags("reactive_capability_curve")
        tables[kind].refuse(curved, "a reactive capability curve is not modelled")
    for kind in ("trafo", "trafo3w"):
        tables[kind].refuse(
            tables[kind].flags("tap_dependent_impedance"),
            "tap_dependent_impedance is not read; give a trafo_characteristic_table",
        )
    series = tables["impedance"]
    uneven = [series.numbers(f"{x}ft_pu", 0) != series.numbers(f"{x}tf_pu", 0) for x in "rx"]
    series.refuse(np.any(uneven, axis=0), "an impedance that differs by direction is not modelled")
    gens = tables["gen"]
    if not (tables["ext_grid"].live.any() or (gens.live & gens.flags("slack")).any()):
        draft.refuse(draft.source, "there is no ext_grid in service, and no gen with slack=True")
    draft.problems.raise_any()


def _check_references(tables: dict[str, Elements]) -> None:
    for kind, table in tables.items():
        for column in _ENDS.get(kind, ("bus",)):
            if column not in table.frame:
                raise InputError(f"{table.place}: the column {column} is missing")
            unknown = ~table.among(column, tables["bus"].frame.index)
            if kind in BRANCHES and unknown.any():  # pandapower looks up even idle branches.
                table.live = table.live | unknown
            table.refuse(unknown, f"{column} is not in the bus table")
    switches = tables["switch"]
    known = [
        switches.among("et", [key]) & switches.among("element", tables[kind].frame.index)
        for key, kind in _SWITCHED.items()
    ]
    switches.refuse(~np.any(known, axis=0), "et and element name no bus, line or transformer")
    for kind in ("poly_cost", "pwl_cost"):
        needed = ["et", "element", *["points"] * (kind == "pwl_cost")]
        if missing := [column for column in needed if column not in tables[kind].frame]:
            raise InputError(f"{tables[kind].place}: the column {missing[0]} is missing")


def note_unused(draft: Draft, net: Any, tables: dict[str, Elements], unused: Sequence[str]) -> None:
    """Name what runopp ignores, and so do we."""
    for kind in ("trafo", "trafo3w"):
        for tap in ("tap", "tap2"):
            _note_idle_taps(tables[kind], tap)
    rated = [tables[kind] for kind in RATED]
    note_rows(
        draft,
        "As in runopp, there is no rating without max_loading_percent: {}.",
        [label for table in rated for label in table.labels],
        np.hstack([t.live & (t.numbers("max_loading_percent", 0) == 0) for t in rated]),
    )
    stars = tables["trafo3w"]
    stars.note(stars.live, "--n-1 takes out one winding at a time, and not all three, of {}.")
    loads = tables["load"]
    loads.note(
        np.any([loads.numbers(column, 0) != 0 for column in _VOLTAGE_DEPENDENCE], axis=0),
        "As in runopp, loads that depend on voltage are taken as constant power: {}.",
    )
    for kind in ("asymmetric_load", "asymmetric_sgen"):
        tables[kind].note(
            tables[kind].live, "As in runpp, the three phases are added up into one for {}."
        )
    tables["storage"].note(
        tables["storage"].flags("controllable"),
        "As in runopp, storage has limits of power but none of energy: {}.",
    )
    others = [
        name
        for name, frame in net.items()
        if isinstance(frame, pd.DataFrame) and len(frame) and is_input(name) and name not in READ
    ]
    if names := [*others, *unused, *["user_pf_options"] * bool(net.get("user_pf_options"))]:
        draft.notes.append(
            f"Tables that are not used: {listed(sorted(names))}. Taps and shunts stay as they are."
        )


def is_input(table: str) -> bool:
    """Whether a table is neither a result, nor pandapower's own business, nor a drawing."""
    return not table.startswith(("res_", "_")) and not table.endswith(("_geodata", "_std_types"))


def _note_idle_taps(units: Elements, tap: str) -> None:
    position, neutral = units.numbers(f"{tap}_pos"), units.numbers(f"{tap}_neutral")
    typed = units.among(f"{tap}_changer_type", ["Ratio", "Symmetrical", "Ideal"])
    acts = (typed & ~np.isnan(neutral)) | units.flags(f"{tap}_dependency_table")
    units.note(
        (np.abs(position - np.nan_to_num(neutral)) > 0)
        & ~(acts & units.among(f"{tap}_side", ["hv", "mv", "lv"])),
        f"As in pandapower, {tap}_pos is ignored without {tap}_changer_type, {tap}_side and"
        f" {tap}_neutral: {{}}.",
    )
