"""The switched shunts of a RAW file."""

from __future__ import annotations

from typing import NamedTuple

from ucac.errors import InputError
from ucac.formats.psse.grid import Grid
from ucac.formats.psse.layout import SHUNT_BLOCKS
from ucac.formats.psse.lines import Line

_LOCKED, _CONTINUOUS = 0, 2  # Values of MODSW.
_FINE_STEPS = 1000  # Of a continuous shunt's range, on each side of 0.


class _Block(NamedTuple):
    name: str
    step_mvar: float
    steps: int


def add_switched_shunt(grid: Grid, line: Line) -> None:
    """BINIT is the whole present value, whatever the blocks are. MODSW 0 locks it there."""
    if not line.is_on("STAT"):
        return
    bus = grid.bus(line, "I")
    mode = line.whole("MODSW", 1) if grid.controls else _LOCKED
    if mode == _LOCKED or not (blocks := _blocks(line)):
        bus.add_shunt(1j * line.number("BINIT", 0.0))
        why = "Being locked or without steps" if grid.controls else "Without --with controls"
        grid.note(
            f"{why}, switched shunts stay at their present setting (BINIT) at buses", bus.name
        )
        return
    name, bank = grid.unique(f"{bus.name}-{line.text('ID', '1')}"), None
    if mode == _CONTINUOUS:
        blocks = _fine_blocks(blocks)
        how = f"in {_FINE_STEPS:,} equal steps each way, for continuous control (MODSW 2)"
    elif line.whole("ADJM", 0, (0, 1)):
        how = "in whole steps, with any combination of blocks (ADJM 1)"
    else:
        bank = name if len(blocks) > 1 else None
        how = "in whole steps, with their blocks in input order (ADJM 0)"
    grid.note(f"Switched shunts move {how}, at buses", bus.name)
    for block in blocks:
        grid.draft.add(
            "shunts", line.place, shunt=f"{name} {block.name}", bus=bus.name,
            step_mvar=block.step_mvar, steps=block.steps, bank=bank,
        )  # fmt: skip


def _blocks(line: Line) -> list[_Block]:
    """Those in service, up to the first that is empty."""
    blocks = []
    for k in SHUNT_BLOCKS:
        steps, step_mvar = line.whole(f"N{k}", 0), line.number(f"B{k}", 0.0)
        if not (steps and step_mvar):
            break
        if not line.is_on(f"S{k}"):
            continue
        if steps < 0:
            raise InputError(f"{line.place}: N{k} is a number of steps, and cannot be {steps}")
        blocks.append(_Block(f"block {k}", step_mvar, steps))
    return blocks


def _fine_blocks(blocks: list[_Block]) -> list[_Block]:
    """One block for all the reactors, and one for all the capacitors."""
    sizes = [block.step_mvar * block.steps for block in blocks]
    totals = {
        "reactors": sum(size for size in sizes if size < 0),
        "capacitors": sum(size for size in sizes if size > 0),
    }
    return [_Block(name, mvar / _FINE_STEPS, _FINE_STEPS) for name, mvar in totals.items() if mvar]
