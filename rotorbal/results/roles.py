"""What each run of a job was for."""

from dataclasses import replace
from itertools import groupby
from typing import Literal

from balance import BalanceError
from rotorbal.job.description import Method
from rotorbal.job.model import Job, Run
from rotorbal.results.answer import Answer, solve_job

Role = Literal["as found", "trial", "check", "with weights", "set aside"]

# Telling an earlier check from a trial takes a solve of the job as it then was, and the time for
# all of them grows with the cube of their number.
_MOST_RETRACED = 40


def roles_of(job: Job, answer: Answer | None) -> dict[int, Role]:
    """Return them by run number. Runs that follow each other with the same weights share one."""
    roles: dict[int, Role] = {run.number: "set aside" for run in job.runs}
    for _, group in groupby(job.active_runs, key=lambda run: job.effect(run.weights)):
        runs = tuple(group)
        roles |= dict.fromkeys((run.number for run in runs), _role(job, answer, runs[-1]))
    return roles


def _role(job: Job, answer: Answer | None, run: Run) -> Role:
    if not job.effect(run.weights):
        return "as found"
    if answer and run is job.active_runs[-1]:
        return "check" if answer.checked else "trial"
    so_far = job.active_runs[: job.active_runs.index(run) + 1]
    if len(so_far) > _MOST_RETRACED:
        return "with weights"
    # Limits and methods shape the next correction, not what this run was.
    plain = Method(weighting=job.method.weighting, drop=job.method.drop)
    planes = tuple(replace(plane, max_mass=None) for plane in job.planes)
    then = replace(job, planes=planes, runs=tuple(replace(r, repeats=None) for r in so_far))
    try:
        return "check" if solve_job(then, plain).checked else "trial"
    except BalanceError:
        return "trial"
