"""The fields that MATPOWER, PowerModels and pandapower add to a case, which we do not model."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from ucac.formats.draft import Draft
from ucac.formats.matpower.field import Field

_LABELS = ("areas", "bus_name", "gen_name", "branch_name", "gentype", "genfuel")
_NOT_MODELLED = {
    "extra linear constraints": ("A", "l", "u"),
    "extra variables": ("z0", "zl", "zu"),
    "extra costs": ("N", "Cw", "H", "fparm"),
    "extra functions": ("userfcn", "user_constraints"),
    "zonal reserves": ("reserves",),
    "interface limits": ("if",),
    "soft limits": ("softlims",),
    "storage units in a MATPOWER file": ("storage",),
    "switches": ("switch",),
    "DC grids": ("busdc", "convdc", "branchdc", "bus_dc", "branch_dc", "vsc"),
    "three-phase elements": ("bus3p", "buslink"),
    "FACTS devices": ("svc", "ssc", "tcsc"),
    "loads and shunts outside mpc.bus": ("load", "shunt"),
    "iron losses and other branch conductances": ("branch_g",),
    "asymmetric branches": ("branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym"),
}
_KINDS = {name: kind for kind, names in _NOT_MODELLED.items() for name in names}
_STATUS_COLUMN = {"storage": 16, "switch": 6}  # From 0. The first column is a bus.


def check_extensions(
    draft: Draft, fields: Mapping[str, Field], used: Collection[str], dead_buses: Collection[float]
) -> None:
    """Refuse each field that is part of the problem in its own tool, and name the others."""
    unused = []
    for name, field in fields.items():
        if name in used or not field.rows:
            continue
        kind, place = _KINDS.get(name.split(".")[0]), field.place(draft.source)
        if kind and _is_in_use(name, field, dead_buses):
            draft.refuse(place, f"mpc.{name}: {kind} are not modelled")
        elif name == "branch_currents" and not field.columns and any(map(any, field.rows)):
            draft.refuse(
                place,
                f"mpc.{name} has no column names, so its current limits cannot be read; in a .m"
                " file, put a line such as '%column_names% c_rating_a' above it",
            )
        elif name not in _LABELS:
            unused.append(f"mpc.{name}")
    if unused:
        draft.notes.append(f"Not used, as in MATPOWER's optimal power flow: {', '.join(unused)}.")


def _is_in_use(name: str, field: Field, dead_buses: Collection[float]) -> bool:
    if (column := _STATUS_COLUMN.get(name)) is not None:
        return any(row[column:][:1] != [0] and row[0] not in dead_buses for row in field.rows)
    return not name.startswith("branch_") or any(map(any, field.rows))
