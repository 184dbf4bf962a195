"""What a Solver saves on a re-solve, and whether its memory grows over many.

    python bench/resolve.py [--only speed|memory] [--case ieee118] [--seeds 3] [--solves 200]

Speed: after a solve of the case, all loads move by 2%, up and in another trial down. The re-solve
is timed against a new Solver on the same changed case. Memory: one Solver takes six_bus with random
loads. The exit status is 1 if a target is missed, or if the two solves contradict each other.
"""

import argparse
import gc
import statistics
import sys

import numpy as np
import psutil
from suite.markdown import line, percent, seconds, table

import ucac

SPEED_UP = 3
GROWTH_MB = 5  # From the third quarter of the solves to the last.


def scaled(case, factor):
    return case.replace(demand_mw=factor * case.demand_mw, demand_mvar=factor * case.demand_mvar)


def speed(case, seeds):
    ucac.solve(ucac.read_case("six_bus").window(1, 2), gap=0.1)  # Imports, and numba's cache.
    print(table(("load", "seed", "cold", "gap", "re-solve", "gap", "ratio")))
    ratios, sound = [], True
    for seed in range(seeds):
        for factor in (1.02, 0.98):
            changed = scaled(case, factor)
            with ucac.Solver(case, seed=seed) as solver:
                solver.solve()
                warm = solver.solve(changed)
            cold = ucac.solve(changed, seed=seed)
            sound &= agree(cold, warm)
            ratios.append(cold.seconds / warm.seconds)
            cells = [x for r in (cold, warm) for x in (seconds(r.seconds), percent(r.gap))]
            print(line((f"{factor - 1:+.0%}", seed, *cells, f"{ratios[-1]:.1f}")), flush=True)
    ratio = statistics.median(ratios)
    print(f"\n{case.name}: the median re-solve is {ratio:.1f} × faster (target: {SPEED_UP} ×).")
    print("Each pair is optimal, and agrees.\n" if sound else "A pair is unsolved, or DISAGREES.\n")
    return sound and ratio >= SPEED_UP


def agree(cold, warm):
    if not cold.status == warm.status == "optimal":
        return False
    cost = min(cold.objective, warm.objective)
    return max(cold.lower_bound, warm.lower_bound) <= cost + 1e-6 * abs(cost)


def memory(solves):
    case, random, resident = ucac.read_case("six_bus"), np.random.default_rng(0), []
    print(table(("solves", "resident MB")))
    with ucac.Solver(case) as solver:
        for count in range(1, solves + 1):
            solver.solve(scaled(case, random.uniform(0.98, 1.02, (case.periods, 1))))
            gc.collect()
            tree = psutil.Process(), *psutil.Process().children(recursive=True)
            resident.append(sum(process.memory_info().rss for process in tree) / 1e6)
            if count == 1 or count % max(solves // 10, 1) == 0:
                print(line((count, f"{resident[-1]:.1f}")), flush=True)
    *_, third, last = map(np.median, np.array_split(resident, 4))
    print(f"\nFrom the third quarter to the last: {last - third:+.1f} MB (limit: {GROWTH_MB} MB).")
    return last - third <= GROWTH_MB


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=("speed", "memory"))
    parser.add_argument("--case", default="ieee118", help="for the speed")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solves", type=int, default=200, help="for the memory; at least 4")
    flags = parser.parse_args()
    # Memory first: what a large solve has freed would hide growth.
    level = flags.only == "speed" or memory(max(flags.solves, 4))
    fast = flags.only == "memory" or speed(ucac.read_case(flags.case), flags.seeds)
    return 0 if level and fast else 1


if __name__ == "__main__":
    sys.exit(main())
