"""A case in brief, for the prompt and for notebooks."""

from __future__ import annotations

from html import escape

import numpy as np

from ucac.case.data import CaseData
from ucac.sheets.spelling import counted, shown
from ucac.sheets.times import spelt


def case_line(case: CaseData) -> str:
    """One line of plain text."""
    parts = [*_sizes(case), _horizon(case), f"peak load {_load(case).max():,.1f} MW"]
    if case.notes:
        parts.append(counted(len(case.notes), "note"))
    return f"<Case {shown(case.name)}: {', '.join(parts)}>"


def case_html(case: CaseData) -> str:
    """A small table, and the notes."""
    load, units = _load(case), case.generators
    capacity = units.pmax_mw[units.in_service & case.buses.in_service[units.bus]].sum()
    price = case.shed_price
    facts = {
        "Size": ", ".join(_sizes(case)),
        "Horizon": _horizon(case),
        "Load": f"{load.min():,.1f} to {load.max():,.1f} MW, {load.sum() * case.period_h:,.0f} MWh",
        "Capacity in service": f"{capacity:,.1f} MW" if np.isfinite(capacity) else "no limit",
        "Reserve": f"up to {case.reserve_mw.max():,.1f} MW" if case.reserve_mw.any() else "none",
        "Load shedding": "not allowed" if price is None else f"at {price:,.2f} $/MWh",
    }
    left = 'style="text-align:left"'
    rows = "".join(f"<tr><th {left}>{k}</th><td {left}>{v}</td></tr>" for k, v in facts.items())
    notes = "".join(f"<li>{escape(note)}</li>" for note in case.notes)
    return (
        f"<div><strong>Case {escape(case.name)}</strong><table>{rows}</table>"
        f"{f'<ul>{notes}</ul>' if notes else ''}</div>"
    )


def _sizes(case: CaseData) -> list[str]:
    always = [
        counted(len(case.buses.name), "bus", "buses"),
        counted(len(case.branches.name), "branch", "branches"),
        counted(len(case.generators.name), "generator"),
    ]
    others = (
        (case.condensers.name, "condenser"),
        (case.storage.name, "storage unit"),
        (case.dc_lines.name, "DC line"),
        (case.shunts.name, "switched shunt"),
        (case.contingencies.name, "outage"),
    )
    return always + [counted(len(names), noun) for names, noun in others if names]


def _horizon(case: CaseData) -> str:
    start = f" from {spelt(case.start)}" if case.start else ""
    return f"{counted(case.periods, 'period')} of {case.period_h:g} h{start}"


def _load(case: CaseData) -> np.ndarray:
    return case.demand_mw[:, case.buses.in_service].sum(axis=1)
