"""Time ucac beside the floor and its peers, and write a table and a gap-against-time plot.

    python bench/benchmark.py [--only PART...] [--cases CASE...] [--seeds 3] [--fresh]

Each finished run is kept in bench/out/runs/, and the table is always made from all of them.
bench/README.md gives the method. The exit status is 1 if a run failed.
"""

import argparse
import sys
from pathlib import Path

from suite.markdown import seconds, table
from suite.parts import PARTS, Row
from suite.runs import OUT, NoResult, Runs, machine, median

VERDICTS = {True: "met", False: "**not met**", None: ""}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, names = parser.add_argument, [part.__name__ for part in PARTS]
    add("--only", nargs="+", choices=names, default=names, help="the parts to run")
    add("--cases", nargs="+", help="in place of each part's own; NAME@N is the first N periods")
    add("--seeds", type=int, default=3, help="runs of each; 0 only rebuilds the table")
    add("--scip-seeds", type=int, default=3, help="fewer save the most time")
    add("--fresh", action="store_true", help="discard the kept runs of the parts selected")
    add("--time-limit", type=float, default=900.0, help="for each solve")
    add("--paper-limit", type=float, default=60.0, help="for each solve by the paper's method")
    add("--pglib", type=lambda text: Path(text).resolve(), help="a folder of pglib-opf files")
    add("--out", type=Path, default=OUT)
    return parser.parse_args()


def lacks_data(case, flags):
    return case.startswith("pglib_") and not flags.pglib


def run_selected(flags):
    runs, failures = Runs(flags.out / "runs", flags.seeds, flags.fresh), 0
    for part, own in PARTS.items():
        for case in (flags.cases or own) if part.__name__ in flags.only else ():
            try:
                if not lacks_data(case, flags):
                    for row in part(runs, flags, case):
                        print(f"  {row.measure}: {row.measured}", file=sys.stderr)
            except NoResult as error:
                print(f"  {part.__name__}, {case}: {error}", file=sys.stderr)
                failures += 1
    return failures


def kept_rows(runs, flags):
    for part, own in PARTS.items():
        for case in dict.fromkeys([*own, *runs.cases()]):
            try:
                yield from part(runs, flags, case)
            except NoResult:
                if case in own and not lacks_data(case, flags):
                    yield Row(f"{part.__name__}, {case}", "", "not run", None)


def run_rows(used):
    for name, records in sorted(used.items()):
        times = [r["seconds"] for r in records if r["seconds"] is not None]
        yield (
            name.replace("--", ", "),
            len(records),
            seconds(median(records, "seconds")),
            f"{seconds(min(times))} to {seconds(max(times))}" if times else "",
            records[0]["threads"],
            max(r["os_threads"] for r in records),
            f"{max(r['peak_mb'] for r in records):.0f}",
            f"{median(records, 'stolen'):.0%}" if all("stolen" in r for r in records) else "",
            ", ".join(sorted({r["commit"] for r in records})),
        )


def write_report(flags):
    from suite.plot import plot_gaps  # Late, so that this process is small while runs are timed.

    runs = Runs(flags.out / "runs")
    rows = [(*row[:3], VERDICTS[row.met]) for row in kept_rows(runs, flags)]
    header = (
        "run", "seeds", "median", "range", "threads given", "OS threads", "peak MB", "CPU stolen",
        "commit",
    )  # fmt: skip
    flags.out.mkdir(parents=True, exist_ok=True)
    sections = [
        table(("measure", "target", "measured", "verdict"), rows),
        table(header, run_rows(runs.used)),
        machine(),
    ]
    if plot_gaps(runs.used, flags.out / "gap.png"):
        sections.append("![The proven gap against time](gap.png)")
    (flags.out / "benchmark.md").write_text("\n\n".join(sections) + "\n", encoding="utf-8")
    print(sections[0], f"Written to {flags.out}", sep="\n\n")


def main():
    flags = parse_arguments()
    try:
        return 1 if flags.seeds and run_selected(flags) else 0
    finally:
        write_report(flags)


if __name__ == "__main__":
    sys.exit(main())
