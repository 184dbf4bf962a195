"""A network file of another tool, read but not yet made into a period or a day."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.cluster.hierarchy import DisjointSet

from ucac.arrays import Floats
from ucac.formats.draft import Draft
from ucac.sheets.spelling import listed


@dataclass(frozen=True)
class GridFile:
    """A file's tables with every unit on, and what else a day built on them may need."""

    draft: Draft
    load_mw: Floats  # (B,)
    load_mvar: Floats
    labels: list[str]  # A second name for each unit, if the file has any.
    # The start-up and shut-down cost of each unit. None if the file has no costs at all.
    switching_costs: list[tuple[float, float]] | None
    # A state of the grid, not a study: it never has costs, and a unit that is off may be available.
    snapshot: bool = False


def note_references(draft: Draft, references: Sequence[str]) -> None:
    """Say so where an island has several reference buses, since we fix one angle in each."""
    if len(references) < 2:
        return
    islands = DisjointSet(row["bus"] for row in draft.rows["buses"] if row["in_service"])
    for row in draft.rows["branches"]:
        if row["in_service"] and row["from_bus"] in islands and row["to_bus"] in islands:
            islands.merge(row["from_bus"], row["to_bus"])
    together = defaultdict(list)
    for bus in references:
        together[islands[bus]].append(bus)
    if shared := [bus for buses in together.values() if len(buses) > 1 for bus in buses]:
        draft.notes.append(
            f"Reference buses share an island: {listed(shared)}. The file's own tool fixes the"
            " angle of each. Here one angle an island is fixed and the others are freed, so the"
            " cost may be lower."
        )
