"""The commands. They import what they need when they run, so that help is instant."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence

import click

from ucac.cli import terminal
from ucac.cli.batch import batch
from ucac.cli.check import check
from ucac.cli.files import cases, convert, report
from ucac.cli.solve import compare, solve
from ucac.errors import OutputError, UcacError
from ucac.version import __version__


@click.group(
    commands=[solve, check, convert, cases, report, compare, batch],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 a schedule was found, 1 none was or a check failed, 2 bad input.",
)
@click.version_option(__version__, prog_name="ucac", message="%(prog)s %(version)s")
def ucac() -> None:
    """Unit commitment under full AC power flow, with a proven optimality gap.

    Try: ucac solve six_bus
    """


def run(arguments: Sequence[str] | None, pressed: Callable[[], bool]) -> int:
    """One command's exit status. `pressed` tells whether Ctrl-C has been."""
    terminal.prepare()
    handler = terminal.Warnings(logging.WARNING)
    # A reader's warnings are also the case's notes, which the commands show.
    handler.addFilter(lambda record: not record.name.startswith("ucac.io"))
    logging.getLogger("ucac").addHandler(handler)
    try:
        return ucac.main(arguments, prog_name="ucac", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return 2
    except Exception as error:
        # A library that is interrupted may raise anything, such as ImportError or "damaged file".
        if isinstance(error, click.Abort) or (pressed() and not isinstance(error, OutputError)):
            raise KeyboardInterrupt from None
        if os.environ.get("UCAC_DEBUG") and not isinstance(error, UcacError | OSError):
            raise
        terminal.tell(f"Error: {terminal.explained(error)}")
        return 2
    finally:
        logging.getLogger("ucac").removeHandler(handler)
        terminal.flush()
