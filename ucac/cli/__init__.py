"""The command line. Commands import what they need when they run, so that help is instant."""

from __future__ import annotations

import logging
import os
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

import click

from ucac.cli import terminal
from ucac.cli.batch import batch
from ucac.cli.check import check
from ucac.cli.files import cases, convert, report
from ucac.cli.solve import compare, solve
from ucac.errors import UcacError
from ucac.version import __version__

__all__ = ["main"]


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


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command, and exit with its status."""
    terminal.prepare()
    handler = terminal.Warnings(logging.WARNING)
    # A reader's warnings are also the case's notes, which the commands show.
    handler.addFilter(lambda record: not record.name.startswith("ucac.io"))
    logging.getLogger("ucac").addHandler(handler)
    try:
        status = _run(arguments)
    finally:
        logging.getLogger("ucac").removeHandler(handler)
    terminal.flush()
    if any(thread.name == "ucac-search" for thread in threading.enumerate()):
        # A solver ignored the stop. Shutting the interpreter down under it would hang or crash.
        os._exit(status)
    sys.exit(status)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        return ucac.main(arguments, prog_name="ucac", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return 2
    except (click.Abort, KeyboardInterrupt):
        terminal.tell("Interrupted.")
        return 1
    except (UcacError, OSError) as error:
        terminal.tell(f"Error: {error}")
    except MemoryError:
        terminal.tell("Error: out of memory.")
    except Exception as error:
        if os.environ.get("UCAC_DEBUG"):
            raise
        terminal.tell(f"Error: a fault in ucac itself ({type(error).__name__}: {error}).")
        terminal.tell("Run again with UCAC_DEBUG=1 to see where.")
    return 2
