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
    figure = Figure(figsize=(3.6 * columns + 2, 2.7 * rows), layout="constrained")
    first, legend = None, {}
    for place, case in enumerate(cases, 1):
        axes = figure.add_subplot(rows, columns, place, sharex=first, sharey=first)
        _panel(axes, case, used)
        first = first or axes
        legend |= {
            label: line for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
    figure.legend(legend.values(), legend, loc="outside right upper")
    figure.savefig(path, dpi=100)
    return True


def _panel(axes, case, used):
    for colour, (name, label) in enumerate(LINES.items()):
        for run in used.get(f"{case}--{name}", ()):
            if run["course"]:
                times, gaps = zip(*run["course"], (run["seconds"], run["gap"]), strict=True)
                axes.step(
                    times, [*map(_percent, gaps)], f"C{colour}.-", where="post",
                    markevery=[0, -1], label=label,
                )  # fmt: skip
            elif run["seconds"] is not None:
                axes.plot(run["seconds"], 100, f"C{colour}x", label=f"{label}: no gap")
    if floors := used.get(f"{case}--floor"):
        axes.axvline(median(floors, "seconds"), color="grey", linestyle="--", label="the floor")
    if peer := used.get(f"{case}--scip"):
        time, gap = median(peer, "seconds"), median(peer, "gap")
        label = "SCIP, at its end" if gap < math.inf else "SCIP: no gap"
        axes.plot(time, _percent(min(gap, 1)), "C3x", label=label)
    axes.axhline(100 * GAP, color="grey", linestyle=":", linewidth=1)
    axes.set(title=case, xlabel="seconds", ylabel="proven gap (%)", xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def _percent(gap):
    return max(100 * gap, 1e-3)  # The axis is logarithmic.
