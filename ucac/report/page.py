"""A result as one HTML page that needs no other file and no network."""

from __future__ import annotations

import base64
import hashlib
import os
from importlib.resources import files
from typing import Any

import numpy as np

from ucac.case import Case
from ucac.check.units import fleet_history
from ucac.outcome import Outcome, Schedule
from ucac.report import figures, quantities
from ucac.report.markup import render
from ucac.report.network import network_view
from ucac.report.security import controls, security_lines
from ucac.report.svg import inline_svg
from ucac.sheets.atomic import atomic_path, check_writable

COST_LABELS = {
    "energy": "Energy",
    "no_load": "No-load",
    "startup": "Start-ups",
    "shutdown": "Shut-downs",
    "shedding": "Load shed",
    "total": "Total",
}


def write_report(result: Outcome, path: str | os.PathLike[str]) -> None:
    """Write a self-contained page about `result`, which opens in a browser with no network."""
    check_writable(path)
    page = report_page(result)
    with atomic_path(path) as temporary:
        temporary.write_text(page, encoding="utf-8", newline="\n")


def report_page(result: Outcome) -> str:
    """The page's HTML."""
    case, schedule = result.case, result.schedule
    empty = {name: figures.why_empty(result, name) for name in figures.NAMES}
    charts = {name: inline_svg(figures.figure(result, name)) for name in empty if not empty[name]}
    script = _asset("network.js")
    return render(
        "page.html",
        result,
        charts=charts,
        outages=security_lines(result),
        empty=empty,
        style=_asset("page.css"),
        script=script,
        # The page's policy lets this script run, and no other.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **({} if schedule is None else _details(case, schedule)),
    )


def _asset(name: str) -> str:
    return (files("ucac.report") / "templates" / name).read_text(encoding="utf-8")


def _details(case: Case, schedule: Schedule) -> dict[str, Any]:
    costs, balance = quantities.period_costs(case, schedule), quantities.balance(case, schedule)
    units = zip(
        case.generators.name,
        [case.buses.name[b] for b in case.generators.bus],
        case.period_h * schedule.on.sum(axis=0),
        fleet_history(case, schedule).starts.sum(axis=0),
        case.period_h * schedule.p_mw.sum(axis=0),
        np.sum(list(quantities.unit_costs(case, schedule).values()), axis=(0, 1)),
        strict=True,
    )
    return {
        "costs": {
            label: float(costs[kind].sum())
            for kind, label in COST_LABELS.items()
            if kind != "shedding" or case.shed_price is not None
        },
        "energy": {
            kind.removesuffix("_mw"): case.period_h * float(power.sum())
            for kind, power in balance.items()
        },
        "units": list(units),
        "controls": controls(case, schedule),
        "network": network_view(case, schedule),
    }
