"""``ucac batch``."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ucac.cli import flags, terminal
from ucac.errors import OutputError

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.argument("sources", metavar="CASE...", nargs=-1, required=True)
@click.option("--out", metavar="FOLDER", required=True, help="For the results and summary.csv.")
@click.option("--days", type=click.IntRange(1), metavar="N", help="Solve N days from --start.")
@flags.solving
@flags.reading
@flags.quiet
def batch(sources: tuple[str, ...], out: str, quiet: bool, **options: Any) -> int:
    """Solve many cases or days, with one summary table.

    Run it again to resume where it stopped. The exit status is 0 if every case has a schedule,
    and it is saved.
    """
    from ucac.result import NOT_SAVED
    from ucac.studies.batch import solve_batch

    with _narrated(quiet):
        table = solve_batch(sources, out, **options)
    for line in _lines(table):
        terminal.say(line)
    found = int(table["objective"].notna().sum())
    terminal.say(f"\n{found} of {len(table)} have a schedule. See {Path(out, 'summary.csv')}")
    if lost := sum(message.startswith(NOT_SAVED) for message in table["message"]):
        raise OutputError(f"{lost} of {len(table)} results could not be saved in {out}")
    return int(found < len(table))


@contextmanager
def _narrated(quiet: bool) -> Iterator[None]:
    logger, handler = logging.getLogger("ucac.batch"), terminal.Warnings()
    level = logger.level
    if not quiet:
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)


def _lines(table: pd.DataFrame) -> Iterator[str]:
    from ucac.report.wording import money, percent, plain

    names = [plain(name) for name in table["case"]]
    row = f"{{:<{max(4, *map(len, names))}}}  {{:<11}} {{:>17}} {{:>17}} {{:>9}}"
    yield row.format("case", "status", "cost", "bound", "gap")
    for name, run in zip(names, table.to_dict("records"), strict=True):
        figures = money(run["objective"]), money(run["lower_bound"]), percent(run["gap"])
        yield row.format(name, run["status"], *figures)
    for name, run in zip(names, table.to_dict("records"), strict=True):
        if run["message"]:
            yield f"\n{name}: {run['message']}"
