"""Lay a report out as one HTML file."""

import base64
from functools import partial
from importlib import resources

import jinja2
from markupsafe import Markup

from rotorbal.report import sketch
from rotorbal.report.content import COLOURS, LOGO_FRAME, PHOTO_FRAME, Report, shown
from rotorbal.text.direction import isolated


def render(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=partial(_finished, report.typed),
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    environment.filters["base64"] = lambda data: Markup(base64.b64encode(data).decode())
    environment.globals |= {"logo_frame": LOGO_FRAME, "photo_frame": PHOTO_FRAME}
    template = resources.files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(report=report, colours=COLOURS, pen=sketch)


def _finished(typed: tuple[str, ...], value: object) -> object:
    if isinstance(value, float):
        return f"{round(value, 2) + 0:g}"
    # What a macro returns is a subclass of str, and has been through here already.
    return isolated(shown(value), typed) if type(value) is str else value
