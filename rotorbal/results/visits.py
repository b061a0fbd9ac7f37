"""A job as one visit to a machine: which machine, when, and its vibration before and after."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from rotorbal.job.model import Job
from rotorbal.results.history import Measured
from rotorbal.results.job_state import JobState
from rotorbal.results.tolerance import flattering


@dataclass(frozen=True)
class Visit:
    """The largest amplitude of any sensor, as found and at the check, in the job's unit.

    Two visits can be compared only if they agree in `quantity` and `unit`.
    """

    quantity: str
    unit: str
    as_found: float
    after: float | None
    in_doubt: bool


def machine_of(job: Job, path: Path) -> str:
    """Return the name of a job's machine. Unless that is stated, it goes by the job's own."""
    return job.machine.name.strip() or job.name.strip() or path.stem


def begun(job: Job) -> datetime | None:
    return next((run.time for run in job.runs if run.time), None)


def has_coefficients(job: Job) -> bool:
    """Tell, without solving it, whether a job has runs enough to give coefficients with phase."""
    with_phase = [
        run for run in job.active_runs if any(isinstance(z, complex) for z in run.readings.values())
    ]
    needed = 1 if job.influence else len(job.planes) - len(job.method.drop) + 1
    return len(with_phase) >= needed


def visit_of(state: JobState) -> Visit | None:
    """Return what was measured, once every sensor is read as found. Nothing is predicted."""
    job = state.job

    def largest(read: Callable[[str], Measured | None]) -> float | None:
        levels = [one.level for sensor in job.sensors if (one := read(sensor))]
        return max(levels) if len(levels) == len(job.sensors) else None

    if (as_found := largest(state.before)) is None:
        return None
    is_troubled = state.outcome in ("in-doubt", "contradictory")
    return Visit(
        quantity="Overall level" if job.amplitudes == "overall" else "1× vibration",
        unit=job.amplitude_unit,
        as_found=as_found,
        after=None if state.reduction is None else largest(state.after),
        in_doubt=is_troubled or bool(flattering(job, state.warnings)),
    )
