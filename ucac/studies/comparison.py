"""What becomes of the usual DC unit commitment on the AC network."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ucac.api import Callback, Solver, as_case
from ucac.arrays import Bools
from ucac.case import Case
from ucac.clock import Clock
from ucac.options import Options
from ucac.result import INTERRUPTED, Result
from ucac.studies.restriction import unproven

if TYPE_CHECKING:
    from ucac.studies.dc import DcCommitment

DC_COMMITMENT = "This is the DC commitment's dispatch, which proves nothing of the case."


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The DC commitment, its best AC dispatch, and the certified AC schedule."""

    dc_cost: float | None  # $, by the DC model's own account.
    dc_commitment: Bools | None  # (T, G)
    dc_infeasible: bool  # Proven; without it, no commitment means that time ran out.
    dc_on_ac: Result | None  # Its bound holds for the DC commitment only.
    certified: Result

    def __str__(self) -> str:
        from ucac.report.wording import plain

        return "\n".join(map(plain, [*self._dc_lines(), *self._ac_lines()]))

    __repr__ = __str__

    def _dc_lines(self) -> list[str]:
        fixed = self.dc_on_ac
        if fixed is None:
            why = "is infeasible" if self.dc_infeasible else "found no commitment in the time given"
            return [f"The DC unit commitment {why}."]
        first = f"The DC unit commitment expects to cost ${self.dc_cost:,.2f}."
        if fixed.status == "infeasible":
            verdict = "On the AC network its commitment is infeasible: no dispatch exists."
            return [first, verdict, *(f"  {cause}" for cause in fixed.causes)]
        if fixed.objective is None:
            return [first, "On the AC network no dispatch of it was found, nor proved impossible."]
        return [first, f"On the AC network its commitment costs {_figures(fixed)}."]

    def _ac_lines(self) -> list[str]:
        best, fixed = self.certified, self.dc_on_ac
        if best.status == "infeasible":
            return ["The AC problem is infeasible.", *(f"  {cause}" for cause in best.causes)]
        if best.schedule is None or best.objective is None:
            return ["No AC schedule was found in the time given."]
        lines = [f"The certified AC schedule costs {_figures(best)}."]
        if self.dc_commitment is not None:
            changed = (best.schedule.on != self.dc_commitment).sum()
            lines.append(f"It differs from the DC commitment in {changed} unit-periods.")
        if fixed is not None and fixed.objective is not None:
            extra = fixed.objective - best.objective
            if extra < 0.005 + 1e-7 * abs(best.objective):
                lines.append("No schedule cheaper than the DC commitment's was found.")
            else:
                share = extra / max(abs(best.objective), 1)
                lines.append(f"The DC commitment is ${extra:,.2f} ({share:.3%}) dearer.")
        return lines


def compare(
    case: Case | str | os.PathLike[str], *, callback: Callback | None = None, **options: Any
) -> Comparison:
    """Solve the DC unit commitment, dispatch its commitment under AC, and solve the AC problem.

    The options are those of `Solver`. The gap and the time limit apply to each of the three.
    """
    from ucac.formats.results.sizes import check_schedule_size

    case = as_case(case)
    check_schedule_size(case)

    def relay(snapshot: Result) -> object:
        return callback is not None and callback(unproven(snapshot, DC_COMMITMENT))

    with Solver(case, **options) as solver:
        dc = _commit_dc(case, Options(**{k: v for k, v in options.items() if k != "scheduler"}))
        fixed = None if dc.on is None else solver.solve(commitment=dc.on, callback=relay)
        if fixed is not None and any(note.startswith(INTERRUPTED) for note in fixed.notes):
            raise KeyboardInterrupt
        certified = solver.solve(callback=callback)
    cost = None if dc.on is None else dc.cost
    return Comparison(cost, dc.on, dc.bound == math.inf, fixed, certified)


def _commit_dc(case: Case, options: Options) -> DcCommitment:
    from ucac.search.running.supervisor import Supervisor
    from ucac.studies.dc import DcCommitment, commit_dc

    clock, found = Clock(options.time_limit), [DcCommitment()]
    supervisor = Supervisor(clock, lambda _: None)
    supervisor.run(lambda: found.append(commit_dc(case, options, clock)))
    if supervisor.error is not None:
        raise supervisor.error
    if supervisor.interrupted:
        raise KeyboardInterrupt
    return found[-1]


def _figures(result: Result) -> str:
    proof = "" if result.lower_bound is None else f" (proven at least ${result.lower_bound:,.2f})"
    return f"${result.objective:,.2f}{proof}"
