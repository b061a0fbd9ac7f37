"""What to do next, from where the job stands: any front end can resume."""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import balance
from balance.warnings import HEAVIER
from rotorbal.job.comparison import given_twice, trials_in_doubt
from rotorbal.job.conventions import convention
from rotorbal.job.model import Job, Plane, Weight, drilled, joined
from rotorbal.messages import sentences
from rotorbal.results.answer import Answer
from rotorbal.results.changes import (
    changes_between,
    describe_planes,
    describe_undoing,
    describe_weights,
)
from rotorbal.results.danger import without_shaking, would_shake_again
from rotorbal.results.job_state import JobState, Outcome, job_state
from rotorbal.results.way_out import as_found_remarks
from rotorbal.workflow.trial_weight import (
    AS_GOOD,
    LEAST_EFFECT,
    Response,
    describe_trial,
    fittable,
    largest_responses,
    suggested_trial,
)

Kind = Literal["as-found", "trial", "check", "correct", "trim", "done", "stuck"]

# A trial tells something new if it lies this share of itself from all earlier ones.
_NEW_POSITION = 0.1
_KIND_OF: dict[Outcome, Kind] = {
    "in-doubt": "stuck",
    "check-incomplete": "check",
    "check-due": "check",
    "correction-due": "correct",
    "trim-due": "trim",
}


@dataclass(frozen=True)
class Step:
    """The next thing to do. Weights are in the job's unit and conventions.

    - "as-found", "trial": make that run, reading `sensors`. `weights` is all to have on; it is
      empty for a trial whose size the user must choose.
    - "check": read `sensors` with `weights` on, which have not been checked with them yet.
    - "correct", "trim": fit the `answer`, then make a check run.
    - "done": the `answer` needs no further weight, or the user has finished the job, perhaps
      without an answer.
    - "stuck": the runs cannot be solved or trusted, for the reason in `message`. Make the run on
      `offer`, or set aside those in `set_aside`; without either, set one aside or repeat it.

    `offer` is a run that may be made first: a second as-found run, a heavier trial, or the run that
    tells the causes of a contradiction apart. If the last run shook the machine, `alarm` says what
    must come off, and the message begins with it.
    """

    kind: Kind
    message: str
    sensors: tuple[str, ...]
    plane: str | None = None
    weights: Mapping[str, tuple[Weight, ...]] = field(default_factory=dict)
    answer: Answer | None = None
    offer: "Step | None" = None
    set_aside: tuple[int, ...] = ()
    alarm: str = ""

    @property
    def offer_words(self) -> str:
        """The offer's message, unless the step's own holds it."""
        return self.offer.message if self.offer and self.offer.message not in self.message else ""


def next_step(job: Job) -> Step:
    """Return what to do next. It never raises: a job that cannot go on is "stuck"."""
    return step_of(job_state(job))


def step_of(state: JobState) -> Step:
    job, step = state.job, _ordinary_step(state)
    if (
        step.kind in ("trial", "check")
        and (run := would_shake_again(job, step.weights))
        and not job.confirmed
    ):
        if run.set_aside:  # nothing tells a better size, so the user must choose one
            words = (
                f"Next, make a trial run with a far lighter weight than that of run {run.number}."
            )
            step = replace(step, message=words, weights={}) if step.plane else step
        else:
            words = (
                f"Do not run with so heavy a weight again. Set run {run.number} aside, and go on "
                "with a far lighter one."
            )
            step = Step("stuck", words, job.sensors, answer=state.answer, set_aside=(run.number,))
    if not state.alarm:
        return step
    last, advice = job.left_on or job.runs[-1], ""
    if step.kind in ("trial", "correct") and not (last.set_aside or last.deleted):
        advice = (
            "Readings at such a level seldom give a good answer: it is best to set run "
            f"{last.number} aside, and repeat it with a far lighter weight. Or else go on."
        )
    return replace(step, message=sentences(state.alarm, advice, step.message), alarm=state.alarm)


def _ordinary_step(state: JobState) -> Step:
    if state.ending:
        job, weights = (
            state.job,
            state.judged_weights if state.outcome == "done" else state.job.on_rotor,
        )
        return Step("done", state.summary, job.sensors, weights=weights, answer=state.answer)
    if state.outcome == "contradictory":
        return _way_out(state)
    if state.outcome == "unsolvable":
        return _unsolvable(state)
    job, step = state.job, _due_step(state)
    if state.needs_heavier_run and step.kind in ("stuck", "trim"):
        return replace(step, offer=_heavier_run(state))
    if step.kind not in ("trial", "correct", "check") or state.check_runs:
        return step
    offer = _second_as_found(job) or _heavier_trial(state)
    # Whoever has fitted other weights has passed the offer by.
    is_passed = job.confirmed_anew or step.kind == "check"
    if offer and is_passed and job.effect(offer.weights) != job.effect(job.on_rotor):
        return step
    if offer and offer.kind == "trial" and state.weak_trials and not is_passed:
        # The warning names a mass too, but not one that is sure to fit.
        step = _due_step(replace(state, weak_trials=(f"{offer.message} Or else go on.",)))
    return replace(step, offer=offer)


def _due_step(state: JobState) -> Step:
    job, outcome = state.job, state.outcome
    if isinstance(state.obstacle, balance.UnfinishedError):
        step = _run_step(job, state.obstacle.next_run)
        first = [state.caution] if state.caution else state.weak_trials
        on_target = state.remarks if state.target and state.target.met and not job.on_rotor else []
        first = [*as_found_remarks(job), *on_target, *first]
        return replace(step, message=sentences(*first, step.message))
    step = Step(_KIND_OF[outcome], state.summary, job.sensors, answer=state.answer)
    if outcome == "check-incomplete":
        last, unread = state.check_runs[-1], state.unread_sensors
        message = f"With the weights of run {last.number} on, measure {', '.join(unread)}."
        return replace(step, message=message, sensors=unread, weights=last.weights)
    if outcome == "check-due":
        return replace(step, weights=job.on_rotor)
    if step.kind == "stuck" or state.trim_is_optional:
        return step
    what = "trim, then make another" if step.kind == "trim" else "correction, then make a"
    return replace(step, message=sentences(state.caution, f"Fit the {what} check run."))


def _way_out(state: JobState) -> Step:
    assert state.way_out
    words, set_aside, sensors = state.way_out
    step = Step("stuck", state.summary, state.job.sensors, answer=state.answer, set_aside=set_aside)
    return replace(step, offer=Step("as-found", words, sensors)) if sensors else step


def _unsolvable(state: JobState) -> Step:
    """After a trial without effect, name a heavier one that can be fitted."""
    job, step = state.job, Step("stuck", state.summary, state.job.sensors)
    for response in _trials_made(job):
        if response.run and not response.is_seen and state.summary == str(state.obstacle):
            plane, number = job.plane(response.plane), response.run.number
            onward = "No heavier trial is within the plane's limits: check the sensors instead."
            if pieces := _heavier(job, response):
                onward = f"Set run {number} aside, and try {describe_trial(job, plane, pieces)}."
            return replace(step, message=sentences(step.message, onward), set_aside=(number,))
    return replace(step, set_aside=given_twice(job))


def _second_as_found(job: Job) -> Step | None:
    """It is on offer until a weight has been measured, and for each sensor once."""
    runs = job.active_runs
    once = tuple(s for s in job.sensors if sum(s in run.readings for run in runs) == 1)
    if not once or any(job.effect(run.weights) for run in job.runs):
        return None
    message = (
        "If you can spare a run, make a second as-found run first: let the machine stop, and start "
        "it again. That shows how well it repeats, and so how far the correction can be trusted."
    )
    return Step("as-found", message, once)


def _heavier_trial(state: JobState) -> Step | None:
    job = state.job
    for response in _trials_made(job):
        # Without phase a trial's effect shows only once it has been in all its positions.
        is_known = state.answer or response.cure_deg is not None
        if is_known and response.share < LEAST_EFFECT and (pieces := _heavier(job, response)):
            plane = job.plane(response.plane)
            message = (
                f"The trial in plane {plane.name} changed the vibration by only "
                f"{100 * response.share:.0f} %. For a surer correction, take it off "
                f"and make another trial run with {describe_trial(job, plane, pieces)}."
            )
            weights = joined(drilled(job.on_rotor), {plane.name: pieces})
            return Step("trial", message, job.sensors, plane.name, weights)
    return None


def _heavier_run(state: JobState) -> Step | None:
    """Without phase, a heavier weight at the correction's angle shows how much is needed."""
    assert state.answer
    job, staying, heavier = state.job, drilled(state.job.on_rotor), {}
    for name, weight in state.answer.corrections.items():
        heaviest = max(abs(job.effect(run.weights)[name]) for run in job.active_runs)
        wanted = balance.polar(HEAVIER * heaviest, balance.angle_deg(weight.value))
        pieces = fittable(job, job.plane(name), wanted, staying) if heaviest else ()
        if abs(sum(piece.value for piece in pieces)) > AS_GOOD * heaviest:
            heavier[name] = pieces
    if not heavier:
        return None
    message = (
        "To show how much is needed, make a run with only "
        f"{'; '.join(describe_planes(job, heavier, holes=True))}, {job.direction}."
    )
    return Step("trial", message, job.sensors, next(iter(heavier)), joined(staying, heavier))


def _trials_made(job: Job) -> list[Response]:
    """Return each plane's best trial, the weakest first."""
    made = largest_responses(job, [name for name in job.plane_names if name not in job.method.drop])
    counted = (one for one in made.values() if one.run and not one.run.set_aside)
    return [] if trials_in_doubt(job) else sorted(counted, key=lambda response: response.share)


def _heavier(job: Job, response: Response) -> tuple[Weight, ...]:
    pieces = suggested_trial(job, job.plane(response.plane), drilled(job.on_rotor))
    return pieces if abs(sum(piece.value for piece in pieces)) >= AS_GOOD * response.mass else ()


def _run_step(job: Job, wanted: balance.NextRun) -> Step:
    message, staying = [wanted.message], drilled(job.on_rotor)
    sums = {n: (Weight(convention(job).weight(w)),) for n, w in (wanted.weights or {}).items()}
    # The solver gives each plane's weights as one; a person needs the pieces that they fitted.
    lists = (job.on_rotor, *(run.weights for run in reversed(job.active_runs)))
    known = next((listed for listed in lists if job.effect(listed) == job.effect(sums)), None)
    weights = known if known and sums else {}
    if job.confirmed_anew:
        weights = job.on_rotor
        told = f"{describe_weights(job, weights)}, {job.direction}"
        message = [
            f"Next, measure {', '.join(wanted.sensors)} with the weights that are on: {told}."
        ]
    elif wanted.weights is None and wanted.plane:
        plane = job.plane(wanted.plane)
        if pieces := suggested_trial(job, plane, staying):
            weights = joined(staying, {plane.name: pieces})
            message.append(f"Try {describe_trial(job, plane, pieces)}.")
        on = without_shaking(job, job.on_rotor)  # the alarm speaks of the rest
        if off := changes_between(job, on, weights or staying).after("take-off"):
            message.append(f"First take off {describe_weights(job, off)}, or list it in the run.")
        if staying:
            message.append(f"List what was drilled in every run: {describe_weights(job, staying)}.")
    else:
        if sums and not known:
            weights = {n: _new_position(job, job.plane(n), w) for n, (w,) in sums.items()}
        if sums and not known and weights != sums:
            message = [
                "Without phase, the runs so far fit more than one correction: each plane needs its "
                "trial weight in positions well spread around the rotor. Next, make a trial run "
                f"with only {'; '.join(describe_planes(job, weights, holes=True))}, "
                f"{job.direction}, and measure {', '.join(wanted.sensors)}."
            ]
        if (changes := changes_between(job, job.on_rotor, weights)).after("refill"):
            message.append(describe_undoing(job, changes))
    return Step(wanted.kind, " ".join(message), wanted.sensors, wanted.plane, weights)


def _new_position(job: Job, plane: Plane, wanted: Weight) -> tuple[Weight, ...]:
    """Return the trial nearest to `wanted` that can be fitted and has not been made.

    Once every hole has had the mass, half of it tells something new too.
    """
    tried = [job.effect(run.weights)[plane.name] for run in job.active_runs]
    for mass in (abs(wanted.value), abs(wanted.value) / 2):
        aims = [balance.polar(mass, deg) for deg in plane.free_holes.values()]
        aims = aims or [wanted.value * mass / abs(wanted.value)]
        for aim in sorted(aims, key=lambda aim: abs(aim - wanted.value)):
            pieces = fittable(job, plane, aim, {}, exactly=True)
            total = sum(piece.value for piece in pieces)
            if pieces and all(abs(total - old) > _NEW_POSITION * abs(total) for old in tried):
                return (
                    (wanted,) if len(pieces) == 1 and cmath.isclose(total, wanted.value) else pieces
                )
    return (wanted,)
