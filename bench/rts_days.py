"""Solve days of RTS-GMLC, by default the 15th of each month, each in a fresh process.

    python bench/rts_days.py FOLDER [--days 2020-07-06 ...] [--gap 0.005] [--time-limit 300]

The exit status is 1 unless every day has a checked schedule, or a proof that it has none.
"""

import argparse
import sys
from pathlib import Path

from suite.days import solve_days


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", nargs="+", default=[f"2020-{m:02}-15" for m in range(1, 13)])
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--gap", type=float, default=0.005)
    parser.add_argument("--time-limit", type=float, default=300.0)
    flags = parser.parse_args()
    folder = flags.folder.resolve()
    days = [(day, folder, {"start": day, "hours": flags.hours}) for day in flags.days]
    return 0 if solve_days(days, flags.gap, flags.time_limit) else 1


if __name__ == "__main__":
    sys.exit(main())
