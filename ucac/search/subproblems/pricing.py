"""The period task behind every network cut: one cone program, and what its duals prove."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Complexes, Floats
from ucac.clock import Clock
from ucac.matrix.algebra.builder import Builder
from ucac.matrix.algebra.duality import Duals, proven_bound
from ucac.matrix.algebra.program import Program, eased
from ucac.matrix.cuts.cut import Source
from ucac.matrix.cuts.planes import NetworkCuts
from ucac.matrix.devices.model import Model
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import limit_use
from ucac.matrix.relaxation.period import Network, joined
from ucac.solvers.backend import Backend


@dataclass(frozen=True, eq=False)
class Pricing:
    """Every true voltage obeys Re(conj(price)·injection) ≥ floor, whatever the loads."""

    price: Complexes  # (B,)
    floor: float
    duals: Duals
    x: Floats  # In the window's columns.
    cost: float  # Of the period's best dispatch, slack included.
    penalty: float  # The part of that cost that is the slack's penalty.
    use: Floats  # The share of each limit that this dispatch uses.
    squares: Floats  # (B,), its squared voltages.
    failed: bool  # The cut is true all the same, but weak.


def price_period(
    backend: Backend, network: Network, window: Window, price: Complexes, stiffness: float,
    accuracy: float, clock: Clock,
) -> Pricing:  # fmt: skip
    """Dispatch one period on the relaxed network, and turn the nodal prices into a cut.

    Slack at the device buses costs price·s + stiffness·|s|²/2, where `price` is what the master
    believes. It stands for the units and periods that could move, and keeps the cut near the
    master's. As the stiffness grows, this becomes the least slack that the network needs.
    """
    lifting, buses = network.lifting, network.lifting.grid.buses
    exact = joined(window, network)
    program = _elastic(exact, window, price, stiffness)
    column = np.arange(program.width)
    bounded = (column >= lifting.width) & (column < exact.width)
    solution = backend.solve_cones(program, clock, bounded, 1e-7, accuracy)
    real, reactive = prices = solution.duals.rows[-2 * buses :].reshape(2, buses).copy()
    prices[:, lifting.grid.links.inner] = 0  # Nothing enters there, so any price would do.
    z, slack = solution.x[: lifting.width], solution.x[exact.width :]
    pairs = len(lifting.grid.first)
    return Pricing(
        real + 1j * reactive,
        network_floor(network, real + 1j * reactive, solution.duals),
        solution.duals,
        solution.x[lifting.width : exact.width],
        program.value(solution.x) if solution.converged else np.inf,
        stiffness * float(slack @ slack) / 2,
        limit_use(
            lifting.grid, lifting.flows @ z, (lifting.cross @ z)[:pairs], abs(z[:buses]) ** 0.5
        )
        * solution.converged,
        z[:buses],
        solution.failed,
    )


@dataclass(frozen=True, eq=False)
class Multipliers:
    """The evidence for a network cut. No solver is needed to derive the cut from it again."""

    network: Network
    price: Complexes
    duals: Duals

    @property
    def floor(self) -> float:
        """What they prove."""
        return network_floor(self.network, self.price, self.duals)

    @property
    def size(self) -> int:
        """How many numbers they hold."""
        return 2 * self.price.size + self.duals.rows.size + sum(c.size for c in self.duals.cones)


def cuts_of(
    model: Model, networks: list[Network], pricings: list[Pricing], source: Source
) -> NetworkCuts:
    """One cut for each pricing, which was of that network."""
    price, floor = np.array([p.price for p in pricings]), np.array([p.floor for p in pricings])
    variant = [network.lifting.grid.number for network in networks]
    evidence = [Multipliers(n, p.price, p.duals) for n, p in zip(networks, pricings, strict=True)]
    return NetworkCuts.of(price, floor, source, variant, evidence).normalised(model.device_buses)


def shortfall(window: Window, pricing: Pricing) -> float:
    """By how much the best injections of a window with no rows miss the pricing's cut."""
    real, reactive, program = pricing.price.real, pricing.price.imag, window.program
    best = np.maximum(real * window.real(program.lower), real * window.real(program.upper))
    best += reactive * (window.reactive.offset - (reactive < 0) * window.reactive_room)
    return pricing.floor - float(best.sum())


def network_floor(network: Network, price: Complexes, duals: Duals | None = None) -> float:
    """A proven lower bound on the worth, at these prices, of the power that the network takes."""
    real, reactive = network.lifting.injections
    program = network.program.with_cost(price.real @ real + price.imag @ reactive)
    return proven_bound(program, duals or Duals(np.zeros(len(program.rows)), ()))


def _elastic(program: Program, window: Window, price: Complexes, stiffness: float) -> Program:
    """The program with slack columns, whose bounds are not meant for the solver."""
    at, buses = window.device_buses, len(price)
    builder = Builder(program.width)
    cost = np.r_[price[at].real, price[at].imag]
    slack = builder.columns(0, 0, cost=cost, quadratic=stiffness / 2)
    balance = len(program.rows) - 2 * buses + np.r_[at, buses + at]
    return eased(builder.program(program), balance, slack)
