"""The "case" table: a key and a value for each thing that holds for the whole case."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ucac.case.cautions import own_notes
from ucac.case.data import CaseData
from ucac.case.header import match_header
from ucac.case.schema import FORMAT_VERSION, HEADERS
from ucac.case.unit_rules import UNIT_RULES
from ucac.errors import InputError
from ucac.sheets.cells import decimal_mark, is_empty, to_name, to_number
from ucac.sheets.sheet import Problems, Sheet
from ucac.sheets.spelling import fold, shown, suggestion
from ucac.sheets.times import is_time, spelt, to_time, to_zone

DEFAULTS: Mapping[str, Any] = {
    "name": "case",
    "base_mva": 100.0,
    "period_h": 1.0,
    "shed_price": None,
    "start": None,
    "time_zone": None,
    "unit_rules": "paper",
}
_KEYS = {fold(key): key for key in (*DEFAULTS, "format_version", "note")} | {"notes": "note"}
_NUMBERS = ("base_mva", "period_h", "shed_price")
_LONGEST_TEXT = 30_000  # What a cell of a workbook holds.


def settings_of(case: CaseData) -> dict[str, Any]:
    """The settings that a case has, as numbers and text."""
    values = {key: getattr(case, key) for key in DEFAULTS}
    values["start"] = case.start and spelt(case.start)
    return {key: value for key, value in values.items() if value is not None}


def settings_columns(case: CaseData) -> dict[str, list[Any]]:
    """The columns of the "case" table."""
    rows = list(settings_of(case).items())
    rows += [("format_version", FORMAT_VERSION), *(("note", note) for note in own_notes(case))]
    return {"key": [key for key, _ in rows], "value": [value for _, value in rows]}


def read_settings(sheet: Sheet, problems: Problems) -> dict[str, Any]:
    """The settings that a "case" table gives. A newer format is refused before anything else."""
    found, misspelt = match_header(sheet, HEADERS["case"], problems)
    if not len(sheet):
        sheet.note("there are no rows, so the base is 100 MVA and a period lasts an hour")
        return {"notes": sheet.notes}
    if len(found) < 2:
        if not misspelt:
            problems.add(sheet.place, "the columns key and value are needed")
        return {}
    keys, values = sheet.columns[found["key"]], sheet.columns[found["value"]]
    names = [_KEYS.get(fold(key)) for key in keys]
    numeric = [v for k, v in zip(names, values, strict=True) if k in _NUMBERS]
    mark = decimal_mark([numeric], sheet.delimiter)
    settings: dict[str, Any] = {"notes": sheet.notes}
    for i, (key, value) in enumerate(zip(names, values, strict=True)):
        if key is None:
            hint = (
                suggestion(keys[i], _KEYS.values()) or f"; the keys are {', '.join(DEFAULTS)}, note"
            )
            problems.add(sheet.where(i, "key"), f"unknown key {shown(keys[i])}{hint}")
        elif key in settings:
            problems.add(sheet.where(i, "key"), f"duplicate key {key}")
        elif is_empty(value) or value != value:
            continue
        elif key == "format_version":
            check_version(value, sheet.where(i, "value"))
        elif key == "note":
            settings["notes"].append(_checked(key, value, mark, sheet.where(i, "value"), problems))
        else:
            settings[key] = _checked(key, value, mark, sheet.where(i, "value"), problems)
    return settings


def check_settings(given: Mapping[str, Any], place: str, problems: Problems) -> dict[str, Any]:
    """Settings that came as Python values, checked."""
    settings = {
        key: _checked(key, given[key], ".", place, problems) for key in DEFAULTS if key in given
    }
    notes = given.get("notes") or ()
    notes = notes if isinstance(notes, list | tuple) else [notes]
    return settings | {"notes": [_checked("note", note, ".", place, problems) for note in notes]}


def check_version(version: Any, place: str) -> int:
    """The format version, unless this release cannot read it."""
    try:
        number = to_number(version)
    except ValueError:
        number = math.nan
    if number > FORMAT_VERSION:
        raise InputError(
            f"{place}: format version {number:g} is newer than this ucac, which reads up to "
            f"version {FORMAT_VERSION}; upgrade ucac"
        )
    if number not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{place}: {shown(version)} is not a format version of ucac")
    return int(number)


def _checked(key: str, value: Any, mark: str, place: str, problems: Problems) -> Any:
    try:
        if key in ("name", "note"):
            text = to_name(value)
            if len(text) > _LONGEST_TEXT:
                raise ValueError(f"the text is past the limit of {_LONGEST_TEXT:,} characters")
            return text if text.strip() else DEFAULTS.get(key, "")
        if value is None and DEFAULTS[key] is None:
            return None
        if key == "start":
            return to_time(value if is_time(value) else shown(value).strip("'"))
        if key == "time_zone":
            return to_zone(str(value))
        if key == "unit_rules":
            if (rules := str(value).strip().lower()) not in UNIT_RULES:
                raise ValueError(f"{shown(value)} is not one of {', '.join(UNIT_RULES)}")
            return rules
        number = to_number(value, mark)
        if key == "shed_price" and not 0 <= number <= 1e15:
            raise ValueError(f"a finite price of 0 or more is needed, not {shown(number)}")
        if key != "shed_price" and not 1e-9 <= number <= 1e15:
            raise ValueError(f"a finite, positive number is needed, not {shown(number)}")
        return number
    except ValueError as error:
        problems.add(place, f"{key}: {error}")
        return DEFAULTS.get(key, "")
