"""Where to draw each bus, and the numbers behind the page's network view."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from ucac.arrays import Floats, Ints
from ucac.case import Case
from ucac.case.outages import live_branches
from ucac.check.devices import dc_lines_in_service
from ucac.outcome import Schedule
from ucac.report import quantities
from ucac.report.wording import branch_label, plain
from ucac.sheets.times import spelt

WIDTH, HEIGHT, MARGIN = 1000, 620, 40
PIVOTS = 50
MOST_REFINED = 2500  # Buses. Refining takes memory for every pair of them.
MOST_ITEMS = 400_000  # Buses and branches times periods. Past it the view skips periods.


def network_view(case: Case, schedule: Schedule) -> dict[str, Any]:
    """What the page's script draws, for the buses and lines in service. Ready for JSON."""
    buses = np.flatnonzero(case.buses.in_service)
    branches = np.flatnonzero(live_branches(case))
    links = np.flatnonzero(dc_lines_in_service(case))
    place = np.cumsum(case.buses.in_service) - 1
    ends, link_ends = (
        place[np.column_stack([table.from_bus[rows], table.to_bus[rows]])]
        for table, rows in ((case.branches, branches), (case.dc_lines, links))
    )
    load = quantities.total_load(case)
    stride = max(-(-case.periods * (len(buses) + len(branches)) // MOST_ITEMS), 1)
    periods = np.union1d(np.arange(0, case.periods, stride), [load.argmax()])
    output, running = np.zeros((2, *case.demand_mw.shape))
    np.add.at(output.T, case.generators.bus, schedule.p_mw.T)
    np.add.at(running.T, case.generators.bus, schedule.on.T)
    mva, percent = quantities.branch_loading(case, schedule)

    def series(values: Floats, columns: Ints, digits: int) -> list[list[float | None]]:
        chosen = values[np.ix_(periods, columns)].round(digits)
        cells = chosen.astype(object)
        cells[~np.isfinite(chosen)] = None
        return cells.tolist()

    height, points = _fit(layout(len(buses), np.vstack([ends, link_ends])))
    return {
        "size": [WIDTH, height],
        "periods": (periods + 1).tolist(),
        "times": [spelt(time) for t in periods.tolist() if (time := case.time_after(t))],
        "peak": int(np.searchsorted(periods, load.argmax())),
        "totalLoad": load[periods].round(1).tolist(),
        "buses": {
            "name": [plain(case.buses.name[b], 60) for b in buses],
            "point": points.round(1).tolist(),
            "voltage": series(schedule.vm_pu, buses, 3),
            "price": series(schedule.price_p, buses, 2),
            "load": series(case.demand_mw, buses, 1),
            "output": series(output, buses, 1),
            "running": series(running, buses, 0),
        },
        "branches": {
            "name": [branch_label(case, int(k)) for k in branches],
            "ends": ends.tolist(),
            "mva": series(mva, branches, 1),
            "percent": series(percent, branches, 1),
        },
        "links": {
            "name": [plain(case.dc_lines.name[d], 60) for d in links],
            "ends": link_ends.tolist(),
            "sent": series(schedule.dc_p_mw, links, 1),
        },
    }


def layout(count: int, ends: Ints) -> Floats:
    """Shape (count, 2). Points whose distances match the number of branches between buses.

    Pivot multidimensional scaling, refined by stress majorisation. networkx's Kamada-Kawai
    layout has the same aim, but is too slow at a thousand buses.
    """
    if count < 3:
        return np.column_stack([np.arange(count), np.zeros(count)])
    graph = coo_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (count, count)).tocsr()
    random = np.random.default_rng(0)
    pivots = random.permutation(count)[:PIVOTS]
    squares = _hops(graph, pivots).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, values, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(values[:2])
    points *= np.sqrt(squares.max()) / np.ptp(points)
    points += random.normal(0, 0.1, points.shape)  # Parts buses that have the same neighbours.
    return _refine(points, _hops(graph, None)) if count <= MOST_REFINED else points


def _hops(graph: Any, sources: Ints | None) -> Floats:
    hops = shortest_path(graph, directed=False, unweighted=True, indices=sources)
    joined = np.isfinite(hops)
    return np.where(joined, hops, hops[joined].max() + 1)  # Islands lie side by side.


def _refine(points: Floats, hops: Floats) -> Floats:
    inverse = 1 / np.where(hops > 0, hops, np.inf)
    weight = inverse**2
    total = weight.sum(axis=1, keepdims=True)
    for _ in range(300 if len(points) <= 300 else 60):
        push = inverse / (cdist(points, points) + 1e-6)
        points = ((weight - push) @ points + push.sum(axis=1, keepdims=True) * points) / total
    return points


def _fit(points: Floats) -> tuple[int, Floats]:
    """The height of the drawing, and the points stretched to fill it."""
    count = len(points)
    height = 140 if count < 3 else 340 if count <= 15 else HEIGHT
    room = np.array([WIDTH if count > 15 else 0.7 * WIDTH, height]) - 2 * MARGIN
    if count:
        span = np.ptp(points, axis=0)
        points = (points - points.min(axis=0) - span / 2) / np.maximum(
            span, 0.2 * span.max() + 1e-9
        )
    return height, points * room + np.array([WIDTH, height]) / 2
