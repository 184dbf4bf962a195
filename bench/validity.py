"""Test ucac's claims on small random cases against enumeration.

    python bench/validity.py --cases 1000

The seeds take turns among four kinds of case: a tame network; a network with extreme numbers,
whose tame twin SCIP solves; a one-bus fleet with extreme numbers, solved by brute force; and a grid
with planned outages and angle limits, nearly reactive loads, current limits, circuits and banks.
With --kind secure they are tame networks with outages, controls and zones.
With --route, each case takes the strategy of a larger network, or with "all" each of them.
Exits with status 1 if any claim is contradicted. SCIP's answers are kept in bench/out/.
"""

import argparse
import dataclasses
import hashlib
import json
import sys
import time
import warnings
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import loky
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import ucac  # noqa: E402
from tests.oracles import extremes  # noqa: E402
from tests.oracles.grid_cases import grid_case  # noqa: E402
from tests.oracles.judge import contradictions  # noqa: E402
from tests.oracles.random_cases import FEATURES, random_case  # noqa: E402
from tests.oracles.scip import FEASIBILITY, Optimum, enumerate_optimum  # noqa: E402
from tests.oracles.secure_cases import secure_case  # noqa: E402
from tests.routes import ROUTES, forced  # noqa: E402
from ucac.options import CHOICES  # noqa: E402

CACHE = ROOT / "bench" / "out" / "validity"
ORACLE_FILES = ("commitments.py", "scip.py", "scip_model.py")
KINDS = ("tame", "network", "fleet", "grid")
TAME = {"tame": random_case, "secure": secure_case, "grid": grid_case}  # Solved as drawn.


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--feature",
        action="append",
        default=[],
        choices=FEATURES,
        metavar="NAME",
        help="switch this feature on in every case; may be repeated",
    )
    parser.add_argument(
        "--kind", action="append", choices=(*KINDS, "secure"), help="only these; may be repeated"
    )
    parser.add_argument("--route", choices=(*ROUTES, "all"), help="force this strategy")
    parser.add_argument("--oracle-seconds", type=float, default=3.0)
    parser.add_argument("--oracle-only", action="store_true", help="only fill the cache")
    parser.add_argument("--gap", type=float, default=1e-3)
    parser.add_argument("--time-limit", type=float, default=20.0)
    parser.add_argument("--workers", type=int, default=1)
    for name, choices in CHOICES.items():
        parser.add_argument(f"--{name}", choices=choices, default="auto")
    return parser.parse_args()


def patient_optimum(case, seconds):
    """SCIP now and then ignores its time limit, so it runs where it can be killed."""
    pool = loky.get_reusable_executor(1, timeout=600, env={"PYTHONPATH": str(ROOT)})
    try:
        return pool.submit(enumerate_optimum, case, seconds).result(seconds + 20)
    except (TimeoutError, loky.BrokenProcessPool):
        pool.shutdown(kill_workers=True)
        return Optimum(-np.inf, np.inf)


def cached_optimum(case, seconds):
    """SCIP's interval, kept under a digest of the case's content and the oracle's source."""
    content = json.dumps([dataclasses.asdict(case), seconds], default=np.ndarray.tolist)
    digest = hashlib.sha256(content.encode())
    for name in ORACLE_FILES:
        digest.update((ROOT / "tests" / "oracles" / name).read_bytes())
    path = CACHE / f"{digest.hexdigest()[:24]}.json"
    try:
        return Optimum(*json.loads(path.read_text()))
    except (OSError, ValueError):
        optimum = patient_optimum(case, seconds)
    CACHE.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps([optimum.lower, optimum.upper]))
    return optimum


def describe(optimum, gap):
    if optimum.infeasible:
        return "infeasible"
    if optimum.upper == np.inf:
        return "undecided"
    closed = optimum.upper - optimum.lower <= gap * max(abs(optimum.upper), 1)
    return "closed" if closed else "a wider interval"


def drawn(kind, seed, arguments):
    """A case, its optimum in a tame currency, and the dollars in one unit of that."""
    if kind == "fleet":
        case = extremes.extreme_fleet(seed)
        best = extremes.fleet_optimum(case).upper
        money = best / 1e4 if 0 < best < np.inf else 1
        return case, Optimum(best / money, best / money), money
    features = dict.fromkeys(arguments.feature, True)
    if kind in TAME:
        case = TAME[kind](seed, **features)
        optimum = cached_optimum(case, arguments.oracle_seconds)
        # SCIP may shed less than nothing at each load by its tolerance, and be paid for that.
        mwh = FEASIBILITY * case.period_h * case.demand_mw.clip(0).sum()
        return case, Optimum(optimum.lower, optimum.upper + mwh * (case.shed_price or 0)), 1
    twins = extremes.extreme_network(seed, **features)
    optimum = cached_optimum(twins.tame, arguments.oracle_seconds)
    # SCIP may run a backstop below 0 by its tolerance, and be paid the backstop's price for that.
    tame = twins.tame
    paid = FEASIBILITY * tame.base_mva * tame.periods * tame.generators.cost_linear.max()
    optimum = Optimum(optimum.lower, optimum.upper + max(paid, 0))
    return twins.extreme, extremes.widened(optimum, twins.error), twins.money


def trial(case, optimum, money, options, route):
    """The status that ucac gives, its figures in words, and what contradicts it."""
    try:
        with warnings.catch_warnings(action="error"), forced(route) if route else nullcontext():
            result = extremes.in_tame_money(ucac.solve(case, **options), money, options["gap"])
    except Exception as error:  # One crash should not hide what the other seeds show.
        return "error", "no result", [f"{type(error).__name__}: {error}"]
    if any(note.startswith("Interrupted") for note in result.notes):
        raise KeyboardInterrupt
    figures = f"cost {result.objective}, bound {result.lower_bound}, {result.seconds:.1f} s"
    alarms = [note for note in result.notes if "discarded" in note or "A solver failed" in note]
    return result.status, figures, contradictions(result, optimum, options["gap"]) + alarms


def main():
    arguments = parse_arguments()
    options = {
        name: getattr(arguments, name) for name in ("gap", "time_limit", "workers", *CHOICES)
    }
    tally, failing, unclosed, start = Counter(), [], [], time.monotonic()
    kinds = arguments.kind or KINDS
    routes = list(ROUTES) if arguments.route == "all" else [arguments.route]
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.cases):
        kind = kinds[seed % len(kinds)]
        case, optimum, money = drawn(kind, seed, arguments)
        for route in [] if arguments.oracle_only else routes:
            status, figures, faults = trial(case, optimum, money, options, route)
            label = f"{kind}, {route}" if route else kind
            tally[label, status, describe(optimum, arguments.gap)] += 1
            if faults or status in ("feasible", "unknown"):
                (failing if faults else unclosed).append(seed)
                interval = f"optimum in [{optimum.lower:.4f}, {optimum.upper:.4f}]"
                head = f"{'FAILED' if faults else 'unclosed'} {label} {seed}: {status}, {figures}"
                print(f"{head}; {interval}", *faults, sep="\n    ", flush=True)
    print(f"\n{arguments.cases} cases in {time.monotonic() - start:.0f} s")
    print(f"{'kind':<22}{'ucac':<12}{'oracle':<20}cases")
    for (label, status, answer), count in sorted(tally.items()):
        print(f"{label:<22}{status:<12}{answer:<20}{count:>5}")
    print(f"Unclosed seeds: {unclosed or 'none'}\nFailing seeds: {failing or 'none'}")
    return 1 if failing else 0


if __name__ == "__main__":
    sys.exit(main())
