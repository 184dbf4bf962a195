"""MATPOWER case files, format version 2."""

from __future__ import annotations

from collections.abc import Iterator
from math import isnan
from pathlib import Path

import numpy as np

from ucac.errors import InputError
from ucac.formats.draft import Draft, case_name
from ucac.formats.grid_file import GridFile, note_references
from ucac.formats.matpower.costs import read_costs
from ucac.formats.matpower.matfile import read_mat_fields
from ucac.formats.matpower.matlab import Field, parse_fields
from ucac.sheets.spelling import listed
from ucac.sheets.text import read_text

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
# The columns, from 0, that enter the problem.
_USED = {
    "bus": (0, 1, 2, 3, 4, 5, 11, 12),
    "gen": (0, 3, 4, 7, 8, 9, 10, 11),
    "branch": (0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12),
    "dcline": (0, 1, 2, *range(9, 17)),
}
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
    "DC grids": ("busdc", "convdc", "branchdc"),
    "three-phase elements": ("bus3p", "buslink"),
}

Rows = list[tuple[str, list[float]]]  # Each row of a matrix, after its place in the file.


def load_matpower(path: Path, *, costs: bool = True) -> GridFile:
    """Read a file; without `costs`, mpc.gencost is neither needed nor used."""
    binary = path.suffix.lower() == ".mat"
    fields = read_mat_fields(path) if binary else parse_fields(read_text(path), str(path))
    draft = Draft(str(path), case_name(path))
    _check_fields(fields, path, draft, costs)
    matrices = {name: list(_matrix(fields, name, path, draft)) for name in _LEAST_COLUMNS}
    draft.problems.raise_any()
    _check_version(fields, path)
    draft.base_mva = _base_mva(fields["baseMVA"], path)
    _add_buses(draft, matrices["bus"])
    _add_branches(draft, matrices["branch"])
    _add_units(draft, matrices["gen"])
    _add_dc_lines(draft, matrices["dcline"], matrices["dclinecost"])
    switching = []
    if costs:
        place = f"{path}, line {fields['gencost'].line}"
        switching = read_costs(draft, matrices["gencost"], place)
    load_mw, load_mvar = np.array([row[2:4] for _, row in matrices["bus"]]).T
    names = fields["gen_name"].rows if "gen_name" in fields else []
    labels = [str(row[0]) for row in names] if len(names) == len(matrices["gen"]) else []
    note_references(draft, [_bus_name(row[0]) for _, row in matrices["bus"] if row[1] == 3])
    return GridFile(draft, load_mw, load_mvar, labels, switching)


def _check_fields(fields: dict[str, Field], path: Path, draft: Draft, costs: bool) -> None:
    needed = ["baseMVA", "bus", "gen", "branch", *(["gencost"] if costs else [])]
    for name in needed:
        if name not in fields or not (fields[name].rows or name == "branch"):
            draft.refuse(str(path), f"mpc.{name} is missing or empty")
    kinds = {name: kind for kind, names in _NOT_MODELLED.items() for name in names}
    unused = []
    for name, field in fields.items():
        if field.rows and (kind := kinds.get(name.split(".")[0])):
            draft.refuse(f"{path}, line {field.line}", f"mpc.{name}: {kind} are not modelled")
        elif field.rows and name not in (*_LEAST_COLUMNS, "version", "baseMVA", *_LABELS):
            unused.append(f"mpc.{name}")
    if unused:
        draft.notes.append(f"Not used, as in MATPOWER's optimal power flow: {', '.join(unused)}.")


def _check_version(fields: dict[str, Field], path: Path) -> None:
    if "version" in fields:
        if fields["version"].rows not in ([["2"]], [[2]]):
            raise InputError(
                f"{path}, line {fields['version'].line}: only MATPOWER's format version 2 is read;"
                " convert a version 1 file with loadcase and savecase"
            )
    elif len(fields["gen"].rows[0]) < 21 and any(len(row) > 13 for row in fields["branch"].rows):
        # Version 1 keeps solved flows in the columns where version 2 has its angle limits.
        raise InputError(
            f"{path}: mpc.version is missing, and the columns look like version 1, which is not"
            " read; convert the file with loadcase and savecase"
        )


def _base_mva(field: Field, path: Path) -> float:
    match field.rows:
        case [[float(value)]] if 0 < value < np.inf:
            return value
    raise InputError(f"{path}, line {field.line}: mpc.baseMVA must be one positive number")


def _matrix(
    fields: dict[str, Field], name: str, path: Path, draft: Draft
) -> Iterator[tuple[str, list[float]]]:
    field, least = fields.get(name, Field(0, [], [])), _LEAST_COLUMNS[name]
    for index, (line, row) in enumerate(zip(field.row_lines, field.rows, strict=True)):
        place = f"{path}, line {line} (mpc.{name} row {index + 1})"
        numbers = [value for value in row if isinstance(value, float)]
        if len(numbers) < len(row):
            draft.refuse(place, "there is text where numbers belong")
        elif len(row) < least:
            draft.refuse(place, f"{len(row)} columns, where at least {least} are needed")
        elif len(row) != len(field.rows[0]) and not name.endswith("cost"):
            draft.refuse(place, f"{len(row)} columns, where row 1 has {len(field.rows[0])}")
        elif gaps := [k + 1 for k in _USED.get(name, ()) if k < len(row) and isnan(numbers[k])]:
            draft.refuse(place, f"column {gaps[0]} is NaN")  # The tables would read "no limit".
        yield place, numbers


def _bus_name(number: float) -> str:
    return str(int(number)) if number.is_integer() else str(number)


def _add_buses(draft: Draft, rows: Rows) -> None:
    for place, (number, kind, p_mw, q_mvar, gs, bs, *rest) in rows:
        if kind not in (1, 2, 3, 4):
            draft.refuse(place, f"the bus type must be 1, 2, 3 or 4, not {kind:g}")
        if np.inf in (abs(p_mw), abs(q_mvar)):
            draft.refuse(place, "the load must be finite")
        draft.add(
            "buses",
            place,
            bus=_bus_name(number),
            vmax_pu=rest[5],
            vmin_pu=rest[6],
            gs_mw=gs,
            bs_mvar=bs,
            in_service=kind != 4,
        )
    if isolated := [_bus_name(row[0]) for _, row in rows if row[1] == 4]:
        draft.notes.append(
            f"Buses of type 4 are out of service, with their loads, units and branches:"
            f" {listed(isolated)}."
        )


def _add_branches(draft: Draft, rows: Rows) -> None:
    for place, (start, end, r, x, b, rate, _, _, tap, shift, status, *angles) in rows:
        low, high = (*angles, 0.0, 0.0)[:2] if len(angles) != 1 else (angles[0], 360.0)
        unlimited = low == high == 0
        draft.add(
            "branches",
            f"{place}, bus {_bus_name(start)} to {_bus_name(end)}",
            from_bus=_bus_name(start),
            to_bus=_bus_name(end),
            r_pu=r,
            x_pu=x,
            b_pu=b,
            rate_mva=rate or np.inf,
            tap=tap or 1.0,
            shift_deg=shift,
            angle_min_deg=-np.inf if unlimited or abs(low) >= 360 else low,
            angle_max_deg=np.inf if unlimited or abs(high) >= 360 else high,
            in_service=status != 0,
        )


def _add_units(draft: Draft, rows: Rows) -> None:
    loads = []
    for index, (place, row) in enumerate(rows):
        bus, _, _, qmax, qmin, _, _, status, pmax, pmin, *curve = row
        name = f"G{index + 1}"
        if status > 0 and any(curve[:2]):
            draft.refuse(place, f"{name} has a capability curve (Pc1, Pc2), which is not modelled")
        if status > 0 and pmin < 0 == pmax:
            if (qmin == 0) != (qmax == 0):
                draft.refuse(
                    place,
                    f"{name} is a dispatchable load held at a constant power factor (Pmin < 0,"
                    " Pmax = 0 and one reactive limit 0), which is not modelled",
                )
            elif qmin != 0:
                loads.append(name)
        draft.add(
            "generators",
            place,
            generator=name,
            bus=_bus_name(bus),
            pmin_mw=pmin,
            pmax_mw=pmax,
            qmin_mvar=qmin,
            qmax_mvar=qmax,
            initial_h=np.inf,
            must_run=True,
            in_service=status > 0,
        )
    if loads:
        draft.notes.append(
            "Read as units whose reactive output is free within its limits, not as dispatchable"
            f" loads, since neither reactive limit is 0: {listed(loads)}."
        )


def _add_dc_lines(draft: Draft, rows: Rows, cost_rows: Rows) -> None:
    columns = (
        "pmin_mw",
        "pmax_mw",
        "qmin_from_mvar",
        "qmax_from_mvar",
        "qmin_to_mvar",
        "qmax_to_mvar",
        "loss_mw",
        "loss_fraction",
    )
    for index, (place, row) in enumerate(rows):
        draft.add(
            "dc_lines",
            place,
            dc_line=f"DC{index + 1}",
            from_bus=_bus_name(row[0]),
            to_bus=_bus_name(row[1]),
            in_service=row[2] > 0,
            **dict(zip(columns, row[9:17], strict=True)),
        )
    for place, row in cost_rows:
        if any(row[5::2] if row[0] == 1 else row[4:]):
            draft.refuse(place, "costs of DC lines are not modelled")
    if any(row[2] > 0 for _, row in rows):
        draft.notes.append(
            "The DC lines of mpc.dcline are modelled. MATPOWER leaves them out unless toggle_dcline"
            " is called."
        )
