"""Put a measurement into a run, in the job's unit and conventions."""

from dataclasses import replace

from rotorbal.acquisition.analyser import Measurement
from rotorbal.errors import RotorbalError
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Run
from rotorbal.text import units
from rotorbal.workflow.run_checks import run_warnings
from rotorbal.workflow.run_setup import check_comparable, check_wiring


def with_measurement(job: Job, run: Run, measurement: Measurement) -> tuple[Run, str]:
    """Return `run` with the measured values for its sensors, and the job's vibration unit."""
    reading, setup, sensors = measurement.reading, measurement.setup, tuple(run.readings)
    check_wiring(setup, [channel.channel for channel in reading.channels], sensors)
    check_comparable(job, setup)
    unit = job.vibration_unit if job.unit_is_fixed else reading.channels[0].unit
    # With several marks, the phase counts from whichever came first, another one in each run.
    with_phase = (setup.marks or 1) == 1
    readings: dict[str, complex | float] = {}
    uncertainty, overall, velocity_rms = {}, {}, {}
    for sensor, channel in zip(sensors, reading.channels, strict=True):
        factor = _factor(channel.unit, unit)
        if with_phase and channel.phasor is not None:
            readings[sensor] = convention(job).reading(factor * channel.phasor)
        else:
            readings[sensor] = factor * channel.amplitude
        uncertainty[sensor] = factor * channel.uncertainty
        overall[sensor] = factor * channel.overall
        if channel.velocity_rms is not None:
            velocity_rms[sensor] = channel.velocity_rms
    run = replace(
        run,
        readings=readings,
        uncertainty=uncertainty,
        velocity_rms=velocity_rms,
        rpm=reading.rpm,
        settings=setup.without("unit"),
        warnings=measurement.warnings,
    )
    run = replace(run, warnings=run_warnings(job, run, overall))
    return run, units.spelling(unit, units.VIBRATION)


def _factor(unit: str, job_unit: str) -> float:
    try:
        return units.factor(unit, job_unit, units.VIBRATION)
    except RotorbalError:
        raise RotorbalError(
            f"This run reads in {unit}, but the job is in {job_unit}. Use the calibration of the "
            "other runs, or change them all with `rotorbal runs JOB --remeasure all --unit ...`."
        ) from None
