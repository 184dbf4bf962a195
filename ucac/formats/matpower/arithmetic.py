"""MATLAB's arithmetic on numbers and on parts of matrices, element by element.

This is a calculator: it knows the operators and functions listed here, and calls nothing else.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ucac.arrays import Floats, Ints

_WORD = re.compile(
    r"\s*+(?:(?P<number>(?:\d++(?:\.(?![*/^]))?\d*+|\.\d++)(?:[edED][+-]?\d++)?)"
    r"|(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)|(?P<sign>\.[*/^]|\S))",
    re.ASCII,
)
_FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt, "abs": np.abs, "exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos,
    "tan": np.tan, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_OPERATORS: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_LONGEST = 2_000  # Characters.
_DEEPEST = 30  # Brackets.


class NotArithmetic(Exception):
    """Its text is the cause."""


class Expression:
    """A text that is worked out from left to right. Every value is a matrix, if only 1 by 1."""

    def __init__(
        self, text: str, look_up: Callable[[str], Floats | None], count: Callable[[int], None]
    ) -> None:
        """`look_up` gives a variable, and `count` is told the size of each value that is made."""
        if len(text) > _LONGEST:
            raise NotArithmetic(f"arithmetic is past the limit of {_LONGEST:,} characters")
        self._words = [*_words(text), ""][::-1]
        self._look_up, self._count = look_up, count
        self._ends: list[int] = []  # What "end" stands for, within subscripts.

    def value(self) -> Floats:
        """The value of all that is left of the text."""
        try:
            with np.errstate(all="raise", under="ignore"):
                value = self._sum()
        except FloatingPointError:
            raise NotArithmetic("the result is not a real, finite number") from None
        self._expect("")
        return value

    def assign_part(self) -> tuple[str, Floats]:
        """For "name(rows, columns) = value": the name, and a copy with that part replaced."""
        name = self._words.pop()
        matrix = self._variable(name).copy()
        self._count(matrix.size)
        self._expect("(")
        with np.errstate(all="ignore"):  # A subscript that is not finite is refused anyway.
            part = self._subscripts(matrix)
        self._expect("=")
        value = self.value()
        # MATLAB fills a column from a row of the same length, and a row from a column.
        if value.size != 1 and value.squeeze().shape != matrix[part].squeeze().shape:
            raise NotArithmetic("the two sides differ in size")
        matrix[part] = value if value.size == 1 else value.reshape(matrix[part].shape)
        return name, matrix

    def _take(self, *words: str) -> str | None:
        return self._words.pop() if self._words and self._words[-1] in words else None

    def _expect(self, word: str) -> None:
        if self._take(word) is None:
            raise self._unexpected()

    def _unexpected(self) -> NotArithmetic:
        word = self._words[-1]
        return NotArithmetic(
            f"{word[:40]!r} is not understood here" if word else "it is unfinished"
        )

    def _sum(self) -> Floats:
        value = self._product()
        while operator := self._take("+", "-"):
            value = self._apply(operator, value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while operator := self._take("*", "/", ".*", "./"):
            value = self._apply(operator, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        return -operand() if negative else operand()

    def _power(self) -> Floats:
        value = self._operand()
        while operator := self._take("^", ".^"):
            value = self._apply(operator, value, self._signed(self._operand))
        return value

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        scalars = left.size == 1, right.size == 1
        by_element = {"*": any(scalars), "/": scalars[1], "^": all(scalars)}
        if not by_element.get(operator, True):
            raise NotArithmetic(f"{operator} between matrices is matrix algebra")
        if not any(scalars) and left.shape != right.shape:
            raise NotArithmetic(f"the two sides of {operator} differ in size")
        self._count(max(left.size, right.size))
        return _OPERATORS[operator[-1]](left, right)

    def _operand(self) -> Floats:
        if self._take("("):
            return self._closed(self._sum())
        if self._take("["):
            return self._row()
        if self._ends and self._take("end"):
            return np.array([[self._ends[-1]]], float)
        match = _WORD.match(self._words[-1])
        if match is None or match["sign"]:
            raise self._unexpected()
        word = self._words.pop()
        if match["number"]:
            return np.array([[float(word.lower().replace("d", "e"))]])
        if word in _FUNCTIONS and self._look_up(word) is None:
            self._expect("(")
            return _FUNCTIONS[word](self._closed(self._sum()))
        value = self._variable(word)
        return value[self._subscripts(value)] if self._take("(") else value

    def _closed(self, value: Floats) -> Floats:
        self._expect(")")
        self._count(value.size)
        return value

    def _variable(self, name: str) -> Floats:
        if (value := self._look_up(name)) is not None:
            return value
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        raise NotArithmetic(f"{name[:40]!r} is neither set above nor a function that is evaluated")

    def _row(self) -> Floats:
        values = [_scalar(self._sum())]
        while self._take(",") and self._words[-1] != "]":
            values.append(_scalar(self._sum()))
        self._expect("]")
        return np.array([values])

    def _subscripts(self, matrix: Floats) -> tuple[Ints, ...]:
        rows = self._positions(matrix.shape[0])
        if not self._take(","):
            raise NotArithmetic("a part of a matrix needs both its rows and its columns")
        columns = self._positions(matrix.shape[1])
        self._expect(")")
        self._count(len(rows) * len(columns))
        return np.ix_(rows, columns)

    def _positions(self, length: int) -> Ints:
        """All, some, or a range of the rows or columns, counted from 0."""
        if self._take(":"):
            return np.arange(length)
        self._ends.append(length)
        given = self._sum()
        if is_range := self._take(":"):
            given = np.array([_scalar(given), _scalar(self._sum())])
        self._ends.pop()
        if not ((given >= 1) & (given <= length) & (given == np.round(given))).all():
            raise NotArithmetic(f"a subscript is not a whole number from 1 to {length}")
        positions = given.ravel(order="F").astype(int) - 1
        return np.arange(positions[0], positions[1] + 1) if is_range else positions


def _scalar(value: Floats) -> float:
    if value.size != 1:
        raise NotArithmetic("a matrix stands where one number is evaluated")
    return float(value.item())


def _words(text: str) -> Iterator[str]:
    """Numbers, names and signs. In square brackets a blank may be a comma: [1 -2], not [1 - 2]."""
    brackets: list[str] = []
    after_value = False
    for match in _WORD.finditer(text.rstrip()):
        word, is_value = match[0].lstrip(), not match["sign"]
        is_sign = word in ("+", "-") and not text[match.end() : match.end() + 1].isspace()
        spaced = after_value and word != match[0] and brackets[-1:] == ["["]
        if spaced and (is_value or is_sign or word in ("(", "[")):
            yield ","
        yield word
        if word in ("(", "["):
            brackets.append(word)
        elif word in (")", "]"):
            del brackets[-1:]
        if len(brackets) > _DEEPEST:
            raise NotArithmetic(f"brackets are nested past the limit of {_DEEPEST}")
        after_value = is_value or word in (")", "]")
