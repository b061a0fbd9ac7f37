"""Lay a report out as one HTML file."""

from importlib import resources

import jinja2

from rotorbal.report import sketch
from rotorbal.report.content import COLOURS, Report, shown


def render(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_finished,
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    template = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report, colours=COLOURS, pen=sketch)


def _finished(value: object) -> object:
    if isinstance(value, float):
        return f"{round(value, 2) + 0:g}"
    # What a macro returns is a subclass of str, and has been through here already.
    return shown(value) if type(value) is str else value
