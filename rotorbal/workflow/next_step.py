"""What to do next, from where the job stands: any front end can resume."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import balance
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Weight, Weights, drilled, joined
from rotorbal.messages import sentences
from rotorbal.results.answer import Answer
from rotorbal.results.changes import changes_between, describe_undoing, describe_weights
from rotorbal.results.job_state import JobState, Outcome, job_state
from rotorbal.text.notation import amount
from rotorbal.workflow.trial_weight import describe_force, trial_angle_deg, trial_mass

Kind = Literal["as-found", "trial", "check", "correct", "trim", "done", "stuck"]

_KIND_OF: dict[Outcome, Kind] = {
    "unsolvable": "stuck",
    "contradictory": "stuck",
    "in-doubt": "stuck",
    "check-incomplete": "check",
    "check-due": "check",
    "correction-due": "correct",
    "trim-due": "trim",
    "done": "done",
}


@dataclass(frozen=True)
class Step:
    """The next thing to do. Weights are in the job's unit and conventions.

    - "as-found", "trial": make that run, reading `sensors`. `weights` is all to have on; it is
      empty for a trial whose size the user must choose.
    - "check": read `sensors` with `weights` on, which have not been checked with them yet.
    - "correct", "trim": fit the `answer`, then make a check run.
    - "done": the `answer` needs no further weight.
    - "stuck": the runs cannot be solved or trusted, for the reason in `message`. Set one aside or
      repeat it.
    """

    kind: Kind
    message: str
    sensors: tuple[str, ...]
    plane: str | None = None
    weights: Mapping[str, tuple[Weight, ...]] = field(default_factory=dict)
    answer: Answer | None = None


def next_step(job: Job) -> Step:
    """Return what to do next. It never raises: a job that cannot go on is "stuck"."""
    return step_of(job_state(job))


def step_of(state: JobState) -> Step:
    job, outcome = state.job, state.outcome
    if isinstance(state.obstacle, balance.UnfinishedError):
        step = _run_step(job, state.obstacle.next_run)
        first = [state.caution] if state.caution else state.weak_trials
        return replace(step, message=sentences(*first, step.message))
    step = Step(_KIND_OF[outcome], state.summary, job.sensors, answer=state.answer)
    if outcome == "check-incomplete":
        last, unread = state.check_runs[-1], state.unread_sensors
        message = f"With the weights of run {last.number} on, measure {', '.join(unread)}."
        return replace(step, message=message, sensors=unread, weights=last.weights)
    if outcome == "check-due":
        return replace(step, weights=job.on_rotor)
    if outcome == "done":
        return replace(step, weights=state.judged_weights)
    if step.kind == "stuck":
        return step
    what = "trim, then make another" if step.kind == "trim" else "correction, then make a"
    return replace(step, message=sentences(state.caution, f"Fit the {what} check run."))


def _run_step(job: Job, wanted: balance.NextRun) -> Step:
    message, weights = [wanted.message], _as_listed_before(job, wanted.weights or {})
    if job.confirmed_anew:
        weights = job.on_rotor
        on = f"{describe_weights(job, weights)}, {job.direction}"
        message = [f"Next, measure {', '.join(wanted.sensors)} with the weights that are on: {on}."]
    elif wanted.weights is None and wanted.plane:
        plane, staying = job.plane(wanted.plane), drilled(job.on_rotor)
        if mass := trial_mass(job, plane):
            trial = Weight(balance.polar(mass, trial_angle_deg(plane)))
            weights = joined(staying, {plane.name: (trial,)})
            force = describe_force(job, plane, trial)
            pulls = force and f"; it pulls with {force}"
            message.append(f"Try {amount(mass, job.mass_unit, 2)}{pulls}.")
        if off := changes_between(job, job.on_rotor, weights or staying).after("take-off"):
            message.append(f"First take off {describe_weights(job, off)}, or list it in the run.")
        if staying:
            message.append(f"List what was drilled in every run: {describe_weights(job, staying)}.")
    elif (changes := changes_between(job, job.on_rotor, weights)).after("refill"):
        message.append(describe_undoing(job, changes))
    return Step(wanted.kind, " ".join(message), wanted.sensors, wanted.plane, weights)


def _as_listed_before(job: Job, sums: Mapping[str, complex]) -> Weights:
    """The solver gives each plane's weights as one; a person needs the pieces that they fitted."""
    weights = {name: (Weight(convention(job).weight(value)),) for name, value in sums.items()}
    effect = job.effect(weights)
    lists = (job.on_rotor, *(run.weights for run in reversed(job.active_runs)))
    return next((listed for listed in lists if job.effect(listed) == effect), weights)
