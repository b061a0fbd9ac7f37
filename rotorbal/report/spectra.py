"""Each sensor's spectrum before and after, from the runs' captures."""

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import dsp
from balance.errors import listed
from dsp.results import Floats
from dsp.signal.spectrum import SEVERITY_BAND_HZ
from rotorbal.acquisition import measuring
from rotorbal.acquisition.setup import DEFAULT_SETUP, Setup
from rotorbal.errors import RotorbalError, refusal
from rotorbal.job.model import Job, Run
from rotorbal.report import sketch
from rotorbal.report.amplitudes import reads_overall, unit_and_detector
from rotorbal.report.attachments import attached
from rotorbal.report.axes import Axis, grid, round_step
from rotorbal.report.content import Block, Note, Panel, Panels, Section, Text
from rotorbal.report.overall import level_of, overall_blocks, stages_of
from rotorbal.report.sketch import Label, Line, Shape, Sketch
from rotorbal.results.job_state import JobState
from rotorbal.text import units

_CHARTS_WIDTH, _STRIP, _BETWEEN = 496.0, 42.0, 8.0
# Room for the figures on the axes.
_LEFT, _RIGHT, _TOP, _BOTTOM = 32.0, 12.0, 10.0, 22.0
_MOST_STEPS, _MOST_FREQUENCY_STEPS = 3, 7
# Enough to show looseness and the passing of a dozen blades.
_LEAST_ORDERS = 12.5
# Beyond them the chart goes on, within a pen's band, to any line this high beside the highest.
_NOTABLE_LINE = 0.5
# A live reading and its replay differ by less than this, beside their uncertainty.
_SAME_READING = 0.05
_COLOURS = {"as found": sketch.INK, "after": sketch.REAL}


@dataclass(frozen=True, eq=False)
class _Lines:
    """A run's spectrum at one sensor, in the job's unit and by its detector."""

    run: int
    shaft_hz: float
    hz: Floats
    amplitude: Floats

    @property
    def top_hz(self) -> float:
        low_hz, high_hz = SEVERITY_BAND_HZ
        in_band = np.where((self.hz >= low_hz) & (self.hz <= high_hz), self.amplitude, 0)
        notable = self.hz[in_band > _NOTABLE_LINE * in_band.max()].max(initial=0)
        return min(float(self.hz[-1]), max(_LEAST_ORDERS * self.shaft_hz, 1.1 * float(notable)))


def overall_section(state: JobState, folder: Path | None) -> Section:
    """Give the overall levels and the spectra, and say of any that is lacking why it is."""
    job, stages = state.job, stages_of(state)
    found: dict[str, dict[str, _Lines]] = {}
    lacking: dict[str, dict[int, None]] = {}
    for stage, runs in stages.items():
        for sensor, run in runs.items():
            try:
                lines = _lines_of(job, run, sensor, folder)
                found.setdefault(sensor, {})[stage] = lines
            except RotorbalError as why:
                has_level = reads_overall(job) or level_of(job, run, sensor)
                what = "spectrum" if has_level else "overall level or spectrum"
                lacking.setdefault(f"No {what} of {{runs}}. {why}", {})[run.number] = None
    blocks: list[Block] = overall_blocks(state)
    if found:
        per_row = min(len(found), 2)
        scale = Text(f"spectrum, {unit_and_detector(job)}", tone="muted")
        panels = tuple(
            Panel(sensor, _chart(found[sensor], _CHARTS_WIDTH / per_row), (scale,))
            for sensor in job.sensors
            if sensor in found
        )
        note = "A line of a spectrum can read up to 15 % low; the 1× in the tables does not."
        blocks += [Panels(panels, per_row), Note(note)]
    for said, numbers in lacking.items():
        runs_text = f"run{'s' * (len(numbers) > 1)} {listed([*map(str, sorted(numbers))])}"
        blocks.append(Text(said.replace("{runs}", runs_text, 1)))
    return Section("Overall level and spectrum", tuple(blocks))


def _lines_of(job: Job, run: Run, sensor: str, folder: Path | None) -> _Lines:
    """Refuse with the reason, in words for the customer, where there is none."""
    if run.sweep:
        raise RotorbalError("In a sweep, neither holds still.")
    if not run.capture:
        raise RotorbalError("The readings were typed, so there are no samples.")
    try:
        path = attached(folder, run.capture)
    except RotorbalError as why:
        raise RotorbalError(f"The capture cannot be used. {why}") from None
    setup = (run.settings or DEFAULT_SETUP).without("source")
    if units.is_motion(job.vibration_unit):
        setup = replace(setup, unit=job.vibration_unit)
    try:
        status = path.stat()
        reading = _replayed(path, setup, (status.st_mtime_ns, status.st_size))
    except Exception as error:
        if refusal(error) is None:
            raise
        raise RotorbalError("The capture can no longer be read.") from None
    channel = dict(zip(run.readings, reading.channels, strict=False)).get(sensor)
    stored = abs(run.readings[sensor])
    if (
        not channel
        or abs(channel.amplitude - stored) > _SAME_READING * stored + channel.uncertainty
    ):
        raise RotorbalError("The capture no longer gives the reading that the job holds.")
    spectrum = channel.spectrum
    return _Lines(run.number, reading.rpm / 60, spectrum.frequency_hz, spectrum.amplitude)


# The screen makes the report again whenever a name is typed.
@functools.lru_cache(maxsize=32)
def _replayed(path: Path, setup: Setup, _version: tuple[int, int]) -> dsp.Reading:
    return measuring.measure(path, setup).reading


def _chart(stages: Mapping[str, _Lines], width: float) -> Sketch:
    """Draw one strip above the other, on one scale."""
    top_hz = max(lines.top_hz for lines in stages.values())
    largest = max(float(s.amplitude[s.hz <= top_hz].max()) for s in stages.values()) or 1.0
    step = round_step(largest, _MOST_STEPS)
    height = _TOP + len(stages) * (_STRIP + _BETWEEN) - _BETWEEN + _BOTTOM
    across = Axis(0, top_hz, _LEFT - width / 2, width - _LEFT - _RIGHT)
    ticks = across.ticks(round_step(top_hz, _MOST_FREQUENCY_STEPS))
    shapes: list[Shape] = []
    for index, (stage, lines) in enumerate(stages.items()):
        bottom = height / 2 - _TOP - _STRIP - index * (_STRIP + _BETWEEN)
        up = Axis(0, step * math.ceil(largest / step), bottom, _STRIP)
        colour, first = _COLOURS[stage], across.at(lines.shaft_hz)
        marker = (complex(first, bottom), complex(first, bottom + _STRIP))
        shapes += [*grid(across, ticks, up, step, ""), Line(marker, sketch.GREY, 0.3, dashed=True)]
        if not index:
            shapes.append(Label(marker[1] + 5j, "1×", sketch.INK))
        shapes.append(Line(tuple(_outline(lines, across, up)), colour, 0.6))
        corner = complex(across.at(top_hz) - 32, bottom + _STRIP - 6)
        shapes.append(Label(corner, f"{stage}, run {lines.run}", colour, bold=True))
    base = _BOTTOM - height / 2
    shapes += [Label(complex(across.at(tick), base - 7), f"{tick:g}") for tick in ticks]
    shapes.append(Label(complex(across.at(top_hz / 2), base - 16), "Hz"))
    return Sketch(width, height, tuple(shapes), f"Spectrum, {' and '.join(stages)}")


def _outline(lines: _Lines, across: Axis, up: Axis) -> Iterator[complex]:
    """Thin a spectrum to the highest line in each half point of paper, so that no peak is lost."""
    shown = np.flatnonzero(lines.hz <= across.high)
    for stretch in np.array_split(shown, min(len(shown), round(2 * across.length))):
        peak = stretch[lines.amplitude[stretch].argmax()]
        yield complex(across.at(float(lines.hz[peak])), up.at(float(lines.amplitude[peak])))
