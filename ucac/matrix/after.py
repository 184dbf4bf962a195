"""What a schedule leaves open after each outage, bus by bus, and how devices share it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ucac.arrays import Bools, Complexes, Floats, Ints
from ucac.case import Case
from ucac.case.outages import live_branches
from ucac.matrix.algebra.program import Program, Rows
from ucac.matrix.algebra.sparse import Sparse, sparse
from ucac.matrix.devices.fleet import real_range
from ucac.matrix.devices.model import Affine
from ucac.matrix.devices.window import Window
from ucac.matrix.network.grid import Grid, grid_of, wired
from ucac.matrix.network.sources import reactive_sources, running_dc_lines, shared
from ucac.outcome import Schedule


@dataclass(frozen=True, eq=False)
class Aftermath:
    """One period of a schedule, in per unit. The N devices are the units, then the other sources.

    Methods take the numbers of some contingencies, and give a row for each.
    """

    case: Case  # With the period's taps, steps and planned outages as fixed data.
    grid: Grid  # Of that case, with nothing lost and the emergency limits.
    voltage: Complexes  # (B,), before the outage.
    fixed: Complexes  # (B,), injected whatever is lost.
    bus: Ints  # (N,)
    output: Floats  # (N,), as scheduled.
    low: Complexes  # (N,), real and reactive.
    high: Complexes
    lost_branches: Bools  # (contingencies, L)
    lost_units: Bools

    def devices(self, outages: Ints) -> tuple[Floats, Complexes, Complexes]:
        """`output`, `low` and `high`, with 0 for what is lost."""
        left = np.ones((len(outages), len(self.bus)), bool)
        left[:, : self.lost_units.shape[1]] = ~self.lost_units[outages]
        return self.output * left, self.low * left, self.high * left

    def ranges(self, outages: Ints) -> tuple[Floats, Complexes, Complexes]:
        """The same by bus, with what is fixed."""
        at_bus = sparse(1.0, np.arange(len(self.bus)), self.bus, (len(self.bus), self.grid.buses))
        output, low, high = (each @ at_bus + self.fixed for each in self.devices(outages))
        return output.real, low, high

    def remaining(self, outages: Ints) -> Floats:
        """The share of each end's circuits that is left, and so of its admittance and limits."""
        row = self.grid.branch
        return 1 - self.lost_branches[outages][:, row] / self.case.branches.circuits[row]

    def excess(self, outages: Ints, voltage: Complexes) -> Floats:
        """By how much these voltages break any limit, at most; inf if they are not numbers."""
        grid, lines, buses = self.grid, self.case.branches, self.case.buses
        start = np.arange(len(grid.near) // 2)
        row, (_, low, high) = grid.branch[start], self.ranges(outages)
        left = self.remaining(outages)
        with np.errstate(all="ignore"):
            flows, taken, size = *self._power(outages, voltage), abs(voltage)
            angle = np.angle(voltage[:, grid.near[start]] / voltage[:, grid.far[start]], deg=True)
            turned = np.maximum(lines.angle_min_deg[row] - angle, angle - lines.angle_max_deg[row])
            parts = (
                (low - taken).real, (low - taken).imag, (taken - high).real, (taken - high).imag,
                np.maximum(buses.vmin_pu - size, size - buses.vmax_pu)[:, buses.in_service],
                np.where(left > 0, abs(flows) - left * grid.flow_limits(size), 0),
                np.where(left[:, start] > 0, np.radians(turned), 0),
            )  # fmt: skip
            worst = np.max([part.max(axis=1, initial=0) for part in parts], axis=0)
        return np.where(np.isnan(worst), np.inf, worst)

    def outputs(self, outages: Ints, voltage: Complexes) -> Complexes:
        """What each device gives at these voltages."""
        total = self._power(outages, voltage)[1] - self.fixed
        output, low, high = self.devices(outages)
        idle = np.clip(0, low.imag, high.imag)
        real = shared(total.real, self.bus, output, low.real, high.real)
        return real + 1j * shared(total.imag, self.bus, idle, low.imag, high.imag)

    def problem(self, outage: int) -> tuple[Grid, Window]:
        """The network that is left, and all that it may be given, at no cost."""
        lines = self.case.branches.after_an_outage(self.lost_branches[outage])
        grid = replace(grid_of(replace(self.case, branches=lines)), tolerance=self.grid.tolerance)
        _, low, high = (part[0] for part in self.ranges(np.array([outage])))
        moves = high.real > low.real + 1e-9
        free, none = np.flatnonzero(moves), np.zeros(0, int)
        shape = grid.buses, len(free)
        program = Program.over(low.real[free], high.real[free], Rows.stack([], len(free)))
        return grid, Window(
            np.zeros(1, int), program,
            Affine(sparse(1.0, free, np.arange(len(free)), shape), low.real * ~moves),
            Affine(Sparse(shape), high.imag), (high - low).imag, np.arange(grid.buses), none, none,
            np.zeros(0),
        )  # fmt: skip

    def _power(self, outages: Ints, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """Into each end, and into the network at each bus."""
        grid, ends = self.grid, np.arange(len(self.grid.near))
        flows = grid.flows(voltage) * self.remaining(outages)
        taken = flows @ sparse(1.0, ends, grid.near, (len(ends), grid.buses))
        return flows, taken + grid.shunt.conj() * abs(voltage) ** 2


def aftermaths(case: Case, schedule: Schedule, tolerance: float) -> list[Aftermath]:
    """Each period of a schedule for a `conditioned` case."""
    base, units, dc, live = case.base_mva, case.generators, case.dc_lines, case.buses.in_service
    running = running_dc_lines(case)
    sources, on = reactive_sources(case), schedule.on > 0.5
    served = 1 - schedule.shed_mw / np.where(case.demand_mw > 0, case.demand_mw, np.inf)
    fixed = -(case.demand_mw + 1j * case.demand_mvar) * served * live
    delivered = (schedule.dc_p_mw * (1 - dc.loss_fraction) - dc.loss_mw) * running
    for bus, power in (
        (case.storage.bus, schedule.discharge_mw - schedule.charge_mw),
        (dc.from_bus, -schedule.dc_p_mw),
        (dc.to_bus, delivered),
    ):
        np.add.at(fixed.T, bus, power.T)
    pmin, span = real_range(case)
    output = np.clip(schedule.p_mw / base, pmin, pmin + span) * on
    reach = units.corrective_mw / base
    low = (np.maximum(output - reach, pmin) + 1j * units.qmin_mvar / base) * on
    high = (np.minimum(output + reach, pmin + span) + 1j * units.qmax_mvar / base) * on
    voltage = np.where(live, schedule.vm_pu * np.exp(1j * np.radians(schedule.va_deg)), 1)
    periods = []
    for t in range(case.periods):
        frozen = _frozen(case, schedule, t)
        grid = replace(wired(frozen.buses, frozen.branches, base), tolerance=tolerance)
        periods.append(
            Aftermath(
                frozen, grid, voltage[t], fixed[t] / base, np.r_[units.bus, sources.bus],
                np.r_[output[t], 0 * sources.qmin], np.r_[low[t], 1j * sources.qmin],
                np.r_[high[t], 1j * sources.qmax], case.lost_branches, case.lost_units,
            )
        )  # fmt: skip
    return periods


def _frozen(case: Case, schedule: Schedule, t: int) -> Case:
    buses, shunts, none = case.buses.after_an_outage(), case.shunts, np.zeros(0)
    steps = schedule.shunt_steps[t] if schedule.shunt_steps.size else 0
    switched = np.bincount(shunts.bus, shunts.step_mvar * steps, len(buses.name))
    lines = replace(case.branches, in_service=live_branches(case) & ~case.branch_out[t])
    lines = lines.after_an_outage(np.zeros(len(lines.name), bool))
    tap = schedule.tap[t] if schedule.tap.size else lines.resting_tap
    return replace(
        case,
        buses=replace(buses, bs_mvar=buses.bs_mvar + switched),
        branches=replace(lines, tap=tap, tap_min=none, tap_max=none),
    )
