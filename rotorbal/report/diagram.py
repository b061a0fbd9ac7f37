"""The vector diagram: one sensor's readings on a polar chart."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from balance import Estimate
from rotorbal.report import sketch
from rotorbal.report.amplitudes import unit_and_detector
from rotorbal.report.content import Panel, Text
from rotorbal.report.sketch import Circle, Dial, Label, Line, Shape, Sketch, arrowhead, dial_of
from rotorbal.results.history import Measured, measured
from rotorbal.results.job_state import JobState
from rotorbal.text.figures import angle_of

Mark = Literal["as found", "other", "check", "predicted"]

_COLOURS: dict[Mark, str] = {
    "as found": sketch.INK,
    "other": sketch.GREY,
    "check": sketch.REAL,
    "predicted": sketch.NOT_YET,
}
_MEANINGS: dict[Mark, str] = {
    "as found": "as found",
    "other": "other runs",
    "check": "check run",
    "predicted": "predicted, not measured",
}
# Room around the chart for its angles.
_MARGIN = 22.0
_MOST_RINGS = 5
# With more vectors than this, the other runs' lines and numbers would hide those that matter.
_MOST_DETAILED = 10
_LABEL_ROOM = 9.0


def vector_panels(
    state: JobState, predicted: Mapping[str, Estimate], size: float
) -> tuple[tuple[Panel, ...], Sketch]:
    """Return a chart, `size` points wide, for each sensor that read a phase; and their legend."""
    job, panels = state.job, []
    dial = dial_of(job.drawn_rotation, with_rotation=job.phase == "lead")
    used: set[Mark] = set()
    for sensor in job.sensors:
        if marks := _marks(state, sensor, predicted.get(sensor)):
            used |= {mark for mark, _ in marks}
            step, rings = _rings(max(abs(reading.value) for _, reading in marks))
            scale = Text(
                f"1×, phase {job.phase}; rings every {step:g} {unit_and_detector(job)}",
                tone="muted",
            )
            panels.append(Panel(sensor, _chart(marks, dial, size, step, rings), (scale,)))
    return tuple(panels), _legend([mark for mark in _MEANINGS if mark in used])


def _marks(state: JobState, sensor: str, predicted: Estimate | None) -> list[tuple[Mark, Measured]]:
    """Return the sensor's vectors, those that matter most first."""
    rpm = state.answer.rpm if state.answer else None
    readings = measured(state.job, state.job.active_runs, sensor, rpm)
    vectors = [reading for reading in readings if isinstance(reading.value, complex)]
    before, after = (one.run if one else 0 for one in (state.before(sensor), state.after(sensor)))
    marks: list[tuple[Mark, Measured]] = [("as found", r) for r in vectors if r.run == before]
    marks += [("check", reading) for reading in vectors if reading.run == after]
    if predicted and vectors:
        marks.append(("predicted", Measured(0, predicted.value, predicted.uncertainty)))
    return marks + [("other", reading) for reading in vectors if reading.run not in (before, after)]


def _rings(largest: float) -> tuple[float, int]:
    """Return a round step, and how many rings of it hold `largest`.

    >>> _rings(13.5), _rings(0.8)
    ((5.0, 3), (0.2, 4))
    """
    largest = largest or 1.0
    decade = 10.0 ** math.floor(math.log10(largest / _MOST_RINGS))
    step = next(k * decade for k in (1, 2, 2.5, 5, 10, 20) if k * decade * _MOST_RINGS >= largest)
    return step, min(_MOST_RINGS, math.ceil(largest / step))


def _chart(
    marks: Sequence[tuple[Mark, Measured]], dial: Dial, size: float, step: float, rings: int
) -> Sketch:
    rim = size / 2 - _MARGIN
    scale = rim / (step * rings)
    points = [
        (mark, reading, dial.at(scale * abs(reading.value), angle_of(reading.value)))
        for mark, reading in marks
    ]
    main = [point for point in points if point[0] != "other"]
    others = [place for mark, _, place in points if mark == "other"]
    detailed = len(points) <= _MOST_DETAILED
    shapes = list(_grid(dial, rim, rings))
    if detailed and points[0][0] == "as found":
        shapes += [Line((points[0][2], place), sketch.GREY, 0.35) for place in others]
    shapes += [Circle(p, 2 if detailed else 1.1, sketch.GREY, 0.6, sketch.WHITE) for p in others]
    for mark, reading, place in main:
        radius = scale * (reading.uncertainty or 0)
        if radius and abs(place) + radius < size / 2:
            shapes.append(Circle(place, radius, _COLOURS[mark], 0.4, dashed=mark == "predicted"))
        shapes += _symbol(mark, 0j, place)
    shapes += _numbers(points if detailed else main, dial, rim)
    meaning = "Polar chart of the readings, which the table of runs lists"
    return Sketch(size, size - _MARGIN / 2, tuple(shapes), meaning)


def _grid(dial: Dial, rim: float, rings: int) -> Iterator[Shape]:
    yield Circle(0j, rim, sketch.RULE, 0.8, sketch.WHITE)
    yield from (Circle(0j, rim * ring / rings, sketch.RULE, 0.4) for ring in range(1, rings))
    for angle_deg in range(0, 360, 30):
        yield Line((0j, dial.at(rim, angle_deg)), sketch.RULE, 0.3 if angle_deg % 90 else 0.6)
        if angle_deg % 90 == 0:
            yield Label(dial.at(rim + (12 if angle_deg % 180 else 7), angle_deg), f"{angle_deg}°")


def _symbol(mark: Mark, tail: complex, tip: complex) -> list[Shape]:
    colour, along = _COLOURS[mark], tip - tail
    if mark == "other":
        return [Circle(tip, 2, colour, 0.6, sketch.WHITE)]
    if mark == "predicted":
        diamond = tuple(tip + 3.2 * corner for corner in (1, 1j, -1, -1j))
        return [Line((tail, tip), colour, 1, dashed=True), Line(diamond, colour, 1, sketch.WHITE)]
    if mark == "check" or abs(along) < 7:
        return [Line((tail, tip), colour, 1.4), Circle(tip, 2.6, colour, 0.5, colour)]
    neck = tip - 4 * along / abs(along)
    return [Line((tail, neck), colour, 1.4), arrowhead(tip, along, colour, 7)]


def _numbers(
    points: Sequence[tuple[Mark, Measured, complex]], dial: Dial, rim: float
) -> Iterator[Label]:
    """Number each run beside its point, as far as there is room."""
    taken = [place for _, _, place in points]
    taken += [dial.at(rim + gap, deg) for deg in range(0, 360, 90) for gap in (7, 14)]
    taken += [p * part / 12 for mark, _, p in points if mark == "as found" for part in range(12)]
    for mark, reading, place in points:
        outwards = _LABEL_ROOM * (place / abs(place) if place else 1j)
        spots = [place + outwards * 1j ** (turn / 2) for turn in (0, 1, -1, 2, -2, 3, -3, 4)]
        others = [other for other in taken if other != place]
        room = [min([_LABEL_ROOM, *(abs(spot - other) for other in others)]) for spot in spots]
        if reading.run and (max(room) == _LABEL_ROOM or mark != "other"):
            taken.append(spots[room.index(max(room))])
            yield Label(taken[-1], str(reading.run), _COLOURS[mark], 7, bold=mark != "other")


def _legend(marks: Sequence[Mark]) -> Sketch:
    widths = [36 + 3.9 * len(_MEANINGS[mark]) for mark in marks]
    shapes: list[Shape] = []
    left = -sum(widths) / 2
    for mark, width in zip(marks, widths, strict=True):
        shapes += _symbol(mark, left + 2 + 0j, left + 18 + 0j)
        shapes.append(Label(left + 25 + 0j, _MEANINGS[mark], size=7, anchor="start"))
        left += width
    return Sketch(sum(widths), 12, tuple(shapes), "Legend of the vector diagram")
