"""``ucac solve`` and ``ucac compare``."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ucac.cli import flags, terminal
from ucac.errors import OutputError

if TYPE_CHECKING:
    from ucac.case import Case
    from ucac.result import Result


@click.command()
@click.argument("source", metavar="CASE")
@click.option("--out", metavar="FILE", help="Save the result, as .h5, .json or .xlsx.")
@flags.tables
@flags.solving
@click.option("--commitment", metavar="FILE", help="Fix on/off from a result or a table.")
@click.option("--warm-start", metavar="RESULT", help="Start from this result's schedule.")
@click.option("--window", type=click.IntRange(1), metavar="N", help="Solve N periods at a time.")
@click.option("--step", type=click.IntRange(1), metavar="M", help="Keep M periods of each window.")
@flags.reading
@flags.quiet
def solve(source: str, tables: str | None, quiet: bool, **options: Any) -> int:
    """Find the cheapest AC-feasible schedule, and prove its gap.

    CASE is a bundled name, a folder of tables, or a file in a supported format. Ctrl-C keeps
    the best schedule so far.
    """
    _check_request(source, tables, options)
    case = flags.case_from(source, options)
    result = _solve(case, quiet, **options)
    return _deliver(result, options["out"], tables)


@click.command()
@click.argument("source", metavar="CASE")
@flags.solving
@flags.reading
@flags.quiet
def compare(source: str, quiet: bool, **options: Any) -> int:
    """Try the usual DC unit commitment on the AC network.

    Says whether the DC commitment can be dispatched at all, and how much dearer it is than the
    certified schedule.
    """
    from ucac.cli.progress import progress

    flags.check_options(options)
    case = flags.case_from(source, options)
    with progress(case, quiet) as callback:
        from ucac.studies.comparison import compare as compare_with_dc

        comparison = compare_with_dc(case, callback=callback, **options)
    terminal.say(str(comparison))
    return int(comparison.certified.schedule is None)


def _check_request(source: str, tables: str | None, options: dict[str, Any]) -> None:
    from ucac.formats.results.files import check_result_path

    if options["step"] and not options["window"]:
        raise click.UsageError("--step needs --window.")
    if options["warm_start"] and options["window"]:
        raise click.UsageError("--warm-start cannot be used with --window.")
    flags.check_options(options)
    if options["out"] is not None:
        check_result_path(options["out"])
    for target in (options["out"], tables):
        flags.refuse_overwrite(target, source, options["network"])
    if str(options["out"]).lower().endswith(".xlsx"):  # Other results may replace their own start.
        flags.refuse_overwrite(options["out"], options["commitment"])
    flags.check_folder(tables)


def _solve(case: Case, quiet: bool, window: int | None, step: int | None, **options: Any) -> Result:
    from ucac.cli.progress import progress
    from ucac.formats.commitment import read_commitment
    from ucac.formats.results.files import read_result

    if options["commitment"] is not None:
        options["commitment"] = read_commitment(options["commitment"], case)
    if (earlier := options.pop("warm_start")) is not None:
        options["warm_start"] = read_result(earlier, case)
    with progress(case, quiet) as callback:
        if window is None:
            from ucac.api import solve as solve_whole

            return solve_whole(case, callback=callback, **options)
        from ucac.studies.rolling import solve_rolling

        return solve_rolling(case, window=window, step=step, callback=callback, **options)


def _deliver(result: Result, out: str | None, tables: str | None) -> int:
    """Print the summary and export the tables. Whatever fails, the result is kept somewhere."""
    from ucac.report.summary import summary

    partial = getattr(result, "partial", None)
    unsaved = out is not None and any(note.startswith("Not saved:") for note in result.notes)
    # The rescue comes first, as printing can fail on the same full disk.
    problems = [f"{out} could not be saved. {_rescue(partial or result, out)}"] if unsaved else []
    try:
        terminal.say(summary(result))
        if partial is not None:
            terminal.say(f"\nWhat was solved:\n\n{summary(partial)}")
        if tables is not None:
            (partial or result).to_csv(tables)
    except OutputError as error:
        copy = f" {_rescue(partial or result, out)}" if out is None else ""
        problems.append(f"{str(error).removesuffix('.')}.{copy}")
    for problem in problems:
        terminal.tell(f"Error: {problem}")
    return 2 if problems else int(result.schedule is None)


def _rescue(result: Result, out: str | None) -> str:
    """Try to save a copy in the temporary folder, and say how that went."""
    from ucac.formats.results.files import write_result

    copy = None
    try:
        handle, copy = tempfile.mkstemp(Path(out or "result.h5").suffix, "ucac-result-")
        os.close(handle)
        write_result(result, copy)
    except OSError as error:
        if copy is not None:
            Path(copy).unlink(missing_ok=True)
        return f"A rescue copy of the result failed too: {error}"
    return f"A rescue copy of the result is in {copy}"
