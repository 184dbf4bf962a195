"""MATLAB text as statements, without its comments."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ucac.errors import InputError

_TOKEN = re.compile(
    r"""(?P<block>^[ \t]*+[%\#][{}][ \t]*+$)
      | (?P<comment>[%\#].*) | (?P<continued>\.\.\..*\n?)
      | (?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
      | (?P<open>[\[{(]) | (?P<close>[\]})]) | (?P<end>[;\n]) | (?P<comma>,)
      | (?P<code>(?:[^%\#'"\[\]{}();,\n.]++|\.(?!\.\.))++|['"])""",
    re.VERBOSE | re.MULTILINE,
)
_COLUMN_NAMES = "%column_names%"


class Token(NamedTuple):
    """A bracket, a separator, a quoted text, or the code between them."""

    kind: str
    text: str
    line: int


class Statement(NamedTuple):
    """Its tokens, and the names in the comment with which PowerModels heads a table."""

    tokens: list[Token]
    columns: list[str]


def statements(text: str, place: str) -> Iterator[Statement]:
    """Each statement that is not empty."""
    statement, depth = Statement([], []), 0
    for token in _tokens(text, place):
        depth = max(0, depth + (token.kind == "open") - (token.kind == "close"))
        if token.kind == "comment":
            if token.text.startswith(_COLUMN_NAMES):
                statement.columns.extend(token.text.removeprefix(_COLUMN_NAMES).split())
        elif depth == 0 and token.kind in ("end", "comma"):
            if statement.tokens:
                yield statement
                statement = Statement([], [])
        elif statement.tokens or not token.text.isspace():
            statement.tokens.append(token)
    if statement.tokens:
        raise InputError(
            f"{place}, line {statement.tokens[0].line}: a bracket of this statement is never"
            " closed. Is the file cut short?"
        )


def _tokens(text: str, place: str) -> Iterator[Token]:
    """All but the block comments. A line continuation is a blank."""
    line, blocks = 1, []
    for match in _TOKEN.finditer(re.sub(r"\r\n?", "\n", text) + "\n"):
        kind, piece = match.lastgroup or "", match[0]
        if kind == "block":
            if "{" in piece:
                blocks.append(line)
            elif blocks:
                blocks.pop()
        elif not blocks:
            yield Token("code", " ", line) if kind == "continued" else Token(kind, piece, line)
        line += piece.endswith("\n")
    if blocks:
        raise InputError(f"{place}, line {blocks[0]}: this block comment is never closed")
