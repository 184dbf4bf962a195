"""The optimum of a case according to SCIP, as one model or by enumeration of the commitments."""

import functools
import math
import time
from dataclasses import dataclass, field

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, quicksum

from tests.oracles.commitments import legal_commitments, was_on
from tests.oracles.scip_model import Problem

FEASIBILITY = 1e-8  # A hundred times tighter than the product's.
PERIOD_NODES = 500  # Of SCIP's tree, for one period alone.
LOOK_SECONDS = 5.0  # At most, for one period alone or one first look.


@dataclass(frozen=True)
class Optimum:
    """The optimum lies in [lower, upper]. With no schedule found, `upper` is infinite."""

    lower: float
    upper: float
    dispatch: dict | None = field(default=None, repr=False, compare=False)  # Of cost `upper`.

    @property
    def infeasible(self):
        return self.lower == math.inf


def whole_problem(case, time_limit, *, gap=1e-5, feasibility=1e-6, seed=0):
    """Give SCIP the whole mixed-integer nonconvex problem. Building it is not in the time limit.

    The default tolerance is the product's, so that timing the two side by side is fair.
    """
    problem = Problem(case, feasibility)
    on, starts, stops, switching = problem.add_commitment()
    running = [problem.add_period(t, on[t]) for t in range(case.periods)]
    problem.add_links(on, starts, stops)
    problem.model.setObjective(quicksum(running) + switching)
    problem.model.setParam("randomization/randomseedshift", seed)
    return _solve(problem, time_limit, gap)


def enumerate_optimum(case, time_limit=2.0, *, gap=1e-5, feasibility=FEASIBILITY):
    """Solve each legal commitment that could be the best. A time limit only widens the interval.

    Each such commitment gets a first look even past the limit, so that `upper` is good.
    """
    deadline = time.monotonic() + time_limit

    @functools.cache
    def period_bound(t, pattern, thorough):
        problem = _small_problem(case, feasibility, tighten=thorough)
        problem.model.setObjective(problem.add_period(t, pattern))
        if not thorough:
            problem.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        return _solve(problem, LOOK_SECONDS, gap, nodes=PERIOD_NODES if thorough else 1).lower

    def bound(on, switching, thorough):
        """With nothing joining the periods."""
        for t, pattern in enumerate(on):
            if (part := period_bound(t, pattern, thorough)) == math.inf:
                return math.inf
            switching += part
        return switching

    best, looked, lowers = Optimum(math.inf, math.inf), [], []
    for rough, on, switching in sorted((bound(*c, False), *c) for c in legal_commitments(case)):
        if rough >= best.upper or (lower := bound(on, switching, True)) >= best.upper:
            continue
        problem = _fixed(case, on, switching, feasibility, tighten=False)
        found = _solve(problem, LOOK_SECONDS, gap, nodes=1, cutoff=best.upper)
        best = min(best, found, key=lambda optimum: optimum.upper)
        looked.append((max(rough, lower, found.lower), on, switching))
    looked.sort()
    for rank, (lower, on, switching) in enumerate(looked):
        enough = best.upper - gap * abs(best.upper) if best.dispatch else math.inf
        if lower < enough and (left := deadline - time.monotonic()) > 0:
            rivals = sum(other < enough for other, *_ in looked[rank:])
            problem = _fixed(case, on, switching, feasibility, tighten=True)
            found = _solve(problem, max(left / rivals, left / 4), gap, cutoff=best.upper)
            best = min(best, found, key=lambda optimum: optimum.upper)
            lower = max(lower, found.lower)
        lowers.append(lower)
    return Optimum(min([best.upper, *lowers]), best.upper, best.dispatch)


def _small_problem(case, feasibility, tighten):
    problem = Problem(case, feasibility)
    problem.model.setParam("constraints/components/maxprerounds", 0)  # Would redo each period.
    problem.model.setParam("separating/maxroundsroot", 15)
    if not tighten:
        problem.model.setParam("propagating/obbt/freq", -1)
    return problem


def _fixed(case, on, switching, feasibility, tighten):
    problem = _small_problem(case, feasibility, tighten)
    running = [problem.add_period(t, pattern) for t, pattern in enumerate(on)]
    change = np.diff([[int(was_on(case, g)) for g in range(len(on[0]))], *on], axis=0)
    starts, stops = ((change == step).astype(int).tolist() for step in (1, -1))
    problem.add_links(on, starts, stops)
    problem.model.setObjective(quicksum(running) + switching)
    for (t, g), state in np.ndenumerate(on):
        problem.variable("on", (t, g), state, state)
    return problem


def _solve(problem, seconds, gap, nodes=-1, cutoff=math.inf):
    """Under a cut-off, "infeasible" only proves a cost of at least that."""
    model = problem.model
    model.setParams({"limits/time": seconds, "limits/gap": gap, "limits/nodes": nodes})
    if cutoff < math.inf:
        model.setObjlimit(cutoff)
    model.optimize()
    lower = model.getDualbound()
    if model.getStatus() == "infeasible":
        lower = math.inf
    elif model.isInfinity(abs(lower)):
        lower = -math.inf
    lower = min(lower, cutoff)
    if not model.getNSols():
        return Optimum(lower, math.inf)
    return Optimum(lower, model.getSolObjVal(model.getBestSol()), problem.dispatch())
