"""Formats that we recognise and do not read, each with the nearest route."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from ucac.errors import InputError

_AS_RAW = "export it as PSS/E RAW, version 33"
_VIA_PANDAPOWER = "import it into pandapower and save that network with to_json"
_AS_TABLES = "write it as a folder of CSV tables"
_CIM = ("a CIM or CGMES model", _VIA_PANDAPOWER)
_BY_SUFFIX = {
    (".sav",): ("a binary PSS/E or PSLF saved case", _AS_RAW),
    (".rawx",): ("a PSS/E RAWX file", _AS_RAW),
    (".dyr", ".seq"): ("PSS/E dynamics or sequence data", "give the case's .raw file"),
    (".epc",): ("a PSLF case", _AS_RAW),
    (".pwb", ".aux"): ("a PowerWorld case", _AS_RAW),
    (".pfd", ".dgs"): ("a PowerFactory project", _AS_RAW),
    (".xiidm", ".iidm", ".biidm", ".jiidm"): ("a PowSyBl network", "export it as MATPOWER .mat"),
    (".uct", ".ucte"): ("a UCTE-DEF file", _VIA_PANDAPOWER),
    (".rdf", ".cim"): _CIM,
    (".cdf", ".cf"): ("an IEEE Common Data Format file", "convert it with MATPOWER's cdf2mpc"),
    (".dss",): ("an OpenDSS feeder", f"if it is balanced, {_AS_TABLES}"),
    (".glm",): ("a GridLAB-D feeder", f"if it is balanced, {_AS_TABLES}"),
    (".dat",): ("an AMPL or Pyomo data file, or the like", _AS_TABLES),
    (".gms", ".gdx"): ("a GAMS model", _AS_TABLES),
    (".lp", ".mps", ".nl"): ("an optimisation model with no grid in it", _AS_TABLES),
    (".py",): ("a Python program, which is never run", "save a PYPOWER case as .mat"),
    (".p", ".pkl", ".pickle"): (
        "a pickle, which could run code",
        "save a pandapower network with to_json",
    ),
    (".xls", ".xlsb", ".ods", ".numbers"): ("a spreadsheet of another kind", "save it as .xlsx"),
    (".csv", ".tsv"): ("a single table", "give the folder that holds all the case's tables"),
    (".zip", ".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz"): ("an archive", "unpack it first"),
}
_BY_CONTENT = {  # Words near the start of a file.
    b"iec.ch/tc57": _CIM,
    b"powsybl.org/schema": _BY_SUFFIX[".xiidm", ".iidm", ".biidm", ".jiidm"],
    b"masterdataset": ("a PLEXOS model", _AS_TABLES),
    b"bus data follows": _BY_SUFFIX[".cdf", ".cf"],
    b"mpc.basemva": ("a MATPOWER case under another name", "rename it to end in .m"),
    b"end of bus data": ("a PSS/E RAW file under another name", "rename it to end in .raw"),
    b"pss(r)e": ("a PSS/E RAW file under another name", "rename it to end in .raw"),
}
_BY_KEYS = {  # Of a JSON object.
    ("bus", "gen", "per_unit"): ("a PowerModels network", "save it with export_matpower"),
    ("elements", "system"): ("an Egret model", "give the files that it was made from"),
    ("network", "time_series_input"): ("a GO Competition problem", _AS_TABLES),
    ("network", "general"): _BY_SUFFIX[".rawx",],
    ("data", "data_format_version"): ("a PowerSystems.jl system", _AS_RAW),
    ("data", "type", "is_batch"): ("a power-grid-model data set", _AS_TABLES),
}
_HEAD_BYTES = 2**16


def refuse_known_file(path: Path) -> None:
    """Raise if the start of a file, or else its name, shows a format that we do not read."""
    head, name = b"", path.name.lower().removesuffix(".gz")
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES).lower()
    found = [known for words, known in _BY_CONTENT.items() if words in head]
    found += [known for suffixes, known in _BY_SUFFIX.items() if name.endswith(suffixes)]
    _refuse(path, found)


def refuse_known_json(path: Path, content: object) -> None:
    """Raise if the keys of a JSON file show a format that we do not read."""
    if isinstance(content, dict):
        _refuse(path, [known for keys, known in _BY_KEYS.items() if content.keys() >= set(keys)])


def _refuse(path: Path, found: list[tuple[str, str]]) -> None:
    for what, route in found:
        raise InputError(f"{path}: this looks like {what}. ucac does not read it as it is: {route}")
