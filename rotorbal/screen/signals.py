"""Readings, waveforms, spectra and sweeps, cut down to what a page can draw."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

import dsp
from rotorbal.acquisition.auto_stop import TARGET_UNCERTAINTY
from rotorbal.acquisition.live_status import Status
from rotorbal.acquisition.setup import Setup
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, RunSweep
from rotorbal.messages import Message
from rotorbal.results.answer import Answer
from rotorbal.results.history import as_found_amplitude
from rotorbal.screen.messages import for_page, warnings_for_page
from rotorbal.screen.responses import (
    BodeCurve,
    Curve,
    CurveRole,
    LevelView,
    Live,
    Pulses,
    Signal,
    SpectrumView,
    SweepView,
    Trace,
    Vector,
)
from rotorbal.text import units
from rotorbal.text.figures import angle_of, angle_text, clock_text, figure
from rotorbal.workflow.run_setup import sensors_at_once

# About one for each pixel of a chart.
MOST_POINTS = 900
# Enough to show looseness and the passing of a dozen blades.
HIGHEST_ORDER = 12.5
# What is left below this share of the vibration as found is mostly scatter, and its phase wanders.
PHASELESS_SHARE = 0.05


def unit_text(unit: str) -> str:
    """
    >>> unit_text("um rms"), unit_text("m/s2")
    ('µm rms', 'm/s²')
    """
    return re.sub(r"^um\b", "µm", unit).replace("/s2", "/s²")


def vector_view(sensor: str, value: complex | float, uncertainty: float | None) -> Vector:
    """Return a reading as numbers to draw and as text to show. A float has no phase."""
    phase_deg = angle_of(value) if isinstance(value, complex) else None
    return Vector(
        sensor=sensor,
        amplitude=abs(value),
        phase_deg=phase_deg,
        uncertainty=uncertainty,
        amplitude_text=figure(abs(value)),
        phase_text="" if phase_deg is None else angle_text(phase_deg),
        clock_text="" if phase_deg is None else clock_text(round(phase_deg)),
        uncertainty_text="" if uncertainty is None else f"±{figure(uncertainty, 2)}",
    )


def status_view(job: Job, sensors: Sequence[str], status: Status) -> Live:
    reading, roles = status.reading, _roles(job, status.reading)
    live = Live(
        state=status.state,
        seconds=status.seconds,
        problem=for_page(status.problem),
        inputs=[level.channel for level in status.levels],
        levels=[
            LevelView(
                peak=level.peak,
                share=level.share,
                too_loud=level.too_loud,
                text=f"{figure(level.peak, 2)} {job.shown_unit(level.unit)}",
                role=roles.get(level.channel, ""),
            )
            for level in status.levels
        ],
        in_turn=len(sensors_at_once(job, job.sensors)) < len(job.sensors),
    )
    if not reading:
        return live
    live.channels = [channel.channel for channel in reading.channels]
    size = max(as_found_amplitude(job, sensors), *(c.amplitude for c in reading.channels))
    live.rpm, live.turns = reading.rpm, reading.revolutions
    live.tacho = reading.tacho.channel if reading.tacho else None
    live.unit, live.goal = _unit(job, reading.channels[0]), TARGET_UNCERTAINTY * size
    live.vectors = [
        vector_view(name, _in_job_frame(job, channel), channel.uncertainty)
        for name, channel in zip(_names(sensors, live.channels), reading.channels, strict=True)
    ]
    live.warnings = warnings_for_page(reading.warnings)
    return live


def _roles(job: Job, reading: dsp.Reading | None) -> dict[str, str]:
    """Return what each input serves as, so far as that is known."""
    heard = job.setup.channels or [c.channel for c in (reading.channels if reading else ())]
    wired = list(zip(cycle(heard) if len(heard) == 1 else heard, job.sensors, strict=False))
    roles = {name: f"sensor {', '.join(s for on, s in wired if on == name)}" for name, _ in wired}
    tacho = reading.tacho.channel if reading and reading.tacho else job.setup.tacho
    return roles | ({tacho: "tacho"} if tacho else {})


def signal_view(
    job: Job, sensors: Sequence[str], reading: dsp.Reading | None, waveform: dsp.Waveform
) -> Signal:
    time_ms, names = 1000 * waveform.time_s, _names(sensors, waveform.channels)
    traces = [
        Trace(
            sensor=name,
            unit=job.shown_unit(waveform.units[column]),
            raw=_curve(time_ms, waveform.raw[:, column] - waveform.raw[:, column].mean()),
            filtered=_curve(time_ms, waveform.filtered[:, column]) if reading else None,
        )
        for column, name in enumerate(names if len(time_ms) else ())
    ]
    return Signal(
        rpm=reading.rpm if reading else None,
        marks_ms=(1000 * waveform.marks_s).tolist(),
        traces=traces,
        spectra=_spectra(job, sensors, reading) if reading else [],
        pulses=pulses_view(reading, waveform, job.setup),
    )


def pulses_view(
    reading: dsp.Reading | None, waveform: dsp.Waveform, setup: Setup, problem: str = ""
) -> Pulses:
    tacho, samples = reading.tacho if reading else None, waveform.tacho
    curve = None if samples is None or not len(samples) else _curve(1000 * waveform.time_s, samples)
    summary = "No marks are found."
    if reading and tacho:
        summary = (
            f"{reading.rpm:.0f} rpm from the {tacho.edge} edge on input {tacho.channel}, at a "
            f"level of {figure(tacho.level)}. Pulses: {tacho.pulses} found, "
            f"{tacho.missed} missed, {tacho.false} false."
        )
    elif not setup.has_tacho:
        summary = "This is read without a tacho."
    elif not curve:
        summary = for_page(Message("No tacho is found. To see an input, name it as {tacho}."))
    return Pulses(
        curve=curve,
        level=tacho.level if tacho else setup.tacho_level,
        marks_ms=(1000 * waveform.marks_s).tolist() if tacho else [],
        summary=summary,
        problem=for_page(problem),
        warnings=warnings_for_page(reading.warnings if reading else ()),
    )


def sweep_view(job: Job, sensors: Sequence[str], sweep: dsp.Sweep) -> SweepView:
    points = sweep.points[:: math.ceil(len(sweep.points) / MOST_POINTS)]
    first = points[0].channels
    curves = []
    for column, name in enumerate(_names(sensors, [channel.channel for channel in first])):
        values = [_in_job_frame(job, point.channels[column]) for point in points]
        radii = [point.channels[column].uncertainty for point in points]
        curves.append(_bode_curve(name, values, radii))
    return SweepView(
        rpm=[point.rpm for point in points],
        unit=_unit(job, first[0]),
        curves=curves,
        critical_rpm=list(sweep.critical_rpm),
        warnings=warnings_for_page(sweep.warnings),
    )


def run_sweep_view(job: Job, sweep: RunSweep) -> SweepView:
    curves = [_bode_curve(s, read, sweep.uncertainty[s]) for s, read in sweep.readings.items()]
    return SweepView(rpm=list(sweep.rpm), unit=unit_text(job.amplitude_unit), curves=curves)


def answer_sweep_views(answer: Answer, *, predicted: bool) -> list[SweepView]:
    """Return each sensor's curves as found, predicted and checked, if sweeps were solved."""
    if not (bode := answer.bode):
        return []
    tables: dict[CurveRole, Mapping[str, Sequence[complex]]] = {
        "as-found": bode.as_found,
        "predicted": bode.predicted if predicted else {},
        "checked": bode.checked,
    }
    unit, views = unit_text(answer.job.amplitude_unit), []
    for sensor, found in bode.as_found.items():
        radii = [PHASELESS_SHARE * abs(value) for value in found]
        curves = [
            _bode_curve(sensor, table[sensor], radii, role)
            for role, table in tables.items()
            if sensor in table
        ]
        views.append(SweepView(rpm=list(bode.rpm), unit=unit, curves=curves))
    return views


def _bode_curve(
    sensor: str,
    values: Sequence[complex | float],
    radii: Sequence[float],
    role: CurveRole | None = None,
) -> BodeCurve:
    """A vector within its radius of zero has no phase worth drawing."""
    phases = [
        angle_of(value) if isinstance(value, complex) and abs(value) > radius else None
        for value, radius in zip(values, radii, strict=True)
    ]
    return BodeCurve(sensor=sensor, role=role, amplitude=list(map(abs, values)), phase_deg=phases)


def _spectra(job: Job, sensors: Sequence[str], reading: dsp.Reading) -> list[SpectrumView]:
    names = _names(sensors, [channel.channel for channel in reading.channels])
    spectra = []
    for name, channel in zip(names, reading.channels, strict=True):
        hz, amplitude = channel.spectrum.frequency_hz, channel.spectrum.amplitude
        shown = hz <= HIGHEST_ORDER * reading.rpm / 60
        curve = _curve(hz[shown], amplitude[shown])
        spectra.append(SpectrumView(sensor=name, unit=_unit(job, channel), curve=curve))
    return spectra


def _curve(x: np.ndarray, y: np.ndarray) -> Curve:
    """Thin a curve to each stretch's lowest and highest point, so that no peak is lost."""
    if len(y) > MOST_POINTS:
        width = math.ceil(2 * len(y) / MOST_POINTS)
        stretches = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
        extremes = np.column_stack([stretches.argmin(axis=1), stretches.argmax(axis=1)])
        kept = np.unique(extremes + width * np.arange(len(stretches))[:, None])
        x, y = x[kept], y[kept]
    return Curve(x=_rounded(x), y=_rounded(y))


def _rounded(values: np.ndarray) -> list[float]:
    """Five digits of the largest value are finer than any screen, and a third of the text."""
    largest = float(np.abs(values).max(initial=0)) or 1.0
    return list(values.astype(float).round(4 - math.floor(math.log10(largest))).tolist())


def _names(sensors: Sequence[str], channels: Sequence[str]) -> Sequence[str]:
    """Inputs go by their sensors' names only where the two pair up."""
    return sensors if len(sensors) == len(channels) else channels


def _in_job_frame(job: Job, vector: dsp.ChannelVector) -> complex | float:
    return vector.amplitude if vector.phasor is None else convention(job).reading(vector.phasor)


def _unit(job: Job, vector: dsp.ChannelVector) -> str:
    unit = unit_text(job.shown_unit(units.spelling(vector.unit, units.VIBRATION)))
    return unit if vector.detector == "peak" else f"{unit} {vector.detector}"
