"""What to do about runs that contradict each other, in the job's own run numbers."""

from typing import NamedTuple

from balance.contradiction import Contradiction, as_found_difference
from rotorbal.job.conventions import problem_of
from rotorbal.job.model import Job, drilled
from rotorbal.results.answer import Answer
from rotorbal.results.history import as_found_runs
from rotorbal.results.sliding import before_as_found

_CONTRADICTIONS = ("inconsistent-runs", "mirrored-angles")
_AFRESH = "start a new job from the rotor as it is now"


class WayOut(NamedTuple):
    """`words`, and what they ask for: runs to set aside, or sensors to read as found again."""

    words: str
    set_aside: tuple[int, ...] = ()
    as_found_again: tuple[str, ...] = ()


def as_found_remarks(job: Job) -> list[str]:
    """Say what an as-found run needs, or that two differ, while no trial has been spent."""
    if spacing := before_as_found(job):
        return [spacing]
    runs = as_found_runs(job)
    if len(runs) < max(len(job.active_runs), 2) or any(run.sweep for run in runs):
        return []
    difference = as_found_difference(problem_of(job))
    cure = (
        "Fix the sensors and the tacho, and let the machine warm through. Then set the earlier "
        "runs aside, and repeat the as-found run until two agree."
    )
    return [f"The machine does not repeat: {difference}. {cure}"] if difference else []


def way_out_of(answer: Answer) -> WayOut | None:
    """Return None if the runs do not contradict each other."""
    job = answer.job
    notice = next((w for w in answer.solution.warnings if w.code in _CONTRADICTIONS), None)
    if notice is None:
        return None
    if not isinstance(notice, Contradiction):
        # An amplitude without phase tells that the other runs are wrong, but not how.
        return WayOut(
            "If the weights are not as listed, put them right, set the run aside and repeat it. "
            f"Otherwise leave them on, and {_AFRESH}."
        )
    runs = [job.active_runs[index] for index in notice.set_aside]
    way_out = WayOut(notice.way_out, tuple(run.number for run in runs), notice.as_found_again)
    made_before = [job.effect(run.weights) for run in job.runs if run.set_aside]
    blamed = [job.effect(run.weights) for run in runs]
    if answer.solution.alternative and all(blamed) and any(on in made_before for on in blamed):
        way_out = _after_a_repeat(job)
    if way_out.as_found_again and drilled(job.on_rotor):
        return WayOut(
            "Material was removed, so the rotor cannot be run as found again. Check the weights "
            f"that each run lists, and if they are right, {_AFRESH}."
        )
    return way_out


def _after_a_repeat(job: Job) -> WayOut:
    """A slip that outlives a careful repeat may be none: it only happened to fit."""
    lead = "That run has been repeated once. If you find no such slip, the cause lies earlier:"
    loaded = tuple(run.number for run in job.active_runs if job.effect(run.weights))
    if job.active_runs[-1].number in loaded:
        words = f"{lead} take all added weights off, and repeat the as-found run."
        return WayOut(words, (), job.sensors)
    return WayOut(f"{lead} set aside every run with weights, and make the trials anew.", loaded)
