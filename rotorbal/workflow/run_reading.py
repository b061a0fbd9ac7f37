"""Put a measurement into a run, in the job's unit and conventions."""

from collections.abc import Sequence
from dataclasses import replace

import dsp
from balance import Estimate
from dsp.meter.bands import in_bands
from rotorbal.acquisition.analyser import Measurement
from rotorbal.errors import RotorbalError
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Run, RunSweep
from rotorbal.job.signature import Background, Signature
from rotorbal.messages import Message, sentences
from rotorbal.notices import Notice, gathered
from rotorbal.text import units
from rotorbal.workflow.run_checks import run_warnings
from rotorbal.workflow.run_setup import check_comparable, check_wiring

# Higher harmonics seldom stand clear of the noise, and turn with the least change of speed.
_KEPT_ORDERS = range(2, 6)


def with_measurement(
    job: Job, run: Run, measurement: Measurement, opened: Signature
) -> tuple[Run, str]:
    """Return `run` with the measured values for its sensors, and the job's vibration unit.

    `opened` says how the source was opened, and is completed here.
    """
    reading, setup, sensors = measurement.reading, measurement.setup, tuple(run.readings)
    check_wiring(setup, [channel.channel for channel in reading.channels], sensors)
    check_comparable(job, setup)
    unit = job.vibration_unit if job.unit_is_fixed else reading.channels[0].unit
    # Among marks that look alike, the phase counts from another one in each run.
    with_phase = all(warning.code != "phase-ambiguous" for warning in measurement.warnings)
    readings: dict[str, complex | float] = {}
    uncertainty, backgrounds, velocity_rms, slopes = {}, {}, {}, {}
    for sensor, channel in zip(sensors, reading.channels, strict=True):
        factor = _factor(channel.unit, unit)
        if with_phase and channel.phasor is not None:
            readings[sensor] = convention(job).reading(factor * channel.phasor)
            if channel.slope is not None:
                slope = convention(job).reading(factor * channel.slope)
                slopes[sensor] = Estimate(slope, factor * channel.slope_uncertainty)
        else:
            readings[sensor] = factor * channel.amplitude
        uncertainty[sensor] = factor * channel.uncertainty
        backgrounds[sensor] = _background(channel, factor, with_phase=with_phase)
        if channel.velocity_rms is not None:
            velocity_rms[sensor] = channel.velocity_rms
    tacho = reading.tacho
    # Without a tacho, a 1× that is lost in noise shows no speed: the reading only repeats the hint.
    is_bound = not tacho and all(c.amplitude <= c.uncertainty for c in reading.channels)
    run = replace(
        run,
        readings=readings,
        uncertainty=uncertainty,
        velocity_rms=velocity_rms,
        slopes=slopes,
        sweep=None,
        rpm=None if is_bound else reading.rpm,
        settings=setup.without("unit"),
        warnings=measurement.warnings,
        signature=replace(
            opened,
            tacho_input=tacho.index + 1 if tacho else None,
            mark=tacho.mark if tacho else None,
            sensors=backgrounds,
        ),
    )
    if measurement.sweep:
        run = _with_sweep(job, run, in_bands(measurement.sweep) if with_phase else (), unit)
    run = replace(run, warnings=run_warnings(job, run))
    return run, units.spelling(unit, units.VIBRATION)


def _with_sweep(job: Job, run: Run, bands: Sequence[dsp.SweepPoint], unit: str) -> Run:
    """A mean over many speeds says nothing, so the run's one reading is its fastest band's."""
    if not bands:
        message = (
            "No range of speeds could be followed with a phase, so this run counts as one at a "
            "steady speed. Record a longer coast-down, with one mark on the shaft."
        )
        return replace(run, warnings=gathered(run.warnings, [Notice("no-sweep", message)]))
    sweep = run_sweep(job, bands, tuple(run.readings), unit)
    return replace(run, sweep=sweep, slopes={}, velocity_rms={}).near(sweep.rpm[-1])


def run_sweep(
    job: Job, bands: Sequence[dsp.SweepPoint], names: Sequence[str], unit: str | None = None
) -> RunSweep:
    """Return `bands` with their channels under `names`, in `unit` or else each in its own."""
    readings, uncertainty = {}, {}
    by_channel = zip(*(band.channels for band in bands), strict=True)
    for sensor, vectors in zip(names, by_channel, strict=True):
        factor, frame = _factor(vectors[0].unit, unit) if unit else 1, convention(job)
        readings[sensor] = tuple(frame.reading(factor * (one.phasor or 0j)) for one in vectors)
        uncertainty[sensor] = tuple(factor * one.uncertainty for one in vectors)
    return RunSweep(
        direction="up" if bands[0].direction == "up" else "down",
        rpm=tuple(band.rpm for band in bands),
        readings=readings,
        uncertainty=uncertainty,
    )


def _background(channel: dsp.ChannelReading, factor: float, *, with_phase: bool) -> Background:
    harmonics = {
        h.order: factor * (h.phasor if with_phase and h.phasor is not None else h.amplitude)
        for h in channel.harmonics
        if h.order in _KEPT_ORDERS
    }
    noise_floor = channel.noise_floor and factor * channel.noise_floor
    return Background(factor * channel.overall, noise_floor, harmonics)


def _factor(unit: str, job_unit: str) -> float:
    try:
        return units.factor(unit, job_unit, units.READING)
    except RotorbalError:
        if units.VOLTAGE.find(job_unit) and not units.is_motion(unit):
            cure = Message("Give the volts that 1 {own} stands for with {full_scale_v}.", own=unit)
        else:
            option = "--full-scale VOLTS" if units.VOLTAGE.find(unit) else "--sensitivity ..."
            option = "--unit ..." if units.is_motion(job_unit) else option
            cure = Message(
                "Use the calibration of the other runs, or change them all with "
                "`rotorbal runs JOB --remeasure all {option}`.",
                option=option,
            )
        mismatch = f"This run reads in {unit}, but the job is in {job_unit}."
        raise RotorbalError(sentences(mismatch, cure)) from None
