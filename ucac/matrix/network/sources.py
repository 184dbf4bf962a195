"""The sources of reactive power that are always on, and the sharing of a bus's power."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ucac.arrays import Bools, Floats, Ints
from ucac.case import Case
from ucac.matrix.algebra.sparse import sparse


@dataclass(frozen=True, eq=False)
class ReactiveSources:
    """Condensers, storage, DC from ends and DC to ends, in that order."""

    bus: Ints
    qmin: Floats
    qmax: Floats


def running_dc_lines(case: Case) -> Bools:
    """Those that are in service, with both their buses."""
    lines, live = case.dc_lines, case.buses.in_service
    return lines.in_service & live[lines.from_bus] & live[lines.to_bus]


def reactive_sources(case: Case) -> ReactiveSources:
    """In per unit. One that is out of service has no range."""
    condensers, store, dc = case.condensers, case.storage, case.dc_lines
    bus = np.r_[condensers.bus, store.bus, dc.from_bus, dc.to_bus].astype(int)
    low = np.r_[condensers.qmin_mvar, store.qmin_mvar, dc.qmin_from_mvar, dc.qmin_to_mvar]
    high = np.r_[condensers.qmax_mvar, store.qmax_mvar, dc.qmax_from_mvar, dc.qmax_to_mvar]
    live, running = case.buses.in_service, running_dc_lines(case)
    active = np.r_[live[condensers.bus], live[store.bus], running, running]
    return ReactiveSources(bus, low * active / case.base_mva, high * active / case.base_mva)


def shared(total: Floats, bus: Ints, start: Floats, low: Floats, high: Floats) -> Floats:
    """Each bus's total among its devices: all move from `start` by one share of their room."""
    at_bus = sparse(1.0, np.arange(len(bus)), bus, (len(bus), total.shape[1]))
    need = (total - start @ at_bus)[:, bus]
    room = np.where(need > 0, high, low) - start
    together = (abs(room) @ at_bus)[:, bus]
    return start + room * np.minimum(abs(need) / np.maximum(together, 1e-12), 1) + 0.0
