"""Other tools' JSON, parsed and checked against a schema, with errors that name the place."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ucac.errors import InputError
from ucac.sheets.limits import most_periods
from ucac.sheets.text import read_text

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Limit = Annotated[float, Field(strict=True, ge=0)]  # May be infinite.

_LISTED = 20
_CAUSES = {
    "extra_forbidden": "unknown key; it is misspelt, or it is not modelled",
    "missing": "this key is missing",
    "model_type": "should be an object",
    "dict_type": "should be an object",
}


class Record(BaseModel):
    """A JSON object. An unknown key is refused, since it could change the problem."""

    model_config = ConfigDict(extra="forbid", frozen=True)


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


def validate(schema: type[R], content: Any, path: Path, *keys: str, periods: int = 0) -> R:
    """`content`, found under `keys`, as a record. Validators get `periods` as their context."""
    try:
        return schema.model_validate(content, context=periods)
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
