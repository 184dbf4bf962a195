"""A table of whole days, each solved in a fresh process."""

from .markdown import dollars, line, percent, seconds, table
from .runs import NoResult, machine, measure

HEADER = "day", "status", "first schedule", "cost ($)", "gap", "time", "peak memory", "check"


def solve_days(days, gap, time_limit):
    """Print a row for each (name, source, reading). False if a day has no checked answer."""
    good = True
    print(table(HEADER))
    for name, source, reading in days:
        try:
            run = measure(
                "solve", source=str(source), reading=reading, seed=0, gap=gap, time_limit=time_limit
            )
        except NoResult as error:
            print(line((name, error)), flush=True)
            good = False
            continue
        good &= run["checked"] or run["status"] == "infeasible"
        check = "passed" if run["checked"] else "**FAILED**"
        cells = (
            name, run["status"], seconds(run["to_schedule"]), dollars(run["objective"]),
            percent(run["gap"]), seconds(run["seconds"]), f"{run['peak_mb']:.0f} MB",
            " ".join(run["notes"]) if run["on"] is None else check,
        )  # fmt: skip
        print(line(cells), flush=True)
    print(f"\n{machine()}")
    return good
