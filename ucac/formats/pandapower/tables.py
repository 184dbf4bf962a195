"""The element tables of a pandapower network, a column at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Bools, Floats
from ucac.errors import InputError
from ucac.formats.circuits import note_rows
from ucac.formats.draft import Draft
from ucac.sheets import limits
from ucac.sheets.cells import to_name
from ucac.sheets.spelling import listed

UNITS = ("ext_grid", "gen", "sgen", "load", "storage")
LOADS = ("load", "storage", "motor", "ward", "asymmetric_load", "asymmetric_sgen")
BRANCHES = ("line", "trafo", "trafo3w", "impedance", "xward", "switch")
NOT_MODELLED = {
    "svc": "a static var compensator",
    "ssc": "a static synchronous compensator",
    "tcsc": "a thyristor-controlled series capacitor",
    **dict.fromkeys(("vsc", "vsc_stacked", "vsc_bipolar"), "a converter to a DC grid"),
    **dict.fromkeys(("bus_dc", "line_dc", "load_dc", "source_dc"), "a DC grid"),
}
ELEMENTS = tuple(dict.fromkeys(("bus", *UNITS, *LOADS, *BRANCHES, "shunt", "dcline")))
LOOK_UPS = ("poly_cost", "pwl_cost", "trafo_characteristic_table", "shunt_characteristic_table")
READ = (*ELEMENTS, *LOOK_UPS, *NOT_MODELLED)
LARGEST_INDEX = 50_000_000  # pandapower makes arrays as long as its largest index.


class Elements:
    """One table. A row that is out of service is not judged."""

    def __init__(self, net: Any, kind: str, draft: Draft) -> None:
        self.kind, self.frame, self._draft = kind, net[kind], draft
        self.place = f"{draft.source}, {kind}"
        index = self.frame.index
        if len(index) > limits.DEVICES:
            raise InputError(
                f"{self.place}: the table is past the limit of {limits.DEVICES:,} rows"
            )
        whole = not len(index) or index.dtype.kind in "iu"
        if not (whole and index.is_unique and all(0 <= i <= LARGEST_INDEX for i in index)):
            raise InputError(
                f"{self.place}: the index must be distinct whole numbers from 0 to the limit of"
                f" {LARGEST_INDEX:,}"
            )
        self.labels = [f"{kind} {i}" for i in index]
        self.live = self.flags("in_service", True)

    def __len__(self) -> int:
        return len(self.frame)

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """With `default` for an empty cell or a missing column."""
        cells = self.frame.get(column, pd.Series(np.nan, self.frame.index))
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
        if (wrong := np.isnan(values) & cells.notna().to_numpy()).any():
            rows = listed(self.frame.index[wrong].tolist())
            raise InputError(f"{self.place} {rows}, column {column}: this is not a number")
        return np.where(np.isnan(values), default, values)

    def flags(self, column: str, default: bool = False) -> Bools:
        """With `default` for an empty cell or a missing column."""
        return self.numbers(column, default) != 0

    def among(self, column: str, values: Any) -> Bools:
        """Which cells hold one of these values."""
        if column not in self.frame:
            return np.zeros(len(self), bool)
        return self.frame[column].isin(values).to_numpy(bool)

    def refuse(self, which: Bools, cause: str) -> None:
        """Record a problem with some rows that are in service."""
        if rows := self.frame.index[which & self.live].tolist():
            self._draft.refuse(f"{self.place} {listed(rows)}", cause)

    def note(self, which: Bools, sentence: str) -> None:
        """Add a note that lists some rows that are in service in its braces."""
        note_rows(self._draft, sentence, self.labels, which & self.live)

    def own_names(self) -> list[str]:
        """The user's names, with "" where there is none."""
        names = [""] * len(self)
        for i, cell in enumerate(self.frame.get("name", ())):
            with suppress(ValueError):
                names[i] = to_name(cell).strip()
        return names


def unique_names(own: Sequence[str], labels: Sequence[str]) -> list[str]:
    """The user's name where it tells the row from all others, and else a label such as "gen 3"."""
    counts, taken = Counter(own), set(labels)
    return [
        name if name and counts[name] == 1 and name not in taken else label
        for name, label in zip(own, labels, strict=True)
    ]
