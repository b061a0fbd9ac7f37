"""The report's sections on vibration: before and after, and the vector diagram."""

from collections.abc import Mapping

from balance import Estimate
from rotorbal.job.model import Job
from rotorbal.report import sketch
from rotorbal.report.amplitudes import quantity, scale_of
from rotorbal.report.content import (
    Block,
    Column,
    Note,
    Panels,
    Section,
    Table,
    Text,
    Tone,
    name_column,
)
from rotorbal.report.diagram import vector_panels
from rotorbal.report.sketch import Sketch, box
from rotorbal.results.ending import change_words
from rotorbal.results.history import Measured
from rotorbal.results.job_state import JobState
from rotorbal.text.figures import angle_of, angle_text, clock_text, figure

_BAR_WIDTH = 84.0
_CHART, _CHARTS_WIDTH = 200.0, 496.0
# A prediction below this share of its own uncertainty is zero but for rounding errors.
_AS_GOOD_AS_ZERO = 0.01


def reading_text(
    value: complex | float,
    uncertainty: float | None,
    *more: str,
    tone: Tone = "plain",
    clock: bool = False,
) -> Text:
    radius = [f"±{figure(uncertainty, 2)}"] if uncertainty else []
    # A reading within its own uncertainty of zero has no phase to speak of.
    resolved = abs(value) > (uncertainty or 0)
    text = figure(abs(value), 3 if resolved else 2)
    if resolved and isinstance(value, complex):
        text += f" at {angle_text(angle_of(value))}"
        more = (clock_text(round(angle_of(value))), *more) if clock else more
    return Text(text, ", ".join([*radius, *more]), tone)


def before_and_after(state: JobState, predicted: Mapping[str, Estimate]) -> Section:
    """Set the check run beside the rotor as found; without one, the prediction, named as such."""
    job, checked = state.job, bool(state.check_runs)
    unit = scale_of(job)
    columns = [name_column("Sensor", job.sensors), Column(Text("As found", unit), 20, figures=True)]
    if checked:
        columns.append(Column(Text("After, measured", unit), 22, figures=True))
        columns.append(Column(Text("Change"), 20, figures=True))
    elif predicted:
        heading = Text("Predicted, not measured", f"{unit}, with the correction on", "not-yet")
        columns.append(Column(heading, 42, figures=True))
    columns.append(Column(Text(""), 25 if checked or predicted else 67, figures=True))

    amplitudes = {}
    for sensor in job.sensors:
        before, after = state.before(sensor), state.after(sensor) or predicted.get(sensor)
        amplitudes[sensor] = [abs(one.value) if one else None for one in (before, after)]
    largest = max((size for pair in amplitudes.values() for size in pair if size), default=1.0)
    rows = []
    for sensor in job.sensors:
        before, after = state.before(sensor), state.after(sensor)
        row: list[Text | Sketch] = [Text(sensor, bold=True), _measured_text(job, before)]
        if checked:
            gone = state.reduction_at(sensor)
            change = "" if gone is None else change_words(gone)
            row += [_measured_text(job, after), Text(change, bold=True)]
        elif predicted:
            row.append(_predicted_text(state, sensor, predicted[sensor]))
        bars = _bars(amplitudes[sensor], largest, measured=checked)
        rows.append((*row, bars if checked or predicted else Text("")))
    blocks: list[Block] = [Table(tuple(columns), tuple(rows)), *_zones(state)]
    if job.runout:
        blocks.append(Note("Runout is subtracted here and in the vector diagram."))
    title = f"{quantity(job).capitalize()} vibration{' before and after' * checked}"
    if state.answer and state.answer.bode and state.answer.rpm:
        title += f", at {state.answer.rpm:.0f} rpm"
    return Section(title, tuple(blocks))


def vector_diagram(state: JobState, predicted: Mapping[str, Estimate]) -> Section:
    job = state.job
    count = len(job.sensors)
    per_row = count if count <= 3 else 3 if count in (5, 6, 9) else 4
    panels, legend = vector_panels(state, predicted, min(_CHART, _CHARTS_WIDTH / per_row))
    if not panels:
        return Section("Vector diagram", ())
    blocks: list[Block] = [Panels(panels, per_row), legend]
    if not all(isinstance(v, complex) for run in job.active_runs for v in run.readings.values()):
        blocks.append(Note("A reading without phase has no vector, and is not drawn."))
    return Section("Vector diagram", tuple(blocks))


def _measured_text(job: Job, reading: Measured | None) -> Text:
    if not reading:
        return Text("not read", tone="muted")
    return reading_text(reading.value, reading.uncertainty, f"run {reading.run}", clock=job.clock)


def _predicted_text(state: JobState, sensor: str, left: Estimate) -> Text:
    value: complex | float = complex(left.value)
    if abs(value) <= _AS_GOOD_AS_ZERO * left.uncertainty:
        value = 0.0
    elif state.answer and sensor in state.answer.solution.without_phase:
        value = abs(value)
    text = reading_text(value, left.uncertainty, "predicted", tone="not-yet", clock=state.job.clock)
    return Text(f"about {text.text}", text.detail, text.tone)


def _bars(amplitudes: list[float | None], largest: float, *, measured: bool) -> Sketch:
    left = -_BAR_WIDTH / 2
    styles = ((1, sketch.GREY, True), (-6, sketch.REAL if measured else sketch.NOT_YET, measured))
    shapes = tuple(
        box(left, left + _BAR_WIDTH * size / largest, bottom, bottom + 5, colour, solid=solid)
        for size, (bottom, colour, solid) in zip(amplitudes, styles, strict=True)
        if size is not None
    )
    return Sketch(_BAR_WIDTH + 2, 16, shapes, "The two amplitudes as bars")


def _zones(state: JobState) -> list[Block]:
    zones = state.answer.zones if state.answer else {}
    if not zones:
        return []
    when = "at the check run" if state.check_runs else "as found"
    each = (f"Sensor {sensor}: {zone.summary}." for sensor, zone in zones.items())
    return [Text("\n".join([f"Severity by ISO 20816-3, {when}:", *each]))]
