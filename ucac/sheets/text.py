"""Text files and CSV tables, as people and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import gzip
import io
import math
import re
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ucac.errors import InputError
from ucac.sheets import limits
from ucac.sheets.atomic import PathLike, atomic_path
from ucac.sheets.cells import decimal_mark, is_empty, protect, to_number, unprotect
from ucac.sheets.sheet import HEADER_SEARCH_ROWS, Sheet, check_cells, find_header, sheet_from_rows

if TYPE_CHECKING:
    import pandas as pd

_BYTE_ORDER_MARKS = (  # UTF-32's starts with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DELIMITERS = ",;\t|"


def read_text(path: PathLike) -> str:
    """The text of a file, gzipped or not, in any usual encoding, with "\\n" ending its lines."""
    text, _ = _decode(_read_bytes(Path(path)), str(path))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_table(path: PathLike) -> pd.DataFrame:
    """A CSV file as text cells ("" if empty), indexed by row number in the file.

    Titles, empty rows and empty unnamed columns are dropped. Decimal commas become points.
    """
    import pandas as pd

    sheet = read_sheet(path)
    if not sheet.header:
        raise InputError(f"{path}: the file is empty")
    mark = decimal_mark(sheet.columns, sheet.delimiter)
    kept = [i for i, name in enumerate(sheet.header) if name or any(sheet.columns[i])]
    columns = {i: [_with_point(cell, mark) for cell in sheet.columns[i]] for i in kept}
    frame = pd.DataFrame(columns, index=sheet.rows, dtype=object)
    return frame.set_axis([sheet.header[i] for i in kept], axis="columns")


def read_sheet(path: PathLike, expected: Collection[str] = ()) -> Sheet:
    """The cells of a CSV file, whose header is the row with most of the `expected` names."""
    place = str(path)
    text, guessed = _decode(_read_bytes(Path(path)), place)
    delimiter = _find_delimiter(text[: limits.MIB], expected)
    lines = max(text.count("\n"), text.count("\r"))
    if lines > limits.TEXT_ROWS:
        raise InputError(f"{place}: the table is past the limit of {limits.TEXT_ROWS:,} rows")
    check_cells(place, text.count(delimiter) + lines)
    rows, numbers = [], []
    for number, row in _rows(text, delimiter, place):
        rows.append(row)
        numbers.append(number)
    sheet = sheet_from_rows(place, rows, numbers, expected)
    sheet.delimiter = delimiter
    if guessed:
        sheet.note("not Unicode, so read as Windows-1252; if names look wrong, save it as UTF-8")
    return sheet


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """`write_frame`, atomically."""
    with atomic_path(path) as temporary:
        write_frame(temporary, frame)


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    """Write a table as CSV, with exact numbers and with text that stays text.

    An index is written only if it has a name. NaN becomes an empty cell.
    """
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    write_rows(path, frame.columns, frame.itertuples(index=False, name=None))


def write_rows(path: Path, header: Iterable[Any], rows: Iterable[Iterable[Any]]) -> None:
    """Write a CSV file in UTF-8."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(_line(header))
        file.writelines(map(_line, rows))


def _line(cells: Iterable[Any]) -> str:
    return ",".join(map(_cell, cells)) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    if not isinstance(value, str) and is_empty(value):
        return ""
    text = protect(str(value))
    # The csv module would leave ";" and tabs bare, where some spreadsheets start a new cell.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _with_point(cell: str, mark: str) -> str:
    if "," in cell:
        with suppress(ValueError):
            return _cell(to_number(cell, mark))
    return cell


def _read_bytes(path: Path) -> bytes:
    limits.check_file(path, limits.TEXT_BYTES)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            # Measure first, keeping nothing: the length that gzip records can be false.
            while stream.read(limits.MIB):
                limits.check_size(path, stream.tell(), limits.TEXT_BYTES, expanded=True)
            stream.seek(0)
            return stream.read()
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip file is truncated or damaged") from None


def _decode(data: bytes, place: str) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    encoding, guessed = _marked_encoding(data), False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{place}: the {encoding.upper()} text is truncated or damaged "
                f"at byte {error.start:,}"
            ) from None
        # The few bytes that Windows-1252 leaves undefined stay distinct, as names need.
        text, guessed = data.decode("cp1252", errors="backslashreplace"), True
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:2000:2], data[1:2000:2]  # ASCII in UTF-16 has a zero in every other byte.
    if odd.count(0) > len(odd) / 2 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > 4 * odd.count(0):
        return "utf-16-be"
    return None


def _rows(text: str, delimiter: str, place: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the line on which it starts."""
    # Spaces after a closing quote are harmless, so strict mode is too strict. Instead a last
    # line is added, which a quote that never closes will swallow.
    lines = io.StringIO(text + "\n\0", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    with suppress(csv.Error):
        for row in reader:
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0"):
                break
            cells = [unprotect(cell) for cell in row]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    raise InputError(f"{place}, row {number}: a quote is never closed, or a cell is too long")


def _find_delimiter(text: str, expected: Collection[str]) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = []
        with suppress(InputError):
            for _, row in islice(_rows(text, delimiter, ""), HEADER_SEARCH_ROWS):
                rows.append(row)
        if not rows:
            return 0, 0
        start, hits = find_header(rows, expected)
        width = len(rows[start])
        return hits, sum(len(row) == width for row in rows[start:]) if width > 1 else 0

    return max(_DELIMITERS, key=score)
