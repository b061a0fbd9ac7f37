"""The way out of mirrored angles: to correct the job's conventions."""

from dataclasses import replace

import balance
from balance.contradiction import Contradiction
from balance.errors import listed
from rotorbal.job.model import Job
from rotorbal.messages import Message, sentences


def with_mirror_cure(job: Job, solution: balance.Solution) -> balance.Solution:
    """Return the solution with a way out that this job can take, if all its angles are mirrored."""
    if not (solution.alternative and solution.alternative.mirrored):
        return solution
    warnings = (_cured(job, w) if isinstance(w, Contradiction) else w for w in solution.warnings)
    return replace(solution, warnings=tuple(warnings))


def _cured(job: Job, notice: Contradiction) -> Contradiction:
    other = "with-rotation" if job.angles == "against-rotation" else "against-rotation"
    cures = [
        Message(
            "If you counted the weights {way}, correct the job with {angles} {other}.",
            way=other.replace("-", " "),
            other=other,
        )
    ]
    # Our own meter's phase is never mixed up, and correcting it would only restate it.
    if not (job.influence_measured or any(run.is_measured for run in job.active_runs)):
        cures.append(
            Message(
                "If instead your instrument shows a {other}, use {phase} {other}.",
                other="lead" if job.phase == "lag" else "lag",
            )
        )
    runs = listed(f"run {job.active_runs[index].number}" for index in notice.set_aside)
    way_out = sentences(
        *cures,
        "That keeps every run; on the command line it is an option of `rotorbal runs JOB`. "
        f"Or else set {runs} aside, and fit every weight just as it is listed.",
    )
    cause = notice.message.removesuffix(notice.way_out).rstrip()
    return replace(notice, message=sentences(cause, way_out), way_out=way_out)
