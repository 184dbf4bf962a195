"""The comparisons. Each takes the runs, the flags and a case, and yields rows of the table."""

import math
from typing import NamedTuple

from .markdown import percent, seconds, shown
from .runs import NoResult, median

GAP = 1e-3
LARGE = ("rts79", "rts96", "ieee118")
SYSTEMS = ("six_bus", *LARGE)
NONCONVEX = ("pglib_opf_case3_lmbd", "six_bus_congested@2", "six_bus_congested@14-15")
FLOORS_TO_GAP = dict.fromkeys(LARGE, 2)
SCIP_TIMES = 20


class Row(NamedTuple):
    measure: str
    target: str
    measured: str
    met: bool | None  # None where there is no target.


def at_most(measure, ratio, limit, detail):
    target, met = ("", None) if limit is None else (f"≤ {limit} ×", ratio <= limit)
    return Row(measure, target, f"{shown(ratio, '{:.1f} ×')} ({detail})", met)


def solved(runs, flags, case, variant="", seeds=None, **options):
    source = case
    if case.startswith("pglib_"):
        source, seeds = (str(flags.pglib / f"{case}.m"), seeds) if flags.pglib else (case, 0)
    options = {"gap": GAP, "solver": "highs", "time_limit": flags.time_limit} | options
    return runs.get("solve", case, variant, seeds=seeds, source=source, **options)


def outcome(records):
    if (time := median(records, "to_gap")) < math.inf:
        return seconds(time)
    gap = median(records, "gap")
    reached = "no schedule" if gap == math.inf else f"gap {percent(gap)}"
    return f"{reached} after {seconds(median(records, 'seconds'))}"


def commitment(records):
    best = min(records, key=lambda r: math.inf if r["objective"] is None else r["objective"])
    if best["on"] is None:
        raise NoResult("the solve found no commitment to give to Ipopt")
    return best["on"]


def floor(runs, flags, case):
    ours = solved(runs, flags, case)
    floors = runs.get("floor", case, source=case, gap=GAP, on=commitment(ours))
    total, milp, ipopt = (median(floors, k) for k in ("seconds", "milp_seconds", "ipopt_seconds"))
    ipopt_state = "" if median(floors, "objective") < math.inf else ", which did not converge"
    yield Row(
        f"the floor, {case}",
        "",
        f"{seconds(total)} (MILP {seconds(milp)}, whose tangents miss "
        f"{percent(median(floors, 'tangent_error'))}; Ipopt {seconds(ipopt)}{ipopt_state})",
        None,
    )
    for name, key, limit in (
        ("time to 0.1%", "to_gap", FLOORS_TO_GAP.get(case)),
        ("first schedule", "to_schedule", 3 if case in LARGE else None),
    ):
        time = median(ours, key)
        yield at_most(f"{name} over the floor, {case}", time / total, limit, seconds(time))


def scip(runs, flags, case):
    ours = solved(runs, flags, case)
    if (allowed := SCIP_TIMES * median(ours, "seconds")) == math.inf:
        raise NoResult("our own solve failed")

    def long_enough(record):
        return record["arguments"]["time_limit"] >= allowed

    theirs = runs.get(
        "scip", case, seeds=flags.scip_seeds, keep=long_enough,
        source=case, gap=GAP, time_limit=allowed,
    )  # fmt: skip
    gap, time = median(theirs, "gap"), median(theirs, "seconds")
    met = median(ours, "to_gap") < math.inf and (gap > GAP or time > allowed)
    reached = "no schedule" if median(theirs, "objective") == math.inf else f"gap {percent(gap)}"
    text = f"{reached} after {seconds(time)}; ours {outcome(ours)}"
    if met and not all(map(long_enough, theirs)):
        text, met = f"{text}; SCIP is now due {seconds(allowed)}, so run it again", None
    yield Row(f"SCIP given {SCIP_TIMES} × our time, {case}", "does not reach 0.1%", text, met)


def paper(runs, flags, case):
    required = case not in SYSTEMS
    theirs = solved(runs, flags, case, "paper", method="paper", time_limit=flags.paper_limit)
    text = f"paper: {outcome(theirs)}; auto: {outcome(solved(runs, flags, case))}"
    target, met = ("reaches 0.1%", median(theirs, "to_gap") < math.inf) if required else ("", None)
    yield Row(f"the paper's method beside auto, {case}", target, text, met)


def pyomo(runs, flags, case):
    ours = median(runs.get("build", case, source=case), "seconds")
    theirs = runs.get("pyomo", case, source=case)
    for stage, key in (("its expressions alone", "seconds"), ("up to its LP file", "with_file")):
        time = median(theirs, key)
        text = f"{time / ours:.1f} × ({seconds(ours)} against {seconds(time)})"
        measure = f"building (M) against Pyomo, {stage}, {case}"
        yield Row(measure, "≥ 50 × faster", text, time / ours >= 50)


def gurobi(runs, flags, case):
    for master in ("cuts", "conic"):
        options = {"variant": f"gurobi-{master}", "solver": "gurobi", "master": master}
        notes = " ".join(solved(runs, flags, case, seeds=1, **options)[0]["notes"])
        if "licence" in notes or "not installed" in notes:
            text = "Gurobi is not installed, or its licence does not allow this size"
        else:
            text = f"Gurobi: {outcome(solved(runs, flags, case, **options))}; "
            text += f"HiGHS with cuts: {outcome(solved(runs, flags, case))}"
        yield Row(f"Gurobi with the {master} master, {case}", "", text, None)


def kernels(runs, flags, case):
    records = runs.get("kernel_share", case, source=case, on=commitment(solved(runs, flags, case)))
    share = median(records, "share")
    text = f"{share:.1%} of {seconds(median(records, 'seconds'))}"
    yield Row(f"numba kernels' share of an Ipopt solve, {case}", "≤ 10%", text, share <= 0.1)


def workers(runs, flags, case):
    one, two = (
        median(runs.get("cuts", case, f"sdp-{n}", source=case, workers=n, sdp=True), "seconds")
        for n in (1, 2)
    )
    text = f"{one / two:.2f} × ({seconds(one)} against {seconds(two)})"
    yield Row(f"2 workers against 1 on an SDP round, {case}", "≥ 1.6 ×", text, one / two >= 1.6)


def scaling(runs, flags, case):
    for name, task, options in (
        ("building (M)", "build", {}),
        ("a round of SOC cuts", "cuts", {"workers": 1, "sdp": False}),
    ):
        usual = runs.get(task, case, source=case, **options)
        longer = runs.get(task, case, "tenfold", source=case, reading={"times": 10}, **options)
        for what, key, unit in (("time", "seconds", "s"), ("memory", "allocated_mb", "MB")):
            small, large = median(usual, key), median(longer, key)
            measure = f"{what} of {name} at 10 × the periods, {case}"
            yield at_most(measure, large / small, 12, f"{small:.3g} to {large:.3g} {unit}")


PARTS = {  # Each with its own cases. The slowest come last.
    floor: LARGE,
    pyomo: ("ieee118",),
    kernels: ("ieee118",),
    workers: ("ieee118",),
    scaling: ("ieee118",),
    gurobi: ("six_bus@1", *SYSTEMS),
    paper: (*NONCONVEX, *SYSTEMS),
    scip: SYSTEMS,
}
