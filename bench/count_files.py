"""How many of a folder's cases are read, and for which features the others are refused.

    python bench/count_files.py FOLDER [--start 2020-01-01]

Every file below the folder is tried, but for licences and other prose. A folder of tables counts
as one case. Nothing is solved. The exit status is 1 if a case fails for any cause other than a
named feature that is not modelled.
"""

import argparse
import re
import sys
import warnings
from collections import Counter, defaultdict
from pathlib import Path

from suite.markdown import line, table

import ucac

PROSE = re.compile(r"(licen[cs]e|notice|readme).*|.*\.(md|txt|pdf)|\..*", re.I)
FEATURE = re.compile(r"(?:[:,] (?:and )?|^)([^:,\n]+) (?:is|are) not modelled", re.M)
OUTCOMES = ("read", "refused by name", "failed")


def sources(folder, start):
    """Each case below the folder, with the options that it needs."""
    for path in [folder, *sorted(folder.rglob("*"))]:
        if (path / "gen.csv").is_file():
            yield path, {"start": start}
        elif (path / "buses.csv").is_file() or (
            path.is_file() and path.suffix.lower() != ".csv" and not PROSE.fullmatch(path.name)
        ):
            yield path, {}


def attempt(path, options):
    """The outcome, and its causes."""
    try:
        with warnings.catch_warnings(action="error"):
            ucac.read_case(path, **options)
    except ucac.InputError as error:
        problems = [text for text in str(error).splitlines() if str(path) in text]
        features = [FEATURE.search(text) for text in problems]
        if features and all(features):
            return "refused by name", {feature[1] for feature in features}
        return "failed", {" ".join(str(error).replace(str(path), "").split())[:200]}
    except Exception as error:  # A fault of ours, which is counted like any other failure.
        return "failed", {repr(error)[:200]}
    return "read", set()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--start", default="2020-01-01", help="the day of an RTS-GMLC folder")
    flags = parser.parse_args()
    counts, causes = defaultdict(Counter), defaultdict(list)
    for path, options in sources(flags.folder, flags.start):
        name = path.relative_to(flags.folder)
        outcome, found = attempt(path, options)
        counts[name.parts[0] if len(name.parts) > 1 else "."][outcome] += 1
        for cause in found:
            causes[outcome, cause].append(str(name))
    if not counts:
        parser.error(f"{flags.folder} holds no cases")
    total = sum(counts.values(), Counter())
    print(table(("folder", *OUTCOMES)))
    for name, count in [*counts.items(), ("all", total)]:
        print(line((name, *(str(count[outcome]) for outcome in OUTCOMES))))
    if causes:
        print("\n" + table(("outcome", "cause", "count", "cases")))
    for (outcome, cause), names in sorted(causes.items()):
        print(line((outcome, cause, str(len(names)), ", ".join(names))))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
