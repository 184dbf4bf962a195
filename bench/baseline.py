"""Our AC costs and plain SOC gaps beside those of pglib-opf's BASELINE.md.

    python bench/baseline.py FOLDER [--match TEXT] [--gap 0.001] [--time-limit 120]

The SOC gap is (AC − SOC) / AC, as the library defines it. The exit status is 1 if a case has no
schedule, or if our bound is above the library's AC cost, which would refute one of the two.
"""

import argparse
import sys
from pathlib import Path

from suite.markdown import dollars, line, percent, seconds, shown, table
from suite.models import plain_soc

import ucac

ROUNDING = 5e-5  # The library gives costs to five figures,
GAP_ROUNDING = 1e-4  # and rounds gaps up to a hundredth of a percent.
HEADER = (
    "case", "AC, ours", "AC, library", "SOC gap, ours", "SOC gap, library", "proven gap", "time",
    "difference",
)  # fmt: skip


def read_baseline(path):
    """The AC cost and the SOC gap, as a fraction, by case."""
    known, header = {}, []
    for text in path.read_text(encoding="utf-8").splitlines():
        cells = [cell.strip(" *") for cell in text.strip(" |").split("|")]
        if cells[0] == "Case Name":
            header = [cell.split(" (")[0] for cell in cells]
        elif cells[0].startswith("pglib_"):
            row = dict(zip(header, cells, strict=True))
            known[cells[0]] = _number(row["AC"]), _number(row["SOC Gap"]) / 100
    return known


def _number(text):
    try:
        return float(text)
    except ValueError:
        return float("nan")


def differences(result, soc_gap, cost, known_gap):
    if abs(result.objective - cost) > ROUNDING * abs(cost):
        yield f"AC cost {result.objective / cost - 1:+.3%}"
    if soc_gap is None:
        yield "the cone solve stalled"
    elif abs(soc_gap - known_gap) > GAP_ROUNDING:
        yield f"SOC gap {100 * (soc_gap - known_gap):+.2f} points"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", default="", help="only files with this in their name")
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=120.0)
    flags, good = parser.parse_args(), True
    if not (flags.folder / "BASELINE.md").is_file():
        parser.error(f"{flags.folder} has no BASELINE.md")
    known = read_baseline(flags.folder / "BASELINE.md")
    print(table(HEADER))
    files = [path for path in flags.folder.glob("*.m") if flags.match in path.name]
    for path in sorted(files, key=lambda p: p.stat().st_size):
        case, (cost, known_gap) = ucac.read_case(path), known.get(path.stem, [float("nan")] * 2)
        result = ucac.solve(case, gap=flags.gap, time_limit=flags.time_limit)
        soc_gap, remarks = None, ["no schedule"]
        if result.objective is not None:
            soc = plain_soc(case)
            soc_gap = None if soc is None else 1 - soc / result.objective
            remarks = list(differences(result, soc_gap, cost, known_gap))
        if refuted := (result.lower_bound or 0) > cost * (1 + ROUNDING):
            remarks.append("**our bound is above the library's cost**")
        good &= result.objective is not None and not refuted
        costs = dollars(result.objective), shown(cost, "{:,.5g}" if cost < 1e5 else "{:,.0f}")
        gaps = percent(soc_gap), shown(known_gap, "{:.2%}"), percent(result.gap)
        cells = path.stem, *costs, *gaps, seconds(result.seconds), "; ".join(remarks)
        print(line(cells), flush=True)
    return 0 if good else 1


if __name__ == "__main__":
    sys.exit(main())
