"""MATPOWER case files, format version 2, as text or as MAT-files."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from ucac.errors import InputError
from ucac.formats.draft import Draft, case_name
from ucac.formats.grid_file import GridFile, note_references
from ucac.formats.matpower import devices
from ucac.formats.matpower.costs import read_costs
from ucac.formats.matpower.currents import add_currents, current_tables
from ucac.formats.matpower.devices import MatrixRow
from ucac.formats.matpower.extensions import check_extensions
from ucac.formats.matpower.field import Field
from ucac.formats.matpower.matfile import read_mat_fields
from ucac.formats.matpower.matlab import parse_fields
from ucac.sheets import limits
from ucac.sheets.text import read_text

_LEAST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}
_ABSENT = Field([])


def load_matpower(path: Path, *, costs: bool = True) -> GridFile:
    """Read a file. Without `costs`, mpc.gencost is not used."""
    binary = path.suffix.lower() == ".mat"
    fields = read_mat_fields(path) if binary else parse_fields(read_text(path), str(path))
    draft = Draft(str(path), case_name(path))
    if not costs:
        fields.pop("gencost", None)
    matrices = _matrices(fields, draft)
    _check_version(fields, path)
    draft.base_mva = _base_mva(fields["baseMVA"], path)
    devices.add_buses(draft, matrices["bus"])
    devices.add_branches(draft, matrices["branch"])
    add_currents(draft, current_tables(fields), matrices["branch"])
    devices.add_units(draft, matrices["gen"])
    devices.add_dc_lines(draft, matrices["dcline"], matrices["dclinecost"])
    switching = None
    if matrices["gencost"]:
        switching = read_costs(draft, matrices["gencost"], fields["gencost"].place(path))
    buses = [row.values for row in matrices["bus"]]
    note_references(draft, [devices.bus_name(row[0]) for row in buses if row[1] == 3])
    # Only a load that is out of service gets here without being finite.
    load_mw, load_mvar = np.nan_to_num([row[2:4] for row in buses], posinf=0, neginf=0).T
    names = fields.get("gen_name", _ABSENT).rows
    labels = [str(row[0]) for row in names] if len(names) == len(matrices["gen"]) else []
    return GridFile(draft, load_mw, load_mvar, labels, switching)


def _matrices(fields: dict[str, Field], draft: Draft) -> dict[str, list[MatrixRow]]:
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in fields or not (fields[name].rows or name == "branch"):
            draft.refuse(draft.source, f"mpc.{name} is missing or empty")
    buses = list(_matrix(fields.get("bus", _ABSENT), "bus", draft, ()))
    dead = {row.values[0] for row in buses if not row.live}
    matrices = {
        name: buses
        if name == "bus"
        else list(_matrix(fields.get(name, _ABSENT), name, draft, dead))
        for name in _LEAST_COLUMNS
    }
    used = (*_LEAST_COLUMNS, "version", "baseMVA", *current_tables(fields))
    check_extensions(draft, fields, used, dead)
    draft.problems.raise_any()
    return matrices


def _matrix(
    field: Field, name: str, draft: Draft, dead_buses: Collection[float]
) -> Iterator[MatrixRow]:
    least = _LEAST_COLUMNS[name]
    if len(field.rows) > limits.DEVICES:
        raise InputError(f"{draft.source}: mpc.{name} is past the limit of {limits.DEVICES:,} rows")
    for index, row in enumerate(field.rows):
        place = f"{field.place(draft.source, index)} (mpc.{name} row {index + 1})"
        numbers = [value for value in row if isinstance(value, float)]
        if len(numbers) < len(row):
            draft.refuse(place, "there is text, or the like, where real numbers belong")
        elif len(row) < least:
            draft.refuse(place, f"{len(row)} columns, where at least {least} are needed")
        elif len(row) != len(field.rows[0]) and not name.endswith("cost"):
            draft.refuse(place, f"{len(row)} columns, where row 1 has {len(field.rows[0])}")
        else:
            yield devices.matrix_row(draft, name, place, numbers, dead_buses)


def _check_version(fields: dict[str, Field], path: Path) -> None:
    if "version" in fields:
        if fields["version"].rows not in ([["2"]], [[2]]):
            raise InputError(
                f"{fields['version'].place(path)}: only MATPOWER's format version 2 is read;"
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
    raise InputError(f"{field.place(path)}: mpc.baseMVA must be one positive number")
