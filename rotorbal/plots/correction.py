"""A correction as a picture: each plane with its weights, and each sensor's vector diagram."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

from matplotlib import font_manager, ft2font, patches
from matplotlib.axes import Axes

from rotorbal.plots.figure import canvas, check_plot_path, save_figure
from rotorbal.report.bode import bode_panels
from rotorbal.report.content import COLOURS, Panel, Text, shown, typed_texts
from rotorbal.report.diagram import vector_panels
from rotorbal.report.face import view_words
from rotorbal.report.glyphs import code_of, covered
from rotorbal.report.sketch import BASELINE, DASH, Circle, Label, Sketch
from rotorbal.report.typesetting import as_seen, joined
from rotorbal.report.weights import plane_panel
from rotorbal.results.fitting import Fitting
from rotorbal.results.job_state import JobState
from rotorbal.text.direction import isolated

# Lengths are in points of the report's page; the picture shows them this much larger.
_ZOOM = 1.5
_WIDTH, _MARGIN = 540.0, 14.0
_LEADING = 1.4
# The mean width of a character, in font sizes, with some to spare.
_CHARACTER = 0.55
# From 3.11 on, matplotlib orders and joins right-to-left letters itself.
_SHAPES_TEXT = hasattr(ft2font, "__libraqm_version__")


def save_correction(
    state: JobState, fitting: Fitting, path: str | Path, *, overwrite: bool = False
) -> None:
    """Draw where the pieces of `fitting` go, and what they should do, as PNG or SVG.

    Runs that contradict each other are drawn without any.
    """
    path = Path(path)
    check_plot_path(path, overwrite=overwrite)
    answer, job = fitting.answer, fitting.answer.job
    typed, warnings = typed_texts(job), (*state.dangers, *answer.warnings)
    per_row = len(job.sensors) if len(job.sensors) <= 3 else 4
    size = min(220, _WIDTH / per_row)
    withheld = state.outcome == "contradictory"
    charts, legend = vector_panels(state, {} if withheld else fitting.residual, size)
    with canvas(1, 1) as figure:
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        y = _write(axes, typed, 0, 0, Text(job.name or "Correction", bold=True), _WIDTH, size=12)
        notes = [Text(state.simulated, tone="not-yet")] if state.simulated else []
        notes += (
            [Text(state.verdict_beside_warnings, tone="bad", bold=True)]
            if withheld
            else _notes(state, fitting)
        )
        notes += [Text(f"Warning: {warning.message}", tone="bad") for warning in warnings]
        for note in notes:
            y = _write(axes, typed, 0, y - 2, note, _WIDTH)
        if not withheld:
            y = _faces(
                axes, typed, y - 8, [plane_panel(state, plane, fitting) for plane in job.planes]
            )
        if charts:
            y = _draw(axes, _WIDTH / 2, _charts(axes, typed, y - 8, charts, per_row), legend)
        per_row = min(len(job.sensors), 2)
        charts, legend = bode_panels(state, _WIDTH / per_row)
        if charts:
            y = _draw(axes, _WIDTH / 2, _charts(axes, typed, y - 8, charts, per_row), legend)
        axes.set(xlim=(-_MARGIN, _WIDTH + _MARGIN), ylim=(y - _MARGIN, _MARGIN))
        figure.set_size_inches(_ZOOM * (_WIDTH + 2 * _MARGIN) / 72, _ZOOM * (2 * _MARGIN - y) / 72)
        save_figure(figure, path, overwrite=overwrite)


def _notes(state: JobState, fitting: Fitting) -> Iterator[Text]:
    if state.outcome == "in-doubt":
        yield Text(
            "In doubt: read the warning before any of this is fitted.", tone="bad", bold=True
        )
    yield Text(f"{fitting.preparation} {view_words(state.job)} {fitting.answer.caveat}".strip())
    yield Text(state.job.unit_legend, tone="muted")
    yield from (Text(remark, bold=True) for remark in fitting.remarks)


def _faces(axes: Axes, typed: Sequence[str], top: float, panels: Sequence[Panel]) -> float:
    """Like all that follow: draw downwards from `top`, and return the height reached."""
    for first in range(0, len(panels), 2):
        row, bottoms = panels[first : first + 2], []
        for column, panel in enumerate(row):
            left = _WIDTH * (column / 2 if len(panels) > 1 else 1 / 4)
            width = panel.sketch.width
            bottoms.append(_draw(axes, left + width / 2, top, panel.sketch))
            y = top - 24
            for line in (Text(panel.title, bold=True), *panel.lines):
                y = _write(
                    axes, typed, left + width + 2, y - 3 * line.bold, line, _WIDTH / 2 - width
                )
            bottoms.append(y)
        top = min(bottoms) - 4
    return top


def _charts(
    axes: Axes, typed: Sequence[str], top: float, panels: Sequence[Panel], per_row: int
) -> float:
    width = _WIDTH / per_row
    for first in range(0, len(panels), per_row):
        row, bottoms = panels[first : first + per_row], []
        for column, panel in enumerate(row):
            y = top
            for line in (Text(panel.title, bold=True), *panel.lines):
                y = _write(axes, typed, (column + 0.5) * width, y, line, width, align="center")
            bottoms.append(y)
        for column, panel in enumerate(row):
            top = _draw(axes, (column + 0.5) * width, min(bottoms), panel.sketch) - 4
    return top


def _write(
    axes: Axes,
    typed: Sequence[str],
    x: float,
    top: float,
    text: Text,
    width: float,
    *,
    size: float = 7.5,
    align: str = "left",
) -> float:
    characters = int(width / (size * _CHARACTER * (1.15 if text.bold else 1)))
    words, families = _lettered(shown(text.text))
    for line in textwrap.wrap(words, characters):
        top -= _LEADING * size
        weight = "bold" if text.bold else "normal"
        axes.text(
            x,
            top,
            isolated(line, typed) if _SHAPES_TEXT else as_seen(joined(isolated(line, typed))),
            size=_ZOOM * size,
            color=COLOURS[text.tone],
            weight=weight,
            ha=align,
            family=families,
        )
    return top


def _lettered(text: str) -> tuple[str, list[str]]:
    """Return the font families that print `text`; a character that none has is spelled out."""
    lacking, families = set(text) - {"\n"}, []
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: font.name != "DejaVu Sans")
    for font in (font for font in fonts if font.style == "normal" and font.weight == 400):
        if not lacking:
            break
        if "last resort" not in font.name.casefold() and (found := covered(font.fname, lacking)):
            lacking -= found
            families.append(font.name)
    words = "".join(f"[{code_of(char)}]" if char in lacking else char for char in text)
    return words, families or ["DejaVu Sans"]


def _draw(axes: Axes, x: float, top: float, sketch: Sketch) -> float:
    centre = complex(x, top - sketch.height / 2)
    for order, shape in enumerate(sketch.shapes):
        if isinstance(shape, Label):
            at = centre + shape.at - 1j * BASELINE * shape.size
            axes.text(
                at.real,
                at.imag,
                shape.text,
                size=_ZOOM * shape.size,
                color=shape.colour,
                weight="bold" if shape.bold else "normal",
                ha="left" if shape.anchor == "start" else "center",
                zorder=order,
            )
            continue
        patch: patches.Patch
        if isinstance(shape, Circle):
            at = centre + shape.centre
            patch = patches.Circle((at.real, at.imag), shape.radius)
        else:
            points = [((centre + p).real, (centre + p).imag) for p in shape.points]
            patch = patches.Polygon(points, closed=bool(shape.fill))
        patch.set(
            edgecolor=shape.colour,
            facecolor=shape.fill or "none",
            linewidth=_ZOOM * shape.width,
            linestyle=(0, [length / shape.width for length in DASH]) if shape.dashed else "-",
            joinstyle="round",
            zorder=order,
        )
        axes.add_artist(patch)
    return top - sketch.height
