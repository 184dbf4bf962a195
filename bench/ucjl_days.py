"""Solve UnitCommitment.jl's days on their MATPOWER networks, each in a fresh process.

    python bench/ucjl_days.py DAYS NETWORKS [--most-buses 3012] [--gap 0.01] [--time-limit 600]

DAYS holds files such as case300-2017-02-01.json.gz, and NETWORKS such as case300.m.gz.
The exit status is 1 unless every day has a checked schedule, or a proof that it has none.
"""

import argparse
import re
import sys
from pathlib import Path

from suite.days import solve_days


def buses(path):
    """MATPOWER's cases are named for their size."""
    return int(re.search(r"\d+", path.name)[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("days", "networks"):
        parser.add_argument(name, type=lambda text: Path(text).resolve())
    parser.add_argument("--date", default="2017-02-01")
    parser.add_argument("--least-buses", type=int, default=0)
    parser.add_argument("--most-buses", type=int, default=3012)
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--time-limit", type=float, default=600.0)
    flags, days = parser.parse_args(), []
    for path in sorted(flags.days.glob(f"case*-{flags.date}.json*"), key=buses):
        name = path.name.partition("-")[0]
        if flags.least_buses <= buses(path) <= flags.most_buses:
            if (network := next(flags.networks.glob(f"{name}.m*"), None)) is None:
                parser.error(f"{flags.networks} has no {name}.m")
            days.append((name, path, {"network": str(network)}))
    if not days:
        parser.error(f"{flags.days} has no such day")
    return 0 if solve_days(days, flags.gap, flags.time_limit) else 1


if __name__ == "__main__":
    sys.exit(main())
