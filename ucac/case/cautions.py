"""Warnings about a valid case: what is allowed, but may not be what its author meant."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ucac.arrays import Bools, Names
from ucac.case.data import CaseData
from ucac.case.outages import islands, live_branches, unsupplied
from ucac.phrases import spans
from ucac.sheets.spelling import listed, shown

_MOST_ISLANDS = 10
_MOST_SERIES = 5
_ROUNDING = 1e-6  # Of a limit.
_SMALLEST_PLANT_MW = 5.0  # A series that never passes 1 on a larger plant is probably a fraction.


def cautions(case: CaseData) -> Names:
    """The warnings that follow from a case's data, whatever it was read from."""
    found = [
        sentence.format(listed([names[i] for i in np.flatnonzero(which)]))
        for names, which, sentence in (
            *_about_units(case),
            *_about_network(case),
            *_about_outages(case),
        )
        if which.any()
    ]
    return (*found, *_about_availability(case), *_about_islands(case))


def own_notes(case: CaseData) -> Names:
    """The notes to store. Warnings are found again on reading, so an edit leaves none stale."""
    found = cautions(case)
    start = len(case.notes) - len(found)
    return case.notes[:start] if case.notes[start:] == found else case.notes


def cells_named(flags: Bools, names: Names) -> str:
    """The flagged cells of a (periods, names) grid, such as ``'wind' in periods 4-6``."""
    columns = np.flatnonzero(flags.any(axis=0))
    parts = [
        f"{shown(names[i])} in period{'s' * int(flags[:, i].sum() > 1)} {spans(flags[:, i])}"
        for i in columns[:_MOST_SERIES]
    ]
    more = len(columns) - _MOST_SERIES
    return "; ".join(parts) + (f"; and {more:,} more" if more > 0 else "")


def _about_availability(case: CaseData) -> Iterator[str]:
    units, given = case.generators, case.availability
    running = ~given.out & (given.on != 0) & units.in_service & case.buses.in_service[units.bus]
    for column in ("pmin_mw", "pmax_mw"):
        empty = np.isnan(getattr(given, column))
        if (holes := empty & running & (~empty & running).any(axis=0)).any():
            yield (
                f"availability has no {column} for {cells_named(holes, units.name)}. There the "
                f"{column} of the generators table holds."
            )
    if (above := running & (given.pmax_mw > units.pmax_mw + _ROUNDING * abs(units.pmax_mw))).any():
        yield (
            "availability is above the pmax_mw of the generators table for "
            f"{cells_named(above, units.name)}. The higher figure holds."
        )
    peak = np.fmax.reduce(given.pmax_mw, axis=0)
    large = np.isfinite(units.pmax_mw) & (units.pmax_mw > _SMALLEST_PLANT_MW)
    taken = (given.pmin_mw > 0) & (given.pmin_mw == np.fmin(given.pmax_mw, units.pmax_mw))
    taken |= (given.pmin_mw > 0) & (given.pmin_mw == given.pmax_mw)
    for which, sentence in (
        (
            (peak > 0) & (peak <= 1) & large & running.any(axis=0),
            "availability is in MW, not a fraction of pmax_mw, yet never passes 1 for {}.",
        ),
        (
            (taken & running & (given.on != 1)).any(axis=0) & ~units.must_run,
            "availability has pmin_mw equal to pmax_mw for {}, yet such a unit may still be "
            "switched off. If its output must be taken, set must_run to 1.",
        ),
    ):
        if which.any():
            yield sentence.format(listed([units.name[g] for g in np.flatnonzero(which)]))


def _about_units(case: CaseData) -> Iterator[tuple[Names, Bools, str]]:
    units = case.generators
    by_period = case.availability.pmin_mw
    pmin = np.where(np.isnan(by_period), units.pmin_mw, by_period).min(axis=0)
    periods = np.array([units.min_up_h, units.min_down_h]) / case.period_h
    warnings = (
        (
            units.startup_limit_mw < pmin,
            "The start-up limit is below Pmin for {}: such a unit can never start.",
        ),
        (
            units.shutdown_limit_mw < pmin,
            "The shut-down limit is below Pmin for {}: such a unit can never stop.",
        ),
        (
            (np.abs(periods - np.round(periods)) > 1e-9).any(axis=0),
            "Minimum up or down times are rounded up to whole periods for {}.",
        ),
        (
            (units.initial_h <= 0) & (np.abs(units.initial_mw) > 1e-6),
            "initial_mw is not used for {}: initial_h says that such a unit starts off.",
        ),
    )
    for which, sentence in warnings:
        yield units.name, which & units.in_service, sentence


def _about_network(case: CaseData) -> Iterator[tuple[Names, Bools, str]]:
    buses, branches, lines = case.buses, case.branches, case.dc_lines
    yield (
        lines.name,
        lines.in_service & (lines.loss_fraction > 0) & (lines.pmin_mw < 0),
        "The DC line loss fraction becomes a gain when the flow is negative, which pmin_mw allows "
        "for {}. For losses both ways, use one line for each direction.",
    )
    storage = case.storage
    yield (
        storage.name,
        buses.in_service[storage.bus]
        & np.isinf([storage.qmin_mvar, storage.qmax_mvar]).any(axis=0),
        "Reactive power is unlimited for the storage {}, whatever its size in MW. To limit it, set "
        "qmin_mvar and qmax_mvar.",
    )
    ends = lines.qmin_from_mvar, lines.qmax_from_mvar, lines.qmin_to_mvar, lines.qmax_to_mvar
    yield (
        lines.name,
        lines.in_service & np.isinf(ends).any(axis=0),
        "Reactive power is unlimited for the DC line {}, whatever its size in MW. To limit it, set "
        "qmin_from_mvar, qmax_from_mvar, qmin_to_mvar and qmax_to_mvar.",
    )
    yield (
        branches.name,
        branches.in_service & (branches.angle_min_deg == 0) & (branches.angle_max_deg == 0),
        "Both angle limits are 0 for {}, which holds the angle difference at 0. "
        "For no limit, leave them empty.",
    )
    yield (
        buses.name,
        ~buses.in_service & _loaded(case),
        "Load at a bus that is out of service is left out: {}.",
    )


def _loaded(case: CaseData) -> Bools:
    return np.any(case.demand_mw != 0, axis=0) | np.any(case.demand_mvar != 0, axis=0)


def _about_outages(case: CaseData) -> Iterator[tuple[Names, Bools, str]]:
    if names := case.contingencies.name:
        units = case.generators.in_service & case.buses.in_service[case.generators.bus]
        idle = ~((case.lost_branches @ live_branches(case)) | (case.lost_units @ units))
        yield names, idle, "All that is lost is out of service already in the contingency {}."
    yield (
        case.zones.name,
        case.zone_reserve_mw.sum(axis=0) == 0,
        "The table zone_reserve asks for no reserve in the zone {}.",
    )


def _about_islands(case: CaseData) -> Iterator[str]:
    island = islands(case)
    stranded = np.unique(island[unsupplied(case, island)])
    for label in stranded[:_MOST_ISLANDS]:
        names = [case.buses.name[i] for i in np.flatnonzero(island == label)]
        noun = "bus" if len(names) == 1 else "buses"
        yield f"The island of {noun} {listed(names)} has load and no supply."
    if len(stranded) > _MOST_ISLANDS:
        yield f"Further islands with load and no supply: {len(stranded) - _MOST_ISLANDS:,}."
