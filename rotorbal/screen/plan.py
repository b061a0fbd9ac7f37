"""The run to make next, as the page shows it."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel

from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Style, Weights, drilled, joined
from rotorbal.job.store import update_job
from rotorbal.messages import message_of
from rotorbal.results import sliding
from rotorbal.results.changes import Change, describe_planes
from rotorbal.results.danger import must_come_off, shaking_weights
from rotorbal.results.drilling import describe_hole
from rotorbal.results.job_state import JobState, job_state
from rotorbal.results.styles import combined, possible_styles
from rotorbal.screen.messages import for_page, warnings_for_page
from rotorbal.screen.responses import Offer, PieceView, PlanePlan, PlanView, Row, Stage
from rotorbal.screen.rows import is_sound, rows_of, typed_angle, weights_of
from rotorbal.screen.signals import answer_sweep_views
from rotorbal.screen.tool_fields import (
    DrillFields,
    SlidingFields,
    radii_mm,
    tool_fields,
    with_drill,
    with_sliding,
)
from rotorbal.text.figures import amount, angle_of, angle_text, clock_text, figure
from rotorbal.workflow.run_plan import Choices, RunPlan, has_trial_to_keep, plan_run
from rotorbal.workflow.run_setup import sensors_at_once
from rotorbal.workflow.runs import confirm_weights
from rotorbal.workflow.trial_weight import describe_force, trial_angle_deg

_FITTING_TITLES = {
    "as-found": "Take off all added weights",
    "check": "The weights for the check run",
    "correct": "Fit the correction",
}
_COMBINING = "These do the same as the weights that are on. A check run will show it."
_OFFER_LABELS = {"as-found": "Measure as found again", "trial": "Make a heavier trial"}


class Draft(BaseModel):
    """What stands in the page's form until it is confirmed. `rows` are the weights, if typed."""

    style: Style | None = None
    keep_trial: bool = False
    go_further: bool = False
    repeat: int | None = None
    no_repeat: bool = False
    take_offer: bool = False
    keep_shaken: bool = False
    """Go on from the readings of a run that shook the machine."""
    rows: list[Row] | None = None
    combine: bool = False
    radii: dict[str, str] = {}
    drill: DrillFields | None = None
    sliding: SlidingFields | None = None
    accepted: list[str] = []
    """The dangers that the user has confirmed, word for word: another weight needs asking again."""


class Drafted(NamedTuple):
    plan: RunPlan
    rows: list[Row]
    edited: bool
    """Whether the user has changed the rows."""
    settings: dict[str, Any]
    """What the job's file is to keep of the draft, beside the weights."""


def drafted(state: JobState, draft: Draft) -> Drafted:
    plan, settings = _as_chosen(state, draft)
    job = plan.job
    rows = rows_of(job, plan.weights)
    if plan.open_plane:
        angle = typed_angle(job, trial_angle_deg(job.plane(plan.open_plane)))
        rows.append(Row(plane=plan.open_plane, mass="", angle=angle))
    edited = draft.rows is not None and (draft.rows != rows or bool(plan.problem))
    rows = draft.rows if draft.rows is not None and edited else rows
    if not (edited or plan.open_plane):
        return Drafted(plan, rows, False, settings)
    try:
        plan = plan.with_weights(_typed_weights(plan, rows))
    except RotorbalError as error:
        # One unfinished row must not make the page say that all the others are to come off.
        sound = _typed_weights(plan, [row for row in rows if is_sound(job, row)])
        plan = replace(plan.with_weights(sound), problem=message_of(error))
    return Drafted(plan, rows, edited, settings)


def confirm_draft(path: Path, job: Job, draft: Draft) -> None:
    """Store that the draft's weights are on. A dangerous one must have been confirmed as such."""
    plan, _, _, settings = drafted(job_state(job), draft)
    if plan.problem:
        raise RotorbalError(plan.problem)
    for words in warnings_for_page(plan.dangers):
        if words not in draft.accepted:
            raise RotorbalError(f"{words} Change the weight, or confirm that it is meant.")
    if settings:
        update_job(path, settings)
    confirm_weights(path, plan.weights, repeats=plan.repeats, style=draft.style)


def _as_chosen(state: JobState, draft: Draft) -> tuple[RunPlan, dict[str, Any]]:
    """Plan with the draft's own drill or sliding weights, which the job does not hold yet."""
    job, plain = state.job, {field.name for field in fields(Choices)}
    choices = Choices(**draft.model_dump(include=plain))
    style = draft.style or job.fit
    settings: dict[str, Any] = {}
    try:
        choices = replace(choices, radii_mm=radii_mm(job, draft.radii))
        if style == "remove" and draft.drill:
            job, settings = with_drill(job, draft.drill)
        elif style == "slide" and (draft.sliding or (draft.style and not job.sliding)):
            job, settings = with_sliding(job, draft.sliding or SlidingFields())
    except RotorbalError as error:
        plan = plan_run(state, choices)
        staying = plan.fitting.staying_on if plan.fitting else plan.weights
        return replace(plan, weights=staying, fitting=None, problem=message_of(error)), {}
    return plan_run(state if job == state.job else job_state(job), choices), settings


def _typed_weights(plan: RunPlan, rows: list[Row]) -> Weights:
    """A row that was left alone stays the very weight that it shows, to its last digit."""
    job = plan.job
    offered = [{name: (weight,)} for name, pieces in plan.weights.items() for weight in pieces]
    shown = rows_of(job, plan.weights)
    return joined(
        *(offered[shown.index(row)] if row in shown else weights_of(job, [row]) for row in rows)
    )


def plan_view(job: Job, draft: Draft) -> PlanView:
    state = job_state(job)
    plan, rows, edited, _ = drafted(state, draft)
    stage, fitting, changes = _stage(state, plan, draft), plan.fitting, plan.changes
    at_once = sensors_at_once(job, plan.sensors)
    # The prediction is for the pieces offered, and no others.
    predicted = fitting.residual if fitting and not edited else {}
    answer = fitting.aim if fitting else state.answer if stage == "result" else None
    usual = None if plan.repeats or plan.is_offer else state.fitting
    style = fitting.style if fitting else draft.style or (usual.style if usual else None)
    pieces, remarks = _piece_views(plan, style), fitting.remarks if fitting and not edited else []
    merging = draft.combine and plan.step.kind == "done" and not style
    # The alarm has a banner of its own.
    lede = for_page(_lede(state, plan, stage)).removeprefix(for_page(state.alarm)).lstrip()
    offer = None if plan.repeats else plan.step.offer
    return PlanView(
        stage=stage,
        title="Combine the weights" if merging else _title(state, plan, stage),
        lede=_COMBINING if merging else lede,
        measuring=_measuring(plan),
        onward=_onward(state, plan, stage, " and ".join(at_once)),
        confirmation=_confirmation(plan, pieces),
        rows=rows,
        planes=[
            PlanePlan(
                name=name,
                pieces=pieces[name],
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
        style=style,
        styles=possible_styles(job),
        can_keep_trial=bool(plan.earlier_trials)
        or bool(style and state.answer and has_trial_to_keep(state.answer)),
        can_combine=_can_combine(state, plan, stage),
        can_move=style in ("add", "remove", "split") and bool(job.radii_mm(job.plane_names)),
        tools=tool_fields(job),
        sliding_remark=sliding.before_as_found(job) or sliding.AS_FOUND * (style == "slide"),
        trial_plane=plan.step.plane if plan.is_trial else None,
        dangers=warnings_for_page(plan.dangers),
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
        remarks=list(map(for_page, remarks)),
        offer=Offer(message=for_page(plan.step.offer_words), label=_OFFER_LABELS[offer.kind])
        if offer
        else None,
        bode=answer_sweep_views(answer, predicted=not (edited or state.is_exhausted))
        if answer
        else [],
        is_offer=plan.is_offer,
        set_aside=[job.runs[-1].number] if stage == "shaken" else list(plan.step.set_aside),
    )


def _stage(state: JobState, plan: RunPlan, draft: Draft) -> Stage:
    if draft.rows is not None:
        return "fit"
    if plan.confirmed:
        return "measure"
    if plan.step.kind == "stuck" and not plan.repeats:
        return "mend"
    if plan.step.kind == "done" and draft.combine:
        return "fit"
    if plan.step.kind == "done" and not (plan.repeats or draft.go_further):
        return "result"
    if state.trim_is_optional and draft == Draft(no_repeat=draft.no_repeat):
        return "result"
    if not plan.job.runs and plan.step.kind == "as-found":
        return "prepare"
    if _is_shaken(state) and draft == Draft(no_repeat=draft.no_repeat):
        return "shaken"
    return "measure" if plan.ready else "fit"


def _is_shaken(state: JobState) -> bool:
    """Tell whether the next step would build on a run whose weights shook the machine."""
    counted = [run for run in state.job.runs[-1:] if not run.set_aside]
    return bool(state.alarm and counted and shaking_weights(state.job, counted[0]))


def _title(state: JobState, plan: RunPlan, stage: Stage) -> str:
    if stage == "mend":
        if state.outcome == "contradictory":
            return "Fit nothing yet: the runs contradict each other"
        return "A run needs another look"
    if stage == "shaken":
        return "The weight that shook the machine must come off"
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
    if stage == "result":
        return "See the result"
    if stage == "mend":
        return "Next: look at the runs"
    return {
        "trial": f"Next: trial in plane {plan.step.plane}",
        "correct": "Next: the correction",
        "trim": "Next: a trim",
        "done": "See the result",
    }.get(plan.step.kind, "Next")


def _confirmation(plan: RunPlan, pieces: dict[str, list[PieceView]]) -> str:
    if not (plan.weights or plan.problem):
        return "No added weight is on"
    actions = {piece.action for in_plane in pieces.values() for piece in in_plane}
    if "drill" in actions and "fit" not in actions:
        return (
            "Weight off, material removed" if "take-off" in actions else "The material is removed"
        )
    return (
        "Old off, new on and secure" if "take-off" in actions else "The weights are on and secure"
    )


def _can_combine(state: JobState, plan: RunPlan, stage: Stage) -> bool:
    job = state.job
    if plan.repeats or not (state.answer and state.answer.checked):
        return False
    if stage != "result" and (state.fitting or plan.fitting):
        return job.fit != "slide" and state.answer.staying_on != drilled(state.answer.staying_on)
    on = state.judged_weights
    is_fewer = sum(map(len, combined(job, on).values())) < sum(map(len, on.values()))
    return plan.step.kind == "done" and not job.finished and is_fewer


def _piece_views(plan: RunPlan, style: Style | None) -> dict[str, list[PieceView]]:
    """By plane. A sliding weight that moves is one piece, not one off and one on."""
    job, changes = plan.job, plan.changes
    moves = sliding.moves(job, changes) if (style or job.fit) == "slide" else {}
    views: dict[str, list[PieceView]] = {name: [] for name in job.plane_names}
    blamed = must_come_off(job)
    for index, change in enumerate(changes):
        if index in moves.values():
            continue
        view = _piece_view(job, change)
        is_undone = change.action in ("take-off", "refill")
        view.shook = is_undone and change.weight in blamed.get(change.plane, ())
        if index in moves:
            view.slides, view.force_text = True, ""
            if (old := moves[index]) is not None:
                view.from_deg = angle_of(changes.all[old].weight.value)
                view.from_text = angle_text(view.from_deg, clock=job.clock)
        views[change.plane].append(view)
    return {name: sorted(pieces, key=lambda p: not p.shook) for name, pieces in views.items()}


def _piece_view(job: Job, change: Change) -> PieceView:
    weight, plane = change.weight, job.plane(change.plane)
    # A blade is the same blade at any radius; a hole is not.
    along = replace(weight, radius_mm=None) if plane.hole_word == "blade" else weight
    return PieceView(
        action=change.action,
        removed=weight.removed,
        angle_deg=angle_of(weight.value),
        mass_text=amount(abs(weight.value), job.mass_unit),
        angle_text=angle_text(angle_of(weight.value)),
        clock_text=clock_text(round(angle_of(weight.value))) if job.clock else "",
        hole=plane.hole_of(along),
        radius_mm=weight.radius_mm,
        radius_text=job.measures.length.text(weight.radius_mm) if weight.radius_mm else "",
        force_text=describe_force(job, plane, weight),
        depth_text=describe_hole(job, plane, weight) if change.action == "drill" else "",
    )
