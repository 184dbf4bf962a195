"""The day-ahead series of an RTS-GMLC folder, found through its table of pointers."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from pathlib import Path
from unicodedata import normalize

import numpy as np

from ucac.arrays import Floats
from ucac.errors import InputError
from ucac.formats.rts_gmlc.folder import Folder, find
from ucac.sheets import limits
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import fold, shown

_DAY = ("Year", "Month", "Day")
_POINTER = ("Simulation", "Category", "Object", "Parameter", "Data File")
_HOUR_S, _DAY_S = 3600, 86400


def plain_name(name: str) -> str:
    """A name in one Unicode form, without the ".0" that a spreadsheet may add to a number."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", normalize("NFKC", name))


def setting(folder: Folder, name: str) -> tuple[CsvFile, int] | None:
    """The table simulation_objects.csv and the row of a setting, if they are there."""
    if "simulation_objects.csv" not in folder:
        return None
    table = folder.table("simulation_objects.csv", "Simulation_Parameters", "DAY_AHEAD")
    names = [fold(cell) for cell in table.texts("Simulation_Parameters")]
    return (table, names.index(fold(name))) if fold(name) in names else None


class Series:
    """The values of some periods. Each file is read once, and only if it is used."""

    def __init__(self, folder: Folder, start: datetime, hours: int) -> None:
        self._folder, self._step_s = folder, _resolution(folder)
        self.times = _times(start, hours, self._step_s)
        self.periods, self.period_h = len(self.times), self._step_s / _HOUR_S
        self._pointers = folder.table("timeseries_pointers.csv", *_POINTER)
        self._files: dict[Path, tuple[CsvFile, list[int]]] = {}
        self._rows: dict[tuple[str, str, str], int] = {}
        columns = (map(plain_name, self._pointers.texts(column)) for column in _POINTER[:4])
        for index, (simulation, category, name, parameter) in enumerate(zip(*columns, strict=True)):
            key = fold(category), name, fold(parameter)
            if fold(simulation) == "dayahead" and self._rows.setdefault(key, index) != index:
                raise InputError(f"{self._pointers.where(index)}: duplicate pointer")
        self._unused = dict(self._rows)

    def get(self, category: str, name: str, parameter: str, column: str = "") -> Floats | None:
        """A series in MW, or None without a pointer. `column` is tried if `name` heads none."""
        key = fold(category), plain_name(name), fold(parameter)
        if key not in self._rows:
            return None
        self._unused.pop(key, None)
        table, rows = self._file(self._rows[key])
        if "Period" in table:
            return table.numbers(column if column and name not in table else name, rows)
        # A row is a day of one series, with a column for each period.
        cells = zip(map(self._period, self.times), rows, strict=True)
        return np.concatenate([table.numbers(str(period), [row]) for period, row in cells])

    def objects(self, parameter: str) -> list[str]:
        """The names of all that have a series for a parameter."""
        return [name for _, name, its in self._rows if its == fold(parameter)]

    def unused(self) -> list[str]:
        """The series, other than reserves, that nothing has asked for."""
        parameters = self._pointers.texts("Parameter")
        return [
            f"{parameters[index]} of {name}"
            for (category, name, _), index in self._unused.items()
            if category != "reserve"
        ]

    def _period(self, time: datetime) -> int:
        return (time.hour * _HOUR_S + time.minute * 60 + time.second) // self._step_s + 1

    def _file(self, index: int) -> tuple[CsvFile, list[int]]:
        relative = self._pointers.texts("Data File")[index]
        where = self._pointers.where(index, "Data File")
        if (path := find(self._folder.path, relative)) is None:
            raise InputError(f"{where}: there is no file {relative[:200]!r}")
        if path not in self._files:
            table = CsvFile(path, (*_DAY, "Period"))
            self._files[path] = table, self._rows_in(table)
            self._folder.opened.add(path.resolve())
        return self._files[path]

    def _rows_in(self, table: CsvFile) -> list[int]:
        """The row of each period, in a file with a row a period or a row a day."""
        last = _DAY_S // self._step_s
        by_day = "Period" not in table and all(str(k + 1) in table for k in range(last))
        if by_day and str(last + 1) in table:
            raise InputError(f"{table.sheet.place}: a day-ahead series has periods 1 to {last}")
        clock = _DAY if by_day else (*_DAY, "Period")
        rows: dict[tuple[float, ...], int] = {}
        for index, stamp in enumerate(
            zip(*(table.numbers(c).tolist() for c in clock), strict=True)
        ):
            if not by_day and not 1 <= stamp[3] <= last:
                cause = f"a day-ahead series has periods 1 to {last}, not {shown(stamp[3])}"
                raise InputError(f"{table.where(index, 'Period')}: {cause}")
            if rows.setdefault(stamp, index) != index:
                raise InputError(f"{table.where(index)}: this time appears twice")
        wanted = [(t.year, t.month, t.day, self._period(t)) for t in self.times]
        if gap := next((stamp for stamp in wanted if stamp[: len(clock)] not in rows), None):
            span = " to ".join(_date(end(rows)) for end in (min, max) if rows)
            raise InputError(
                f"{table.sheet.place}: there is no row for {_date(gap)}, period {gap[3]};"
                f" the file covers {span or 'nothing'}"
            )
        return [rows[stamp[: len(clock)]] for stamp in wanted]


def _date(stamp: tuple[float, ...]) -> str:
    return "{:g}-{:02g}-{:02g}".format(*stamp)


def _resolution(folder: Folder) -> int:
    """The seconds of a day-ahead period."""
    if (found := setting(folder, "Period_Resolution")) is None:
        return _HOUR_S
    table, row = found
    seconds = float(table.numbers("DAY_AHEAD", [row])[0])
    if seconds < 60 or seconds % 60 or _DAY_S % seconds:
        cause = f"a period must be whole minutes that divide a day, not {shown(seconds)} seconds"
        raise InputError(f"{table.where(row, 'DAY_AHEAD')}: {cause}")
    return int(seconds)


def _times(start: datetime, hours: int, step_s: int) -> list[datetime]:
    """When each period begins."""
    if hours * _HOUR_S % step_s or start.hour * _HOUR_S % step_s:
        raise InputError(f"start and hours must be whole periods of {step_s / _HOUR_S:g} h")
    periods = hours * _HOUR_S // step_s
    if periods > limits.PERIODS or datetime.max - start < timedelta(hours=hours):
        raise InputError(f"hours is past the limit of {limits.PERIODS:,} periods, or the year 9999")
    return [start + timedelta(seconds=k * step_s) for k in range(periods)]
