"""The buses, loads, fixed shunts, machines and lines of a RAW file."""

from __future__ import annotations

from math import copysign, inf, nan, sqrt
from statistics import median

from ucac.errors import InputError
from ucac.formats.psse.grid import Grid
from ucac.formats.psse.lines import Line

_NO_LIMIT = 9999.0  # What PSS/E puts for a machine's limit that is not given.
_SWITCH_PU = 1e-4  # And for a switching device's reactance.
_BAND_PU = (0.9, 1.1)  # And for voltage limits, normal or emergency.


def add_bus(grid: Grid, line: Line) -> None:
    """NVLO and NVHI limit its voltage, and EVLO and EVHI do so after an outage."""
    name, kind = str(line.whole("I")), line.whole("IDE", 1, (1, 2, 3, 4))
    normal = line.number("NVLO", _BAND_PU[0]), line.number("NVHI", _BAND_PU[1])
    low, high = _emergency_band(grid, line, name, normal) if kind != 4 else normal
    grid.add_bus(
        line, name, line.number("BASKV", 0.0), kind, vmin_pu=normal[0], vmax_pu=normal[1],
        emergency_vmin_pu=nan if low == normal[0] else low,
        emergency_vmax_pu=nan if high == normal[1] else high,
    )  # fmt: skip
    if kind == 4:
        grid.note("Buses of type 4 are out of service, with their loads, units and branches", name)
    elif not (line.text("NVLO") and line.text("NVHI")):
        grid.note("No voltage limits are given, so PSS/E's 0.9 to 1.1 p.u. hold at buses", name)


def _emergency_band(
    grid: Grid, line: Line, name: str, normal: tuple[float, float]
) -> tuple[float, float]:
    """A limit that is left out is PSS/E's default, unless the normal one is wider."""
    low = line.number("EVLO", min(normal[0], _BAND_PU[0]))
    high = line.number("EVHI", max(normal[1], _BAND_PU[1]))
    if high <= 0 or not 0 <= low <= high:
        grid.note("EVLO and EVHI make no range, so normal limits hold after an outage at", name)
        return normal
    if (low, high) != normal and not (line.text("EVLO") and line.text("EVHI")):
        grid.note("With no EVLO or EVHI, PSS/E's 0.9 or 1.1 p.u. holds after an outage at", name)
    return low, high


def add_load(grid: Grid, line: Line) -> None:
    """A load is P + jQ, a current, and an admittance whose YQ is negative if inductive."""
    if not line.is_on("STATUS"):
        return
    bus = grid.bus(line, "I")
    bus.load_mva += _complex(line, "PL", "QL")
    if current := _complex(line, "IP", "IQ"):
        bus.load_mva += current
        grid.note(
            "Constant-current load (IP, IQ) is converted to constant power, at 1 p.u., at buses",
            bus.name,
        )
    if admittance := _complex(line, "YP", "YQ"):
        bus.add_shunt(admittance)
        grid.note(
            "Constant-admittance load (YP, YQ) is a shunt, which no profile scales, at buses",
            bus.name,
        )
    if line.whole("DGENM", 0) and (generation := _complex(line, "DGENP", "DGENQ")):
        bus.load_mva -= generation
        grid.note("Distributed generation (DGENP, DGENQ) is taken off the load at buses", bus.name)


def add_fixed_shunt(grid: Grid, line: Line) -> None:
    """GL and BL are in MW and Mvar at 1 p.u."""
    if line.is_on("STATUS"):
        grid.bus(line, "I").add_shunt(_complex(line, "GL", "BL"))


def add_machine(grid: Grid, line: Line) -> None:
    """A unit that is on and costs nothing, until a table of units says otherwise."""
    bus = grid.bus(line, "I")
    live = line.is_on("STAT") and bus.in_service
    name = f"G{len(grid.draft.rows['generators']) + 1}"
    qmin, qmax = line.number("QB", -_NO_LIMIT), line.number("QT", _NO_LIMIT)
    if live and (mode := line.whole("WMOD", 0, range(5))) > 1:
        qmin, qmax = _reactive_range(line, mode)
        grid.note("The reactive range that WMOD sets is that of the present output for", name)
    if live and bus.kind == 1:
        grid.note("In service as STAT says, though at a load bus (type 1)", name)
    grid.draft.add(
        "generators",
        line.place,
        generator=name,
        bus=bus.name,
        pmin_mw=line.number("PB", -_NO_LIMIT),
        pmax_mw=line.number("PT", _NO_LIMIT),
        qmin_mvar=qmin,
        qmax_mvar=qmax,
        initial_h=inf,
        must_run=True,
        in_service=live,
    )


def _reactive_range(line: Line, mode: int) -> tuple[float, float]:
    """Within a power factor (WMOD 2), at that power factor (3), or at QG (4)."""
    if mode == 4:
        return (line.number("QG", 0.0),) * 2
    factor = line.number("WPF", 1.0)
    if not 0 < abs(factor) <= 1:
        raise InputError(f"{line.place}: WPF must be a power factor, not {factor:g}")
    q_mvar = line.number("PG", 0.0) * copysign(sqrt(1 - factor * factor), factor) / abs(factor)
    return (-abs(q_mvar), abs(q_mvar)) if mode == 2 else (q_mvar, q_mvar)


def add_line(grid: Grid, line: Line) -> None:
    """What the shunts at a line's two ends have in common is part of its charging."""
    start, end = grid.bus(line, "I"), grid.bus(line, "J")
    live = line.is_on("ST") and start.in_service and end.in_service
    name = grid.circuit_name(line, start, end)
    impedance = complex(line.number("R", 0.0), line.number("X", None if live else 0.0))
    near, far = _complex(line, "GI", "BI"), _complex(line, "GJ", "BJ")
    common = median([0.0, near.imag, far.imag])
    grid.add_branch(
        line, name, start, end, impedance, b_pu=line.number("B", 0.0) + 2 * common,
        in_service=live, **grid.ratings(line, "NXFRAT"),
    )  # fmt: skip
    for bus, admittance in ((start, near - 1j * common), (end, far - 1j * common)):
        if admittance and live:
            bus.add_shunt(admittance * grid.draft.base_mva)
            grid.note(
                "Line shunts that are lossy or differ by end are at the buses, where they stay"
                " after an outage, and are outside the flow and rating of",
                name,
            )


def add_switching_device(grid: Grid, line: Line) -> None:
    """A breaker between two buses is a small reactance. Status 2 is stuck closed."""
    start, end = grid.bus(line, "I"), grid.bus(line, "J")
    closed = line.whole("ST", 1, (0, 1, 2)) > 0 and start.in_service and end.in_service
    name = grid.circuit_name(line, start, end)
    impedance, ratings = 1j * line.number("X", _SWITCH_PU), grid.ratings(line, "NXFRAT")
    grid.add_branch(line, name, start, end, impedance, in_service=closed, **ratings)


def _complex(line: Line, real: str, imaginary: str) -> complex:
    return complex(line.number(real, 0.0), line.number(imaginary, 0.0))
