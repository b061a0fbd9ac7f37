"""The job's boundary: between the user's conventions and the one frame that the maths use."""

import math
from collections.abc import Iterator

import balance
from rotorbal.job.model import Effect, Job, Run

# How far a sound machine's reading differs between starts (95 %, under 2°), unless the job says.
# The meter alone can be a hundred times surer than that, which no correction is.
REPEATABILITY_PERCENT = 3.0


def convention(job: Job) -> balance.Convention:
    return balance.Convention(job.phase, job.angles)


def inner_weights(job: Job, effect: Effect) -> dict[str, complex]:
    """Return one weight for each plane: at its radius, and at an angle against rotation."""
    return {name: convention(job).weight(value) for name, value in effect.by_plane.items()}


def problem_of(job: Job) -> balance.Problem:
    frame = convention(job)
    return balance.Problem(
        job.plane_names,
        job.sensors,
        list(_inner_runs(job)),
        influence={
            sensor: {plane: frame.influence(c) * _lever(job, plane) for plane, c in row.items()}
            for sensor, row in job.influence.items()
        }
        or None,
        influence_uncertainty={
            sensor: {plane: radius * _lever(job, plane) for plane, radius in row.items()}
            for sensor, row in job.influence_uncertainty.items()
        }
        or None,
        influence_rpm=job.influence_rpm,
        runout={sensor: frame.reading(value) for sensor, value in job.runout.items()},
        mass_unit=job.mass_unit,
        vibration_unit=job.vibration_unit,
        convention=frame,
    )


def _lever(job: Job, plane: str) -> float:
    """Return how much more a mass does now than where the stored coefficients were found."""
    now_mm = job.plane(plane).radius_mm
    return now_mm / job.influence_radius_mm.get(plane, now_mm) if now_mm else 1.0


def _inner_runs(job: Job) -> Iterator[balance.Run]:
    """Runs of equal effect get the very same numbers, so that the solver finds them equal too."""
    frame, effects = convention(job), []
    for run in job.active_runs:
        effects.append(job.effect(run.weights))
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
        weights = inner_weights(job, effects[effects.index(effects[-1])])
        yield balance.Run(readings, weights, run.rpm, f"run {run.number}", pieces)


def _uncertainty(job: Job, run: Run, sensor: str) -> float | None:
    """Add the machine's scatter to the meter's. A typed reading's default includes it."""
    if sensor not in run.uncertainty:
        return None
    percent = job.machine.repeatability_percent
    if percent is None:
        # Only our own meter's figure is known to leave the machine out.
        percent = REPEATABILITY_PERCENT if run.settings else 0
    scatter = percent / 100 * abs(run.readings[sensor])
    return math.hypot(run.uncertainty[sensor], scatter)
