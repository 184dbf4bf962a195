"""Our outer algorithm: the paper's, with cheap steps first and each strengthening on demand."""

from __future__ import annotations

import numpy as np

from ucac.arrays import Floats
from ucac.search.bounds.probing import probe
from ucac.search.schedules.dispatch import Dispatch
from ucac.search.schedules.rounding import rounded
from ucac.search.steps import Search, Visit
from ucac.solvers.mip import Goal, Solution

ROUGH_GAP = 2e-3  # For MILPs that only look for a commitment.
CLOSE = 0.02  # Below this gap, the MILP's own heuristics cost more than they find.
ROOT_TOLERANCE = 3e-4  # The LP is cut while a round adds this share to its bound.
RUNNERS_UP = 4


def run(search: Search, warm: Floats | None) -> None:
    """Alternate masters and subproblems until the gap is closed."""
    if search.workshop.priced_clique:
        reuse_pool(search, warm)
    if warm is not None and search.cost == np.inf:
        search.visit(warm)
    if not search.done and (root := cut_root(search)).x is not None and not search.done:
        scout(search, root.points[0])
    if not search.workshop.small:
        improve(search)
    mip_gap, lead = max(search.options.gap, ROUGH_GAP), np.inf
    while not search.done:
        if (gap := search.ledger.result.gap) is not None:
            mip_gap = min(mip_gap, max(gap / 8, search.options.gap / 2))
        goal = Goal(min(mip_gap, lead), search.target, proving=gap is not None and gap < CLOSE)
        clock = search.master_clock()
        solution, master = search.solve_master(goal, clock), search.master
        if search.done or (solution.x is None and not clock.expired):
            return  # If not done, the gap asked for is below what the solvers can resolve.
        if solution.x is not None:
            # No cut is owed to a point above the target: only a closer MILP gets past it.
            value = master.value(solution.x)
            above = value > search.target and not clock.expired
            lead = (value - search.target) / max(abs(value), 1e-9) / 2 if above else np.inf
            examine(search, solution.x)
        if search.master is master:
            cut_runners_up(search, solution.points[1:])


def reuse_pool(search: Search, warm: Floats | None) -> None:
    """After an earlier solve, see how far its cuts go before any cone program is solved."""
    master, pool = search.master, search.workshop.pool
    search.ledger.enter("relaxation")
    search.cutter.strengthen(search.workshop.priced_clique)
    root = master.relax(pool, search.tolerance, search.clock)
    search.prove(root.bound)
    if root.x is None:
        return
    if warm is not None:
        columns = master.model.choices.ravel()
        with master.fixing(columns, search.problem.to_groups(warm)[columns]):
            estimate = master.relax(pool, search.tolerance, search.clock).bound
        if estimate < root.bound + 10 * search.tolerance(root.bound):
            search.visit(warm)
    if not search.done:
        scout(search, root.x)
    if not search.done:
        search.solve_master(
            Goal(search.options.gap / 2, search.target, nodes=1, proving=True),
            search.master_clock(),
        )


def scout(search: Search, relaxed: Floats) -> None:
    """Round the LP's solution, for a first schedule and cuts near it, before any whole MILP."""
    search.ledger.enter("rounding")
    goal = Goal(max(search.options.gap / 4, 1e-4), search.cost)
    clock, everywhere = (
        search.clock.within(search.clock.left / 3),
        np.ones(search.master.model.choices.shape, bool),
    )
    x = rounded(search.master, relaxed, relaxed, goal, clock, everywhere)
    if x is not None:
        examine(search, x)


def cut_root(search: Search) -> Solution:
    """Cut the master's LP relaxation, while that is cheap and pays."""
    search.ledger.enter("relaxation")
    cutter, clock = search.cutter, search.clock

    def rounds(stiffness: float, most: int) -> Solution:
        return cutter.rounds(
            stiffness, lambda bound: ROOT_TOLERANCE * max(abs(bound), 1 / search.scale), clock,
            most=most, enough=search.target, report=search.prove,
        )  # fmt: skip

    solution = rounds(1, 3)
    small = search.workshop.small
    if (small or search.options.relaxation == "sdp") and cutter.strengthen(search.largest_clique):
        solution = rounds(4, 3)
    for _ in range(2 * small):
        if search.done or solution.x is None or not probe(cutter, solution.x, clock):
            break
        solution = rounds(4, 1)
    search.master.settle(solution.x)
    return solution


def examine(search: Search, x: Floats) -> None:
    """Get a schedule from the master's commitment or near it, and lift its bound to the target."""
    visit = search.visit(search.problem.to_units(x))
    visit.count += 1
    if search.done:
        return
    relaxed = search.settle(x, visit)
    if visit.cost == np.inf and (relaxed.bound < search.target or search.cost == np.inf):
        if visit.count == 1:
            seconds = np.inf if search.cost == np.inf else max(2, search.clock.elapsed / 4)
            repair(search, x, visit.dispatch, seconds)
        if relaxed.x is not None and (visit.count == 2 or search.cost == np.inf):
            search.insist(visit)
    if not search.done and visit.dispatch.slack.any() and search.workshop.small:
        search.cut_relatives(x, visit)
    if not search.done and relaxed.x is not None and relaxed.bound < search.target:
        strengthen(search, visit, relaxed)


def cut_runners_up(search: Search, points: tuple[Floats, ...]) -> None:
    """The master's other points below the target would each cost a MILP to find again."""
    for x in points[: RUNNERS_UP * (search.cost < np.inf)]:
        if search.done or search.master.value(x) >= search.target:
            return
        if (visit := search.visit(search.problem.to_units(x))).count == 0:
            visit.count += 1
            search.settle(x, visit)


def repair(search: Search, x: Floats, dispatch: Dispatch, seconds: float) -> None:
    """Look for a better schedule near a commitment, guided by its dispatch."""

    def attempt(point: Floats) -> Dispatch | None:
        known = len(search.visits)
        outcome = search.visit(search.problem.to_units(point)).dispatch
        search.ledger.enter("repair")
        return outcome if len(search.visits) > known else None

    search.ledger.enter("repair")
    goal = Goal(max(search.options.gap / 8, ROUGH_GAP), search.cost)
    search.repair.run(x, dispatch, attempt, goal, search.clock.within(seconds))


def improve(search: Search) -> None:
    """On a large network, work at both ends of the gap before paying for a whole MILP."""
    while not search.done and search.cost < np.inf:
        gap, started = search.cost - search.ledger.bound / search.scale, search.clock.elapsed
        search.cutter.strengthen(search.largest_clique)
        cut_root(search)
        if not search.done and (best := search.best) is not None:
            search.repair.forget()
            repair(search, search.problem.to_groups(best.dispatch.x), best.dispatch, started)
        if search.cost - search.ledger.bound / search.scale > 0.97 * gap:
            return


def strengthen(search: Search, visit: Visit, relaxed: Solution) -> None:
    """Take the next step against a commitment whose relaxation is too cheap."""
    x = relaxed.points[0]
    if search.cutter.strengthen(search.largest_clique):
        search.settle(x, visit)
        cut_root(search)
        return
    # The first obstacles often go away with a better schedule, which is far cheaper to find.
    search.obstacles += 1
    early = visit.count == 1 and search.obstacles <= 2
    if early or search.go_inside(visit, relaxed, max(2, 0.2 * search.clock.elapsed)):
        return
    if search.problem.groups is not search.problem.units:
        search.adopt(search.problem.ungrouped())
        cut_root(search)
    else:
        search.remove(x, relaxed.bound)
