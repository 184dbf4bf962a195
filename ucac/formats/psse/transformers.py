"""PSS/E's transformers as branches.

Each winding is an ideal transformer of ratio t, in p.u. of its bus's base voltage, and the
impedance lies between them. The magnetising admittance is at the first winding's bus.
"""

from __future__ import annotations

from math import sqrt

import numpy as np

from ucac.errors import InputError
from ucac.formats.draft import Row
from ucac.formats.psse.grid import Bus, Grid
from ucac.formats.psse.lines import Line

_PAIRS = ("1-2", "2-3", "3-1")
_WINDINGS_IN = {0: (), 1: (1, 2, 3), 2: (1, 3), 3: (1, 2), 4: (2, 3)}  # By STAT.
_WATTS_A_MW = 1e6
_LEAST_LEG_PU = 1e-6
_RATIOS = (0.5, 1.5)  # A correction table that reaches past these is by angle.


def add_transformer(grid: Grid, line: Line) -> None:
    """Add one branch for two windings, or a star of three."""
    buses = [grid.bus(line, name) for name in "IJK"[: len(line.more) - 1]]
    name = grid.circuit_name(line, *buses)
    windings = _WINDINGS_IN[line.whole("STAT", 1, _WINDINGS_IN)]
    live = [k in windings and bus.in_service for k, bus in enumerate(buses, 1)]
    if sum(live) < len(buses) == 2:
        live = [False, False]
    try:
        if len(buses) == 2:
            _add_two_windings(grid, line, name, buses, live[0])
        else:
            _add_star(grid, line, name, buses, live)
    except InputError:
        if any(live):
            raise
        grid.note("Left out, being out of service with data that makes no transformer", name)
    if live[0] and (admittance := _magnetising(grid, line, buses[0])):
        buses[0].add_shunt(admittance)
        grid.note("Magnetising admittance is a shunt at the first winding's bus for", name)
    if any(live) and not grid.controls:
        grid.note(
            "Without --with controls, taps and phase shifts stay at their present setting in"
            " transformers",
            name,
        )


def _add_two_windings(grid: Grid, line: Line, name: str, buses: list[Bus], live: bool) -> None:
    """Moving t2 to the first side leaves a ratio of t1/t2, and t2² times the impedance."""
    first, second = line.more[1:]
    t1, t2 = _ratio(line, first, buses[0]), _ratio(line, second, buses[1])
    impedance = _impedance(grid, line, "1-2") * _correction(grid, first, t1, name) * t2 * t2
    shift = first.number("ANG", 0.0)
    grid.add_branch(
        first, name, buses[0], buses[1], impedance, tap=t1 / t2, shift_deg=shift, in_service=live,
        **grid.ratings(first, "XFRRAT"),
        **_tap_range(grid, line, first, buses[0], t1 / t2, name) if live else {},
    )  # fmt: skip


def _add_star(grid: Grid, line: Line, name: str, buses: list[Bus], live: list[bool]) -> None:
    """A leg is half of its two pairs' impedances less the third's, and may be negative."""
    windings = line.more[1:]
    pairs = [_impedance(grid, line, pair) for pair in _PAIRS]
    if line.whole("ZCOD", 0) and any(winding.whole("TAB", 0) for winding in windings):
        raise InputError(f"{line.place}: correcting bus-to-bus impedances (ZCOD) is not modelled")
    ratios = [_ratio(line, winding, bus) for winding, bus in zip(windings, buses, strict=True)]
    star = grid.add_bus(line, f"{name} star", 0.0, 1 if any(live) else 4)
    if any(live):
        grid.note("A three-winding transformer has a star bus, with no voltage limits", star.name)
        grid.note("--n-1 takes out one winding at a time, and not all three, of", name)
    for k, winding in enumerate(windings):
        leg_name = f"{name} winding {k + 1}"
        leg = (pairs[k] + pairs[k - 1] - pairs[k - 2]) / 2
        leg *= _correction(grid, winding, ratios[k], leg_name)
        if abs(leg) < _LEAST_LEG_PU and any(pairs):
            leg = _LEAST_LEG_PU * 1j
            grid.note(f"A star leg of no impedance is given {_LEAST_LEG_PU:g} p.u.", leg_name)
        shift = winding.number("ANG", 0.0)
        grid.add_branch(
            winding, leg_name, buses[k], star, leg,
            tap=ratios[k], shift_deg=shift, in_service=live[k],
            **grid.ratings(winding, "XFRRAT", ends=["from"]),  # The star's voltage is not real.
            **_tap_range(grid, line, winding, buses[k], ratios[k], leg_name) if live[k] else {},
        )  # fmt: skip


def _tap_range(grid: Grid, line: Line, winding: Line, bus: Bus, tap: float, name: str) -> Row:
    """Of a winding in service whose tap controls a voltage or a reactive flow (COD 1 or 2)."""
    if not grid.controls:
        return {}
    if winding.whole("COD", 0) not in (1, 2) or winding.whole("TAB", 0):
        grid.note(
            "With no automatic tap (COD 1 or 2), or with a correction table, the ratio and the"
            " shift stay at their present setting in",
            name,
        )
        return {}
    grid.note("The tap takes any ratio from RMI to RMA, not only its NTP positions, in", name)
    nominal = bus.base_kv if _code(line, "CW", 3) == 2 else 1.0  # RMI and RMA are in WINDV's units.
    usual = {"RMI": 0.9, "WINDV": 1.0, "RMA": 1.1}
    least, present, most = (winding.positive(key, x * nominal) for key, x in usual.items())
    return {"tap_min": tap * least / present, "tap_max": tap * most / present}


def _code(line: Line, name: str, last: int) -> int:
    """The code for a record's units. Some tools write 0 for the default, which is 1."""
    return line.whole(name, 1, range(last + 1)) or 1


def _ratio(line: Line, winding: Line, bus: Bus) -> float:
    """WINDV is in p.u. of the bus's base (CW 1), in kV (2), or in p.u. of NOMV (3)."""
    code = _code(line, "CW", 3)
    if code == 2:
        base_kv = _base_kv(winding, bus)
        return winding.positive("WINDV", base_kv) / base_kv
    return winding.positive("WINDV", 1.0) * (_nominal(winding, bus) if code == 3 else 1.0)


def _nominal(winding: Line, bus: Bus) -> float:
    """NOMV in p.u. of the bus's base voltage, for which 0 stands."""
    if winding.number("NOMV", 0.0) == 0:
        return 1.0
    return winding.positive("NOMV") / _base_kv(winding, bus)


def _base_kv(winding: Line, bus: Bus) -> float:
    if bus.base_kv <= 0:
        raise InputError(f"{winding.place}: this is in kV, but bus {bus.name} has no base voltage")
    return bus.base_kv


def _impedance(grid: Grid, line: Line, pair: str) -> complex:
    """R and X on the system's base (CZ 1) or their own (2), or load loss in W and |Z| (3)."""
    data, code = line.more[0], _code(line, "CZ", 3)
    r, x = data.number(f"R{pair}", 0.0), data.number(f"X{pair}")
    if code == 1:
        return complex(r, x)
    own_mva = data.positive(f"SBASE{pair}", grid.draft.base_mva)
    if code == 3:
        r /= _WATTS_A_MW * own_mva
        x = _other_side(data, x, r, f"the impedance X{pair} is less than its load loss implies")
    return complex(r, x) * grid.draft.base_mva / own_mva


def _magnetising(grid: Grid, line: Line, bus: Bus) -> complex:
    """In MVA at 1 p.u., from G and B in p.u. (CM 1), or no-load loss in W and current (2)."""
    first, second = line.number("MAG1", 0.0), line.number("MAG2", 0.0)
    if _code(line, "CM", 2) == 1 or first == second == 0:
        return complex(first, second) * grid.draft.base_mva
    loss_mw, nominal = first / _WATTS_A_MW, _nominal(line.more[1], bus)
    exciting_mva = second * line.more[0].positive("SBASE1-2", grid.draft.base_mva)
    cause = "the exciting current MAG2 is less than the no-load loss MAG1 implies"
    absorbed_mvar = _other_side(line, exciting_mva, loss_mw, cause) if second else 0.0
    return complex(loss_mw, -absorbed_mvar) / nominal / nominal


def _other_side(line: Line, magnitude: float, real: float, cause: str) -> float:
    """The imaginary part of a complex number."""
    if magnitude < abs(real):
        raise InputError(f"{line.place}: {cause}")
    return sqrt((magnitude - real) * (magnitude + real))


def _correction(grid: Grid, winding: Line, ratio: float, name: str) -> complex:
    """The factor on the impedance at the present ratio or angle, from the winding's table."""
    if not (number := winding.whole("TAB", 0)):
        return 1.0
    tables = grid.raw.sections["impedance correction"]
    table = next((table for table in tables if table.whole("I") == number), None)
    if table is None:
        raise InputError(f"{winding.place}: there is no impedance correction table {number}")
    settings, factors = _points(table, 2 if grid.raw.version < 34 else 3)
    by_angle = settings[0] < _RATIOS[0] or settings[-1] > _RATIOS[1]
    grid.note("The impedance is corrected by its table, at the present setting, for", name)
    return complex(np.interp(winding.number("ANG", 0.0) if by_angle else ratio, settings, factors))


def _points(table: Line, width: int) -> tuple[list[float], list[complex]]:
    """Each point is a setting and a factor, which is complex from version 34. A 0 factor pads."""
    values = [value for line in (table, *table.more) for value in line.numbers()][1:]
    points = [
        (values[k], complex(*values[k + 1 : k + width])) for k in range(0, len(values), width)
    ]
    settings = [setting for setting, factor in points if factor]
    if not settings or settings != sorted(settings):
        raise InputError(f"{table.place}: the table needs points in rising order")
    return settings, [factor for _, factor in points if factor]
