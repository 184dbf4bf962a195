"""Compare ucac on one bus with pglib-uc's own MILP, written here from the library's MODEL.tex.

    python bench/pglib_uc.py FILE... [--gap 0.001] [--time-limit 600]

The MILP reads the JSON itself and shares no code with ucac. Each side gives an interval from its
bound to its cost, and the exit status is 1 unless the two overlap.
"""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import highspy

Unit = dict[str, Any]


class Interval(NamedTuple):
    """The optimum lies between these. Both are infinite if there is proven to be no schedule."""

    bound: float
    cost: float

    def overlaps(self, other: Interval) -> bool:
        """Whether both can be true, to the solvers' tolerance."""
        bound, cost = max(self.bound, other.bound), min(self.cost, other.cost)
        return bound <= cost + 1e-6 * max(abs(cost), 1)


class Thermal(NamedTuple):
    """The variables of a unit, each a list by period. Output is above the minimum."""

    on: list[Any]
    start: list[Any]
    stop: list[Any]
    output: list[Any]
    reserve: list[Any]


def solve_milp(path: Path, gap: float, time_limit: float) -> Interval:
    """The library's model, solved by HiGHS."""
    data = json.loads(path.read_text())
    periods = data["time_periods"]
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", gap)
    model.setOptionValue("time_limit", float(time_limit))
    supply: list[list[Any]] = [[] for _ in range(periods)]
    reserve: list[list[Any]] = [[] for _ in range(periods)]
    for unit in data["thermal_generators"].values():
        x = _add_thermal(model, unit, periods)
        for t in range(periods):
            supply[t].append(x.output[t] + unit["power_output_minimum"] * x.on[t])
            reserve[t].append(x.reserve[t])
    for unit in data["renewable_generators"].values():
        for t in range(periods):
            low, high = unit["power_output_minimum"][t], unit["power_output_maximum"][t]
            supply[t].append(model.addVariable(low, high))
    for t in range(periods):
        model.addConstr(model.qsum(supply[t]) == data["demand"][t])
        model.addConstr(model.qsum(reserve[t]) >= data["reserves"][t])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Interval(math.inf, math.inf)
    info = model.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Interval(info.mip_dual_bound, info.objective_function_value if found else math.inf)


def _add_thermal(model: highspy.Highs, unit: Unit, periods: int) -> Thermal:
    binaries = ([model.addBinary() for _ in range(periods)] for _ in range(3))
    amounts = ([model.addVariable() for _ in range(periods)] for _ in range(2))
    x = Thermal(*binaries, *amounts)
    for add_rows in (_add_status, _add_start_costs, _add_limits, _add_production_cost):
        add_rows(model, unit, x)
    return x


def _add_status(model: highspy.Highs, unit: Unit, x: Thermal) -> None:
    periods, was_on = len(x.on), unit["unit_on_t0"]
    state = "up" if was_on else "down"
    held = unit[f"time_{state}_minimum"] - unit[f"time_{state}_t0"]
    up, down = (min(unit[f"time_{way}_minimum"], periods) for way in ("up", "down"))
    for t in range(periods):
        model.addConstr(x.on[t] - (x.on[t - 1] if t else was_on) == x.start[t] - x.stop[t])
        if t < held:
            model.addConstr(x.on[t] == was_on)
        if unit["must_run"]:
            model.addConstr(x.on[t] == 1)
        if t + 1 >= up:
            model.addConstr(model.qsum(x.start[t + 1 - up : t + 1]) <= x.on[t])
        if t + 1 >= down:
            model.addConstr(model.qsum(x.stop[t + 1 - down : t + 1]) + x.on[t] <= 1)


def _add_start_costs(model: highspy.Highs, unit: Unit, x: Thermal) -> None:
    lags = [step["lag"] for step in unit["startup"]]
    for t in range(len(x.on)):
        kinds = [model.addBinary(obj=step["cost"]) for step in unit["startup"]]
        model.addConstr(model.qsum(kinds) == x.start[t])
        for kind, lag, colder in zip(kinds, lags, lags[1:], strict=False):
            if t + 1 >= colder:
                model.addConstr(kind <= model.qsum([x.stop[t - i] for i in range(lag, colder)]))
            elif t + unit["time_down_t0"] >= colder:
                model.addConstr(kind == 0)


def _add_limits(model: highspy.Highs, unit: Unit, x: Thermal) -> None:
    low, high = unit["power_output_minimum"], unit["power_output_maximum"]
    start_cut, stop_cut = (max(high - unit[f"ramp_{k}_limit"], 0) for k in ("startup", "shutdown"))
    before = unit["unit_on_t0"] * (unit["power_output_t0"] - low)
    model.addConstr(stop_cut * x.stop[0] <= (high - low) * unit["unit_on_t0"] - before)
    for t in range(len(x.on)):
        reach, room = x.output[t] + x.reserve[t], (high - low) * x.on[t]
        model.addConstr(reach <= room - start_cut * x.start[t])
        if t + 1 < len(x.on):
            model.addConstr(reach <= room - stop_cut * x.stop[t + 1])
        model.addConstr(reach - before <= unit["ramp_up_limit"])
        model.addConstr(before - x.output[t] <= unit["ramp_down_limit"])
        before = x.output[t]


def _add_production_cost(model: highspy.Highs, unit: Unit, x: Thermal) -> None:
    points = unit["piecewise_production"]
    for on, output in zip(x.on, x.output, strict=True):
        weights = [model.addVariable(0, 1, obj=point["cost"]) for point in points]
        above = [(p["mw"] - points[0]["mw"]) * w for p, w in zip(points, weights, strict=True)]
        model.addConstr(model.qsum(weights) == on)
        model.addConstr(model.qsum(above) == output)


def solve_ucac(path: Path, gap: float, time_limit: float) -> Interval:
    """The same file through ucac."""
    import ucac

    result = ucac.solve(ucac.read_case(path), gap=gap, time_limit=time_limit)
    if result.status == "infeasible":
        return Interval(math.inf, math.inf)
    bound = -math.inf if result.lower_bound is None else result.lower_bound
    return Interval(bound, math.inf if result.objective is None else result.objective)


def main() -> int:
    """Print both intervals for each file."""
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=600, help="seconds for each solve")
    arguments = parser.parse_args()
    print("| file | model | bound | cost | seconds |\n|---|---|---|---|---|")
    failed = []
    for path in arguments.files:
        intervals = []
        for name, solve in (("pglib-uc MILP", solve_milp), ("ucac", solve_ucac)):
            began = time.perf_counter()
            bound, cost = interval = solve(path, arguments.gap, arguments.time_limit)
            seconds = time.perf_counter() - began
            print(
                f"| {path.name} | {name} | {bound:,.2f} | {cost:,.2f} | {seconds:.0f} |", flush=True
            )
            intervals.append(interval)
        undecided = any(bound < cost == math.inf for bound, cost in intervals)
        if undecided or not intervals[0].overlaps(intervals[1]):
            failed.append(
                f"{path.name}: {'a side found no schedule' if undecided else 'no overlap'}"
            )
    print("\n" + ("\n".join(failed) or "The intervals overlap for every file."))
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
