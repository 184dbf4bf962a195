"""What a fresh process measures. `runs.measure` starts this module with a task and a JSON file.

Reading the case, imports and numba's cache are outside every timing. Building models is inside.
"""

import json
import resource
import sys
import tempfile
import time
import tracemalloc
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import loky
import numpy as np

import ucac
from ucac.kernels import rpqv as kernels
from ucac.result import relative_gap

from . import internals, models


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return time.perf_counter() - start, value


def allocated_mb(function):
    """The peak of what Python and NumPy allocate during a call."""
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def solve(case, seed, **options):
    threads = options.get("workers") or loky.cpu_count()
    try:
        seconds, result = timed(ucac.solve, case, seed=seed, **options)
    except ucac.SolverError as error:
        seconds, result = None, ucac.Result("unknown", None, None, None, case, notes=(str(error),))
    schedule = result.schedule
    return {
        "seconds": seconds,
        "threads": threads,
        "status": result.status,
        "objective": result.objective,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "to_gap": seconds if result.status == "optimal" else None,
        "to_schedule": next((p.seconds for p in result.log if p.objective is not None), None),
        "course": [(p.seconds, p.gap) for p in result.log if p.gap is not None],
        "checked": schedule is not None and _passes(case, result),
        "on": None if schedule is None else schedule.on.astype(int).tolist(),
        "binding": 0 if schedule is None else int(schedule.binds.any(axis=0).sum()),
        "notes": [*result.causes, *result.notes],
    }


def _passes(case, result):
    verdict = ucac.check_schedule(case, result.schedule)
    return verdict.feasible and bool(np.isclose(verdict.cost, result.objective, rtol=1e-6))


def floor(case, seed, gap, on):
    milp_seconds, (cost, exact) = timed(models.copper_plate, case, gap, seed)
    ipopt_seconds, objective = timed(lambda: internals.whole_dispatch(case, on)())
    return {
        "seconds": milp_seconds + ipopt_seconds,
        "threads": "HiGHS's default, then 1",
        "milp_seconds": milp_seconds,
        "ipopt_seconds": ipopt_seconds,
        "milp_cost": cost,
        "tangent_error": relative_gap(exact, cost),
        "objective": objective,
    }


def scip(case, seed, gap, time_limit):
    from tests.oracles.scip import whole_problem

    seconds, found = timed(whole_problem, case, time_limit, gap=gap, seed=seed)
    cost, bound = (x if np.isfinite(x) else None for x in (found.upper, found.lower))
    reached = relative_gap(cost, bound)
    return {"seconds": seconds, "objective": cost, "lower_bound": bound, "gap": reached}


def build(case, seed):
    models.paper_master(small_case())
    seconds, program = timed(models.paper_master, case)
    memory = allocated_mb(lambda: models.paper_master(case))
    return {"seconds": seconds, "allocated_mb": memory, "columns": program.width}


def pyomo(case, seed):
    from .pyomo_master import pyomo_master

    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "master.lp")
        pyomo_master(small_case()).write(path)
        seconds, model = timed(pyomo_master, case)
        writing, _ = timed(model.write, path)
    return {"seconds": seconds, "with_file": seconds + writing, "columns": model.nvariables()}


def kernel_share(case, seed, on):
    run, spent = internals.whole_dispatch(case, on), []

    def counted(kernel):
        return lambda *arguments: spent.append(timed(kernel, *arguments)[0])

    with ExitStack() as stack:
        for name in ("residual", "jacobian", "hessian"):
            stack.enter_context(mock.patch.object(kernels, name, counted(getattr(kernels, name))))
        seconds, objective = timed(run)
    if not spent:
        raise RuntimeError("Ipopt never called the kernels that were being timed")
    return {"seconds": seconds, "share": sum(spent) / seconds, "objective": objective}


def cuts(case, seed, workers, sdp):
    with internals.round_of_cuts(case, workers, sdp=sdp) as run:
        record = {"seconds": timed(run)[0], "threads": workers}
    if not sdp:
        with internals.round_of_cuts(case, workers, sdp=sdp) as run:
            record["allocated_mb"] = allocated_mb(run)
    return record


TASKS = {f.__name__: f for f in (solve, floor, scip, build, pyomo, kernel_share, cuts)}


def small_case():
    return ucac.read_case("six_bus").window(1, 2)


def load(source, times=1, outages=None, **reading):
    """NAME@A-B is periods A to B of a case, and NAME@B starts at 1. `times` repeats the horizon.

    `outages` keeps so many of the contingencies, evenly spread.
    """
    name, _, periods = source.rpartition("@")
    first, _, last = periods.rpartition("-")
    if name and last.isdigit():
        case = ucac.read_case(name, **reading).window(int(first or 1), int(last))
    else:
        case = ucac.read_case(source, **reading)
    if outages is not None:
        rows, names = case.tables()["contingencies"], np.array(case.contingencies.name)
        kept = names[np.linspace(0, len(names) - 1, outages).round().astype(int)]
        case = case.replace(contingencies=rows[rows.contingency.isin(kept)])
    if times == 1:
        return case
    real, reactive = (np.tile(x, (times, 1)) for x in (case.demand_mw, case.demand_mvar))
    longer = {
        "demand": {"p_mw": real, "q_mvar": reactive},
        "reserve": np.tile(case.reserve_mw, times),
    }
    return ucac.build_case(**case.tables() | longer)


def main(task, path):
    arguments = json.loads(Path(path).read_text())
    case = load(arguments.pop("source"), **arguments.pop("reading", {}))
    ucac.solve(small_case(), gap=0.1)
    if case.contingencies.name:  # The power flow's kernel is loaded too.
        ucac.check_outages(small_case().n_minus_1(), ucac.solve(small_case(), gap=0.1).schedule)
    record = {"threads": 1} | TASKS[task](case, **arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    record["own_peak"] = peak if sys.platform == "darwin" else peak * 1024
    Path(path).write_text(json.dumps(record))


if __name__ == "__main__":
    main(*sys.argv[1:])
