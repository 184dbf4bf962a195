"""What the reader has not looked at: beside the point, the user's own, or new in PyPSA.

Only PyPSA's own attributes can change its problem. An object says which those are. A file does not,
so in one from a newer PyPSA than we know, anything but a column of text may be one.
"""

from __future__ import annotations

import re

import numpy as np

from ucac.formats.draft import Draft
from ucac.formats.pypsa.tables import Components, Tables
from ucac.sheets.spelling import listed

# Results, descriptions, and what matters only to investment or to something that is refused.
_RESULTS = r"[pq]\d*|mu_.*|.*_opt"
_ASSET = (
    r"type|carrier|[pse]_nom_(min|max|set|mod)|build_year|lifetime|discount_rate"
    r"|(capital|overnight|fom)_cost"
)
_UNIT = (
    rf"{_ASSET}|status|start_up|shut_down|maintenance(_(start|duration|pu|events))?|p_init"
    r"|(stand_by|start_up|shut_down)_cost|min_(up|down)_time|(up|down)_time_before"
)
_BRANCH = rf"{_ASSET}|sub_network|[rxgb]_pu(_eff)?|v_nom|length|terrain_factor"
_BESIDE_THE_POINT = {
    "buses": r"type|x|y|unit|location|control|generator|sub_network|v_mag_pu|v_ang|marginal_price",
    "loads": r"type|carrier",
    "generators": rf"{_UNIT}|efficiency|weight",
    "lines": _BRANCH,
    "transformers": _BRANCH,
    "shunt_impedances": r"[gb]_pu|v_nom",
    "storage_units": rf"{_ASSET}|control|p_(dispatch|store)|state_of_charge|spill(_cost)?"
    r"|state_of_charge_initial_per_period|cyclic_state_of_charge_per_period",
    "stores": rf"{_ASSET}|e|e_(initial|cyclic)_per_period",
    "links": rf"{_UNIT}|length|terrain_factor|cyclic_delay\d*|(efficiency|delay)\d+",
    "carriers": r"co2_emissions|color|nice_name|max_(relative_)?growth",
    "line_types": r"f_nom|[rxc]_per_length|i_nom|mounting|cross_section|references",
    "transformer_types": r"[fs]_nom|v_nom_[01]|vscr?|pfe|i0|phase_shift|references"
    r"|tap_(side|neutral|min|max|step)",
}
_MAPS = ("shapes", "sub_networks")
_UNKNOWN = "ucac does not know this {}, which could change the problem"


def judge_unread(draft: Draft, tables: Tables, read: dict[str, Components]) -> None:
    """Refuse what could change the problem, and name the rest, unless it is at its default."""
    unused = []
    for kind, frame in tables.static.items():
        if kind in _BESIDE_THE_POINT:
            _judge_attributes(draft, tables, read.get(kind) or Components(tables, kind, draft))
        elif kind not in (*read, *_MAPS) and len(frame):
            unused.append(kind)
    # Without its table, a series or a curve belongs to nothing.
    parts = [*tables.series, *tables.curves]
    unused += [f"{kind}-{key}" for kind, key in parts if not len(tables.static.get(kind, ()))]
    for name in unused:
        kind = name.partition("-")[0]
        if kind not in _BESIDE_THE_POINT and (tables.defaults or tables.version.is_newer):
            draft.refuse(f"{tables.source}, {name}", _UNKNOWN.format("table"))
    if unused:
        draft.notes.append(f"Tables that are not used: {listed(unused)}.")


def _judge_attributes(draft: Draft, tables: Tables, rows: Components) -> None:
    harmless = re.compile(f"{_RESULTS}|{_BESIDE_THE_POINT[rows.kind]}")
    for name in rows.unasked_curves():
        if not harmless.fullmatch(name):
            rows.refuse(rows.has_curve(name), f"a piecewise {name} is not modelled")
    own, defaults = [], tables.defaults.get(rows.kind, {})
    for name in rows.unasked():
        if harmless.fullmatch(name):
            continue
        given = rows.differs(name, defaults.get(name, np.nan))
        if name in defaults:
            rows.refuse(given, f"{name}: {_UNKNOWN.format('attribute')}")
        elif tables.version.is_newer and not tables.defaults and not rows.is_text(name):
            rows.refuse(given, f"{name}: {_UNKNOWN.format('attribute')}; remove it if it is yours")
        elif (given & rows.active).any():
            own.append(name)
    if own:
        draft.notes.append(f"{rows.kind}: attributes that are not used: {listed(own)}.")
