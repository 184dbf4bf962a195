"""The variables of a case function, as its assignments leave them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ucac.arrays import Floats
from ucac.formats.matpower.arithmetic import Expression, NotArithmetic
from ucac.formats.matpower.field import Field, Value
from ucac.formats.matpower.statements import Token
from ucac.sheets import limits

_NUMBER = re.compile(r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[ed][+-]?\d++)?|inf|nan)", re.I | re.A)


class Workspace:
    """Variables by their whole names, such as "mpc.bus" and "Vbase"."""

    def __init__(self) -> None:
        self.line = 0  # Of the statement, or the row of a matrix, that is being read.
        self._written: dict[str, Field] = {}
        self._computed: dict[str, Floats] = {}  # Where there is one, it is the newer.
        self._cells = 0

    def fields(self, structure: str) -> dict[str, Field]:
        """The fields of one structure."""
        prefix = f"{structure}."
        return {
            name.removeprefix(prefix): (
                replace(field, rows=self._computed[name].tolist())
                if name in self._computed
                else field
            )
            for name, field in self._written.items()
            if name.startswith(prefix)
        }

    def holds(self, name: str) -> bool:
        """Whether a variable has been set."""
        return name in self._written

    def set(self, name: str, field: Field) -> None:
        """Give a variable a new value."""
        self._written[name] = field
        self._computed.pop(name, None)

    def assign(self, name: str, tokens: list[Token], columns: list[str]) -> None:
        """Set a variable to a matrix that is written out, a text, or the result of arithmetic."""
        solid = [k for k, token in enumerate(tokens) if token.kind != "code" or token.text.strip()]
        tokens = tokens[solid[0] : solid[-1] + 1] if solid else []
        line = self.line
        if _is_bracketed(tokens):
            rows = list(_rows(tokens[1:-1]))
            values = [self._values(row) for row in rows]
            self.set(name, Field(values, line, [row[0].line for row in rows], columns))
        elif [token.kind for token in tokens] == ["text"]:
            self.set(name, Field([self._values(tokens)], line))
        else:
            value = self._expression("".join(token.text for token in tokens)).value()
            self._count(value.size)
            self.set(name, Field([], line))
            self._computed[name] = value

    def assign_part(self, code: str) -> None:
        """Carry out a statement such as "mpc.bus(:, 3) = mpc.bus(:, 3) / 1000"."""
        name, matrix = self._expression(code).assign_part()
        self._computed[name] = matrix

    def _values(self, row: list[Token]) -> list[Value]:
        """A row of numbers and texts, or else of arithmetic."""
        self.line = row[0].line
        values: list[Value] = []
        previous = "comma"
        for kind, text, _ in row:
            words = text.split()
            if kind == "text":
                values.append(text[1:-1].replace(text[0] * 2, text[0]))
            elif kind == "code" and all(map(_NUMBER.fullmatch, words)):
                values += [float(word.lower().replace("d", "e")) for word in words]
            elif kind != "comma":
                code = "".join(token.text for token in row)
                return self._expression(f"[{code}]").value()[0].tolist()
            elif previous == "comma":
                raise NotArithmetic("a value is missing before a comma")
            previous = kind if words else previous
        return values

    def _expression(self, code: str) -> Expression:
        return Expression(code, self._matrix, self._count)

    def _matrix(self, name: str) -> Floats | None:
        if name in self._written and name not in self._computed:
            rows = self._written[name].rows
            numeric = all(isinstance(value, float) for row in rows for value in row)
            if not numeric or len(set(map(len, rows))) != 1:
                raise NotArithmetic(f"{name} is not a full matrix of numbers")
            self._computed[name] = np.array(rows)
        return self._computed.get(name)

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > limits.TABLE_CELLS:
            raise NotArithmetic(f"arithmetic is past the limit of {limits.TABLE_CELLS:,} numbers")


def _is_bracketed(tokens: list[Token]) -> bool:
    """Whether this is one matrix or cell array, unlike "[1 2] * [3; 4]"."""
    if not tokens or tokens[0].text + tokens[-1].text not in ("[]", "{}"):
        return False
    return not any(token.text in ("]", "}") for token in tokens[:-1])


def _rows(tokens: list[Token]) -> Iterator[list[Token]]:
    row: list[Token] = []
    for token in tokens:
        if token.kind == "end":
            if row:
                yield row
            row = []
        elif row or token.text.strip():
            row.append(token)
    if row:
        yield row
