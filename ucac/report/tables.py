"""A result as labelled DataFrames and CSV files."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ucac.arrays import Ints, Names
from ucac.case import Case
from ucac.check.form import FIELDS
from ucac.check.network import branch_flows, shunt_steps, taps
from ucac.errors import OutputError
from ucac.outcome import Outcome, Schedule
from ucac.report import quantities
from ucac.sheets.atomic import atomic_folder
from ucac.sheets.text import write_frame


def result_tables(result: Outcome) -> dict[str, pd.DataFrame]:
    """Every table, always with the same names and columns. See `Result.tables`."""
    case, schedule = result.case, result.schedule
    filled = schedule or _blank(case)
    tables = _device_tables(case, filled) | _network_tables(case, filled)
    tables["costs"] = pd.DataFrame(quantities.period_costs(case, filled), _periods(case))
    tables |= _security_tables(case, filled)
    if schedule is None:
        tables = {name: table.iloc[:0] for name, table in tables.items()}
    return {"summary": _summary(result), **tables, "log": _log(result)}


def write_csv_tables(result: Outcome, folder: str | os.PathLike[str]) -> None:
    """One file a table, empty ones too, and all or none, so that two results never mix."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        refuse_case_folder(folder)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"{folder}: cannot write tables there: {error.strerror}") from error
    with atomic_folder(folder, keystone="summary.csv") as stage:
        for name, table in result_tables(result).items():
            write_frame(stage / f"{name}.csv", table)


def refuse_case_folder(folder: Path) -> None:
    """Some of a result's tables have the names of a case's."""
    if folder.is_dir() and any(path.name.lower() == "generators.csv" for path in folder.iterdir()):
        raise OutputError(
            f"{folder} holds a case, and a result's tables would overwrite some of its files: "
            "choose another folder"
        )


def _device_tables(case: Case, schedule: Schedule) -> dict[str, pd.DataFrame]:
    units, lines, on = case.generators, case.dc_lines, schedule.on.astype(int)
    dc_loss = quantities.dc_losses(case, schedule)
    shed_share = schedule.shed_mw / np.where(case.demand_mw > 0, case.demand_mw, np.inf)
    shedding = _long(
        case,
        ("bus", case.buses.name),
        load_mw=case.demand_mw,
        shed_mw=schedule.shed_mw,
        shed_mvar=shed_share * case.demand_mvar,
    )
    sheddable = (case.demand_mw > 0) & case.buses.in_service & (case.shed_price is not None)
    return {
        "commitment": pd.DataFrame(on.T, pd.Index(units.name, name="generator"), _periods(case)),
        "dispatch": _long(
            case,
            ("generator", units.name),
            bus=_bus_names(case, units.bus),
            on=on,
            p_mw=schedule.p_mw,
            q_mvar=schedule.q_mvar,
            reserve_mw=schedule.reserve_mw,
            cost=sum(quantities.unit_costs(case, schedule).values()),
        ),
        "condensers": _long(
            case,
            ("condenser", case.condensers.name),
            bus=_bus_names(case, case.condensers.bus),
            q_mvar=schedule.condenser_q_mvar,
        ),
        "storage": _long(
            case,
            ("storage", case.storage.name),
            bus=_bus_names(case, case.storage.bus),
            charge_mw=schedule.charge_mw,
            discharge_mw=schedule.discharge_mw,
            energy_mwh=schedule.energy_mwh,
            q_mvar=schedule.storage_q_mvar,
        ),
        "dc_lines": _long(
            case,
            ("dc_line", lines.name),
            from_bus=_bus_names(case, lines.from_bus),
            to_bus=_bus_names(case, lines.to_bus),
            sent_mw=schedule.dc_p_mw,
            delivered_mw=schedule.dc_p_mw - dc_loss,
            loss_mw=dc_loss,
            q_from_mvar=schedule.dc_q_from_mvar,
            q_to_mvar=schedule.dc_q_to_mvar,
        ),
        "shedding": shedding[sheddable.ravel()],
    }


def _network_tables(case: Case, schedule: Schedule) -> dict[str, pd.DataFrame]:
    buses, branches = case.buses, case.branches
    at_from, at_to = branch_flows(case, schedule)
    return {
        "voltages": _long(
            case,
            ("bus", buses.name),
            vm_pu=quantities.at_live_buses(case, schedule.vm_pu),
            va_deg=quantities.at_live_buses(case, schedule.va_deg),
            vmin_pu=buses.vmin_pu,
            vmax_pu=_limit(buses.vmax_pu),
        ),
        "flows": _long(
            case,
            ("branch", branches.name),
            from_bus=_bus_names(case, branches.from_bus),
            to_bus=_bus_names(case, branches.to_bus),
            p_from_mw=at_from.real,
            q_from_mvar=at_from.imag,
            p_to_mw=at_to.real,
            q_to_mvar=at_to.imag,
            loss_mw=(at_from + at_to).real,
            rate_mva=_limit(branches.rate_mva),
            loading_percent=quantities.branch_loading(case, schedule)[1],
        ),
        "losses": pd.DataFrame(quantities.balance(case, schedule), _periods(case)),
        "prices": _long(
            case,
            ("bus", buses.name),
            price_per_mwh=quantities.at_live_buses(case, schedule.price_p),
            price_per_mvarh=quantities.at_live_buses(case, schedule.price_q),
        ),
    }


def _security_tables(case: Case, schedule: Schedule) -> dict[str, pd.DataFrame]:
    lines, shunts, steps = case.branches, case.shunts, shunt_steps(case, schedule)
    least, most = lines.tap_range
    every = _long(
        case, ("branch", lines.name), tap=taps(case, schedule), tap_min=least, tap_max=most
    )
    return {
        "taps": every[np.tile(lines.movable, case.periods)],
        "shunts": _long(
            case,
            ("shunt", shunts.name),
            bus=_bus_names(case, shunts.bus),
            steps=steps,
            q_mvar=steps
            * shunts.step_mvar
            * quantities.at_live_buses(case, schedule.vm_pu)[:, shunts.bus] ** 2,
        ),
        "zone_reserve": _long(
            case,
            ("zone", case.zones.name),
            required_mw=case.zone_reserve_mw,
            held_mw=schedule.reserve_mw @ case.zone_units.T,
        ),
        "outages": _long(
            case,
            ("contingency", case.contingencies.name),
            **quantities.after_outages(case, schedule),
        ),
    }


def _summary(result: Outcome) -> pd.DataFrame:
    rows: list[tuple[str, Any]] = [("case", result.case.name)]
    headline = ("status", "objective", "lower_bound", "gap", "seconds", "version")
    rows += [(key, getattr(result, key)) for key in headline]
    if result.case.contingencies.name:
        rows += [(key, getattr(result, key)) for key in ("plain_objective", "plain_lower_bound")]
    rows += [(f"option {name}", value) for name, value in result.options.items()]
    rows += [(f"solver {name}", value) for name, value in result.solvers.items()]
    rows += [(f"strategy {name}", value) for name, value in result.strategy.items()]
    for each in result.heuristics:
        rows += [(f"{each.name} calls", each.calls), (f"{each.name} successes", each.successes)]
    notes = tuple(dict.fromkeys([*result.notes, *result.case.notes]))
    for kind, lines in (("cause", result.causes), ("note", notes)):
        rows += [(f"{kind} {number}", line) for number, line in enumerate(lines, 1)]
    return pd.DataFrame(rows, columns=["key", "value"], dtype=object).set_index("key")


def _log(result: Outcome) -> pd.DataFrame:
    kinds = {"seconds": float, "phase": str, "objective": float, "lower_bound": float, "gap": float}
    rows = [[getattr(line, column) for column in kinds] for line in result.log]
    steps = pd.RangeIndex(1, len(rows) + 1, name="step")
    return pd.DataFrame(rows, steps, list(kinds)).astype(kinds)


def _long(case: Case, key: tuple[str, Names], **columns: Any) -> pd.DataFrame:
    """A row for each period and name. A column may hold one value a name."""
    label, names = key
    index = pd.MultiIndex.from_product([_periods(case), names], names=["period", label])
    shape = (case.periods, len(names))
    return pd.DataFrame({k: np.broadcast_to(v, shape).ravel() for k, v in columns.items()}, index)


def _periods(case: Case) -> pd.Index:
    if case.start is None:
        return pd.RangeIndex(1, case.periods + 1, name="period")
    offsets = pd.to_timedelta(np.arange(case.periods) * case.period_h, unit="h").round("us")
    times = (offsets.as_unit("us") + pd.Timestamp(case.start)).rename("period")
    return times.tz_convert(case.time_zone) if case.time_zone else times


def _bus_names(case: Case, positions: Ints) -> np.ndarray:
    return np.array(case.buses.name, object)[positions]


def _limit(values: np.ndarray) -> np.ndarray:
    """No limit is an empty cell, as in a case's tables."""
    return np.where(np.isfinite(values), values, np.nan)


def _blank(case: Case) -> Schedule:
    """Zeros, from which the tables of a result with no schedule take their columns."""
    arrays: dict[str, Any] = {
        field: np.zeros((case.periods, len(getattr(case, table).name)))
        for table, fields in FIELDS.items()
        for field in fields
    }
    return Schedule(**arrays, price_p=arrays["vm_pu"], price_q=arrays["vm_pu"])
