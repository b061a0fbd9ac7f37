"""Where a job stands and what to do next, from its file alone: any front end can resume."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import balance
from rotorbal.acquisition.sources import split_source
from rotorbal.job.conventions import convention, problem_of
from rotorbal.job.model import Job, Plane, Weight
from rotorbal.results.answer import Answer, solve_job
from rotorbal.results.tolerance import in_doubt, service_rpm
from rotorbal.text import units
from rotorbal.text.notation import amount

# Without a grade to meet, a job is done when this little of the as-found vibration is left.
GOOD_ENOUGH_SHARE = 0.05


@dataclass(frozen=True)
class Step:
    """The next thing to do.

    - "as-found", "trial": make that run, reading `sensors`. `weights` is all to have on; it is
      empty for a trial whose size the user must choose.
    - "check": read the `sensors` that the last run left out, with its `weights` still on.
    - "correct", "trim": fit the `answer`, then make a check run.
    - "done": the `answer` needs no further weight.
    - "stuck": the runs cannot be solved, for the reason in `message`. Set one aside or repeat it.
    """

    kind: Literal["as-found", "trial", "check", "correct", "trim", "done", "stuck"]
    message: str
    sensors: tuple[str, ...]
    plane: str | None = None
    weights: Mapping[str, tuple[Weight, ...]] = field(default_factory=dict)
    answer: Answer | None = None


def next_step(job: Job) -> Step:
    try:
        return _step_forward(job)
    except balance.BalanceError as error:
        return Step("stuck", str(error), job.sensors)


def _step_forward(job: Job) -> Step:
    try:
        answer = solve_job(job)
    except balance.UnfinishedError as unfinished:
        step = _run_step(job, unfinished.next_run)
        return replace(step, message=" ".join([*_weak_trials_so_far(job), step.message]))
    last = job.active_runs[-1]
    if unread := answer.unchecked_sensors:
        message = f"Leave the weights of run {last.number} on, and measure {', '.join(unread)}."
        return Step("check", message, unread, weights=last.weights, answer=answer)
    if reason := why_done(answer):
        return Step("done", reason, job.sensors, weights=answer.staying_on, answer=answer)
    if answer.checked:
        return Step(
            "trim", "Fit the trim, then make another check run.", job.sensors, answer=answer
        )
    return Step("correct", "Fit the correction, then make a check run.", job.sensors, answer=answer)


def reduction(answer: Answer) -> float | None:
    """Return the share of the largest vibration that the check run shows to be gone."""
    runout = answer.job.runout

    def largest(vectors: Mapping[str, balance.Estimate]) -> float:
        return max(abs(vector.value - runout.get(name, 0)) for name, vector in vectors.items())

    before = largest(answer.as_found)
    complete = answer.checked and not answer.unchecked_sensors
    return 1 - largest(answer.latest) / before if complete and before else None


def why_done(answer: Answer) -> str:
    """Return why the rotor needs no further weight, or nothing if it does."""
    tolerance = answer.tolerance
    if answer.solution.alternative or answer.unchecked_sensors:
        return ""
    if tolerance and tolerance.checked and tolerance.passed and tolerance.certain:
        return tolerance.summary
    if answer.balanced:
        doubt = " Read the warnings first." if in_doubt(answer.job, answer.solution) else ""
        return f"The rotor is balanced as far as these readings can tell: add no weight.{doubt}"
    gone = reduction(answer) or 0.0
    if not tolerance and gone >= 1 - GOOD_ENOUGH_SHARE:
        return f"The check run shows {min(99, int(100 * gone))} % less vibration than as found."
    return ""


def _weak_trials_so_far(job: Job) -> list[str]:
    """Judge the trials that are made, before more runs are spent. One without effect raises."""
    tried = {name for run in job.active_runs for name, w in job.effects(run.weights).items() if w}
    untried = set(job.plane_names) - tried | set(job.method.drop)
    if len(untried) == len(job.planes):
        return []
    try:
        warnings = balance.solve(problem_of(job), drop=untried).warnings
    except balance.UnfinishedError:
        return []
    return [warning.message for warning in warnings if warning.code == "weak-trial"]


def _run_step(job: Job, wanted: balance.NextRun) -> Step:
    message, frame = wanted.message, convention(job)
    weights = {name: (Weight(frame.weight(w)),) for name, w in (wanted.weights or {}).items()}
    if wanted.weights is None and wanted.plane:
        plane = job.plane(wanted.plane)
        if mass := _trial_mass(job, plane):
            angle_deg = next(iter(plane.free_holes.values()), 0.0)
            weights = {plane.name: (Weight(balance.polar(mass, angle_deg)),)}
            message += f" Try {amount(mass, job.mass_unit, 2)}{_force_words(job, plane, mass)}."
    return Step(wanted.kind, message, wanted.sensors, wanted.plane, weights)


def _trial_mass(job: Job, plane: Plane) -> float | None:
    if not units.MASS.find(job.mass_unit):
        return None
    kind, name = split_source(job.setup.source or "")
    rotor_mass_kg, rpm = job.machine.rotor_mass_kg, service_rpm(job)
    if kind == "sim":
        from rotorbal.workflow.simulated_job import simulated_trial_mass

        mass = simulated_trial_mass(job, plane.name, name)
    elif rotor_mass_kg and plane.radius_mm and rpm:
        mass_g = balance.trial_mass(rotor_mass_kg, plane.radius_mm, rpm).mass_g
        mass = mass_g * units.MASS.factor("g", job.mass_unit)
    else:
        return None
    return float(f"{mass:.2g}")


def _force_words(job: Job, plane: Plane, mass: float) -> str:
    rpm = service_rpm(job)
    if not (plane.radius_mm and rpm):
        return ""
    mass_g = mass * units.MASS.factor(job.mass_unit, "g")
    force_n = balance.centrifugal_force_n(mass_g, plane.radius_mm, rpm)
    return f"; at {rpm:.0f} rpm it pulls with {amount(force_n, 'N', 2)}"
