"""The run to make next, as the page shows it."""

from dataclasses import replace

from pydantic import BaseModel

from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Style
from rotorbal.messages import message_of
from rotorbal.results.changes import Change, describe_planes
from rotorbal.results.job_state import JobState, job_state
from rotorbal.results.styles import possible_styles
from rotorbal.screen.messages import for_page
from rotorbal.screen.responses import Offer, PieceView, PlanePlan, PlanView, Row, Stage
from rotorbal.screen.rows import is_sound, rows_of, typed_angle, weights_of
from rotorbal.screen.signals import answer_sweep_views
from rotorbal.text.notation import amount, angle_of, angle_text, clock_text, figure
from rotorbal.workflow.run_plan import Choices, RunPlan, plan_run
from rotorbal.workflow.run_setup import sensors_at_once
from rotorbal.workflow.trial_weight import describe_force, trial_angle_deg

_FITTING_TITLES = {
    "as-found": "Take off all added weights",
    "check": "The weights for the check run",
    "correct": "Fit the correction",
}
_OFFER_LABELS = {"as-found": "Measure as found again", "trial": "Make a heavier trial"}


class Draft(BaseModel):
    """What stands in the page's form until it is confirmed. `rows` are the weights, if typed."""

    style: Style | None = None
    keep_trial: bool = False
    go_further: bool = False
    repeat: int | None = None
    no_repeat: bool = False
    take_offer: bool = False
    rows: list[Row] | None = None


def drafted(state: JobState, draft: Draft) -> tuple[RunPlan, list[Row], bool]:
    """Return the plan, its rows, and whether the user has changed them."""
    job, plan = state.job, plan_run(state, Choices(**draft.model_dump(exclude={"rows"})))
    rows = rows_of(job, plan.weights)
    if plan.open_plane:
        angle = typed_angle(job, trial_angle_deg(job.plane(plan.open_plane)))
        rows.append(Row(plane=plan.open_plane, mass="", angle=angle))
    edited = draft.rows is not None and (draft.rows != rows or bool(plan.problem))
    rows = draft.rows if draft.rows is not None and edited else rows
    if not (edited or plan.open_plane):
        return plan, rows, False
    try:
        return plan.with_weights(weights_of(job, rows)), rows, edited
    except RotorbalError as error:
        # One unfinished row must not make the page say that all the others are to come off.
        sound = plan.with_weights(weights_of(job, [row for row in rows if is_sound(job, row)]))
        return replace(sound, problem=message_of(error)), rows, edited


def plan_view(job: Job, draft: Draft) -> PlanView:
    state = job_state(job)
    plan, rows, edited = drafted(state, draft)
    stage, fitting, changes = _stage(plan, draft), plan.fitting, plan.changes
    at_once = sensors_at_once(job, plan.sensors)
    # The prediction is for the pieces offered, and no others.
    predicted = fitting.residual if fitting and not edited else {}
    answer = fitting.aim if fitting else state.answer if stage == "result" else None
    offer = None if plan.repeats else plan.step.offer
    return PlanView(
        stage=stage,
        title=_title(state, plan, stage),
        lede=for_page(_lede(state, plan, stage)),
        measuring=_measuring(plan),
        onward=_onward(state, plan, stage, " and ".join(at_once)),
        confirmation=_confirmation(plan),
        rows=rows,
        planes=[
            PlanePlan(
                name=name,
                pieces=[_piece_view(job, change) for change in changes if change.plane == name],
                uncertainty=fitting.uncertainty_text(name)
                if fitting and fitting.pieces.get(name)
                else "",
            )
            for name in job.plane_names
        ],
        words=describe_planes(job, plan.weights, holes=True),
        sensors=list(plan.sensors),
        at_once=list(at_once),
        repeats=plan.repeats,
        style=fitting.style if fitting else draft.style,
        styles=possible_styles(job),
        can_keep_trial=bool(plan.earlier_trials),
        needs_mass=draft.rows is None and any(not row.mass for row in rows),
        any_work=changes.any_work,
        edited=edited,
        problem=for_page(plan.problem),
        cut_short=bool(fitting and not fitting.best),
        caveat=for_page(answer.caveat) if answer else "",
        predicted={
            sensor: " to ".join(figure(end, 2) for end in left.magnitude_range)
            for sensor, left in predicted.items()
        },
        remarks=list(map(for_page, fitting.remarks)) if fitting and not edited else [],
        offer=Offer(message=for_page(plan.step.offer_words), label=_OFFER_LABELS[offer.kind])
        if offer
        else None,
        bode=answer_sweep_views(answer, predicted=not (edited or state.is_exhausted))
        if answer
        else [],
        is_offer=plan.is_offer,
        set_aside=list(plan.step.set_aside),
    )


def _stage(plan: RunPlan, draft: Draft) -> Stage:
    if draft.rows is not None:
        return "fit"
    if plan.confirmed:
        return "measure"
    if plan.step.kind == "stuck" and not plan.repeats:
        return "mend"
    if plan.step.kind == "done" and not (plan.repeats or draft.go_further):
        return "result"
    if not plan.job.runs and plan.step.kind == "as-found":
        return "prepare"
    return "measure" if plan.ready else "fit"


def _title(state: JobState, plan: RunPlan, stage: Stage) -> str:
    if stage == "mend":
        if state.outcome == "contradictory":
            return "Fit nothing yet: the runs contradict each other"
        return "A run needs another look"
    if plan.repeats:
        return f"Repeat run {plan.repeats}"
    if plan.is_trial:
        return f"Fit a trial weight in plane {plan.step.plane}"
    return _FITTING_TITLES.get(plan.step.kind, "Fit a trim")


def _lede(state: JobState, plan: RunPlan, stage: Stage) -> str:
    if plan.repeats:
        return "The rotor must be as it was then. The new run replaces the old one."
    if stage == "fit" and plan.step.kind == "done" and not state.is_exhausted:
        return "The rotor is good enough already. This would go further."
    if stage == "mend" and state.outcome == "contradictory":
        return state.verdict_beside_warnings
    if state.tolerance and plan.step.kind == "correct":
        return f"{state.tolerance.summary} {plan.step.message}"
    said_in_verdict = state.tolerance and state.tolerance.summary == plan.step.message
    return "" if said_in_verdict else plan.step.message


def _measuring(plan: RunPlan) -> str:
    if plan.repeats:
        return f"Measure run {plan.repeats} again"
    if plan.is_trial:
        return f"Measure the trial in plane {plan.step.plane}"
    if plan.is_offer:
        return "Measure the rotor as found again"
    return "Measure the rotor as found" if plan.step.kind == "as-found" else "Make the check run"


def _onward(state: JobState, plan: RunPlan, stage: Stage, sensors: str) -> str:
    if stage == "measure":
        return f"Next: sensor {sensors}"
    if stage == "mend":
        return "Next: look at the runs"
    return {
        "trial": f"Next: trial in plane {plan.step.plane}",
        "correct": "Next: the correction",
        "trim": "Next: a trim",
        "done": "See the result",
    }.get(plan.step.kind, "Next")


def _confirmation(plan: RunPlan) -> str:
    if not (plan.weights or plan.problem):
        return "No added weight is on"
    takes_off = plan.changes.after("take-off")
    return "Old weight off, new on and secure" if takes_off else "The weights are on and secure"


def _piece_view(job: Job, change: Change) -> PieceView:
    weight = change.weight
    return PieceView(
        action=change.action,
        removed=weight.removed,
        angle_deg=angle_of(weight.value),
        mass_text=amount(abs(weight.value), job.mass_unit),
        angle_text=angle_text(angle_of(weight.value)),
        clock_text=clock_text(round(angle_of(weight.value))) if job.clock else "",
        hole=change.hole,
        radius_mm=weight.radius_mm,
        force_text=describe_force(job, job.plane(change.plane), weight),
    )
