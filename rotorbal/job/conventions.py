"""The job's boundary: between the user's conventions and the one frame that the maths use."""

from collections.abc import Iterator
from dataclasses import replace

import balance
from balance.shared_errors import PLACEMENT_DEG, PLACEMENT_PERCENT
from dsp.units import motion_of
from rotorbal.job.model import Effect, Job, Plane, Run

# How far a sound machine's reading differs between starts (95 %, or 3 % RMS), unless the job says.
# The meter alone can be a hundred times surer than that, which no correction is.
REPEATABILITY_PERCENT = 5.0


def convention(job: Job) -> balance.Convention:
    return balance.Convention(job.phase, job.angles)


def inner_weights(job: Job, effect: Effect) -> dict[str, complex]:
    """Return one weight for each plane: at its radius, and at an angle against rotation."""
    return {name: convention(job).weight(value) for name, value in effect.by_plane.items()}


def inner_holes(job: Job, plane: Plane) -> list[float]:
    """Return the angles of the free holes, against rotation."""
    turn = convention(job).weight
    return [balance.angle_deg(turn(balance.polar(1, deg))) for deg in plane.free_holes.values()]


def placement(job: Job) -> tuple[float, float]:
    """Return how far a weight's angle, in degrees, and its mass, in per cent, may be out."""
    deg, percent = job.machine.placement_deg, job.machine.placement_percent
    return PLACEMENT_DEG if deg is None else deg, PLACEMENT_PERCENT if percent is None else percent


def repeatability_percent(job: Job) -> float:
    stated = job.machine.repeatability_percent
    return REPEATABILITY_PERCENT if stated is None else stated


def problem_of(job: Job) -> balance.Problem:
    frame, motion = convention(job), motion_of(job.vibration_unit)
    placement_deg, placement_percent = placement(job)
    typed = [run for run in job.active_runs if not run.settings]
    # Our own meter reads the 1×, with a phase or without.
    levels = any(not isinstance(v, complex) for run in typed for v in run.readings.values())
    lines = {p.name: balance.Reach(inner_holes(job, p)).line_deg for p in job.planes}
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
        vibration_unit=job.shown_unit(job.vibration_unit),
        convention=frame,
        placement_deg=placement_deg,
        placement_percent=placement_percent,
        # A job that is all typed keeps the answer that its user would work out by hand.
        correct_speed=len(typed) < len(job.active_runs),
        derivative=motion and motion.derivative,
        amplitudes=job.amplitudes if levels else "1x",
        lines={name: deg for name, deg in lines.items() if deg is not None},
        clock=job.clock,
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
        slopes = {s: replace(one, value=frame.reading(one.value)) for s, one in run.slopes.items()}
        readings = {
            sensor: balance.Reading(
                frame.reading(value) if isinstance(value, complex) else value,
                run.uncertainty.get(sensor),
                slopes.get(sensor),
            )
            for sensor, value in run.readings.items()
        }
        pieces = {
            name: tuple(frame.weight(job.plane(name).effect(piece)) for piece in weights)
            for name, weights in run.weights.items()
        }
        weights = inner_weights(job, effects[effects.index(effects[-1])])
        # Only our own meter's figure is known to leave the machine's scatter out.
        stated = run.settings or job.machine.repeatability_percent is not None
        scatter = repeatability_percent(job) / 100 if stated else 0
        label, sweep = f"run {run.number}", _inner_sweep(job, run)
        yield balance.Run(readings, weights, run.rpm, label, pieces, scatter, sweep)


def _inner_sweep(job: Job, run: Run) -> dict[float, dict[str, balance.Reading]]:
    if not (sweep := run.sweep):
        return {}
    turn = convention(job).reading
    return {
        rpm: {
            sensor: balance.Reading(turn(vectors[band]), sweep.uncertainty[sensor][band])
            for sensor, vectors in sweep.readings.items()
            if sensor in run.readings
        }
        for band, rpm in enumerate(sweep.rpm)
    }
