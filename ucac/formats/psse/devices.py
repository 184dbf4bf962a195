"""The buses, loads, shunts, machines and lines of a RAW file."""

from __future__ import annotations

from math import copysign, inf, sqrt

from ucac.errors import InputError
from ucac.formats.psse.grid import Bus, Grid
from ucac.formats.psse.layout import SHUNT_BLOCKS
from ucac.formats.psse.lines import Line

_NO_LIMIT = 9999.0  # What PSS/E puts for a machine's limit that is not given.
_SWITCH_PU = 1e-4  # And for a switching device's reactance.


def add_bus(grid: Grid, line: Line) -> None:
    """The voltage limits are the normal ones, NVLO and NVHI."""
    name, kind = str(line.whole("I")), line.whole("IDE", 1, (1, 2, 3, 4))
    limits = {"vmin_pu": line.number("NVLO", 0.9), "vmax_pu": line.number("NVHI", 1.1)}
    grid.add_bus(line, name, line.number("BASKV", 0.0), kind, **limits)
    if kind == 4:
        grid.note("Buses of type 4 are out of service, with their loads, units and branches", name)
    elif not (line.text("NVLO") and line.text("NVHI")):
        grid.note("No voltage limits are given, so PSS/E's 0.9 to 1.1 p.u. hold at buses", name)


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


def add_switched_shunt(grid: Grid, line: Line) -> None:
    """BINIT is the whole present value, whatever the blocks are. MODSW 0 locks it there."""
    if not line.is_on("STAT"):
        return
    bus = grid.bus(line, "I")
    if grid.controls and line.whole("MODSW", 1) and _add_blocks(grid, line, bus):
        grid.note(
            "Each block of a switched shunt moves on its own, in whole steps, at buses", bus.name
        )
        return
    bus.add_shunt(1j * line.number("BINIT", 0.0))
    why = "Being locked or without steps" if grid.controls else "Without --with controls"
    grid.note(f"{why}, switched shunts stay at their present setting (BINIT) at buses", bus.name)


def _add_blocks(grid: Grid, line: Line, bus: Bus) -> bool:
    """A shunt for each block in service, up to the first that is empty. False if there is none."""
    before = len(grid.draft.rows["shunts"])
    for k in SHUNT_BLOCKS:
        steps, step_mvar = line.whole(f"N{k}", 0), line.number(f"B{k}", 0.0)
        if not (steps and step_mvar):
            break
        if line.is_on(f"S{k}"):
            name = grid.unique(f"{bus.name}-{line.text('ID', '1')} block {k}")
            grid.draft.add(
                "shunts", line.place, shunt=name, bus=bus.name, step_mvar=step_mvar, steps=steps
            )
    return len(grid.draft.rows["shunts"]) > before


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
    """A line, with the shunts at its ends, which go out of service with it."""
    start, end = grid.bus(line, "I"), grid.bus(line, "J")
    live = line.is_on("ST") and start.in_service and end.in_service
    name = grid.circuit_name(line, start, end)
    impedance = complex(line.number("R", 0.0), line.number("X", None if live else 0.0))
    grid.add_branch(line, name, start, end, impedance, b_pu=line.number("B", 0.0), in_service=live)
    for bus, admittance in ((start, _complex(line, "GI", "BI")), (end, _complex(line, "GJ", "BJ"))):
        if admittance and live:
            bus.add_shunt(admittance * grid.draft.base_mva)
            grid.note("Line shunts are at the buses, and so outside the flow and rating, of", name)


def add_switching_device(grid: Grid, line: Line) -> None:
    """A breaker between two buses is a small reactance. Status 2 is stuck closed."""
    start, end = grid.bus(line, "I"), grid.bus(line, "J")
    closed = line.whole("ST", 1, (0, 1, 2)) > 0 and start.in_service and end.in_service
    name = grid.circuit_name(line, start, end)
    grid.add_branch(line, name, start, end, 1j * line.number("X", _SWITCH_PU), in_service=closed)


def _complex(line: Line, real: str, imaginary: str) -> complex:
    return complex(line.number(real, 0.0), line.number(imaginary, 0.0))
