"""Solve days of RTS-GMLC, by default the 15th of each month, each in a fresh process.

    python bench/rts_days.py FOLDER [--days 2020-07-06 ...] [--gap 0.005] [--time-limit 300]

The exit status is 1 unless every day has a schedule that passes the checker.
"""

import argparse
import sys
from pathlib import Path

from suite.markdown import dollars, line, percent, seconds, table
from suite.runs import NoResult, machine, measure

HEADER = "day", "status", "first schedule", "cost ($)", "gap", "time", "peak memory", "check"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", nargs="+", default=[f"2020-{m:02}-15" for m in range(1, 13)])
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=300.0)
    flags, good = parser.parse_args(), True
    options = {"seed": 0, "gap": flags.gap, "time_limit": flags.time_limit}
    print(table(HEADER))
    for day in flags.days:
        reading = {"start": day, "hours": flags.hours}
        try:
            run = measure("solve", source=str(flags.folder.resolve()), reading=reading, **options)
        except NoResult as error:
            print(line((day, error)), flush=True)
            good = False
            continue
        good &= run["checked"]
        check = "no schedule" if run["on"] is None else "passed" if run["checked"] else "**FAILED**"
        cells = (
            day, run["status"], seconds(run["to_schedule"]), dollars(run["objective"]),
            percent(run["gap"]), seconds(run["seconds"]), f"{run['peak_mb']:.0f} MB", check,
        )  # fmt: skip
        print(line(cells), flush=True)
    print(f"\n{machine()}")
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
