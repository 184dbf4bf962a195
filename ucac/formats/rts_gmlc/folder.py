"""The files of an RTS-GMLC folder, and which of them and of their columns were used."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ucac.arrays import Floats
from ucac.formats.draft import Draft
from ucac.sheets.cells import decimal_mark
from ucac.sheets.csvfile import CsvFile
from ucac.sheets.spelling import fold, listed

# The layout's own columns that describe, or serve other studies. Notes name the others first.
_USUAL = re.compile(
    r"bus(name|type)|basekv|v(mag|angle|set).*|subarea|zone|lat|lng|[ls]terating|.*outrate|duration"
    r"|length|genid|unitgroup|category|fuel.*|mw?(var)?inj|for|mtt.*|scheduled.*|emissions.*"
    r"|damping.*|inertia.*|basemva|.*xpu|hrincr\d+|(from|to|line).*|eligible.*|description"
)


def find(folder: Path, relative: str) -> Path | None:
    """The path below a folder, in whatever letter case it is stored."""
    for part in filter(None, relative.replace("\\", "/").split("/")):
        try:
            if not (folder / part).exists():
                part = next(p.name for p in folder.iterdir() if p.name.lower() == part.lower())
        except (StopIteration, OSError, ValueError):
            return None
        folder = folder / part
    return folder


class Table(CsvFile):
    """A table that remembers which columns were asked for, and which of them it lacks."""

    def __init__(self, path: Path, expected: Sequence[str]) -> None:
        super().__init__(path, expected)
        # The commas of a list, such as "(1,2,3)", say nothing about how numbers are written.
        cells = [[c for c in column if not c.startswith("(")] for column in self.sheet.columns]
        self._mark = decimal_mark(cells, self.sheet.delimiter)
        self.asked: set[str] = set()
        self.lacked: dict[str, None] = {}
        self._given: dict[str, Floats] = {}

    def texts(self, column: str) -> Sequence[str]:
        """The cells of a column that must be there."""
        self.asked.add(fold(column))
        return super().texts(column)

    def given(self, column: str) -> Floats:
        """Numbers, with NaN for a missing column and for a cell that is empty or NA."""
        if column not in self:
            self.lacked[column] = None
        if column not in self._given:
            self._given[column] = self.optional(column, empty="NA")
        return self._given[column]


class Folder:
    """A SourceData folder, and the draft that it is read into."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.draft = path, Draft(str(path), name)
        self.opened: set[Path] = set()
        self._tables: dict[str, Table] = {}

    def __contains__(self, name: str) -> bool:
        return find(self.path, name) is not None

    def table(self, name: str, *expected: str) -> Table:
        """One of the source tables, read once."""
        if name not in self._tables:
            path = find(self.path, name) or self.path / name
            self._tables[name] = Table(path, expected)
            self.opened.add(path.resolve())
            self.draft.notes += self._tables[name].sheet.notes
        return self._tables[name]

    def note_unused(self) -> None:
        """Name the files and columns that were not read, and the columns that were left out."""
        files = []
        with suppress(OSError):
            files = [p for p in sorted(self.path.iterdir()) if p.is_file() and p.name[0] != "."]
        if unread := [p.name for p in files if p.resolve() not in self.opened]:
            self.draft.notes.append(f"Files that are not read: {listed(unread, 30)}.")
        for name, table in self._tables.items():
            unused = [h for h in table.sheet.header if h and fold(h) not in table.asked]
            unusual = [heading for heading in unused if not _USUAL.fullmatch(fold(heading))]
            shown = listed(list(dict.fromkeys(unusual + unused)), min(len(unusual) + 3, 30))
            parts = [f"columns that are not used: {shown}"] * bool(unused)
            if table.lacked:
                parts.append(f"left out, and so none: {listed(list(table.lacked), 30)}")
            if parts:
                self.draft.notes.append(f"{name}: {'; '.join(parts)}.")
