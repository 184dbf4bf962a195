"""The JSON files of the IEEE PES Power Grid Library's unit commitment benchmarks."""

from __future__ import annotations

from math import isclose
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo

from ucac.case import Case
from ucac.errors import InputError
from ucac.formats.draft import ALWAYS_ON, Draft, Row, case_name
from ucac.formats.network import NO_REACTIVE_RANGE, ONE_BUS, Network, add_network, add_one_bus
from ucac.sheets.jsonfile import Limit, Number, Reading, Record, check_size, place, validate
from ucac.sheets.spelling import listed

_JUST_NOW_H = 1e-6  # Stands for 0 hours, which could not carry the sign of the status.


def _one_a_period(values: list[float], info: ValidationInfo) -> list[float]:
    if len(values) != (periods := info.context and info.context.periods):
        raise ValueError(f"{len(values)} values, where time_periods is {periods}")
    return values


Series = Annotated[list[Number], AfterValidator(_one_a_period)]
Hours = Annotated[Number, Field(ge=0)]


class _Step(Record):
    lag: Hours
    cost: Number


class _Point(Record):
    mw: Number
    cost: Number


class _Thermal(Record):
    name: str | None = None
    must_run: bool
    power_output_minimum: Number
    power_output_maximum: Number
    ramp_up_limit: Limit
    ramp_down_limit: Limit
    ramp_startup_limit: Limit
    ramp_shutdown_limit: Limit
    time_up_minimum: Hours
    time_down_minimum: Hours
    power_output_t0: Number
    unit_on_t0: bool
    time_up_t0: Hours
    time_down_t0: Hours
    startup: list[_Step]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(Record):
    name: str | None = None
    power_output_minimum: Series
    power_output_maximum: Series


class _Horizon(Record, extra="ignore"):
    time_periods: Annotated[int, Field(ge=1)]


class _File(_Horizon, extra="forbid"):
    demand: Series
    reserves: Series | None = None
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def is_pglib_uc(content: dict[str, Any]) -> bool:
    """Whether a JSON object is meant to be in this format."""
    return "time_periods" in content or "thermal_generators" in content


def read_pglib_uc(content: dict[str, Any], path: Path, network: Network | None) -> Case:
    """The file's units and load, on one bus or on the network that has units of the same names."""
    periods = validate(_Horizon, content, path).time_periods
    reading = Reading(periods)
    file = validate(_File, content, path, reading=reading)
    units = [*file.thermal_generators, *file.renewable_generators]
    check_size(path, periods, len(units) + (len(network.case.buses.name) if network else 1))
    draft = Draft(str(path), case_name(path))
    if network is None:
        add_one_bus(draft, str(path), np.array(file.demand))
        sites = dict.fromkeys(units, NO_REACTIVE_RANGE | {"bus": ONE_BUS})
    else:
        sites = _join(draft, network, units, file.demand, path)
    for unit, thermal in file.thermal_generators.items():
        _add_thermal(draft, place(path, "thermal_generators", unit), unit, sites[unit], thermal)
    for unit, renewable in file.renewable_generators.items():
        low, high = renewable.power_output_minimum, renewable.power_output_maximum
        where = place(path, "renewable_generators", unit)
        draft.add(
            "generators",
            where,
            generator=unit,
            pmin_mw=min(low),
            pmax_mw=max(high),
            **sites[unit],
            **ALWAYS_ON,
        )
        draft.add_limits(unit, where, np.array(low), np.array(high))
    if file.reserves:
        draft.set_reserve(place(path, "reserves"), np.array(file.reserves))
    _note_start_costs(draft, file)
    draft.notes += reading.notes()
    return draft.build()


def _join(
    draft: Draft, network: Network, units: list[str], demand: list[float], path: Path
) -> dict[str, Row]:
    positions = network.positions()
    if unknown := [unit for unit in units if unit not in positions]:
        raise InputError(
            f"{path}: the file gives no buses, so each unit needs one of the same name in the"
            f" network; {network.case.name} has none for {listed(unknown)}"
        )
    base_mw, _ = network.base_load()
    if base_mw.sum() <= 0:
        raise InputError(f"the network {network.case.name} has no load to share the demand by")
    add_network(draft, network, {positions[unit] for unit in units})
    p_mw = np.outer(demand, base_mw / base_mw.sum())
    draft.set_demand(p_mw, network.reactive_load(p_mw))
    draft.notes.append(
        "The file's demand is shared among the buses in proportion to the network's own loads."
        " Losses come on top of it."
    )
    return {unit: network.site(positions[unit]) for unit in units}


def _add_thermal(draft: Draft, where: str, name: str, site: Row, unit: _Thermal) -> None:
    points = [(point.mw, point.cost) for point in unit.piecewise_production]
    low, high = unit.power_output_minimum, unit.power_output_maximum
    if not all(
        isclose(a, b, abs_tol=0.011) for a, b in ((points[0][0], low), (points[-1][0], high))
    ):
        draft.refuse(
            where,
            f"piecewise_production runs from {points[0][0]:g} to {points[-1][0]:g} MW, but the"
            f" output limits are {low:g} and {high:g} MW",
        )
    on = unit.unit_on_t0
    hours = (unit.time_up_t0 if on else unit.time_down_t0) or _JUST_NOW_H
    draft.add(
        "generators",
        where,
        generator=name,
        **site,
        pmin_mw=low,
        pmax_mw=high,
        ramp_up_mw=unit.ramp_up_limit,
        ramp_down_mw=unit.ramp_down_limit,
        startup_limit_mw=unit.ramp_startup_limit,
        shutdown_limit_mw=unit.ramp_shutdown_limit,
        min_up_h=unit.time_up_minimum,
        min_down_h=unit.time_down_minimum,
        initial_h=hours if on else -hours,
        initial_mw=unit.power_output_t0 if on else 0.0,
        must_run=unit.must_run,
    )
    draft.add_curve(name, where, points)
    for step in unit.startup:
        draft.add("startup_costs", where, generator=name, offline_h=step.lag, cost=step.cost)


def _note_start_costs(draft: Draft, file: _File) -> None:
    """The two places where the library's rows charge a colder start than its own data say."""
    stepped = {name: u for name, u in file.thermal_generators.items() if len(u.startup) > 1}
    if early := [n for n, u in stepped.items() if u.startup[0].lag > max(u.time_down_minimum, 1)]:
        draft.notes.append(
            "A start sooner than the first lag costs the first step here, and the last step in the"
            f" library's model: {listed(early)}."
        )
    if restarts := [name for name, unit in stepped.items() if _can_restart_early(unit, file)]:
        draft.notes.append(
            "A unit that begins off, starts, stops and starts again before its last lag pays for"
            " its true hours off. The library's model can charge a colder start, so its optimum can"
            f" be higher: {listed(restarts)}."
        )


def _can_restart_early(unit: _Thermal, file: _File) -> bool:
    second_start = 1 + max(unit.time_up_minimum, 1) + max(unit.time_down_minimum, 1)
    return not unit.unit_on_t0 and second_start < min(unit.startup[-1].lag, file.time_periods + 1)
