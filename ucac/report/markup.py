"""HTML from the templates. Every value is escaped unless a template marks it as safe."""

from __future__ import annotations

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ucac.outcome import Outcome
from ucac.report import wording
from ucac.report.summary import on_off_table


def render(template: str, result: Outcome, **values: Any) -> str:
    """Fill a template. It sees `result`, the `wording` module and `values`."""
    environment = Environment(
        loader=PackageLoader("ucac.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["plain"] = lambda value: wording.plain(str(value))
    return environment.get_template(template).render(result=result, wording=wording, **values)


def notebook_summary(result: Outcome) -> str:
    """The headline figures, the notes and the on/off table, as a fragment of HTML."""
    schedule, names = result.schedule, result.case.generators.name
    on_off = [] if schedule is None else on_off_table(names, schedule.on)
    return render("notebook.html", result, on_off="\n".join(on_off))
