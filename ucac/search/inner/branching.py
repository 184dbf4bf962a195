"""Our inner algorithm: bound tightening and spatial branching on the SDP relaxation."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.clock import Clock
from ucac.matrix.algebra.program import Program
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv
from ucac.matrix.relaxation.links import narrowed_rows
from ucac.matrix.relaxation.period import Network, joined, with_cutoff, with_linear_cost
from ucac.matrix.relaxation.ranges import half_range_rows
from ucac.matrix.relaxation.secants import with_implied_currents
from ucac.search import tuning
from ucac.search.inner.controls import split_control
from ucac.search.inner.proof import ALONE, Proof, Team, proven_range, relaxed
from ucac.solvers.backend import Backend

EXACT = 1e-8  # Power unexplained at a node that is as good as a true voltage.


@dataclass(order=True, frozen=True)
class Node:
    """A box on the lifted variables, one row a period."""

    bound: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    shrunk: float = field(default=1.0, compare=False)  # The share that OBBT last took off ranges.
    wedges: tuple[tuple[int, int, float], ...] = field(default=(), compare=False)  # See `_halved`.
    ratios: Floats | None = field(default=None, compare=False)  # See `split_control`.


@dataclass(eq=False)
class Tree:
    """The open nodes, and the least bound of all that has been cut away."""

    nodes: list[Node]
    floor: float = np.inf
    visited: int = 0

    def __copy__(self) -> Tree:
        return replace(self, nodes=list(self.nodes))

    def take(self, most: int, cutoff: float) -> list[Node]:
        """Remove up to so many of the lowest nodes that are below the cut-off."""
        taken: list[Node] = []
        while self.nodes and self.nodes[0].bound < cutoff and len(taken) < most:
            taken.append(heapq.heappop(self.nodes))
        return taken

    def add(self, nodes: list[Node], lost: float = np.inf) -> None:
        """Put back what is left of a node. What is not left costs at least `lost`."""
        self.floor = min(self.floor, lost)
        for node in nodes:
            heapq.heappush(self.nodes, node)


def branch_and_bound(
    backend: Backend, network: Network, rpqv: Rpqv, window: Window, proof: Proof, enough: float,
    tolerance: float, clock: Clock, team: Team = ALONE,
) -> Proof:  # fmt: skip
    """Raise the proof's bound to `enough`, or to within `tolerance` of its value."""
    if proof.state is None:
        proof.state = Tree([Node(-np.inf, *_widest(network, window))])
    tree = proof.state
    while not clock.expired and (
        nodes := tree.take(team.size, min(proof.value - tolerance, enough))
    ):
        programs = [_relaxation(network, window, node) for node in nodes]
        answers = team.map(partial(relaxed, backend), programs, clock)
        for node, program, (bound, x) in zip(nodes, programs, answers, strict=True):
            tree.visited += 1
            due = tree.visited < tuning.FIRST_NODES or tree.visited % tuning.NODES_AN_NLP == 0
            if x is not None and due and bound < min(proof.value - tolerance, enough):
                proof.try_local(backend, rpqv, network.lifting, window, x, clock)
            cutoff = min(proof.value - tolerance, enough)
            stalled = node.shrunk < tuning.WORTH_TIGHTENING and (
                bound - node.bound < tuning.WORTH_TIGHTENING * (cutoff - node.bound)
            )
            node = replace(node, bound=max(bound, node.bound))
            if node.bound >= cutoff or clock.expired:
                tree.add([node])
            elif x is not None and (halves := _halved(network, window, node, x)):
                tree.add(halves)
            elif x is not None and (sides := _control_sides(network, node, x)):
                tree.add(sides)
            elif not stalled and x is not None:
                left = _tightened(backend, network, *program, cutoff, node, x, clock, team)
                tree.add(left, cutoff)
            elif children := _split(network, node, x):
                tree.add(children)
            else:
                tree.add([], node.bound)
                if x is not None:
                    proof.try_local(backend, rpqv, network.lifting, window, x, clock)
    least = tree.nodes[0].bound if tree.nodes else np.inf
    proof.bound = max(proof.bound, min(least, tree.floor))
    proof.finished = least >= min(proof.value - tolerance, enough)
    return proof


def _widest(network: Network, window: Window) -> tuple[Floats, Floats]:
    programs = [each.program for each in network.over(window)]
    return np.array([p.lower for p in programs]), np.array([p.upper for p in programs])


def _relaxation(network: Network, window: Window, node: Node) -> tuple[Program, Bools]:
    lower, upper = with_implied_currents(network.lifting, node.lower, node.upper)
    networks, (least, most) = network.over(window), _widest(network, window)
    boxes = [each.within(*box) for each, *box in zip(networks, lower, upper, strict=True)]
    for period, pair, side in node.wedges:
        boxes[period] = boxes[period].with_rows(
            half_range_rows(networks[period].lifting, pair, side)
        )
    for period, ranges in enumerate(() if node.ratios is None else node.ratios):
        boxes[period] = boxes[period].with_rows(narrowed_rows(network.lifting, *ranges))
    narrowed = (node.lower > least) | (node.upper < most)
    bounded = np.r_[narrowed.ravel(), np.ones(window.program.width, bool)]
    return joined(window, network, boxes), bounded


def _halved(network: Network, window: Window, node: Node, x: Floats) -> list[Node]:
    """An angle range beyond a half turn is not convex. If x breaks one, take each half in turn."""
    lifting, grids = network.lifting, [each.lifting.grid for each in network.over(window)]
    low, high = np.array([(grid.angle_min, grid.angle_max) for grid in grids]).swapaxes(0, 1)
    cross = lifting.cross @ x[: node.lower.size].reshape(node.lower.shape).T
    angle = np.angle(cross.T[:, : low.shape[1]])
    broken = ((angle < low - 1e-7) | (angle > high + 1e-7)) & (high - low > np.pi)
    for period, pair, _ in node.wedges:
        broken[period, pair] = False
    return [
        replace(node, wedges=(*node.wedges, (period, pair, side)))
        for period, pair in np.argwhere(broken)[:1].tolist()
        for side in (-1, 1)
    ]


def _control_sides(network: Network, node: Node, x: Floats) -> list[Node]:
    """Branch on a tap or a shunt, if one explains more than any loose cone does."""
    if not len(network.lifting.grid.links.outer):
        return []
    least = max(100 * EXACT, _looseness(network, node, x).max(initial=0))
    z = x[: node.lower.size].reshape(node.lower.shape)
    sides = split_control(network.lifting, node.ratios, z, least)
    return [replace(node, ratios=ratios, shrunk=1.0) for ratios in sides]


def _looseness(network: Network, node: Node, x: Floats) -> Floats:
    lifting, links = network.lifting, network.lifting.grid.links
    loose = np.array([lifting.looseness(z) for z in x[: node.lower.size].reshape(node.lower.shape)])
    shunt = links.steps > 0  # Nothing depends on the square of its inner voltage.
    loose[:, lifting.pairs.find(links.outer[shunt], links.inner[shunt])[0]] = 0
    return loose


def _columns(network: Network, period: Ints, pair: Ints) -> Ints:
    """The a, b and w of these pairs, (3, ...)."""
    lifting = network.lifting
    a = lifting.grid.buses + pair
    return period * lifting.width + np.array([a, a + len(lifting.pairs), lifting.pairs.first[pair]])


def _tightened(
    backend: Backend, network: Network, program: Program, bounded: Bools, cutoff: float, node: Node,
    x: Floats, clock: Clock, team: Team,
) -> list[Node]:  # fmt: skip
    """OBBT on the pairs whose cones are loosest. No child is left if nothing beats the cut-off."""
    loose = _looseness(network, node, x)
    order = np.argsort(-loose, axis=None)[: tuning.TIGHTENED_PAIRS * len(loose)]
    order = order[loose.ravel()[order] > 0.01 * loose.max(initial=0)]
    lower, upper = node.lower.copy(), node.upper.copy()
    wanted = _columns(network, *np.unravel_index(order, loose.shape)).T.ravel()
    columns: list[int] = list(dict.fromkeys(wanted.tolist()))
    if program.width >= backend.hermitian_from:  # Our SDP solver takes no large second-order cone.
        program = with_linear_cost(program)
    bounded = np.r_[bounded, np.zeros(program.width - len(bounded), bool)]
    program = with_cutoff(program, cutoff)
    jobs = [(program, bounded, 1.0 * (np.arange(program.width) == column)) for column in columns]
    least, most = np.reshape(team.map(partial(proven_range, backend), jobs, clock), (-1, 2)).T
    lower.flat[columns] = np.maximum(lower.flat[columns], least)
    upper.flat[columns] = np.minimum(upper.flat[columns], most)
    if (lower > upper).any():
        return []
    if clock.expired:
        return [replace(node, lower=lower, upper=upper, shrunk=1.0)]
    left = ((upper - lower + 1e-9) / (node.upper - node.lower + 1e-9)).flat[columns]
    return [replace(node, lower=lower, upper=upper, shrunk=1 - left.mean() if columns else 0.0)]


def _split(network: Network, node: Node, x: Floats | None) -> list[Node]:
    """Halve the range that most explains a loose cone. No child is left at a true voltage."""
    lifting, (lower, upper) = network.lifting, (node.lower.ravel(), node.upper.ravel())
    shape = len(node.lower), len(lifting.pairs)
    loose = np.ones(shape) if x is None else _looseness(network, node, x)
    columns = _columns(network, *np.indices(shape))
    width = (upper - lower)[columns]
    spread = np.subtract(*with_implied_currents(lifting, node.lower, node.upper)[::-1])
    error = np.array(
        [width[0] ** 2, width[1] ** 2, width[2] * spread[:, lifting.width - shape[1] :]]
    )
    score = np.where(loose > EXACT, loose * error / np.maximum(error.max(axis=0), 1e-300), 0)
    score *= width > 1e-7
    if not score.any():
        return []
    column = columns.ravel()[score.argmax()]
    middle = (lower[column] + upper[column]) / 2
    at = middle if x is None else (np.clip(x[column], lower[column], upper[column]) + middle) / 2
    below, above = node.upper.copy(), node.lower.copy()
    below.flat[column] = above.flat[column] = at
    child = replace(node, shrunk=1.0)
    return [replace(child, upper=below), replace(child, lower=above)]
