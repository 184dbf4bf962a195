"""Flags that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ucac.errors import InputError, OutputError
from ucac.options import CHOICES, INCLUDED, READER_OPTIONS, Options

if TYPE_CHECKING:
    from ucac.case import Case

Command = Callable[..., Any]


def _together(*flags: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return decorate


def _choice(name: str, text: str) -> Callable[[Command], Command]:
    return click.option(f"--{name}", type=click.Choice(CHOICES[name]), default="auto", help=text)


reading = _together(
    click.option("--network", metavar="FILE", help="The network for a JSON case without one."),
    click.option("--units", metavar="FILE", help="Unit data for MATPOWER, PSS/E or pandapower."),
    click.option("--profile", metavar="FILE", help="A load curve for such a network."),
    click.option("--start", metavar="DATE", help="The first day to read of an RTS-GMLC folder."),
    click.option("--hours", type=float, metavar="N", help="How many hours to read."),
    click.option("--shed-price", type=float, metavar="PRICE", help="Allow shedding, in $/MWh."),
    click.option(
        "--n-1", "n_minus_1", is_flag=True, help="Survive the loss of any branch or unit."
    ),
    click.option(
        "--with",
        "include",
        type=click.Choice(list(INCLUDED)),
        multiple=True,
        help="Apply these from another tool's file.",
    ),
)
solving = _together(
    click.option(
        "--gap",
        type=float,
        default=Options.gap,
        show_default=True,
        metavar="FRACTION",
        help="Stop at this proven gap.",
    ),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Then keep the best so far."),
    _choice("solver", "The mixed-integer solver."),
    _choice("relaxation", "The convex relaxation of the network."),
    _choice("master", "The form of the master problem."),
    _choice("method", "'paper' is the method as published."),
    click.option("--workers", type=int, metavar="N", help="Cores to use.  [default: all]"),
    click.option("--seed", type=int, default=Options.seed, metavar="N", help="The solvers' seed."),
    click.option(
        "--own-solvers/--no-own-solvers",
        default=Options.own_solvers,
        help="With --no-own-solvers, only Ipopt and Clarabel solve NLPs and cone programs.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
)
quiet = click.option("--quiet", "-q", is_flag=True, help="Show no progress.")
tables = click.option("--tables", metavar="FOLDER", help="Export the result as CSV tables.")


def case_from(source: str, flags: dict[str, Any]) -> Case:
    """Read a case, taking the reader's flags out of `flags`."""
    from ucac.formats.cases import read_case

    return read_case(source, **{name: flags.pop(name) for name in READER_OPTIONS})


def check_options(flags: dict[str, Any]) -> None:
    """Refuse a bad option before anything slow happens."""
    Options(**{name: flags[name] for name in Options.__dataclass_fields__})


def refuse_overwrite(target: str | None, *inputs: str | None) -> None:
    """An output must not take the place of one of the command's own inputs."""
    for source in filter(None, inputs):
        if target and Path(target).exists() and Path(source).exists():  # noqa: SIM102
            if Path(target).samefile(source):
                raise InputError(f"{target}: writing here would overwrite the input {source}")


def check_folder(folder: str | None) -> None:
    """Refuse a folder that could not be made, or filled with a result's tables."""
    if folder is None:
        return
    import tempfile

    from ucac.report.tables import refuse_case_folder

    nearest = next(path for path in (Path(folder), *Path(folder).parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OutputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    refuse_case_folder(Path(folder))
