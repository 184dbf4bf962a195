"""The proven gap against time, one panel a case."""

import math

from matplotlib.figure import Figure

from .parts import GAP
from .runs import median

LINES = {"solve": "auto", "solve--paper": "the paper's method", "solve--gurobi-cuts": "Gurobi"}


def plot_gaps(used, path):
    """`used` holds records by run name. Returns whether there was anything to draw."""
    cases = [name.removesuffix("--solve") for name in used if name.endswith("--solve")]
    if not cases:
        return False
    columns, rows = min(len(cases), 3), math.ceil(len(cases) / 3)
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    for place, case in enumerate(cases, 1):
        _panel(figure.add_subplot(rows, columns, place), case, used)
    figure.savefig(path, dpi=130)
    return True


def _panel(axes, case, used):
    for colour, (name, label) in enumerate(LINES.items()):
        courses = [r["course"] for r in used.get(f"{case}--{name}", ()) if r["course"]]
        for number, course in enumerate(courses):
            times, gaps = [time for time, _ in course], [_percent(gap) for _, gap in course]
            axes.step(
                times, gaps, f"C{colour}.-", where="post", markevery=[0, -1],
                label=None if number else label,
            )  # fmt: skip
    if floors := used.get(f"{case}--floor"):
        axes.axvline(median(floors, "seconds"), color="grey", linestyle="--", label="the floor")
    if peer := used.get(f"{case}--scip"):
        time, gap = median(peer, "seconds"), median(peer, "gap")
        label = "SCIP, at its end" if gap < math.inf else "SCIP: no gap at its end"
        axes.plot(time, _percent(min(gap, 1)), "C3x", label=label)
    axes.axhline(100 * GAP, color="grey", linestyle=":", linewidth=1)
    axes.set(title=case, xlabel="seconds", ylabel="proven gap (%)", xscale="log", yscale="log")
    axes.legend(fontsize="small")


def _percent(gap):
    return max(100 * gap, 1e-3)  # The axis is logarithmic.
