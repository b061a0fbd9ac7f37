"""The job's boundary: between the user's conventions and the one frame that the maths use."""

import math
from collections.abc import Mapping

import balance
from rotorbal.job.model import Job, Run, Weight

# How far a sound machine's reading differs between starts (95 %, under 2°), unless the job says.
# The meter alone can be a hundred times surer than that, which no correction is.
REPEATABILITY_PERCENT = 3.0


def convention(job: Job) -> balance.Convention:
    return balance.Convention(job.phase, job.angles)


def inner_weights(job: Job, weights: Mapping[str, tuple[Weight, ...]]) -> dict[str, complex]:
    """Return one weight for each plane: at its radius, and at an angle against rotation."""
    return {name: convention(job).weight(value) for name, value in job.effects(weights).items()}


def problem_of(job: Job) -> balance.Problem:
    frame = convention(job)
    return balance.Problem(
        job.plane_names,
        job.sensors,
        [_inner_run(job, run) for run in job.active_runs],
        influence={
            sensor: {plane: frame.influence(value) for plane, value in row.items()}
            for sensor, row in job.influence.items()
        }
        or None,
        influence_uncertainty=job.influence_uncertainty or None,
        influence_rpm=job.influence_rpm,
        runout={sensor: frame.reading(value) for sensor, value in job.runout.items()},
        mass_unit=job.mass_unit,
        vibration_unit=job.vibration_unit,
        convention=frame,
    )


def _inner_run(job: Job, run: Run) -> balance.Run:
    frame = convention(job)
    readings = {
        sensor: balance.Reading(
            frame.reading(value) if isinstance(value, complex) else value,
            _uncertainty(job, run, sensor),
        )
        for sensor, value in run.readings.items()
    }
    pieces = {
        name: tuple(frame.weight(job.plane(name).effect(piece)) for piece in weights)
        for name, weights in run.weights.items()
    }
    return balance.Run(
        readings, inner_weights(job, run.weights), run.rpm, f"run {run.number}", pieces
    )


def _uncertainty(job: Job, run: Run, sensor: str) -> float | None:
    """Add the machine's scatter to the meter's doubt. A typed reading's default includes it."""
    if sensor not in run.uncertainty:
        return None
    percent = job.machine.repeatability_percent
    if percent is None:
        # Only our own meter's figure is known to leave the machine out.
        percent = REPEATABILITY_PERCENT if run.settings else 0
    scatter = percent / 100 * abs(run.readings[sensor])
    return math.hypot(run.uncertainty[sensor], scatter)
