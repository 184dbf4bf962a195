"""``ucac cases``, ``ucac convert`` and ``ucac report``."""

from __future__ import annotations

from typing import Any

import click

from ucac.cli import flags, terminal


@click.command()
def cases() -> None:
    """List the bundled cases."""
    from ucac.formats.bundled import bundled_cases

    descriptions = bundled_cases()
    width = max(map(len, descriptions)) + 2
    for name, description in descriptions.items():
        terminal.say(f"{name:<{width}}{description}")


@click.command()
@click.argument("source")
@click.argument("target")
@flags.reading
def convert(source: str, target: str, **reading: Any) -> None:
    """Save any readable case in one of ucac's formats.

    TARGET is an .h5 file, an .xlsx workbook, or a folder for CSV tables.
    """
    from ucac.formats.cases import write_case
    from ucac.report.wording import plain, size

    flags.refuse_overwrite(target, source, *(reading[k] for k in ("network", "units", "profile")))
    case = flags.case_from(source, reading)
    for note in case.notes:
        terminal.tell(f"Note: {plain(note)}")
    write_case(case, target)
    terminal.say(f"Wrote {target}: {size(case)}.")


@click.command()
@click.argument("path", metavar="RESULT")
@click.option("--out", metavar="FILE", help="Write an .html page, or an .xlsx workbook.")
@flags.tables
def report(path: str, out: str | None, tables: str | None) -> None:
    """Make a web page, a workbook or CSV tables from a saved result.

    With neither --out nor --tables, print its summary.
    """
    from ucac.formats.results.files import read_result, write_result

    flags.refuse_overwrite(out, path)
    flags.check_folder(tables)
    result = read_result(path)
    if out is not None:
        from ucac.report.page import write_report

        write = write_result if out.lower().endswith(".xlsx") else write_report
        write(result, out)
        terminal.say(f"Wrote {out}")
    if tables is not None:
        result.to_csv(tables)
        terminal.say(f"Wrote the tables in {tables}")
    if out is None and tables is None:
        from ucac.report.summary import summary

        terminal.say(summary(result))
