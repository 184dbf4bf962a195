"""Time, gap and peak memory for the bundled cases, each in a fresh process.

    python bench/bundled.py [CASE...] [--seeds 1]

The exit status is 1 unless every run reaches its gap with a schedule that passes the checker.
"""

import argparse
import sys

from suite.markdown import dollars, line, percent, seconds, table
from suite.runs import machine, measure

from ucac.formats.bundled import bundled_cases

GAPS = {"rts_light": 0.01}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=list(bundled_cases()))
    parser.add_argument("--seeds", type=int, default=1, help="the run of median time is shown")
    parser.add_argument("--time-limit", type=float, default=900.0)
    flags, good = parser.parse_args(), True
    print(table(("case", "gap asked", "status", "cost ($)", "gap", "time", "peak memory")))
    for case in flags.cases:
        gap = GAPS.get(case, 1e-3)
        runs = [
            measure("solve", source=case, seed=seed, gap=gap, time_limit=flags.time_limit)
            for seed in range(flags.seeds)
        ]
        good &= all(run["status"] == "optimal" and run["checked"] for run in runs)
        run = sorted(runs, key=lambda run: run["seconds"] or float("inf"))[len(runs) // 2]
        figures = dollars(run["objective"]), percent(run["gap"]), seconds(run["seconds"])
        memory = f"{max(run['peak_mb'] for run in runs):.0f} MB"
        print(line((case, f"{100 * gap:g}%", run["status"], *figures, memory)), flush=True)
    print(f"\n{machine()}")
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
