"""The route that a search takes. It is chosen here, once, from the options and the model's size."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ucac.options import Options
from ucac.search import tuning
from ucac.solvers.backend import Backend


@dataclass(frozen=True)
class Strategy:
    """No choice here can make a bound false. Each only changes how soon the gap closes."""

    # Solvers
    newton_tries: int  # Of our NLP solver, before Ipopt.
    hermitian_from: float  # Columns from which our SDP solver goes before Clarabel.
    # The relaxation
    group_units: bool  # Identical units are counted by one integer.
    conic_master: bool  # The master holds the network's cones, and not only cuts.
    current_bounds: bool
    largest_clique: int  # 2 is the paper's SOC relaxation.
    soc_first: bool  # The first round of cuts uses no cliques.
    probe: bool  # Buses at which the LP runs part of a unit are tested without it.
    cut_trouble_spots: bool  # After a rejected commitment, cut with only its worst buses held.
    cut_roundings: bool  # For a narrow gap, cut at roundings of the LP between MILPs.
    period_trees: bool  # Each period gets a tree of its own, before the whole MILP.
    # Schedules
    dive_first: bool
    long_horizon: bool  # The LP is slow and ramps bind, so schedules do not wait for the master.
    descend: bool  # Local search also runs at the root, and from the master's commitments.
    repair_often: bool  # Rejected commitments are repaired even when there is a schedule.
    sweep: bool  # A dispatch solves periods alone even where ramps bind.

    @property
    def recorded(self) -> dict[str, float | bool | None]:
        """As a result holds it."""
        return {name: None if value == math.inf else value for name, value in vars(self).items()}

    def applied_to(self, backend: Backend) -> Backend:
        """That backend with this choice of NLP and cone solvers."""
        return replace(backend, newton_tries=self.newton_tries, hermitian_from=self.hermitian_from)


def choose_strategy(options: Options, solver: str, buses: int, periods: int) -> Strategy:
    """`buses` counts each state of the grid that is modelled. `solver` is that of the MILPs."""
    paper = options.method == "paper"
    own = options.own_solvers and not paper
    few_buses = buses < tuning.FEW_BUSES
    long = periods > tuning.MANY_PERIODS and not paper
    tries = max(sum(buses >= size for size in tuning.NEWTON_FROM), int(long))
    return Strategy(
        newton_tries=tries if own else 0,
        hermitian_from=tuning.HERMITIAN_FROM if own else math.inf,
        group_units=not paper,
        # HiGHS has no cones. It solves the paper's (M) far faster by their projections, the cuts.
        conic_master=options.master == "conic" or (paper and solver == "gurobi"),
        current_bounds=not paper,
        largest_clique=2 if paper or options.relaxation == "soc" else tuning.LARGEST_CLIQUE,
        soc_first=buses >= tuning.SOC_FIRST_BUSES and options.relaxation != "sdp",
        probe=few_buses and not paper,
        cut_trouble_spots=few_buses and not paper,
        cut_roundings=not few_buses and not paper and options.gap < tuning.ROOT_TOLERANCE,
        dive_first=long or (buses >= tuning.DIVE_BUSES and not paper),
        long_horizon=long,
        period_trees=not few_buses and not paper and periods > 1 and options.master != "conic",
        descend=not few_buses and not paper,
        repair_often=few_buses and not paper,
        sweep=periods > 2 and min(periods, tuning.MANY_PERIODS) * buses > tuning.JOINED_BUSES,
    )
