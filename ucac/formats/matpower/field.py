"""One field of a MATPOWER case, from a text file or a binary one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Value = float | str


@dataclass(frozen=True)
class Field:
    """A matrix or cell array by rows; a single value is one row of one."""

    rows: list[list[Value]]
    line: int = 0  # 0 in a file that has no lines.
    row_lines: Sequence[int] = ()  # Empty unless the rows are written out.
    columns: Sequence[str] = ()  # The names that PowerModels gives in a comment above it.

    def place(self, path: object, row: int | None = None) -> str:
        """Where the field, or a row of it, stands in the file."""
        line = self.row_lines[row] if self.row_lines and row is not None else self.line
        return f"{path}, line {line}" if line else str(path)
