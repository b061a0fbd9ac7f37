"""The Bode plot of a job from coast-downs: each sensor's amplitude and phase against speed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rotorbal.job.model import Job
from rotorbal.report import sketch
from rotorbal.report.amplitudes import unit_and_detector
from rotorbal.report.axes import Axis, grid, round_step
from rotorbal.report.content import Note, Panel, Panels, Section, Text
from rotorbal.report.sketch import Circle, Label, Line, Shape, Sketch
from rotorbal.results.job_state import JobState
from rotorbal.text.figures import angle_of

_CHARTS_WIDTH, _WIDEST = 496.0, 380.0
_AMPLITUDE_HEIGHT, _PHASE_HEIGHT, _BETWEEN = 84.0, 48.0, 10.0
# Room for the figures on the axes.
_LEFT, _RIGHT, _TOP, _BOTTOM = 30.0, 12.0, 6.0, 22.0
_HEIGHT = _TOP + _AMPLITUDE_HEIGHT + _BETWEEN + _PHASE_HEIGHT + _BOTTOM
_MOST_STEPS, _MOST_SPEED_STEPS = 4, 8
# A smaller share of the plot's highest amplitude lies on its axis, and has no phase to show.
_INVISIBLE = 0.005


@dataclass(frozen=True)
class _Pen:
    meaning: str
    colour: str
    width: float
    dashed: bool = False
    dotted: bool = False

    def stroke(self, points: Sequence[complex]) -> Iterator[Shape]:
        if len(points) > 1:
            yield Line(tuple(points), self.colour, self.width, dashed=self.dashed)
        if self.dotted or len(points) == 1:
            yield from (Circle(point, 0.9, self.colour, 0.3, self.colour) for point in points)


_AS_FOUND = _Pen("as found", sketch.INK, 1.2)
_PREDICTED = _Pen("predicted, not measured", sketch.NOT_YET, 1.0, dashed=True)
_CHECKED = _Pen("check run", sketch.REAL, 0.8, dotted=True)


def bode_section(state: JobState) -> Section:
    per_row = min(len(state.job.sensors), 2)
    panels, legend = bode_panels(state, _CHARTS_WIDTH / per_row)
    note = Note(
        "The prediction is for the correction, fitted exactly. A phase is left out where the "
        "vibration is lost in noise."
    )
    return Section(
        "Vibration against speed", (Panels(panels, per_row), legend, note) if panels else ()
    )


def bode_panels(state: JobState, width: float) -> tuple[tuple[Panel, ...], Sketch]:
    """Return a chart, at most `width` points wide, for each sensor; and their legend."""
    answer = state.fitting.aim if state.fitting else state.answer
    job, bode = state.job, answer and answer.bode
    if not bode or len(bode.rpm) < 2:
        return (), _legend([])
    predicted = {} if state.outcome == "contradictory" or state.is_exhausted else bode.predicted
    drawn = {_AS_FOUND: bode.as_found, _PREDICTED: predicted, _CHECKED: bode.checked}
    scale = Text(f"1× in {unit_and_detector(job)} above, phase {job.phase} below", tone="muted")
    panels = []
    for sensor in bode.as_found:
        curves = {pen: by_sensor[sensor] for pen, by_sensor in drawn.items() if sensor in by_sensor}
        chart = _chart(bode.rpm, curves, _noise(job, sensor, bode.rpm), min(width, _WIDEST))
        panels.append(Panel(sensor, chart, (scale,)))
    return tuple(panels), _legend([pen for pen, by_sensor in drawn.items() if by_sensor])


def _noise(job: Job, sensor: str, rpm: Sequence[float]) -> list[float]:
    """Return the least uncertainty that any run had at each speed."""
    sweeps = (run.sweep for run in job.active_runs if run.sweep and sensor in run.sweep.readings)
    radii = [np.interp(rpm, sweep.rpm, sweep.uncertainty[sensor]) for sweep in sweeps]
    return list(np.min(radii or [np.zeros(len(rpm))], axis=0))


def _chart(
    rpm: Sequence[float],
    curves: Mapping[_Pen, Sequence[complex]],
    noise: Sequence[float],
    width: float,
) -> Sketch:
    largest = max(abs(z) for vectors in curves.values() for z in vectors) or 1.0
    step = round_step(largest, _MOST_STEPS)
    speed = Axis(rpm[0], rpm[-1], _LEFT - width / 2, width - _LEFT - _RIGHT)
    phase = Axis(0, 360, _BOTTOM - _HEIGHT / 2, _PHASE_HEIGHT)
    size = Axis(0, step * math.ceil(largest / step), phase.at(360) + _BETWEEN, _AMPLITUDE_HEIGHT)
    speeds = speed.ticks(round_step(rpm[-1] - rpm[0], _MOST_SPEED_STEPS))
    shapes = [*grid(speed, speeds, size, step, ""), *grid(speed, speeds, phase, 90, "°")]
    shapes += [Label(complex(speed.at(tick), phase.start - 7), f"{tick:g}") for tick in speeds]
    shapes.append(Label(complex(speed.start + speed.length / 2, phase.start - 16), "rpm"))
    for pen, vectors in curves.items():
        places = list(zip(map(speed.at, rpm), vectors, strict=True))
        shapes += pen.stroke([complex(x, size.at(abs(z))) for x, z in places])
        angles = [
            complex(x, angle_of(z)) if abs(z) > max(radius, _INVISIBLE * largest) else None
            for (x, z), radius in zip(places, noise, strict=True)
        ]
        for piece in _unbroken(angles):
            shapes += pen.stroke([complex(point.real, phase.at(point.imag)) for point in piece])
    return Sketch(width, _HEIGHT, tuple(shapes), "Amplitude and phase against speed")


def _unbroken(angles: Sequence[complex | None]) -> list[list[complex]]:
    """Part a line of x + i·degrees at each gap, and where it goes over the top or the bottom.

    >>> _unbroken([0 + 350j, 1 + 10j, None, 3 + 90j])
    [[350j], [(1+10j)], [(3+90j)]]
    """
    pieces: list[list[complex]] = []
    for before, point in pairwise([None, *angles]):
        if point is not None:
            if before is None or abs(point.imag - before.imag) > 180:
                pieces.append([])
            pieces[-1].append(point)
    return pieces


def _legend(pens: Sequence[_Pen]) -> Sketch:
    widths = [36 + 3.9 * len(pen.meaning) for pen in pens]
    shapes: list[Shape] = []
    left = -sum(widths) / 2
    for pen, width in zip(pens, widths, strict=True):
        shapes += pen.stroke([complex(left + along) for along in (2, 10, 18)])
        shapes.append(Label(left + 25 + 0j, pen.meaning, size=7, anchor="start"))
        left += width
    return Sketch(sum(widths), 12, tuple(shapes), "Legend of the Bode plot")
