"""An answer as it is printed: the instruction first, then what supports it."""

from rotorbal.cli.output import say, say_table, say_warnings, say_wrapped
from rotorbal.job.model import Weight
from rotorbal.results.answer import Answer
from rotorbal.results.fitting import Fitting, describe_doubt, describe_weight
from rotorbal.results.tolerance import lacking_for_tolerance
from rotorbal.text.notation import amount, figure
from rotorbal.workflow.next_step import why_done


def say_fitting(fitting: Fitting, *, brief: bool = False, further: bool = True) -> None:
    """Print an answer. With `further`, a rotor that is good enough still gets its trim."""
    answer = fitting.answer
    if answer.solution.alternative:
        # The warning holds the answer that is likely right; what follows is likely wrong.
        say_warnings(answer.warnings)
        say("\nOnly if the runs are right as entered:")
        _say_instructions(fitting)
        return
    if unread := answer.unchecked_sensors:
        say_wrapped(f"The check has not read {', '.join(unread)} yet: do so before you trim.")
    done = why_done(answer)
    if done:
        say_wrapped(done)
    instruct = not answer.balanced and (further or not done)
    if instruct:
        if done:
            say("To go further all the same:")
        _say_instructions(fitting)
    say_warnings(answer.warnings)
    say()
    _say_vibration(fitting, predict=instruct)
    if not brief:
        _say_details(answer, instruct=instruct)


def _say_instructions(fitting: Fitting) -> None:
    answer, job = fitting.answer, fitting.answer.job
    for name, instruction in fitting.instructions.items():
        say_wrapped(f"{name}: {instruction} {fitting.preparation}".strip())
    doubts = (
        f"{name} {describe_doubt(weight, job.mass_unit)}"
        for name, weight in answer.to_fit.items()
        if name not in answer.solution.goal.dropped
    )
    say_wrapped(f"Uncertainty (95 %): {'; '.join(doubts)}. {answer.caveat}".strip())
    if fitting.style == "remove":
        say("For a drill's depth: rotorbal calc drill")
    if not fitting.best:
        say("The search among stock weights was cut short: this is the best that it found.")


def _say_vibration(fitting: Fitting, *, predict: bool) -> None:
    answer, job = fitting.answer, fitting.answer.job
    latest = {s: read for s, read in answer.latest.items() if s not in answer.unchecked_sensors}
    columns = {"as found": answer.as_found} | ({"checked": latest} if answer.checked else {})
    rows = []
    for sensor in job.sensors:
        low, high = fitting.residual[sensor].magnitude_range
        measured = (figure(abs(c[sensor].value)) if sensor in c else "-" for c in columns.values())
        rows.append([sensor, *measured, f"{figure(low, 2)} to {figure(high, 2)}" * predict])
    predicted = "predicted, less runout" if job.runout else "predicted after"
    say_table([f"1× in {job.amplitude_unit}", *columns, predicted * predict], rows)


def _say_details(answer: Answer, *, instruct: bool) -> None:
    job = answer.job
    lines = [*_other_ways(answer), *_static_and_couple(answer)] if instruct else []
    if (misfit := answer.solution.misfit) is not None:
        lines.append(
            f"The runs agree with the fit to {figure(100 * misfit, 2) if misfit > 1e-3 else 0.1} %."
        )
    if tolerance := answer.tolerance:
        lines.append(
            "Residual unbalance:" if why_done(answer) == tolerance.summary else tolerance.summary
        )
        lines += [
            f"  {name}: {figure(plane.residual_g_mm)} ±{figure(plane.uncertainty_g_mm, 2)} g·mm "
            f"of {figure(plane.permissible_g_mm)} allowed"
            for name, plane in tolerance.planes.items()
        ]
    elif job.machine.grade:
        lines.append(f"To judge the grade, the job needs {', '.join(lacking_for_tolerance(job))}.")
    lines += [f"ISO 20816-3, sensor {name}: {z.summary}." for name, z in answer.zones.items()]
    for line in ["", *lines] if lines else ():
        say_wrapped(line)


def _other_ways(answer: Answer) -> list[str]:
    job, last = answer.job, answer.job.active_runs[-1]
    if not last.weights:
        return []
    lead, weights = (
        ("Or replace all the weights with", answer.corrections)
        if answer.checked
        else (f"Or leave the weights of run {last.number} on, and add", answer.add_now)
    )
    each = (f"{name} {describe_weight(job, Weight(w.value))}" for name, w in weights.items())
    return [f"{lead}: {'; '.join(each)}."]


def _static_and_couple(answer: Answer) -> list[str]:
    job, parts = answer.job, answer.static_couple
    if parts is None:
        return []
    static, couple = (describe_weight(job, Weight(part)) for part in parts)
    first = job.planes[0]
    radius = f", at a radius of {amount(first.radius_mm, 'mm')}" if first.radius_mm else ""
    return [f"The whole correction is {static} static and {couple} couple in {first.name}{radius}."]
