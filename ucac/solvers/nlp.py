"""The paper's (SP), a local AC optimal power flow over a window, as a solver's callbacks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ucac.arrays import Complexes, Floats, Ints
from ucac.kernels import rpqv as kernels
from ucac.matrix.algebra.sparse import sparse
from ucac.matrix.devices.window import Window
from ucac.matrix.network.rpqv import Rpqv


@dataclass(frozen=True, eq=False)
class LocalSolution:
    """A solver's last iterate for K periods: a schedule only once the checker has passed it."""

    converged: bool
    x: Floats
    voltage: Complexes  # (K, B)
    price: Complexes  # (K, B), real and reactive.
    slack: Complexes  # (K, B), the power balance's violation.


class Nlp:
    """In Ipopt's form. Columns: voltages, the window's, then slacks that cost `penalty`."""

    def __init__(self, rpqv: Rpqv, window: Window, penalty: float) -> None:
        self.rpqv, self.window = rpqv, window
        self.periods = len(window.periods)
        buses, program = rpqv.grid.buses, window.program
        self.voltages, self.network_rows = 2 * buses * self.periods, rpqv.height * self.periods
        first = rpqv.height * np.arange(self.periods)[:, None]
        real = (first + np.arange(buses)).ravel()
        self.balance_rows = np.array([real, real + buses])
        # Real power has a price of about 1, except at inner buses and after an outage.
        grid = rpqv.grid
        self.priced_rows = first + np.setdiff1d(np.arange(grid.stride), grid.links.inner)
        elastic = (first + window.device_buses).ravel()
        self.elastic = np.r_[elastic, elastic + buses]

        height, slacks = self.network_rows + len(program.rows), len(self.elastic)
        place = np.r_[real, real + buses, np.arange(self.network_rows, height)]
        blocks = sp.vstack([-window.real.matrix, -window.reactive.matrix, program.rows.matrix])
        ease = sparse(1.0, self.elastic, np.arange(slacks), (height, slacks))
        spread = sparse(1.0, place, np.arange(len(place)), (height, len(place)))
        self.linear = sp.hstack([spread @ blocks, -ease, ease], format="csr")
        self.cost = np.r_[program.cost, np.full(2 * slacks, penalty)]
        self.quadratic = np.r_[program.quadratic, np.zeros(2 * slacks)]
        self.curved = np.flatnonzero(self.quadratic)

        self.row_lower, self.row_upper = (
            np.r_[np.tile(np.r_[np.zeros(2 * buses), limit], self.periods), own]
            for limit, own in ((rpqv.lower, program.rows.lower), (rpqv.upper, program.rows.upper))
        )
        self.row_upper[self.balance_rows] = window.real.offset, window.reactive.offset
        self.row_lower[self.balance_rows] = self.row_upper[self.balance_rows]
        self.row_lower[real + buses] -= window.reactive_room
        links = rpqv.grid.links
        free = True if window.held is None else np.isnan(window.held)
        self.row_upper[first + buses + links.inner[links.leading]] = np.where(free, np.inf, 0)
        # The kernels take all periods at once, unless their weights differ.
        each = rpqv.weights_in(window.periods, window.held)
        self._runs = [(slice(k, k + 1), weights) for k, weights in enumerate(each or ())]
        self._runs = self._runs or [(slice(None), rpqv.weights)]
        limit = np.full((self.periods, buses, 2), np.inf)
        for own, t in zip(limit, window.periods, strict=True):
            own[rpqv.grid.at(t).reference, 1] = 0
        self.lower = np.r_[-limit.ravel(), program.lower, np.zeros(2 * slacks)]
        self.upper = np.r_[limit.ravel(), program.upper, np.full(2 * slacks, np.inf)]

    @property
    def entries(self) -> int:
        """Of the Jacobian and the Hessian, as a measure of size."""
        network = self.rpqv.jacobian_entries.shape[1] + self.rpqv.hessian_entries.shape[1]
        return self.periods * network + self.linear.nnz

    def _voltage(self, x: Floats) -> Floats:
        return x[: self.voltages].reshape(self.periods, -1)

    def _tiled(self, entries: Ints, height: int) -> Ints:
        step = np.array([height, 2 * self.rpqv.grid.buses])[:, None, None]
        return (entries[:, None] + step * np.arange(self.periods)[:, None]).reshape(2, -1)

    def objective(self, x: Floats) -> float:
        rest = x[self.voltages :]
        return float((self.cost + self.quadratic * rest) @ rest)

    def gradient(self, x: Floats) -> Floats:
        out = np.zeros(len(x))
        out[self.voltages :] = self.cost + 2 * self.quadratic * x[self.voltages :]
        return out

    def constraints(self, x: Floats) -> Floats:
        net, out = self.rpqv, self.linear @ x[self.voltages :]
        rows = out[: self.network_rows].reshape(self.periods, -1)
        for k, weights in self._runs:
            kernels.residual(self._voltage(x)[k], net.buses, weights, net.rows, rows[k])
        return out

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        linear = self.linear.tocoo()
        row, column = self._tiled(self.rpqv.jacobian_entries, self.rpqv.height)
        return np.r_[row, linear.row], np.r_[column, linear.col + self.voltages]

    def jacobian(self, x: Floats) -> Floats:
        net, out = self.rpqv, np.zeros((self.periods, self.rpqv.jacobian_entries.shape[1]))
        for k, weights in self._runs:
            kernels.jacobian(self._voltage(x)[k], net.buses, weights, net.jacobian_slots, out[k])
        return np.concatenate([out.ravel(), self.linear.data])

    def hessianstructure(self) -> tuple[Ints, Ints]:
        row, column = self._tiled(self.rpqv.hessian_entries, 2 * self.rpqv.grid.buses)
        return np.r_[row, self.voltages + self.curved], np.r_[column, self.voltages + self.curved]

    def hessian(self, x: Floats, multipliers: Floats, factor: float) -> Floats:
        net, out = self.rpqv, np.zeros((self.periods, self.rpqv.hessian_entries.shape[1]))
        by_period = multipliers[: self.network_rows].reshape(self.periods, -1)
        for k, weights in self._runs:
            terms = net.buses, weights, net.rows, net.hessian_slots
            kernels.hessian(self._voltage(x)[k], by_period[k], *terms, out[k])
        return np.concatenate([out.ravel(), 2 * factor * self.quadratic[self.curved]])

    def start(self, x: Floats, voltage: Complexes) -> Floats:
        """All columns, from this dispatch and these voltages, (K, B)."""
        grids = map(self.rpqv.grid.at, self.window.periods)
        anchor = np.array([grid.reference[grid.island] for grid in grids])
        voltage = voltage * np.exp(-1j * np.angle(np.take_along_axis(voltage, anchor, axis=1)))
        return np.r_[voltage.ravel().view(float), x, np.zeros(2 * len(self.elastic))]

    def solution(self, converged: bool, end: Floats, multipliers: Floats) -> LocalSolution:
        """Split a solver's columns and row multipliers into dispatch, voltages and prices."""
        program, slack = self.window.program, np.zeros(self.network_rows)
        voltage, x, eased = np.split(end, [self.voltages, self.voltages + program.width])
        slack[self.elastic] = np.subtract(*eased.reshape(2, -1))

        def by_bus(values: Floats) -> Complexes:
            real, reactive = values[self.balance_rows]
            both = (real + 1j * reactive).reshape(self.periods, -1)
            both[:, self.rpqv.grid.links.inner] = 0
            return both

        return LocalSolution(
            converged, np.clip(x, program.lower, program.upper),
            voltage.view(complex).reshape(self.periods, -1), by_bus(multipliers), by_bus(slack),
        )  # fmt: skip
