"""An answer as it is printed: the instruction first, then what supports it."""

from rotorbal.cli.alarm import say_alarm
from rotorbal.cli.output import say, say_table, say_warnings, say_wrapped
from rotorbal.cli.print_mending import say_how_to_accept, say_typing_check
from rotorbal.job.model import Weight
from rotorbal.results.changes import describe_planes, describe_weight, describe_weights
from rotorbal.results.danger import must_come_off
from rotorbal.results.fitting import Fitting
from rotorbal.results.job_state import JobState
from rotorbal.results.other_way import other_way
from rotorbal.results.reach import lines_of
from rotorbal.results.tolerance import lacking_for_tolerance
from rotorbal.text.figures import figure
from rotorbal.workflow.trial_weight import radius_doubts

# No reading is known better, so a closer fit says nothing more.
_FINEST_MISFIT = 0.001


def say_answer(state: JobState, fitting: Fitting | None, *, brief: bool = False) -> None:
    """Print where a job stands, and `fitting` if it is due or the rotor could take it."""
    job = state.job
    if not (state.fitting or state.can_go_further):
        fitting = None
    say_alarm(state.alarm)
    say_typing_check(state)
    if state.outcome == "contradictory":
        say_warnings(state.warnings)
        say_wrapped(state.verdict_beside_warnings)
        return
    for line in filter(None, (state.summary, state.caution, *state.remarks)):
        say_wrapped(line)
    if state.outcome == "check-due":
        say_wrapped(f"On the rotor: {describe_weights(job, job.on_rotor)}, {job.direction}.")
    if fitting:
        say_warnings(state.dangers)
        if state.trim_is_optional or not state.fitting:
            say("To go further all the same:")
        _say_instructions(fitting)
    say_warnings((*state.warnings, *radius_doubts(job)))
    say_how_to_accept(state)
    if not state.answer:
        return
    say()
    _say_vibration(state, fitting)
    if not brief:
        _say_details(state, fitting)


def _say_instructions(fitting: Fitting) -> None:
    answer, job = fitting.answer, fitting.answer.job
    for name, instruction in fitting.instructions.items():
        say_wrapped(f"{name}: {instruction} {fitting.preparation}".strip())
    for remark in fitting.remarks:
        say_wrapped(remark)
    radii = (
        f"{name} {fitting.uncertainty_text(name)}"
        for name in job.plane_names
        if name not in answer.solution.goal.dropped
    )
    say_wrapped(f"Uncertainty (95 %): {'; '.join(radii)}. {answer.caveat}".strip())
    if fitting.style == "remove":
        say("For a drill's depth: rotorbal calc drill")
    if not fitting.best:
        say("The search among stock weights was cut short: this is the best that it found.")


def _say_vibration(state: JobState, fitting: Fitting | None) -> None:
    answer, job = state.answer, state.job
    assert answer
    columns = {"as found": {s: figure(abs(answer.as_found[s].value)) for s in job.sensors}}
    if state.check_runs:
        read = filter(state.after, job.sensors)
        columns["checked"] = {s: figure(abs(answer.latest[s].value)) for s in read}
    if fitting:
        columns["predicted, less runout" if job.runout else "predicted after"] = {
            sensor: " to ".join(figure(end, 2) for end in left.magnitude_range)
            for sensor, left in fitting.residual.items()
        }
    rows = ([s, *(column.get(s, "-") for column in columns.values())] for s in job.sensors)
    say_table([f"1× in {job.amplitude_unit}", *columns], rows)
    if job.unit_legend:
        say(job.unit_legend)


def _say_details(state: JobState, fitting: Fitting | None) -> None:
    answer, job = state.answer, state.job
    assert answer
    lines = [*_other_way(fitting), *_static_and_couple(fitting)] if fitting else []
    if (misfit := answer.solution.misfit) is not None:
        percent = figure(100 * misfit, 2) if misfit > _FINEST_MISFIT else 100 * _FINEST_MISFIT
        lines.append(f"The runs agree with the fit to {percent} %.")
    if tolerance := state.tolerance:
        said, unbalance = tolerance.summary in state.summary, job.measures.unbalance
        lines.append("Residual unbalance:" if said else tolerance.summary)
        lines += [
            f"  {name}: {unbalance.number(plane.residual_g_mm, 3)} "
            f"±{unbalance.text(plane.uncertainty_g_mm, 2)} "
            f"of {unbalance.number(plane.permissible_g_mm, 3)} allowed"
            for name, plane in tolerance.planes.items()
        ]
    elif needs := lacking_for_tolerance(job):
        lines.append(f"To judge the grade, the job needs {', '.join(n.key for n in needs)}.")
    lines += [f"ISO 20816-3, sensor {name}: {z.summary}." for name, z in answer.zones.items()]
    for line in ["", *lines] if lines else ():
        say_wrapped(line)


def _other_way(fitting: Fitting) -> list[str]:
    if not (other := other_way(fitting)) or must_come_off(fitting.answer.job):
        return []
    job, (leaving_on, weights) = fitting.answer.job, other
    lead = "leave all the weights on, and add" if leaving_on else "replace all the weights with"
    each = (words.replace(": ", " ", 1) for words in describe_planes(job, weights, holes=True))
    return [f"Or {lead}: {'; '.join(each)}."]


def _static_and_couple(fitting: Fitting) -> list[str]:
    job, parts = fitting.answer.job, fitting.aim.static_couple
    if parts is None or lines_of(fitting.answer):
        return []
    static, couple = (describe_weight(job, Weight(part)) for part in parts)
    first = job.planes[0]
    radius = (
        f", at a radius of {job.measures.length.text(first.radius_mm, 3)}"
        if first.radius_mm
        else ""
    )
    return [f"The whole correction is {static} static and {couple} couple in {first.name}{radius}."]
