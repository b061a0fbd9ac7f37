"""The run to make next: what is to be on the rotor, and what to change with the machine stopped."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import balance
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Style, Weights, drilled, joined
from rotorbal.messages import message_of
from rotorbal.notices import Notice
from rotorbal.results.answer import Answer
from rotorbal.results.changes import Changes, changes_between
from rotorbal.results.danger import dangerous_weights, must_come_off, without_shaking
from rotorbal.results.fitting import Fitting
from rotorbal.results.history import is_unmeasured
from rotorbal.results.job_state import JobState, job_state
from rotorbal.results.styles import combined, plan_fitting, usual_fitting
from rotorbal.workflow.next_step import Step, step_of
from rotorbal.workflow.trial_weight import fittable


@dataclass(frozen=True, kw_only=True)
class Choices:
    """How the user departs from the step that is offered."""

    style: Style | None = None
    keep_trial: bool = False
    """The trial weights that are on stay, for another plane's trial or beside the correction."""
    combine: bool = False
    """The weights that are on make way for as few as do the same, with any trim."""
    radii_mm: Mapping[str, float] = field(default_factory=dict)
    """By plane: where the correction goes, if not at the plane's radius."""
    go_further: bool = False
    """Fit a correction although none is due."""
    repeat: int | None = None
    """Make this run again."""
    no_repeat: bool = False
    """Go on with the job, although the weights for a repeat were confirmed."""
    take_offer: bool = False
    """Make the run that the step has on offer."""


AS_OFFERED = Choices()


@dataclass(frozen=True)
class RunPlan:
    """`weights` is every weight to have on, but for a trial that the user must size: `open_plane`.

    `problem` says why the run cannot be made with these weights.
    """

    job: Job
    step: Step
    weights: Weights
    sensors: tuple[str, ...]
    fitting: Fitting | None = None
    repeats: int | None = None
    open_plane: str | None = None
    confirmed: bool = False
    problem: str = ""
    is_offer: bool = False
    """`step` is one that was on offer, and can be passed by."""
    state: JobState | None = field(default=None, compare=False, repr=False)

    @property
    def dangers(self) -> tuple[Notice, ...]:
        """What the user must confirm before these weights are fitted."""
        if self.step.kind == "done" and not self.changes.any_work and not self.repeats:
            return ()
        return dangerous_weights(self.state or job_state(self.job), self.weights)

    @property
    def changes(self) -> Changes:
        return changes_between(self.job, self.job.on_rotor, self.weights, exactly=True)

    @property
    def ready(self) -> bool:
        """Whether the rotor is as this run needs it, so that only the measuring is left."""
        is_open = self.problem or self.open_plane or self.fitting
        return self.confirmed or not (is_open or self.changes.any_work)

    @property
    def is_trial(self) -> bool:
        return self.step.kind == "trial" and not self.repeats

    @property
    def earlier_trials(self) -> Weights:
        """The weights in other planes that may stay on for a trial."""
        on = without_shaking(self.job, self.job.on_rotor)
        others = {n: w for n, w in on.items() if n != self.step.plane}
        return others if self.is_trial and others != drilled(others) else {}

    def with_weights(self, weights: Weights) -> "RunPlan":
        """Return the plan with the weights that the user really fitted."""
        lacks_trial = self.is_trial and not self.job.effect(weights)
        problem = "A trial run needs a trial weight." * lacks_trial
        return replace(self, weights=weights, open_plane=None, confirmed=False, problem=problem)


def plan_run(state: JobState, choices: Choices = AS_OFFERED) -> RunPlan:
    return replace(_planned(state, choices), state=state)


def _planned(state: JobState, choices: Choices) -> RunPlan:
    job, step = state.job, step_of(state)
    if job.finished and not (choices.repeat or (job.confirmed and job.confirmed.repeats)):
        return RunPlan(job, step, step.weights, step.sensors)
    if offer := step.offer:
        confirmed = job.confirmed and not job.confirmed.repeats and choices == AS_OFFERED
        is_due = bool(confirmed and job.effect(job.on_rotor) == job.effect(offer.weights))
        if choices.take_offer or is_due:
            weights = job.on_rotor if is_due else offer.weights
            return RunPlan(job, offer, weights, offer.sensors, confirmed=is_due, is_offer=True)
    choices = replace(choices, take_offer=False)
    # A rotor that is confirmed to be bare needs no run, unless it is as found or a repeat.
    to_measure = job.confirmed and (
        job.confirmed_anew or job.confirmed.repeats or step.kind == "as-found"
    )
    if job.confirmed and to_measure and choices == AS_OFFERED:
        repeats = job.confirmed.repeats
        sensors = tuple(job.run(repeats).readings) if repeats else step.sensors
        return RunPlan(job, step, job.on_rotor, sensors, repeats=repeats, confirmed=True)
    if choices.repeat:
        run = job.run(choices.repeat)
        return RunPlan(job, step, run.weights, tuple(run.readings), repeats=run.number)
    plan = RunPlan(job, step, step.weights, step.sensors)
    if state.answer and (state.fitting or (choices.go_further and state.can_go_further)):
        try:
            return _fitted(plan, _chosen_fitting(state, state.answer, choices))
        except (RotorbalError, balance.BalanceError) as error:
            return replace(plan, weights=state.answer.staying_on, problem=message_of(error))
    if step.kind == "done" and choices.combine:
        return replace(plan, weights=combined(job, plan.weights))
    if step.kind == "stuck":
        return replace(plan, weights=job.on_rotor, problem=step.message)
    if step.plane and not step.weights:
        plan = _unsized_trial(plan, step.plane)
    if choices.keep_trial:
        own: Weights = {
            name: w for name, w in plan.weights.items() if name not in plan.earlier_trials
        }
        if job.stock and step.plane and step.plane in own and plan.earlier_trials:
            # The stock pieces that stay on are no longer in the box.
            staying = joined(plan.earlier_trials, drilled(own))
            wanted = sum((w.value for w in own[step.plane] if not w.removed), 0j)
            pieces = fittable(job, job.plane(step.plane), wanted, staying)
            own = joined(drilled(own), {step.plane: pieces})
        plan = replace(plan, weights=joined(plan.earlier_trials, own))
    return plan


def has_trial_to_keep(answer: Answer) -> bool:
    """Tell whether the correction would have a trial weight come off that a run has measured."""
    job = answer.job
    is_barred = answer.checked or is_unmeasured(job) or must_come_off(job)
    return not is_barred and job.on_rotor != drilled(job.on_rotor)


def _chosen_fitting(state: JobState, answer: Answer, choices: Choices) -> Fitting:
    usual, staying = state.fitting or usual_fitting(answer), None
    if choices.keep_trial and has_trial_to_keep(answer):
        staying = state.job.on_rotor
    elif choices.combine:
        staying = drilled(answer.staying_on)
    if not (choices.style or choices.radii_mm or staying is not None):
        return usual
    style = choices.style or usual.style
    return plan_fitting(answer, style, radii_mm=choices.radii_mm, staying=staying)


def _fitted(plan: RunPlan, fitting: Fitting) -> RunPlan:
    """The run records the figures that the user was told to fit, not the solver's last digits."""
    new = {name: tuple(p.as_told for p in pieces) for name, pieces in fitting.pieces.items()}
    return replace(plan, weights=joined(fitting.staying_on, new), fitting=fitting)


def _unsized_trial(plan: RunPlan, plane: str) -> RunPlan:
    return replace(plan, weights=drilled(plan.job.on_rotor), open_plane=plane)
