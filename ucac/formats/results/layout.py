"""What a result file holds, whatever its format: a header, and series by table and name."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, Field

from ucac.arrays import Bools, Floats, Names
from ucac.case import Case
from ucac.check import TOLERANCE_PU
from ucac.check.devices import dc_lines_in_service, stored_energy
from ucac.check.network import branch_flows, shunt_steps
from ucac.check.units import units_in_service
from ucac.errors import InputError
from ucac.outcome import AFTER_OUTAGE, HeuristicRecord
from ucac.result import Progress, Result, Schedule, Status
from ucac.sheets.jsonfile import Number, Record, validate
from ucac.sheets.spelling import listed, shown
from ucac.sheets.times import is_time

FORMAT, FORMAT_VERSION = "ucac result", 2

# For each table, its keys in the file and the fields of `Schedule` that they hold.
SERIES = {
    "generators": {key: key for key in ("on", "p_mw", "q_mvar", "reserve_mw")},
    "condensers": {"q_mvar": "condenser_q_mvar"},
    "buses": {key: key for key in ("vm_pu", "va_deg", "shed_mw", "price_p", "price_q")},
    "storage": {key: key for key in ("charge_mw", "discharge_mw", "energy_mwh")}
    | {"q_mvar": "storage_q_mvar"},
    "dc_lines": {key: f"dc_{key}" for key in ("p_mw", "q_from_mvar", "q_to_mvar")},
}
# What other tools leave out, and the value that it then has. Stored energy is recomputed.
OPTIONAL = {"shed_mw": 0.0, "price_p": np.nan, "price_q": np.nan, "energy_mwh": 0.0}
CONTROLS = {"branches": {"tap": "tap"}, "shunts": {"steps": "shunt_steps"}}  # At rest if absent.
# The series that a contingency has of its own.
STATES = {
    kind: own
    for kind, keys in SERIES.items()
    if (own := {key: f"outage_{field}" for key, field in keys.items() if field in AFTER_OUTAGE})
}
IDLE_IF_ABSENT = ("storage", "dc_lines")


class _Step(Record):
    seconds: Number
    phase: str
    objective: Number | None
    lower_bound: Number | None


class _Heuristic(Record):
    name: str
    calls: int
    successes: int


class Header(Record):
    """All of a result but its schedule and its case."""

    model_config = ConfigDict(extra="ignore")

    status: Status
    objective: Number | None = None
    lower_bound: Number | None = None
    gap: Number | None = None
    plain_objective: Number | None = None
    plain_lower_bound: Number | None = None
    seconds: Number = 0.0
    notes: tuple[str, ...] = ()
    causes: tuple[str, ...] = ()
    options: dict[str, bool | int | float | str | None] = Field(default_factory=dict)
    solvers: dict[str, str] = Field(default_factory=dict)
    strategy: dict[str, bool | int | float | None] = Field(default_factory=dict)
    heuristics: tuple[_Heuristic, ...] = ()
    version: str = "unknown"
    log: tuple[_Step, ...] = ()
    times: tuple[datetime, ...] = ()  # When each period starts.


@dataclass(frozen=True, eq=False)
class Table:
    """The series of one kind of thing, each of shape (periods, names)."""

    names: Names
    series: Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class State:
    """What follows one contingency."""

    tables: Mapping[str, Table]
    binds: np.ndarray | None  # By period.


@dataclass(frozen=True, eq=False)
class Stored:
    """A result file's content, not yet matched to a case."""

    header: Header
    tables: Mapping[str, Table]
    case: Case | None
    states: Mapping[str, State]


def header_of(result: Result) -> dict[str, Any]:
    """The header, as values that strict JSON can hold."""
    figures = ("objective", "lower_bound", "gap", "plain_objective", "plain_lower_bound", "seconds")
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": result.version,
        "status": result.status,
        **{key: _plain(getattr(result, key)) for key in figures},
        "notes": list(result.notes),
        "case_notes": list(result.case.notes),
        "times": [time.isoformat() for time in result.case.times] or None,
        "causes": list(result.causes),
        "options": {key: _plain(value) for key, value in result.options.items()},
        "solvers": dict(result.solvers),
        "strategy": {key: _plain(value) for key, value in result.strategy.items()},
        "heuristics": [asdict(record) for record in result.heuristics],
        "log": [
            {key: _plain(getattr(step, key)) for key in _Step.model_fields} for step in result.log
        ],
    }


def tables_of(result: Result) -> dict[str, Table]:
    """The schedule by table, with the branch flows that follow from it."""
    case, schedule = result.case, result.schedule
    if schedule is None:
        return {}
    tables = {
        table: Table(
            getattr(case, table).name,
            {key: np.asarray(getattr(schedule, field)) for key, field in keys.items()},
        )
        for table, keys in SERIES.items()
    }
    near, far = branch_flows(case, schedule)
    flows = dict(p_from_mw=near.real, q_from_mvar=near.imag, p_to_mw=far.real, q_to_mvar=far.imag)
    flows |= {"tap": schedule.tap} if schedule.tap.size else {}
    if case.shunts.name:
        tables["shunts"] = Table(case.shunts.name, {"steps": shunt_steps(case, schedule)})
    return tables | {"branches": Table(case.branches.name, flows)}


def states_of(result: Result) -> dict[str, Table]:
    """The states after the outages, by table. Each series is (periods, contingencies, names)."""
    case, schedule = result.case, result.schedule
    if schedule is None or not schedule.outage_vm_pu.size:
        return {}
    return {
        kind: Table(getattr(case, kind).name, {k: getattr(schedule, f) for k, f in keys.items()})
        for kind, keys in STATES.items()
    }


def read_header(content: Mapping[str, Any], path: Path) -> Header:
    """A checked header. Of another tool's file, only the keys that every tool shares count."""
    times = _times(content, path)
    if content.get("format") != FORMAT:
        shared = ("status", "objective", "lower_bound", "gap")
        content = {key: content[key] for key in shared if key in content}
    elif (version := content.get("format_version")) not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: the result's format version is {version!r}, and this ucac reads up to "
            f"version {FORMAT_VERSION}. A newer ucac may read it."
        )
    header = validate(Header, {**content, "times": ()}, path)
    return header.model_copy(update={"times": times})


def _times(content: Mapping[str, Any], path: Path) -> tuple[datetime, ...]:
    """Another tool's key of this name may hold something else, such as its running times."""
    texts = content.get("times")
    if not (isinstance(texts, list) and texts and all(isinstance(text, str) for text in texts)):
        return ()
    try:
        return tuple(map(datetime.fromisoformat, texts))
    except ValueError as error:
        if content.get("format") != FORMAT and not is_time(texts[0]):
            return ()
        raise InputError(f"{path}, times: {error}") from None


def assemble(stored: Stored, case: Case, path: Path) -> Result:
    """The result, with its columns in the order of `case`."""
    header, tables = stored.header, stored.tables
    scheduled = any(table.names for table in tables.values())
    if not scheduled and header.status in ("optimal", "feasible"):
        raise InputError(f"{path}: the status is '{header.status}', but there is no schedule")
    return Result(
        schedule=_schedule(stored, case, path) if scheduled else None,
        case=case,
        log=tuple(Progress(**step.model_dump()) for step in header.log),
        heuristics=tuple(HeuristicRecord(**each.model_dump()) for each in header.heuristics),
        **header.model_dump(exclude={"log", "heuristics", "gap", "times"}),
    )


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def _schedule(stored: Stored, case: Case, path: Path) -> Schedule:
    tables, live = stored.tables, case.buses.in_service
    needed = {
        "generators": units_in_service(case),
        "condensers": live[case.condensers.bus],
        "buses": live,
        "storage": live[case.storage.bus],
        "dc_lines": dc_lines_in_service(case),
    }
    arrays: dict[str, Any] = {}
    for kind in SERIES:
        if kind not in tables and kind in IDLE_IF_ABSENT:
            needed[kind] = np.zeros_like(needed[kind])
        table = tables.get(kind, Table((), {}))
        arrays |= _aligned(table, kind, case, needed[kind], f"{path}, {kind}", SERIES[kind])
    if "storage" not in tables or "energy_mwh" not in tables["storage"].series:
        arrays["energy_mwh"] = stored_energy(case, arrays["charge_mw"], arrays["discharge_mw"])
    # A status that is neither 0 nor 1 is kept as it is, for the checker to refuse.
    on = arrays["on"]
    if (np.minimum(np.abs(on), np.abs(on - 1)) <= TOLERANCE_PU).all():
        arrays["on"] = on > 0.5
    return Schedule(
        **arrays, **_controls(tables, case, path), **_states(stored, case, needed, path)
    )


def _controls(tables: Mapping[str, Table], case: Case, path: Path) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for kind, resting in (("branches", case.branches.resting_tap), ("shunts", 0.0)):
        if kind in tables and (table := tables[kind]).series:
            none = np.zeros(len(getattr(case, kind).name), bool)
            given = np.isin(getattr(case, kind).name, table.names)
            found = _aligned(table, kind, case, none, f"{path}, {kind}", CONTROLS[kind])
            arrays |= {field: np.where(given, values, resting) for field, values in found.items()}
    return arrays


def _states(stored: Stored, case: Case, needed: dict[str, Bools], path: Path) -> dict[str, Any]:
    """Of the case's contingencies, by name. One that the file lacks is NaN."""
    names = case.contingencies.name
    if not stored.states.keys() & set(names):
        return {}
    shape = case.periods, len(names)
    arrays: dict[str, Any] = {
        field: np.full((*shape, len(getattr(case, kind).name)), np.nan)
        for kind, keys in STATES.items()
        for field in keys.values()
    }
    arrays["binds"] = np.zeros(shape, bool)
    for number, name in enumerate(names):
        if (state := stored.states.get(name)) is None:
            continue
        for kind, keys in STATES.items():
            table, wanted = state.tables.get(kind, Table((), {})), needed[kind]
            wanted = wanted & ~case.lost_units[number] if kind == "generators" else wanted
            wanted = wanted & (kind in state.tables or kind not in IDLE_IF_ABSENT)
            place = f"{path}, contingencies, {shown(name)}, {kind}"
            for field, values in _aligned(table, kind, case, wanted, place, keys).items():
                arrays[field][:, number] = values
        if state.binds is not None and len(state.binds) == case.periods:
            arrays["binds"][:, number] = state.binds > 0.5
    return arrays


def _aligned(
    table: Table, kind: str, case: Case, needed: Bools, place: str, keys: Mapping[str, str]
) -> dict[str, Floats]:
    names = getattr(case, kind).name
    columns = positions(table.names, names, place)
    if missing := np.setdiff1d(np.flatnonzero(needed), columns).tolist():
        raise InputError(f"{place}: no entry for {listed([names[i] for i in missing], 5)}")
    arrays = {}
    for key, field in keys.items():
        arrays[field] = np.full((case.periods, len(names)), OPTIONAL.get(field, 0.0))
        if not columns or (key not in table.series and field in OPTIONAL):
            continue
        if key not in table.series:
            raise InputError(f"{place}: '{key}' is missing")
        if (periods := len(table.series[key])) != case.periods:
            raise InputError(f"{place}: '{key}' has {periods} periods, the case {case.periods}")
        arrays[field][:, columns] = table.series[key]
    return arrays


def positions(names: Names, known: Names, place: str) -> list[int]:
    """Where each of `names` stands among the case's. A stranger or a repeat is refused."""
    index = {name: i for i, name in enumerate(known)}
    if strangers := [name for name in names if name not in index]:
        raise InputError(f"{place}: the case has no {listed(strangers, 5)}")
    if len(set(names)) < len(names):
        seen: set[str] = set()
        for name in names:
            if name in seen:
                raise InputError(f"{place}: {name!r} appears twice")
            seen.add(name)
    return [index[name] for name in names]
