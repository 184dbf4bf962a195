"""The sections of a RAW file and the fields of their records, by version."""

from __future__ import annotations

VERSIONS = (32, 33, 34, 35)
SHUNT_BLOCKS = range(1, 9)

_SECTIONS = (  # In their order, each with the first version that has it.
    ("bus", 32),
    ("load", 32),
    ("fixed shunt", 32),
    ("generator", 32),
    ("branch", 32),
    ("switching device", 34),
    ("transformer", 32),
    ("area", 32),
    ("two-terminal DC line", 32),
    ("VSC DC line", 32),
    ("impedance correction", 32),
    ("multi-terminal DC line", 32),
    ("multi-section line", 32),
    ("zone", 32),
    ("inter-area transfer", 32),
    ("owner", 32),
    ("FACTS device", 32),
    ("switched shunt", 32),
    ("GNE device", 32),
    ("induction machine", 32),  # From 33 on, but some tools end a version 32 file with it too.
    ("substation", 34),
)

_OWNERS = "O1 F1 O2 F2 O3 F3 O4 F4"
_RATINGS = " ".join(f"RATE{k}" for k in range(1, 13))
# The fields up to the last that we use. RATE1 stands for RATEA too.
_FIELDS_32 = {
    "case": "IC SBASE REV XFRRAT NXFRAT",
    "bus": "I NAME BASKV IDE AREA ZONE OWNER VM VA NVHI NVLO EVHI EVLO",
    "load": "I ID STATUS AREA ZONE PL QL IP IQ YP YQ",
    "fixed shunt": "I ID STATUS GL BL",
    "generator": "I ID PG QG QT QB VS IREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB"
    f" {_OWNERS} WMOD WPF",
    "branch": "I J CKT R X B RATE1 RATE2 RATE3 GI BI GJ BJ ST",
    "transformer": f"I J K CKT CW CZ CM MAG1 MAG2 NMETR NAME STAT {_OWNERS} VECGRP ZCOD",
    "impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
    "winding": "WINDV NOMV ANG RATE1 RATE2 RATE3 COD CONT RMA RMI VMA VMI NTP TAB",
    "area": "I ISW PDES",
    "two-terminal DC line": "NAME MDC",
    "VSC DC line": "NAME MDC",
    "converter": "I",
    "impedance correction": "I",
    "multi-terminal DC line": "NAME NCONV NDCBS NDCLN MDC",
    "FACTS device": "NAME I J MODE",
    "switched shunt": "I MODSW ADJM STAT VSWHI VSWLO SWREM RMPCT RMIDNT BINIT "
    + " ".join(f"N{k} B{k}" for k in SHUNT_BLOCKS),
    "GNE device": "NAME",
    "induction machine": "I ID STAT",
}
_FIELDS_34 = _FIELDS_32 | {
    "load": _FIELDS_32["load"] + " OWNER SCALE INTRPT DGENP DGENQ DGENM",
    "branch": f"I J CKT R X B NAME {_RATINGS} GI BI GJ BJ ST",
    "switching device": f"I J CKT X {_RATINGS} ST",
    "winding": f"WINDV NOMV ANG {_RATINGS} COD CONT RMA RMI VMA VMI NTP TAB",
    "substation": "IS NAME",
    "node": "NI NAME I STATUS",
    "switch": "NI NJ CKT NAME TYPE STATUS",
    "terminal": "I NI",
}
_FIELDS_35 = _FIELDS_34 | {
    "generator": "I ID PG QG QT QB VS IREG NREG MBASE ZR ZX RT XT GTAP STAT RMPCT PT PB BASLOD"
    f" {_OWNERS} WMOD WPF",
    "winding": f"WINDV NOMV ANG {_RATINGS} COD CONT NODE RMA RMI VMA VMI NTP TAB",
    "switched shunt": "I ID MODSW ADJM STAT VSWHI VSWLO SWREG NREG RMPCT RMIDNT BINIT "
    + " ".join(f"S{k} N{k} B{k}" for k in SHUNT_BLOCKS),
}


def sections(version: int) -> list[str]:
    """The names of the sections, in the order in which they come."""
    return [name for name, since in _SECTIONS if since <= version]


def positions(version: int) -> dict[str, dict[str, int]]:
    """For each kind of line, the position of each of its fields."""
    fields = {34: _FIELDS_34, 35: _FIELDS_35}.get(version, _FIELDS_32)
    return {kind: {name: k for k, name in enumerate(text.split())} for kind, text in fields.items()}
