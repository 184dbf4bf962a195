"""The cases that come with the package. Their credits are in ucac/cases/README.md."""

from __future__ import annotations

from pathlib import Path

from ucac.errors import InputError
from ucac.sheets.spelling import shown, suggestion

_CASES = {
    "six_bus": "6 buses, 3 units, 24 hours: a reconstruction of the paper's six-bus system",
    "six_bus_congested": "6 buses, 3 units, 24 hours: that reconstruction with tight ratings",
    "six_bus_uncongested": "6 buses, 3 units, 24 hours: that reconstruction with no ratings",
    "rts79": "24 buses, 32 units, 24 hours: a reconstruction of the paper's RTS-79",
    "rts96": "24 buses, 32 units, 24 hours: a reconstruction of the paper's RTS-96",
    "rts_light": "24 buses, 32 units, 24 hours: the RTS reconstruction on a lightly loaded day",
    "ieee118": "118 buses, 54 units, 24 hours: a reconstruction of the paper's IEEE 118",
}


def bundled_cases() -> dict[str, str]:
    """The name of each bundled case, with a line about it."""
    return dict(_CASES)


def bundled_path(name: str) -> Path:
    """The folder of tables of a bundled case."""
    if name not in _CASES:
        hint = suggestion(name, _CASES) or f"; the cases are {', '.join(_CASES)}"
        raise InputError(f"there is no bundled case {shown(name)}{hint}")
    return Path(__file__).parent.parent / "cases" / name
