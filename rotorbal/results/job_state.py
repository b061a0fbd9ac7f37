"""Which of a job's figures were read from the rotor, and what each run was for."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

import balance
from rotorbal.acquisition.sources import split_source
from rotorbal.job.model import Job, Method, Run
from rotorbal.results.answer import Answer, solve_job

Role = Literal["as found", "trial", "check", "with weights", "set aside"]

# Telling an earlier check from a trial takes a solve of the job as it then was, and the time for
# all of them grows with the cube of their number.
_MOST_RETRACED = 40

SIMULATED = "Simulated rotor: no real machine was measured."


@dataclass(frozen=True)
class Seen:
    """One sensor's reading in one run, less runout. A float has no phase."""

    run: int
    value: complex | float
    uncertainty: float | None


@dataclass(frozen=True)
class Standing:
    """A job with its answer, if it has one.

    The answer's own `as_found` and `latest` will not do for a report: the first is calculated
    for a sensor that was never read without weights, and the second may stem from a trial.
    """

    job: Job
    answer: Answer | None
    roles: Mapping[int, Role]
    check_runs: tuple[Run, ...]
    """The runs at the job's end that checked the correction now on the rotor."""

    def readings(self, sensor: str) -> list[Seen]:
        runout = self.job.runout.get(sensor, 0)
        return [
            Seen(
                run.number,
                value - runout if isinstance(value, complex) else value,
                run.uncertainty.get(sensor),
            )
            for run in self.job.active_runs
            if (value := run.readings.get(sensor)) is not None
        ]

    def before(self, sensor: str) -> Seen | None:
        return next((s for s in self.readings(sensor) if self.roles[s.run] == "as found"), None)

    def after(self, sensor: str) -> Seen | None:
        checks = {run.number for run in self.check_runs}
        return next((s for s in reversed(self.readings(sensor)) if s.run in checks), None)

    @property
    def unchecked_sensors(self) -> list[str]:
        return [s for s in self.job.sensors if self.check_runs and not self.after(s)]


def is_simulated(job: Job) -> bool:
    return split_source(job.setup.source or "")[0] == "sim" or any(r.simulated for r in job.runs)


def standing_of(job: Job, answer: Answer | None) -> Standing:
    roles: dict[int, Role] = {run.number: "set aside" for run in job.runs}
    last: tuple[Run, ...] = ()
    for _, group in groupby(job.active_runs, key=lambda run: _Load.of(job, run)):
        last = tuple(group)
        role = _role(job, last[-1], answer)
        roles |= {run.number: role for run in last}
    return Standing(job, answer, roles, last if answer and answer.checked else ())


def _role(job: Job, run: Run, answer: Answer | None) -> Role:
    if not _Load.of(job, run).weights:
        return "as found"
    if answer and run is job.active_runs[-1]:
        return "check" if answer.checked else "trial"
    if run.number > _MOST_RETRACED:
        return "with weights"
    # Limits and methods shape the next correction, not what this run was.
    plain = Method(weighting=job.method.weighting, drop=job.method.drop)
    planes = tuple(replace(plane, max_mass=None) for plane in job.planes)
    try:
        then = solve_job(replace(job, planes=planes, runs=job.runs[: run.number]), plain)
    except balance.BalanceError:
        return "trial"
    return "check" if then.checked else "trial"


@dataclass(frozen=True, eq=False)
class _Load:
    """What a run's weights amount to, however they are listed."""

    weights: Mapping[str, complex]

    @staticmethod
    def of(job: Job, run: Run) -> "_Load":
        return _Load({name: value for name, value in job.effects(run.weights).items() if value})

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Load)
            and self.weights.keys() == other.weights.keys()
            and all(cmath.isclose(value, other.weights[n]) for n, value in self.weights.items())
        )
