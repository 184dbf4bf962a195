"""The paper's inner algorithm, Algorithm 2: (Mf), (SP), OBBT, and finer partitions."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Floats
from ucac.clock import Clock
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import placed
from ucac.matrix.cuts.tangents import violated_planes
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv
from ucac.matrix.relaxation.partitions import Layout, Partition, layout_of, partitioned
from ucac.matrix.relaxation.period import Network, joined, with_cutoff, with_linear_cost
from ucac.search import tuning
from ucac.search.inner.proof import ALONE, Proof, Team, proven_range, relaxed
from ucac.solvers.backend import Backend
from ucac.solvers.checked import margin
from ucac.solvers.mip import Goal, Mip

EXACT = 1e-7


@dataclass(eq=False)
class Refinement:
    """The state of Algorithm 2. It has left out only points that cost at least `floor`."""

    layout: Layout
    partition: Partition
    planes: Rows  # Tangents to the cones, for a solver that has no cones.
    floor: float = np.inf


def refine_partitions(
    backend: Backend, network: Network, rpqv: Rpqv, window: Window, proof: Proof, enough: float,
    tolerance: float, clock: Clock, team: Team = ALONE,
) -> Proof:  # fmt: skip
    """Raise the proof's bound to `enough`, or to within `tolerance` of its value."""
    lifting, periods = network.lifting, len(window.periods)
    base = joined(window, network)
    if proof.state is None:
        layout = layout_of([each.lifting for each in network.over(window)])
        none = np.zeros(len(layout.shift), bool), np.zeros(layout.cycles.shape[0], bool)
        proof.state = Refinement(layout, Partition(layout.reach.T, *none), Rows.stack([]))
    state = proof.state
    while not clock.expired:
        cutoff = min(proof.value - tolerance, enough)
        planes = len(state.planes)
        with backend.session():
            bound, x = _solve_master(backend, base, state, cutoff, tolerance, clock)
        proof.bound = max(proof.bound, min(bound, state.floor))
        if x is not None and bound < cutoff:
            proof.try_local(backend, rpqv, lifting, window, x, clock)
        cutoff = min(proof.value - tolerance, enough)
        refined = (
            bound < cutoff
            and x is not None
            and _refine(backend, base, state, x, cutoff, periods, clock, team)
        )
        if bound >= cutoff or not (refined or len(state.planes) > planes or clock.expired):
            proof.finished = True
            break
    return proof


def _solve_master(
    backend: Backend,
    base: Program,
    state: Refinement,
    cutoff: float,
    tolerance: float,
    clock: Clock,
) -> tuple[float, Floats | None]:
    """(Mf): its proven bound and its solution."""
    if (state.partition.points[:, 0] > state.partition.points[:, -1]).any():
        return np.inf, None
    program = partitioned(base, state.layout, state.partition)
    bound, x = relaxed(
        backend, program, np.arange(program.width) >= state.layout.forms.shape[1], clock
    )
    convex_only = not (program.integer & (program.lower < program.upper)).any()
    if bound >= cutoff or (convex_only and x is not None):
        return bound, x
    convex = with_linear_cost(base)
    program = partitioned(convex, state.layout, state.partition)
    mip = backend.open(program.with_rows(state.planes))
    size = np.clip(abs(bound - program.constant), 1e-3, 1e6)
    goal = Goal(
        max(tolerance, min(cutoff - bound, size) / 5) / size,
        cutoff - program.constant + 2 * margin(program),
        proving=True,
    )
    _approximate(mip, convex, state, clock)
    solution = mip.solve(goal, clock)
    if solution.x is not None and not mip.native_cones:
        whole = np.flatnonzero(program.integer)
        _add_planes(mip, convex, state, solution.x)
        mip.set_bounds(whole, np.round(solution.x[whole]), np.round(solution.x[whole]))
        _approximate(mip, convex, state, clock)
    return max(bound, solution.bound + program.constant), solution.x


def _approximate(mip: Mip, convex: Program, state: Refinement, clock: Clock) -> None:
    """Outer approximation: add tangents until the LP's solution is inside the cones."""
    for _ in range(0 if mip.native_cones else tuning.TANGENT_ROUNDS):
        x = mip.relax(clock).x
        if x is None or not _add_planes(mip, convex, state, x):
            return


def _add_planes(mip: Mip, convex: Program, state: Refinement, x: Floats) -> bool:
    planes = violated_planes(convex, x, 1e-5)
    mip.add_rows(planes)
    state.planes = Rows.stack([state.planes, planes])
    return len(planes) > 0


def _refine(
    backend: Backend,
    base: Program,
    state: Refinement,
    x: Floats,
    cutoff: float,
    periods: int,
    clock: Clock,
    team: Team,
) -> bool:
    """Step 4(b), where x is furthest from a true voltage. False if it is one."""
    layout, partition = state.layout, state.partition
    value = layout.forms @ x[: layout.forms.shape[1]]
    c, s, near, far = value[layout.variables]
    cone = np.sqrt(abs(near * far)) - np.hypot(c, s)
    turn = abs(np.angle(np.exp(1j * (layout.cycles @ (np.arctan2(s, c) + layout.shift)))))
    # An angle error of δ moves a voltage as far as a cone error of δ does.
    broken = turn > max(EXACT, 0.1 * turn.max(initial=0))
    error = np.maximum(cone, (abs(layout.cycles).T @ (turn * broken)) / 3)
    pair = np.argsort(-error)[: tuning.PARTITIONED_PAIRS * periods]
    pair = pair[error[pair] > max(EXACT, 0.01 * error.max(initial=0))]
    if not len(pair):
        return False
    modelled = partition.pairs | np.isin(np.arange(len(error)), pair)
    state.partition = replace(partition, pairs=modelled, cycles=partition.cycles | broken)
    chosen = np.unique(layout.variables[:, pair])
    if _tighten(backend, base, state, chosen, cutoff, clock, team) < tuning.WORTH_TIGHTENING:
        squares = layout.variables[2:, pair[cone[pair] > EXACT]].ravel()
        state.partition = _split(
            state.partition, np.unique(np.r_[layout.variables[:2, pair].ravel(), squares]), value
        )
    return True


def _tighten(
    backend: Backend, base: Program, state: Refinement, chosen: np.ndarray, cutoff: float,
    clock: Clock, team: Team,
) -> float:  # fmt: skip
    """OBBT on the convex hull of the cells, under the cut-off. Returns the mean shrinkage."""
    points = state.partition.points.copy()
    hull = partitioned(base, state.layout, replace(state.partition, points=points[:, [0, -1]]))
    program = with_cutoff(hull, cutoff)
    bounded = np.arange(program.width) >= state.layout.forms.shape[1]
    before = np.ptp(points[chosen], axis=1)
    state.floor = min(state.floor, cutoff)
    forms = placed(state.layout.forms[chosen], program.width).toarray()
    ranges = team.map(proven_range, [(backend, program, bounded, form) for form in forms], clock)
    for variable, (least, most) in zip(chosen, ranges, strict=True):
        least, most = max(least, points[variable, 0]), min(most, points[variable, -1])
        if least > most:
            points[variable, [0, -1]] = 1, 0
            state.partition = replace(state.partition, points=points)
            return 1.0
        points[variable] = np.clip(points[variable], least, most)
    state.partition = replace(state.partition, points=_tidy(points))
    if clock.expired:
        return 1.0
    return float(np.mean(1 - (np.ptp(points[chosen], axis=1) + 1e-9) / (before + 1e-9)))


def _split(partition: Partition, chosen: np.ndarray, value: Floats) -> Partition:
    """Cut the interval that holds each chosen value, near that value."""
    points = partition.points
    interval = np.clip((points < value[:, None]).sum(axis=1) - 1, 0, points.shape[1] - 2)[chosen]
    low, high = points[chosen, interval], points[chosen, interval + 1]
    new = points[:, -1].copy()
    new[chosen] = np.clip(value[chosen], (3 * low + high) / 4, (low + 3 * high) / 4)
    return replace(partition, points=_tidy(np.sort(np.c_[points, new], axis=1)))


def _tidy(points: Floats) -> Floats:
    """Sorted rows, with each repeated point moved to the end as padding."""
    repeat = np.c_[np.zeros(len(points), bool), np.diff(points, axis=1) <= 0]
    points = np.sort(np.where(repeat, points[:, -1:], points), axis=1)
    return points[:, : max((~repeat).sum(axis=1).max(), 2)]
