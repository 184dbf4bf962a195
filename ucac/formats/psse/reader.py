"""PSS/E RAW files, versions 32 to 35."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ucac.formats.draft import Draft, case_name
from ucac.formats.grid_file import GridFile, note_references
from ucac.formats.psse import devices
from ucac.formats.psse.grid import Grid
from ucac.formats.psse.records import parse_raw
from ucac.formats.psse.shunts import add_switched_shunt
from ucac.formats.psse.transformers import add_transformer
from ucac.formats.psse.unmodelled import check_unmodelled
from ucac.sheets.text import read_text

_RATING_UNITS = {"transformers": "XFRRAT", "lines": "NXFRAT"}
_AT_BUSES = {
    "load": devices.add_load,
    "fixed shunt": devices.add_fixed_shunt,
    "generator": devices.add_machine,
    "branch": devices.add_line,
    "switching device": devices.add_switching_device,
    "transformer": add_transformer,
    "switched shunt": add_switched_shunt,
}


def load_psse(path: Path, controls: bool = False) -> GridFile:
    """Read a file. Its units are G1, G2, ... and also go by bus and identifier, as in "101-1"."""
    raw = parse_raw(read_text(path), str(path))
    draft = Draft(str(path), case_name(path), raw.header.positive("SBASE", 100.0))
    grid = Grid(raw, draft, controls)
    for code in _RATING_UNITS.values():  # So that a bad one is named once, not for each branch.
        grid.rates_current(code)
    grid.each("bus", devices.add_bus)
    for section in ("bus", "generator"):
        if not raw.sections[section]:
            draft.refuse(str(path), f"there is no {section} data")
    draft.problems.raise_any()
    for section, add in _AT_BUSES.items():
        grid.each(section, add)
    check_unmodelled(grid)
    draft.problems.raise_any()
    draft.notes += [*_about_the_file(grid), *grid.notes()]
    note_references(draft, [bus.name for bus in grid.buses.values() if bus.kind == 3])
    loads = np.array([bus.load_mva for bus in grid.buses.values()])
    machines = raw.sections["generator"]
    labels = [f"{grid.bus(line, 'I').name}-{line.text('ID', '1')}" for line in machines]
    return GridFile(draft, loads.real, loads.imag, labels, None, snapshot=True)


def _about_the_file(grid: Grid) -> list[str]:
    raw = grid.raw
    notes = [
        "Voltage and output set points are not used: units move within their limits. Ratings are"
        " the first set (RATEA or RATE1), and after an outage the second, or else the third."
    ]
    if kinds := [kind for kind, code in _RATING_UNITS.items() if grid.rates_current(code)]:
        notes.append(
            f"The ratings of {' and '.join(kinds)} limit current, as the file's first line says."
            " They are in MVA at 1 p.u."
        )
    if raw.unfinished:
        notes.append(
            f"The file ends before its {raw.unfinished} data, with no Q. If it was cut short,"
            " switched shunts and DC lines may be missing."
        )
    return notes
