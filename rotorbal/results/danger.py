"""Weights that should not be fitted unasked, and those that must come off at once."""

from typing import TYPE_CHECKING

from rotorbal.acquisition.vibration_limits import STOP
from rotorbal.job.hazards import DANGEROUS_WEIGHT, HIGH_VIBRATION, Experience, stands
from rotorbal.job.model import Job, Run, Weights, drilled, joined
from rotorbal.notices import Notice
from rotorbal.results.changes import changes_between, describe_undoing, describe_weights
from rotorbal.results.history import as_found_amplitude

if TYPE_CHECKING:
    from rotorbal.results.job_state import JobState

# A weight of this share of one that shook the machine will shake it again, at whatever angle.
_AS_HEAVY = 0.75


def shaking_weights(job: Job, run: Run) -> Weights:
    """Return the weights to blame for a run's high vibration: those that no calm run has had."""
    if not stands(run, HIGH_VIBRATION):
        return {}
    is_worse = max(map(abs, run.readings.values())) > as_found_amplitude(job, run.readings)
    if not is_worse and any(stands(r, HIGH_VIBRATION) for r in job.active_runs if not r.weights):
        return {}
    earlier = (r for r in reversed(job.runs[: run.number - 1]) if not stands(r, HIGH_VIBRATION))
    calm = next((r.weights for r in earlier), {})
    return changes_between(job, calm, run.weights).after("fit", "drill")


def must_come_off(job: Job) -> Weights:
    """Return what shook the machine in its last run, and is still on the rotor."""
    last = job.left_on or (job.runs[-1] if job.runs else None)
    blamed = shaking_weights(job, last) if last else {}
    return changes_between(job, job.on_rotor, blamed).after("leave") if blamed else {}


def without_shaking(job: Job, weights: Weights) -> Weights:
    """Return those of `weights` that may stay. What was drilled cannot simply come off."""
    if not (blamed := must_come_off(job)):
        return weights
    changes = changes_between(job, weights, blamed)
    return joined(changes.after("take-off", "refill"), drilled(changes.after("leave")))


def alarm_of(job: Job) -> str:
    """Return what must be done before anything else, while the rotor is as it was when it shook."""
    if not (blamed := must_come_off(job)):
        return ""
    undoing = describe_undoing(job, changes_between(job, blamed, {}))
    run = "the run that was deleted" if job.left_on else f"run {job.runs[-1].number}"
    return f"{STOP} It shook dangerously in {run}. {undoing}"


def would_shake_again(job: Job, weights: Weights) -> Run | None:
    """Return a run that shook the machine with what `weights` hold again, at whatever angle."""
    wanted = job.effect(weights)
    for run in reversed(job.runs):
        had, blamed = job.effect(run.weights), shaking_weights(job, run)
        if blamed and all(abs(wanted[name]) >= _AS_HEAVY * abs(had[name]) for name in blamed):
            return run
    return None


def dangerous_weights(state: "JobState", weights: Weights) -> tuple[Notice, ...]:
    """Judge all the weights that are to be on the rotor, before they are fitted.

    A correction counts by the unbalance that it may leave, unless it rests on a weight in doubt,
    or on stored coefficients that no weight of this job has borne out.
    """
    job, on, left = state.job, state.job.effect(weights), {}
    tried = [run for run in job.active_runs if job.effect(run.weights)]
    if state.answer and tried and not any(stands(run, DANGEROUS_WEIGHT) for run in tried):
        corrections = state.answer.corrections.items()
        left = {name: abs(on[name] - c.value) + c.uncertainty for name, c in corrections}
    if doubts := tuple(Experience.of(job).doubts(weights, left)):
        return doubts
    cancels = bool(left) and all(left[name] < abs(w) for name, w in on.by_plane.items())
    if not cancels and (run := would_shake_again(job, weights)):
        message = (
            f"The machine shook dangerously in run {run.number}, with "
            f"{describe_weights(job, shaking_weights(job, run))}. These weights are about as heavy "
            "or heavier. Use lighter ones, unless you know that the cause was another."
        )
        return (Notice(DANGEROUS_WEIGHT, message),)
    return ()
