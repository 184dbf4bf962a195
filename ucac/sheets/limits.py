"""Size limits, far above real cases, so that a damaged or hostile file is refused at once."""

from __future__ import annotations

import math
import stat
from pathlib import Path

from ucac.errors import InputError

MIB = 2**20
TEXT_BYTES = 256 * MIB  # One text file, after gzip.
EXCEL_BYTES = 256 * MIB  # All parts of a workbook, unzipped.
HDF5_BYTES = 1024 * MIB  # The file, and all its datasets once expanded.
HDF5_OBJECTS = 10_000
TABLE_CELLS = 50_000_000  # One CSV file or one sheet.
TEXT_ROWS = 10_000_000  # One CSV file.
CASE_COLUMNS = 20_000  # One of our tables, with the empty ones that a spreadsheet may add.
DEVICES = 1_000_000  # Rows of a table that has no periods.
PERIODS = 110_000  # A year of five-minute periods fits.
PERIOD_CELLS = 20_000_000  # Periods times buses, times generators, or times zones.
PERIOD_FLAGS = 8 * PERIOD_CELLS  # Periods times branches, which take a byte each.
MEMBER_FLAGS = 1_000_000_000  # Contingencies times branches or generators; zones times buses.
OUTAGE_VALUES = 100_000_000  # In a schedule's post-outage states, so that its HDF5 file opens.
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # Excel's own.


def check_size(place: object, size: int, limit: int, *, expanded: bool = False) -> None:
    """Refuse `size` bytes if that is past `limit`."""
    if size > limit:
        verb = "expands past" if expanded else "is larger than"
        raise InputError(f"{place}: the file {verb} the size limit of {limit // MIB:,} MiB")


def check_file(path: Path, limit: int) -> int:
    """The size of a readable, regular file that is within the limit."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):  # A pipe or a device might never end.
            raise InputError(f"{path}: this is not a regular file")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    check_size(path, status.st_size, limit)
    return status.st_size


def check_product(place: object, limit: int, **counts: int) -> None:
    """Refuse tables that are each within their limit, but whose sizes multiply past this one."""
    if math.prod(counts.values()) > limit:
        sizes = " times ".join(f"{count:,} {noun}" for noun, count in counts.items())
        raise InputError(f"{place}: {sizes} is past the size limit of {limit:,}")


def most_periods(width: int) -> int:
    """The longest horizon for a case with this many buses or generators."""
    return min(PERIODS, PERIOD_CELLS // max(width, 1))
