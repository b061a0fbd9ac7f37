"""What a job remembers of its measurements, and how a new one is held to that."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dsp
from rotorbal.acquisition.analyser import Measurement
from rotorbal.acquisition.setup import OPENING, SCALES, Setup
from rotorbal.acquisition.sources import split_source
from rotorbal.errors import RotorbalError
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Run
from rotorbal.notices import Notice
from rotorbal.text import units
from rotorbal.text.names import folded

# Runs that differ in one of these cannot be compared. Each has its option and its default.
_FIXED = {
    "tacho_edge": ("--tacho-edge", None),
    "marks": ("--marks", 1),
    "detector": ("--detector", "peak"),
}
# A 1× that is lost in the noise is good news once the noise is this small beside the as-found 1×.
_SMALL_SHARE = 0.1
# No running machine is this quiet beside its as-found 1×, or loses this much of its noise.
_DEAD_OVERALL_SHARE, _DEAD_NOISE_SHARE = 0.02, 0.2
_ONLY_SMALL = ("weak-signal", "not-unbalance")


class TooFewChannels(RotorbalError):
    """The sensors must be read in turn."""


def run_setup(
    job: Job, said: Setup, sensors: Sequence[str], source: str, *, channel_names: Sequence[str] = ()
) -> Setup:
    """Return the settings for a run of `sensors`: what was said, over what the job remembers."""
    remembered = job.setup
    if split_source(remembered.source or "")[0] != split_source(source)[0]:
        remembered = remembered.without(*OPENING)
    if said.tacho_edge == "auto":
        said = said.without("tacho_edge")
    setup = said.over(remembered).without("source", "order")
    if not setup.channels and set(map(folded, sensors)) <= set(map(folded, channel_names)):
        # Sensors called 1 and 2 say nothing about a sound card's inputs 1 and 2.
        named = not any(sensor.isdecimal() for sensor in sensors)
        setup = replace(setup, channels=tuple(sensors) if named else None)
    for name in ("channels", *SCALES):
        listed = getattr(setup, name) or ()
        if len(listed) == len(job.sensors) and not (
            getattr(said, name) and len(sensors) == len(listed)
        ):
            chosen: dict[str, Any] = {name: [listed[job.sensors.index(s)] for s in sensors]}
            setup = replace(setup, **chosen)
    if _unit_is_fixed(job) and not said.unit:
        is_physical = any(kind.find(job.vibration_unit) for kind in units.VIBRATION)
        setup = replace(setup, unit=job.vibration_unit if is_physical else None)
    _check_comparable(job, setup)
    return setup


def to_remember(job: Job, said: Setup, used: Setup, sensors: Sequence[str]) -> dict[str, Any]:
    """Return the changes to the job's [setup] that let the next run do without options."""
    setup = said.without("seconds", "unit", "order", "tacho_edge")
    if said.source:
        # The wiring stays from run to run, whereas each file is looked at afresh.
        setup = replace(setup, tacho=used.tacho)
        if not job.setup.channels and tuple(sensors) == job.sensors:
            setup = replace(setup, channels=used.channels)
    if tuple(sensors) != job.sensors:
        # A list for all the job's sensors is kept in the job's order, whatever this run's was.
        partial = [
            name
            for name in ("channels", *SCALES)
            if len(getattr(job.setup, name) or ()) == len(job.sensors)
            or (len(sensors) == len(job.sensors) == len(getattr(setup, name) or ()))
        ]
        setup = setup.without(*partial)
    changes: dict[str, Any] = replace(setup, tacho_edge=used.tacho_edge).to_mapping()
    if changes.keys() & set(SCALES):
        changes = dict.fromkeys(SCALES) | changes
    if said.source and split_source(job.setup.source or "")[0] != split_source(said.source)[0]:
        changes = dict.fromkeys(OPENING) | changes
    elif job.setup.source and not said.source:
        # A file's rate or columns must not be taken for the live source's.
        changes = {key: value for key, value in changes.items() if key in _FIXED}
    return changes


def sensors_at_once(job: Job, wanted: Sequence[str]) -> Sequence[str]:
    """Return those of `wanted` that the wiring can read in one run. A stereo card reads one."""
    channels = job.setup.channels or ()
    if len(channels) == len(job.sensors):
        first_on = {channels[job.sensors.index(sensor)]: sensor for sensor in reversed(wanted)}
        return [sensor for sensor in wanted if sensor in first_on.values()]
    beside_tacho = (job.setup.inputs or 0) - (job.setup.tacho != "none")
    read_before = [len(run.readings) for run in job.active_runs if run.capture]
    room = len(channels) or max(beside_tacho, 0) or max(read_before, default=len(wanted))
    return wanted[:room]


def check_wiring(setup: Setup, channel_names: Sequence[str], sensors: Sequence[str]) -> None:
    """Refuse a run whose channels cannot be its sensors, before anyone waits for a reading."""
    tachos = folded(setup.tacho or "") != "none"
    count = len(setup.channels or ()) or len(channel_names) - tachos
    if count and count != len(sensors):
        raise (TooFewChannels if count < len(sensors) else RotorbalError)(
            f"The source has {count} vibration channel(s) for {len(sensors)} sensor(s) "
            f"({', '.join(sensors)}). Say which sensors this run reads with --sensors, or which "
            f"of the channels {', '.join(channel_names)} they are on with --channels."
        )


def as_found_amplitude(job: Job, sensors: Sequence[str]) -> float:
    """Return the largest amplitude that these sensors read without weights, or zero."""
    unweighted = (run.readings for run in job.active_runs if not run.weights)
    return max((abs(read[s]) for read in unweighted for s in sensors if s in read), default=0.0)


def fitted_to_job(job: Job, run: Run, measurement: Measurement) -> tuple[Run, str]:
    """Return `run` with the measured values for its sensors, and the job's vibration unit."""
    reading, setup, sensors = measurement.reading, measurement.setup, tuple(run.readings)
    check_wiring(setup, [channel.channel for channel in reading.channels], sensors)
    _check_comparable(job, setup)
    unit = job.vibration_unit if _unit_is_fixed(job) else reading.channels[0].unit
    # With several marks, the phase counts from whichever came first, another one in each run.
    with_phase = (setup.marks or 1) == 1
    readings: dict[str, complex | float] = {}
    uncertainty, velocity_rms, dead = {}, {}, []
    for sensor, channel in zip(sensors, reading.channels, strict=True):
        factor = _factor(channel.unit, unit)
        if with_phase and channel.phasor is not None:
            readings[sensor] = convention(job).reading(factor * channel.phasor)
        else:
            readings[sensor] = factor * channel.amplitude
        uncertainty[sensor] = factor * channel.uncertainty
        dead += _gone_quiet(job, sensor, channel, factor)
        if channel.velocity_rms is not None:
            velocity_rms[sensor] = channel.velocity_rms
    warnings = [*measurement.warnings, *_changed_calibration(job, setup, sensors)]
    if run.weights and max(uncertainty.values()) < _SMALL_SHARE * as_found_amplitude(job, sensors):
        warnings = [warning for warning in warnings if warning.code not in _ONLY_SMALL] + dead
    return replace(
        run,
        readings=readings,
        uncertainty=uncertainty,
        velocity_rms=velocity_rms,
        rpm=reading.rpm,
        settings=setup.without("unit"),
        warnings=tuple(warnings),
    ), units.spelling(unit, units.VIBRATION)


def _gone_quiet(job: Job, sensor: str, channel: dsp.ChannelReading, factor: float) -> list[Notice]:
    """Tell an unplugged sensor from a balanced rotor: balancing takes away the 1× alone."""
    earlier = [run.uncertainty[sensor] for run in job.active_runs if sensor in run.uncertainty]
    if (
        channel.amplitude <= 2 * channel.uncertainty
        and factor * channel.overall < _DEAD_OVERALL_SHARE * as_found_amplitude(job, [sensor])
        and factor * channel.uncertainty < _DEAD_NOISE_SHARE * min(earlier, default=math.inf)
    ):
        message = (
            f"Sensor {sensor} shows next to nothing, not even the noise of the earlier runs. "
            "Check its cable and power before you take the rotor for balanced."
        )
        return [Notice("weak-signal", message)]
    return []


def _unit_is_fixed(job: Job) -> bool:
    return job.unit_stated or job.has_readings


def _factor(unit: str, job_unit: str) -> float:
    try:
        return units.factor(unit, job_unit, units.VIBRATION)
    except RotorbalError:
        raise RotorbalError(
            f"This run reads in {unit}, but the job is in {job_unit}. Use the calibration of the "
            "other runs, or change them all with `rotorbal runs JOB --remeasure all --unit ...`."
        ) from None


def _check_comparable(job: Job, setup: Setup) -> None:
    earlier = [run.settings for run in job.active_runs if run.settings]
    if job.influence or (job.active_runs and not earlier):
        earlier.append(job.setup)
    for name, (option, default) in _FIXED.items():
        now = getattr(setup, name) or default
        for before in (getattr(settings, name) or default for settings in earlier):
            if now and before and before not in (now, "auto"):
                raise RotorbalError(
                    f"This job's readings were made with {option} {before}, and one with {now} "
                    f"cannot be compared with them. Keep to {option} {before}, or change all "
                    f"measured runs with `rotorbal runs JOB --remeasure all {option} {now}`."
                )


def _changed_calibration(job: Job, setup: Setup, sensors: Sequence[str]) -> list[Notice]:
    def calibration(settings: Setup, index: int) -> list[object]:
        lists = (getattr(settings, name) or (None,) for name in SCALES)
        own = [values[index % len(values)] for values in lists]
        return [*own, settings.full_scale_v, settings.highpass_hz]

    for run in reversed(job.active_runs):
        shared = [sensor for sensor in sensors if sensor in run.readings]
        if not (run.settings and shared):
            continue
        if all(
            calibration(run.settings, list(run.readings).index(sensor))
            == calibration(setup, sensors.index(sensor))
            for sensor in shared
        ):
            break
        message = (
            f"The calibration is not that of run {run.number}. That is right only if the sensor "
            "or the gain changed with it; if not, measure one of them again from its capture."
        )
        return [Notice("calibration-changed", message)]
    return []
