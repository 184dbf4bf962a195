"""What a solve returns."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ucac.outcome import Outcome, Progress, Schedule, Status, relative_gap

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["Progress", "Result", "Schedule", "Status", "relative_gap"]

# Programs tell these notes by their first words.
NOT_SAVED = "Not saved:"
INTERRUPTED = "Interrupted"
INTERRUPTED_AT_THE_END = f"{INTERRUPTED} after the search had ended."


@dataclass(frozen=True, eq=False, repr=False)
class Result(Outcome):
    """The best schedule found for a case, and how far from the cheapest it can be."""

    # These import late, so that a result loads pandas or matplotlib only when asked to.

    def tables(self) -> dict[str, DataFrame]:
        """Labelled tables by name, with units in the column names.

        Periods are labelled by their times if the case has any, and else count from 1.
        The names are summary, commitment, dispatch, condensers, storage, dc_lines, shedding,
        voltages, flows, losses, prices, costs, taps, shunts, zone_reserve, outages and log. Without
        a schedule, all but the first and the last have no rows. A price is what one more MWh or
        MVArh of load at that bus would add to the cost, with the commitment held fixed.
        """
        from ucac.report.tables import result_tables

        return result_tables(self)

    def to_csv(self, folder: str | os.PathLike[str]) -> None:
        """Write each of `tables` to `folder` as ``<name>.csv``."""
        from ucac.report.tables import write_csv_tables

        write_csv_tables(self, folder)

    def figure(self, name: str) -> Figure:
        """A new chart: progress, commitment, dispatch, voltages, loading or prices."""
        from ucac.report.figures import figure

        return figure(self, name)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.case.name!r}: {self.status}, objective={self.objective}, "
            f"lower_bound={self.lower_bound}, gap={self.gap}>"
        )

    def _repr_html_(self) -> str:
        from ucac.report.markup import notebook_summary

        return notebook_summary(self)
