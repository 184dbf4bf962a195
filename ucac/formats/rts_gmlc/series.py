"""The day-ahead series of an RTS-GMLC folder, found through its table of pointers."""

from __future__ import annotations

from datetime import datetime, timedelta
from pathlib import Path

from ucac.arrays import Floats
from ucac.errors import InputError
from ucac.formats.draft import Draft
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import fold, shown

_CLOCK = ("Year", "Month", "Day", "Period")
_POINTER = ("Simulation", "Category", "Object", "Parameter", "Data File")


def find(folder: Path, relative: str) -> Path | None:
    """The path below a folder, in whatever letter case it is stored."""
    for part in filter(None, relative.replace("\\", "/").split("/")):
        try:
            if not (folder / part).exists():
                part = next(p.name for p in folder.iterdir() if p.name.lower() == part.lower())
        except (StopIteration, OSError, ValueError):
            return None
        folder = folder / part
    return folder


def source_table(draft: Draft, folder: Path, name: str, *expected: str) -> CsvFile:
    """One of the tables of SourceData."""
    table = CsvFile(find(folder, name) or folder / name, expected)
    draft.notes += table.sheet.notes
    return table


class Series:
    """The values of some hours. Each file is read once, and only if it is used."""

    def __init__(self, draft: Draft, folder: Path, start: datetime, hours: int) -> None:
        self.start, self.hours, self._folder = start, hours, folder
        self._pointers = source_table(draft, folder, "timeseries_pointers.csv", *_POINTER)
        self._files: dict[Path, tuple[CsvFile, list[int]]] = {}
        self._rows: dict[tuple[str, str, str], int] = {}
        columns = zip(*map(self._pointers.texts, _POINTER[:4]), strict=True)
        for index, (simulation, category, name, parameter) in enumerate(columns):
            key = fold(category), name, fold(parameter)
            if fold(simulation) == "dayahead" and self._rows.setdefault(key, index) != index:
                raise InputError(f"{self._pointers.where(index)}: duplicate pointer")
        self._unused = dict(self._rows)

    def get(self, category: str, name: str, parameter: str, column: str = "") -> Floats | None:
        """A series in MW, or None without a pointer. `column` is tried if `name` heads none."""
        key = fold(category), name, fold(parameter)
        if key not in self._rows:
            return None
        self._unused.pop(key, None)
        table, rows = self._file(self._rows[key])
        return table.numbers(column if column and name not in table else name, rows)

    def unused(self) -> list[str]:
        """The series, other than reserves, that nothing has asked for."""
        parameters = self._pointers.texts("Parameter")
        return [
            f"{parameters[index]} of {name}"
            for (category, name, _), index in self._unused.items()
            if category != "reserve"
        ]

    def _file(self, index: int) -> tuple[CsvFile, list[int]]:
        relative = self._pointers.texts("Data File")[index]
        where = self._pointers.where(index, "Data File")
        if (path := find(self._folder, relative)) is None:
            raise InputError(f"{where}: there is no file {relative[:200]!r}")
        if path not in self._files:
            table = CsvFile(path, _CLOCK)
            self._files[path] = table, self._hours_in(table)
        return self._files[path]

    def _hours_in(self, table: CsvFile) -> list[int]:
        rows: dict[tuple[float, ...], int] = {}
        for index, stamp in enumerate(
            zip(*(table.numbers(c).tolist() for c in _CLOCK), strict=True)
        ):
            if not 1 <= stamp[3] <= 24:
                cause = f"a day-ahead series has periods 1 to 24, not {shown(stamp[3])}"
                raise InputError(f"{table.where(index, 'Period')}: {cause}")
            if rows.setdefault(stamp, index) != index:
                raise InputError(f"{table.where(index)}: this hour appears twice")
        found = []
        for offset in range(self.hours):
            time = self.start + timedelta(hours=offset)
            if (stamp := (time.year, time.month, time.day, time.hour + 1)) not in rows:
                span = " to ".join(
                    "{:g}-{:02g}-{:02g}".format(*f(rows)) for f in (min, max) if rows
                )
                raise InputError(
                    f"{table.sheet.place}: there is no row for {time:%Y-%m-%d}, period {stamp[3]};"
                    f" the file covers {span or 'nothing'}"
                )
            found.append(rows[stamp])
        return found
