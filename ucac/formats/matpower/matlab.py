"""The literal values that a MATLAB case function assigns. Nothing in the file is ever run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ucac.errors import InputError

_TOKEN = re.compile(
    r"""(?P<block>^[ \t]*[%\#][{}][ \t]*$)
      | (?P<skip>[%\#].*|\.\.\..*\n?)
      | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<open>[\[{(]) | (?P<close>[\]})]) | (?P<end>[;\n]) | (?P<comma>,)
      | (?P<code>(?:[^%\#'"\[\]{}();,\n.]++|\.(?!\.\.))++|['"])""",
    re.VERBOSE | re.MULTILINE,
)
_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf|nan)", re.I | re.A)
_FUNCTION = re.compile(r"function\s++\[?\s*+(\w++)\s*+\]?\s*+=")
_ASSIGNMENT = re.compile(r"\s*+(\w++)\.([\w.]++)\s*+=(.*)")
_HARMLESS = re.compile(r"define_constants|\[[\w\s,~]*+\]\s*+=\s*+idx_\w++")
_LAST = ("end", "endfunction", "return")
_LISTED = 20

Value = float | str


@dataclass(frozen=True)
class Field:
    """A matrix or cell array by rows; a single value is one row of one."""

    line: int
    rows: list[list[Value]]
    row_lines: list[int]


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


class _Refused(Exception):
    """Its arguments are a line number and the cause."""


def parse_fields(text: str, place: str) -> dict[str, Field]:
    """The fields of the structure that the file returns. Any other statement is refused."""
    fields: dict[str, Field] = {}
    structure, ended, problems = "mpc", False, []
    for index, tokens in enumerate(_statements(text, place)):
        code = "".join(token.text for token in tokens).strip()
        if index == 0 and re.match(r"function\b", code):
            structure = _returned_name(code, f"{place}, line {tokens[0].line}")
        elif code in _LAST:
            ended = True
        elif not _HARMLESS.fullmatch(code):
            try:
                match = _ASSIGNMENT.fullmatch(tokens[0].text)
                if ended or not match or match[1] != structure:
                    raise _not_literal(tokens[0].line, code)
                if match[2] in fields:
                    raise _Refused(tokens[0].line, f"{structure}.{match[2]} is set a second time")
                fields[match[2]] = _field([tokens[0]._replace(text=match[3]), *tokens[1:]], code)
            except _Refused as refused:
                problems.append("{}, line {}: {}".format(place, *refused.args))
                if len(problems) == _LISTED:
                    break
    if problems:
        advice = "ucac reads plain values and runs no MATLAB; MATPOWER's savecase writes such files"
        raise InputError("\n".join([*problems, advice]))
    return fields


def _returned_name(code: str, place: str) -> str:
    if match := _FUNCTION.match(code):
        return match[1]
    raise InputError(
        f"{place}: the function does not return one structure. MATPOWER's version 1 format is not"
        " read; convert the file with loadcase and savecase"
    )


def _tokens(text: str, place: str) -> Iterator[_Token]:
    """All but the comments and the line continuations."""
    line, blocks = 1, []
    for match in _TOKEN.finditer(re.sub(r"\r\n?", "\n", text) + "\n"):
        kind, piece = match.lastgroup or "", match[0]
        if kind == "block":
            if "{" in piece:
                blocks.append(line)
            elif blocks:
                blocks.pop()
        elif kind != "skip" and not blocks:
            yield _Token(kind, piece, line)
        line += piece.endswith("\n")
    if blocks:
        raise InputError(f"{place}, line {blocks[0]}: this block comment is never closed")


def _statements(text: str, place: str) -> Iterator[list[_Token]]:
    statement: list[_Token] = []
    depth = 0
    for token in _tokens(text, place):
        depth = max(0, depth + (token.kind == "open") - (token.kind == "close"))
        if depth == 0 and token.kind in ("end", "comma"):
            if statement:
                yield statement
            statement = []
        elif not token.text.isspace() or token.kind == "end":
            statement.append(token)
    if statement:
        raise InputError(
            f"{place}, line {statement[0].line}: a bracket of this statement is never closed."
            " Is the file cut short?"
        )


def _field(tokens: list[_Token], code: str) -> Field:
    field = Field(tokens[0].line, [], [])
    if not tokens[0].text.strip():
        tokens = tokens[1:]
    bracketed = bool(tokens) and tokens[0].text + tokens[-1].text in ("[]", "{}")
    row: list[Value] = []
    previous = "end"
    for token in tokens[1:-1] if bracketed else tokens:
        if token.kind in ("code", "text"):
            if not row:
                field.rows.append(row)
                field.row_lines.append(token.line)
            row += _values(token)
        elif token.kind == "end":
            row = []
        elif token.kind != "comma":
            raise _not_literal(token.line, code)
        elif previous == "comma":
            raise _Refused(token.line, "a value is missing between two commas")
        previous = token.kind
    if not bracketed and len(row) != 1:
        raise _not_literal(field.line, code)
    return field


def _values(token: _Token) -> list[Value]:
    if token.kind == "text":
        quote = token.text[0]
        return [token.text[1:-1].replace(quote * 2, quote)]
    words = token.text.split()
    for word in words:
        if not _NUMBER.fullmatch(word):
            raise _Refused(token.line, f"{word[:40]!r} is not a plain number")
    return [float(word.lower().replace("d", "e")) for word in words]


def _not_literal(line: int, code: str) -> _Refused:
    shown = " ".join(code[:200].split())[:70]
    return _Refused(line, f"this statement could alter the data: {shown!r}")
