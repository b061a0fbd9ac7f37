"""A job as the page shows it: its planes, its runs, where it stands, and what was reached."""

import hashlib
from collections.abc import Sequence

from rotorbal.acquisition.sources import FILE, SIM, kind_of
from rotorbal.acquisition.vibration_limits import STOP
from rotorbal.job.hazards import HIGH_VIBRATION, stands
from rotorbal.job.model import Job, Run
from rotorbal.results.changes import describe_planes, sweep_ends
from rotorbal.results.ending import change_words
from rotorbal.results.history import Measured
from rotorbal.results.job_state import JobState, job_state
from rotorbal.results.roles import Role
from rotorbal.results.tolerance import Tolerance, lacking_for_tolerance
from rotorbal.screen import settings
from rotorbal.screen.access import Workspace
from rotorbal.screen.messages import for_page, warnings_for_page
from rotorbal.screen.records import records_of
from rotorbal.screen.responses import (
    BeforeAndAfter,
    Grade,
    JobView,
    PlaneGrade,
    PlaneView,
    Result,
    RunView,
    Station,
    StepView,
    TargetView,
    Vector,
)
from rotorbal.screen.rows import rows_of, typed_angle
from rotorbal.screen.signals import run_sweep_view, unit_text, vector_view
from rotorbal.text.figures import figure
from rotorbal.workflow.next_step import Step, step_of


def job_view(workspace: Workspace, name: str) -> JobView:
    revision = workspace.folder.revision(name)  # first: a change meanwhile must look newer
    job = workspace.load(name)
    state = job_state(job)
    step = step_of(state)
    # Any rotor turns clockwise when seen from one of its ends; the page says which end is drawn.
    clockwise = job.drawn_rotation == "clockwise"
    rotor = (job.plane_names, job.mass_unit, job.angles, job.runs, job.confirmed, job.finished)
    return JobView(
        file=name,
        revision=revision,
        rotor_key=hashlib.sha256(ascii(rotor).encode()).hexdigest(),
        name=job.name,
        sensors=list(job.sensors),
        planes=[
            PlaneView(
                name=plane.name,
                radius_mm=plane.radius_mm,
                holes_deg=list(plane.holes_deg),
                holes_typed=[typed_angle(job, deg) for deg in plane.holes_deg],
                blocked=sorted(plane.blocked),
                hole_word=plane.hole_word,
                radius_text=job.measures.length.text(plane.radius_mm) if plane.radius_mm else "",
            )
            for plane in job.planes
        ],
        mass_unit=job.mass_unit,
        length_unit=job.measures.length.unit,
        asks_phase=job.phase_is_open,
        unit=unit_text(job.amplitude_unit),
        unit_legend=job.unit_legend,
        phase=job.phase,
        direction=job.direction,
        turns_clockwise=clockwise,
        angles_clockwise=clockwise == (job.angles == "with-rotation"),
        phase_clockwise=clockwise == (job.phase == "lead"),
        clock=job.clock,
        overall=job.amplitudes == "overall",
        sweeps=bool(job.setup.sweep),
        source=job.setup.source,
        simulated=kind_of(job.setup.source) is SIM,
        live=bool(job.setup.source) and kind_of(job.setup.source) is not FILE,
        fields=settings.fields_of(job, workspace.folder.job(name)),
        fixed=list(settings.FIXED_BY_RUNS if job.has_readings else ()),
        runs=[_run_view(job, run, state.roles[run.number]) for run in job.runs],
        records=records_of(job, workspace.folder.job(name)),
        coast_downs=len(job.coast_downs),
        outcome=state.outcome,
        step=StepView(kind=step.kind, message=for_page(step.message), plane=step.plane),
        stations=_stations(state, step),
        warnings=warnings_for_page(state.warnings),
        danger=for_page(_danger(state)),
        goal=_goal(state),
        finished=job.finished,
        can_finish=bool(job.runs) and not job.finished,
        result=_result(state) if state.answer or state.ending else None,
    )


def _run_view(job: Job, run: Run, role: Role) -> RunView:
    return RunView(
        number=run.number,
        role=role,
        weights=describe_planes(job, run.weights, holes=True),
        rows=rows_of(job, run.weights),
        vectors=[
            vector_view(sensor, value, run.uncertainty.get(sensor))
            for sensor, value in run.readings.items()
        ],
        rpm=run.rpm,
        sweep=run_sweep_view(job, run.sweep) if run.sweep else None,
        swept="{:.0f} to {:.0f} rpm".format(*sweep_ends(run.sweep)) if run.sweep else "",
        time=run.time.isoformat() if run.time else None,
        note=run.note,
        captured=bool(run.capture),
        set_aside=run.set_aside,
        warnings=warnings_for_page(run.warnings),
    )


def _danger(state: JobState) -> str:
    """A machine can shake as found, too, when there is no weight to blame."""
    job = state.job
    if state.alarm or job.confirmed or job.finished or not job.active_runs:
        return state.alarm.removeprefix(STOP).strip()
    last = job.runs[-1]
    if last.set_aside or not stands(last, HIGH_VIBRATION):
        return ""
    return next(w.message for w in last.warnings if w.code == HIGH_VIBRATION)


def _goal(state: JobState) -> str:
    job, target = state.job, state.target
    if not job.target:
        return ""
    goal = f"Target {job.target:g} {unit_text(job.amplitude_unit)}"
    if not target:
        return goal
    return f"{goal}; {'checked' if target.checked else 'as found'} {figure(target.level)}"


def _stations(state: JobState, step: Step) -> list[Station]:
    job = state.job
    runs = job.active_runs

    def station(label: str, made: Sequence[Run], *, now: bool) -> Station:
        if now or not made:
            return Station(label=label, state="now" if now else "ahead")
        return Station(label=label, state="alarm" if stands(made[-1], HIGH_VIBRATION) else "done")

    def trials(name: str) -> list[Run]:
        return [run for run in runs if name in run.weights and state.roles[run.number] != "check"]

    as_found = [run for run in runs if state.roles[run.number] == "as found"] or runs[:1]
    at_result = step.kind == "done" or state.trim_is_optional
    is_fitted = state.check_runs or step.kind == "check"
    return [
        station("As found", as_found, now=step.kind == "as-found"),
        *(
            station(f"Trial {name}", trials(name), now=step.plane == name)
            for name in job.plane_names
            if trials(name) or not (state.answer or job.influence or name in job.method.drop)
        ),
        Station(
            label="Correct",
            state="now" if step.kind == "correct" else "done" if is_fitted else "ahead",
        ),
        station(
            "Check and trim",
            state.check_runs,
            now=step.kind in ("check", "trim") and not at_result,
        ),
        station("Result", (), now=at_result),
    ]


def _result(state: JobState) -> Result:
    job, zones = state.job, state.answer.zones if state.answer else {}

    def level(sensor: str, reading: Measured | None) -> Vector | None:
        return vector_view(sensor, reading.level, None) if reading else None

    target = state.target
    needs = ", ".join(dict.fromkeys(need.words for need in lacking_for_tolerance(job)))
    unjudged = f"For a pass or fail, give {needs or 'a balance grade'} under Set up."
    return Result(
        headline=state.headline,
        reason=_reason(state),
        is_end=bool(state.ending),
        rating=state.rating,
        checked=bool(state.check_runs),
        change="" if state.reduction is None else change_words(state.reduction),
        remarks=[remark for remark in state.remarks if not (target and remark == target.summary)],
        can_go_further=state.can_go_further or state.trim_is_optional,
        exhausted=state.is_exhausted,
        levels=[
            BeforeAndAfter(
                sensor=s, before=level(s, state.before(s)), after=level(s, state.after(s))
            )
            for s in job.sensors
        ],
        levels_rpm=state.answer.rpm if state.answer and state.answer.bode else None,
        target=TargetView(
            summary=target.summary,
            amplitude=target.amplitude,
            amplitude_text=f"{target.amplitude:g}",
        )
        if target
        else None,
        tolerance=_grade(job, state.tolerance) if state.tolerance else None,
        unjudged="Not judged." if job.machine.grade and not needs else unjudged,
        zones=[f"Sensor {sensor}: {zone.summary}." for sensor, zone in zones.items()],
    )


def _reason(state: JobState) -> str:
    reason = for_page(state.summary)
    for goal in (state.target, state.tolerance):
        reason = reason.replace(for_page(goal.summary), "") if goal else reason
    return reason.strip()


def _grade(job: Job, tolerance: Tolerance) -> Grade:
    unbalance = job.measures.unbalance
    planes = [
        PlaneGrade(
            name=name,
            share=plane.residual_g_mm / plane.permissible_g_mm,
            passed=plane.passed,
            residual=f"{unbalance.number(plane.residual_g_mm, 3)} "
            f"±{unbalance.text(plane.uncertainty_g_mm, 2)}",
            allowed=unbalance.text(plane.permissible_g_mm, 3),
        )
        for name, plane in tolerance.planes.items()
    ]
    return Grade(summary=tolerance.summary, grade=f"G{tolerance.grade:g}", planes=planes)
