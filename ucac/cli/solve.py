"""``ucac solve`` and ``ucac compare``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from ucac.cli import flags, terminal
from ucac.ctrl_c import despite_ctrl_c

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
    from ucac.formats.results.saving import rescue

    _check_request(source, tables, options)
    case = flags.case_from(source, options)
    result = _solve(case, quiet, **options)
    status: list[int] = []
    try:
        despite_ctrl_c(lambda: status.append(_deliver(result, options["out"], tables)))
    except KeyboardInterrupt:
        if options["out"] is None:
            terminal.tell(rescue(getattr(result, "partial", None) or result))
        raise
    return status[0]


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
    from ucac.formats.results.files import check_result_path
    from ucac.formats.warm_start import read_warm_start

    if options["out"] is not None:
        check_result_path(options["out"], case)
    if options["commitment"] is not None:
        options["commitment"] = read_commitment(options["commitment"], case)
    if (earlier := options.pop("warm_start")) is not None:
        options["warm_start"] = read_warm_start(earlier, case)
    with progress(case, quiet) as callback:
        if window is None:
            from ucac.api import solve as solve_whole

            return solve_whole(case, callback=callback, **options)
        from ucac.studies.rolling import solve_rolling

        return solve_rolling(case, window=window, step=step, callback=callback, **options)


def _deliver(result: Result, out: str | None, tables: str | None) -> int:
    """Print the summary and export the tables. Whatever fails, the result is kept somewhere."""
    from ucac.formats.results.saving import rescue, unsaved
    from ucac.report.summary import summary

    partial = getattr(result, "partial", None)
    solved, problems = partial or result, []
    if unsaved(result):  # The rescue comes first, as printing can fail on the same full disk.
        problems.append(f"{out} could not be saved. {rescue(solved, out)}")

    def show() -> None:
        terminal.say(summary(result))
        if partial is not None:
            terminal.say(f"\nWhat was solved:\n\n{summary(partial)}")

    kept = out is not None
    for step in [show] + ([] if tables is None else [lambda: solved.to_csv(tables)]):
        try:
            step()
        except Exception as error:
            copy, kept = "" if kept else f" {rescue(solved)}", True
            problems.append(f"{terminal.explained(error).removesuffix('.')}.{copy}")
    for problem in problems:
        terminal.tell(f"Error: {problem}")
    return 2 if problems else int(result.schedule is None)
