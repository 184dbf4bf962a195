"""What one cell means: numbers and flags as people spell them, and text that must stay text."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ucac.sheets.spelling import shown

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_YES = "1 true yes y t on wahr ja vrai oui verdadero vero waar"
_NO = "0 false no n f off falsch nein faux non falso onwaar"
_FLAGS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
_PLAIN_SIGNS = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789") | {
    ord("∞"): "inf"
}
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or about one.
_WITH_MARK = {
    mark: re.compile(rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, other in (".,", ",.")
}


def protect(text: str) -> str:
    """Text as a CSV cell that no spreadsheet runs as a formula, and that `unprotect` restores."""
    cell = "'" + text if text.startswith(_FORMULA_STARTS) else text
    return cell if unprotect(cell) == text else f"'{text}'"


def unprotect(cell: str) -> str:
    """The text of a CSV cell, without the spaces around it and the apostrophes of `protect`."""
    cell = cell.strip()
    if not cell.startswith("'"):
        return cell
    if len(cell) > 1 and cell.endswith("'"):
        return cell[1:-1]
    return cell[1:] if cell[1:].startswith(_FORMULA_STARTS) else cell


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing. NaN is left for the caller to judge."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType"


def to_name(cell: Any) -> str:
    """A name, or "" for none. The number 7.0 names the same bus as the text "7"."""
    if isinstance(cell, str):
        if not cell.isprintable() and re.search("[\0\ud800-\udfff]", cell):
            raise ValueError(f"{shown(cell)} holds a character that files cannot store")
        return str(cell)
    if is_empty(cell):
        return ""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else repr(float(cell)).removesuffix(".0")
    if isinstance(cell, int | np.integer):
        return str(cell)
    if isinstance(cell, datetime.date | datetime.time):
        raise ValueError(f"{shown(cell)} is a date, not a name; format the cell as text")
    raise ValueError(f"{shown(cell)} is not a name")


def to_flag(cell: Any) -> float:
    """1.0 for yes and 0.0 for no."""
    if isinstance(cell, str):
        value = _FLAGS.get(re.sub(r"(?<=\d)[.,]0+$", "", cell.strip().casefold()))
        if value is not None:
            return value
    elif isinstance(cell, Real | np.bool_) and (cell in (0, 1) or cell != cell):
        return float(cell)
    raise ValueError(f"{shown(cell)} is neither 1 (yes) nor 0 (no)")


def decimal_mark(columns: Iterable[Any], delimiter: str) -> str:
    """The mark that settles numbers such as 1,234 in these columns, or "" if nothing does."""
    texts = [
        "\n".join(cell for cell in column if isinstance(cell, str))
        for column in columns
        if not (isinstance(column, np.ndarray) and column.dtype.kind in "fiub")
    ]
    has_comma = any("," in text for text in texts)
    if not has_comma and delimiter != ";":
        return "."
    shown_marks = set()
    for cell in {cell for text in texts for cell in text.split("\n")}:
        marks = [mark for mark in ".," if _WITH_MARK[mark].fullmatch(_plain(cell))]
        if len(marks) == 1:
            shown_marks.add(marks[0])
    if not shown_marks and has_comma and delimiter == ";":
        return ","  # Spreadsheets separate with semicolons because the comma is taken.
    return shown_marks.pop() if len(shown_marks) == 1 else ""


def to_number(cell: Any, mark: str = ".") -> float:
    """A cell that is not empty as a number; `mark` is from `decimal_mark`."""
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
            try:
                return float(cell)
            except OverflowError:
                raise ValueError("the number is too large") from None
        raise ValueError(f"{shown(cell)} is not a number")
    text = _plain(cell)
    if _EITHER.fullmatch(text) and not (mark == "." or (mark == "," and "," in text)):
        whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".")
        raise ValueError(
            f"{shown(cell)} is ambiguous: write {whole} without a thousands separator, "
            f"or {decimal}0 if it has decimals"
        )
    for candidate in (",", ".") if mark == "," else (".", ","):
        if _WITH_MARK[candidate].fullmatch(text):
            text = text.replace("," if candidate == "." else ".", "").replace(",", ".")
            break
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise ValueError(f"{shown(cell)} is not a number")
    return value


def _plain(cell: str) -> str:
    text = cell.strip()
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    if "$" in text or text.endswith((")", "-")):  # Currency and accounting formats.
        text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", re.sub(r"\s?\$\s?", "", text, count=1))
    return re.sub(r"[\s'’]", "", text) if _SPACED_THOUSANDS.fullmatch(text) else text
