"""Other tools' JSON, parsed and checked against a schema, with errors that name the place."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, model_validator

from ucac.errors import InputError
from ucac.sheets.limits import most_periods
from ucac.sheets.spelling import fold, listed, nearest
from ucac.sheets.text import read_text

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Limit = Annotated[float, Field(strict=True, ge=0)]  # May be infinite.

_LISTED = 20
_ABOUT_THE_FILE = ("metadata", "meta", "source", "license", "licence", "comment", "comments")
_QUANTITY = re.compile(
    r"[$(]|mw|cost|price|penalt|limit|ramp|reserve|power|demand|load|storage|generator|start|shut"
    r"|min|max|time|status|must|avail|outage|line|branch|service|enabled|active",
    re.IGNORECASE,
)
_CAUSES = {
    "extra_forbidden": "unknown key; it is misspelt, or it is not modelled",
    "missing": "this key is missing",
    "model_type": "should be an object",
    "dict_type": "should be an object",
}


@dataclass
class Reading:
    """What the validators of one file know, and the keys that they passed over."""

    periods: int = 0
    unused: dict[str, None] = field(default_factory=dict)

    def notes(self) -> list[str]:
        """A note that names those keys, if there are any."""
        return [f"Keys that are not used: {listed(list(self.unused), 20)}."] * bool(self.unused)


class Record(BaseModel):
    """A JSON object. An unknown key is refused if it could change the problem, and else noted."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_remarks(cls, content: Any, info: ValidationInfo) -> Any:
        if info.context is None or not isinstance(content, dict):
            return content
        known = _keys(cls) if cls.model_config["extra"] == "forbid" else content.keys()
        unused = [k for k in content if k not in known and _is_remark(k, content[k], known)]
        info.context.unused |= dict.fromkeys(unused)
        return {key: value for key, value in content.items() if key not in unused}


@cache
def _keys(schema: type[BaseModel]) -> frozenset[str]:
    return frozenset(
        str(key)
        for name, entry in schema.model_fields.items()
        for key in getattr(entry.validation_alias, "choices", [entry.alias or name])
    )


def _is_remark(key: str, value: Any, known: Collection[str]) -> bool:
    """Whether a key that we do not know is neither misspelt nor a quantity of the problem."""
    if key.startswith(("#", "_", "//")) or fold(key) in _ABOUT_THE_FILE:
        return True
    if nearest(key, known, 0.8):
        return False
    return isinstance(value, str) or not _QUANTITY.search(json.dumps({key: value}))


R = TypeVar("R", bound=Record)


def read_json(path: Path) -> Any:
    """The file's content. A key that appears twice in one object is refused."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(content := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} appears twice in one object")
        return content

    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it ends too early. Is the file cut short?" if cut else error.msg
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {cause}"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply or holds a huge number") from None


def validate(
    schema: type[R], content: Any, path: Path, *keys: str, reading: Reading | None = None
) -> R:
    """`content`, found under `keys`, as a record. Without `reading`, every key must be known."""
    try:
        return schema.model_validate(content, context=reading)
    except ValidationError as error:
        lines = [
            f"{place(path, *keys, *problem['loc'])}: {_cause(problem)}"
            for problem in error.errors(include_url=False)[:_LISTED]
        ]
        if error.error_count() > _LISTED:
            lines.append(f"and {error.error_count() - _LISTED} more")
        raise InputError("\n".join(lines)) from None


def place(path: Path, *keys: str | int) -> str:
    """A place in a file, such as ``day.json, 'demand' > item 3``."""
    steps: Iterable[str] = (f"item {k + 1}" if isinstance(k, int) else repr(k[:80]) for k in keys)
    return f"{path}, {' > '.join(steps)}" if keys else str(path)


def check_size(path: Path, periods: int, items: int) -> None:
    """Refuse a case whose series would not fit in memory."""
    if periods > (most := most_periods(items)):
        raise InputError(
            f"{path}: {periods:,} periods are past the limit of {most:,} for a case of this size"
        )


def _cause(problem: Mapping[str, Any]) -> str:
    if problem["type"] in _CAUSES:
        return _CAUSES[problem["type"]]
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    found = problem["input"]
    shown = "" if isinstance(found, dict | list) else f", not {json.dumps(found)[:40]}"
    return problem["msg"].removeprefix("Input ") + shown
