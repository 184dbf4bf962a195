"""Time a case with more and more of its contingencies, against the same case with none.

    python bench/outages.py CASE [--gap 0.005] [--counts 10 40 174]

Each solve has a fresh process. The exit status is 1 unless every schedule passes the checker.
"""

import argparse
import sys

from suite.markdown import dollars, line, percent, seconds, table
from suite.runs import machine, measure

import ucac

HEADER = "outages", "that bind", "cost ($)", "gap", "time", "against none", "peak memory"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--counts", type=int, nargs="+", help="default: a quarter, half and all")
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=600.0)
    flags = parser.parse_args()
    if not (total := len(ucac.read_case(flags.case).contingencies.name)):
        parser.error(f"{flags.case} has no contingencies")
    options, runs = dict(source=flags.case, seed=0, gap=flags.gap, time_limit=flags.time_limit), []
    print(table(HEADER))
    for count in sorted({0, *(flags.counts or (total // 4, total // 2, total))}):
        runs.append(run := measure("solve", reading={"outages": min(count, total)}, **options))
        cells = (
            count, run["binding"], dollars(run["objective"]), percent(run["gap"]),
            seconds(run["seconds"]), f"{run['seconds'] / runs[0]['seconds']:.1f} ×",
            f"{run['peak_mb']:.0f} MB",
        )  # fmt: skip
        print(line(cells), flush=True)
    print(f"\n{machine()}")
    return 0 if all(run["checked"] for run in runs) else 1


if __name__ == "__main__":
    sys.exit(main())
