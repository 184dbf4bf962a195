"""The rows of MATPOWER's matrices of buses, branches, units and DC lines."""

from __future__ import annotations

from collections.abc import Collection
from math import inf, isfinite, isnan
from typing import NamedTuple

from ucac.formats.draft import Draft, first_rating
from ucac.sheets.spelling import listed

# The columns, from 0, that enter the problem.
_USED = {
    "bus": (0, 1, 2, 3, 4, 5, 11, 12),
    "gen": (0, 3, 4, 7, 8, 9, 10, 11),
    "branch": (0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12),
    "dcline": (0, 1, 2, *range(9, 17)),
}
_BUS_COLUMNS = {"gen": 1, "branch": 2, "dcline": 2}  # How many of the first columns are buses.
_DC_REACTIVE = ("qmin_from_mvar", "qmax_from_mvar", "qmin_to_mvar", "qmax_to_mvar")


class MatrixRow(NamedTuple):
    """A row of a matrix. One that is not `live` is kept, and not judged."""

    place: str
    values: list[float]
    live: bool


def matrix_row(
    draft: Draft, name: str, place: str, row: list[float], dead_buses: Collection[float]
) -> MatrixRow:
    """A row is live if its status says so and none of its buses is of type 4."""
    if name == "bus":
        live = row[1] != 4
    elif name in _BUS_COLUMNS:
        off = row[10] == 0 if name == "branch" else row[7 if name == "gen" else 2] <= 0
        live = not off and not any(bus in dead_buses for bus in row[: _BUS_COLUMNS[name]])
    else:
        live = True
    if live and (gaps := [k + 1 for k in _USED.get(name, ()) if k < len(row) and isnan(row[k])]):
        draft.refuse(place, f"column {gaps[0]} is NaN")  # The tables would read "no limit".
    return MatrixRow(place, row, live)


def bus_name(number: float) -> str:
    """A bus's number as text."""
    return str(int(number)) if number.is_integer() else str(number)


def add_buses(draft: Draft, rows: list[MatrixRow]) -> None:
    """Of a bus's type only 4 matters to an optimal power flow."""
    for place, (number, kind, p_mw, q_mvar, gs, bs, *rest), live in rows:
        if kind not in (0, 1, 2, 3, 4):  # PowerModels takes 0 for a type that it is to work out.
            draft.refuse(place, f"the bus type must be 1, 2, 3 or 4, not {kind:g}")
        if live and not (isfinite(p_mw) and isfinite(q_mvar)):
            draft.refuse(place, "the load must be finite")
        draft.add(
            "buses",
            place,
            bus=bus_name(number),
            vmax_pu=rest[5],
            vmin_pu=rest[6],
            gs_mw=gs,
            bs_mvar=bs,
            in_service=live,
        )
    if isolated := [bus_name(row.values[0]) for row in rows if not row.live]:
        draft.notes.append(
            f"Buses of type 4 are out of service, with their loads, units and branches:"
            f" {listed(isolated)}."
        )


def add_branches(draft: Draft, rows: list[MatrixRow]) -> None:
    """A rating of 0 is no limit, and a ratio of 0 is 1."""
    for place, (start, end, r, x, b, rate, short, emergency, tap, shift, _, *angles), live in rows:
        low, high = (*angles, 0.0, 0.0)[:2] if len(angles) != 1 else (angles[0], 360.0)
        unlimited = low == high == 0
        draft.add(
            "branches",
            f"{place}, bus {bus_name(start)} to {bus_name(end)}",
            from_bus=bus_name(start),
            to_bus=bus_name(end),
            r_pu=r,
            x_pu=x,
            b_pu=b,
            rate_mva=rate or inf,
            emergency_mva=first_rating(emergency, short),
            tap=tap or 1.0,
            shift_deg=shift,
            angle_min_deg=-inf if unlimited or abs(low) >= 360 else low,
            angle_max_deg=inf if unlimited or abs(high) >= 360 else high,
            in_service=live,
        )


def add_units(draft: Draft, rows: list[MatrixRow]) -> None:
    """Every unit that is in service is on."""
    loads = []
    for index, (place, row, live) in enumerate(rows):
        bus, _, _, qmax, qmin, _, _, _, pmax, pmin, *curve = row
        name = f"G{index + 1}"
        if live and _curve_binds(curve, (pmin, pmax), qmin, qmax):
            draft.refuse(place, f"{name} has a capability curve (Pc1, Pc2), which is not modelled")
        if live and pmin < 0 == pmax and (qmin or qmax):
            loads.append(name)
        draft.add(
            "generators",
            place,
            generator=name,
            bus=bus_name(bus),
            pmin_mw=pmin,
            pmax_mw=pmax,
            qmin_mvar=qmin,
            qmax_mvar=qmax,
            initial_h=inf,
            must_run=True,
            in_service=live,
        )
    if loads:
        draft.notes.append(
            "Reactive output is free within its limits, as in PowerModels and PGLib-OPF, for the"
            f" dispatchable loads (Pmin < 0 and Pmax = 0) {listed(loads)}. MATPOWER holds such a"
            " load at a constant power factor, which may cost more."
        )


def _curve_binds(curve: list[float], outputs: tuple[float, ...], qmin: float, qmax: float) -> bool:
    """Whether the lines through (Pc1, Qc1) and (Pc2, Qc2) cut off a corner of the plain limits."""
    p1, p2, low1, high1, low2, high2 = [*curve, *[0.0] * 6][:6]
    if p1 == p2:
        return False
    shares = [(p - p1) / (p2 - p1) for p in outputs]
    return not all(
        low1 + share * (low2 - low1) <= qmin and high1 + share * (high2 - high1) >= qmax
        for share in shares
    )


def add_dc_lines(draft: Draft, rows: list[MatrixRow], cost_rows: list[MatrixRow]) -> None:
    """MATPOWER puts a negative limit on what the to end takes, and ours are at the from end."""
    moved = []
    for index, (place, row, live) in enumerate(rows):
        name, (loss_mw, fraction) = f"DC{index + 1}", row[15:17]
        limits = [
            (p + loss_mw) / (1 - fraction) if p < 0 and fraction < 1 else p for p in row[9:11]
        ]
        if live and limits != row[9:11]:
            moved.append(name)
        draft.add(
            "dc_lines",
            place,
            dc_line=name,
            from_bus=bus_name(row[0]),
            to_bus=bus_name(row[1]),
            pmin_mw=limits[0],
            pmax_mw=limits[1],
            loss_mw=loss_mw,
            loss_fraction=fraction,
            in_service=live,
            **dict(zip(_DC_REACTIVE, row[11:15], strict=True)),
        )
    for index, (place, row, _) in enumerate(cost_rows):
        idle = index < len(rows) and not rows[index].live
        if not idle and any(row[5::2] if row[0] == 1 else row[4:]):
            draft.refuse(place, "costs of DC lines are not modelled")
    if any(row.live for row in rows):
        draft.notes.append(
            "The DC lines of mpc.dcline are modelled. MATPOWER leaves them out unless toggle_dcline"
            " is called."
        )
    if moved:
        draft.notes.append(
            "A negative PMIN or PMAX holds at the to end, as in MATPOWER, so the limit at the from"
            f" end differs from it by the losses for {listed(moved)}."
        )
