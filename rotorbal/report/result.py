"""The result in a few words: what a customer reads first, and perhaps alone."""

from dataclasses import replace

from balance import BalanceError, UnfinishedError
from rotorbal.report.content import Callout, Tone
from rotorbal.report.vibration import change_words
from rotorbal.results.answer import Answer
from rotorbal.results.job_state import Standing
from rotorbal.results.tolerance import Tolerance
from rotorbal.text.notation import amount
from rotorbal.workflow.next_step import why_done


def result_of(standing: Standing, obstacle: BalanceError | None, warnings: int) -> Callout:
    """`obstacle` is why the job has no answer."""
    answer = standing.answer
    if not answer:
        unfinished = isinstance(obstacle, UnfinishedError)
        headline = (
            "Unfinished: no result yet" if unfinished else "No result: the runs cannot be solved"
        )
        result = Callout("doubt" if unfinished else "bad", headline, (str(obstacle),))
    elif answer.solution.alternative:
        lines = ("No weight should be fitted until the likely mistake has been put right.",)
        result = Callout("bad", "In doubt: the runs contradict each other", lines)
    elif standing.unchecked_sensors:
        unread = ", ".join(standing.unchecked_sensors)
        lines = (f"The correction is fitted, but not yet read with it on: {unread}.",)
        result = Callout("doubt", "Check incomplete", lines)
    elif answer.checked:
        result = _checked(standing, answer, done=bool(why_done(answer)))
    else:
        result = _unchecked(standing, answer)
    more = _later_runs(standing)
    zones = answer.zones if answer else {}
    if (
        result.tone == "good"
        and (worst := max((z.letter for z in zones.values()), default="A")) > "B"
    ):
        result = replace(result, tone="doubt")
        more.append(f"The machine's vibration is nevertheless in zone {worst} of ISO 20816-3.")
    if warnings:
        more.append(f"Read the {f'{warnings} warnings' if warnings > 1 else 'warning'} below.")
    return replace(result, lines=(*result.lines, *more))


def _checked(standing: Standing, answer: Answer, *, done: bool) -> Callout:
    job, tolerance = standing.job, answer.tolerance
    pairs = [(standing.before(sensor), standing.after(sensor)) for sensor in job.sensors]
    after = max(abs(seen.value) for _, seen in pairs if seen)
    measured = f"The largest vibration at the check run is {amount(after, job.amplitude_unit)}"
    headline, worse = "Correction fitted and checked", False
    if all(seen for seen, _ in pairs):
        before = max(abs(seen.value) for seen, _ in pairs if seen)
        change, worse = change_words(before, after), after >= before
        measured += f", against {amount(before, job.amplitude_unit)} as found: {change}"
        headline = "Vibration not reduced" if worse else f"Vibration {change} than as found"
    lines = [measured + "."]
    tone: Tone = "bad" if worse else "good" if done else "doubt"
    if tolerance:
        headline = ("Within" if tolerance.passed else "Outside") + _grade(tolerance)
        tone = "doubt" if not tolerance.certain else "good" if tolerance.passed else "bad"
        if tolerance.certain and tolerance.grade_reached not in (None, tolerance.grade):
            only = "" if tolerance.passed else "only "
            lines.append(f"The residual unbalance meets {only}G{tolerance.grade_reached:g}.")
    else:
        lines.append("The rotor was not judged against a balance grade.")
    if not done:
        lines.append("A trim is recommended; it has not been fitted or checked.")
    elif answer.balanced and tone != "good":
        lines.append("These readings show nothing more that a weight would remove.")
    return Callout(tone, headline, tuple(lines))


def _unchecked(standing: Standing, answer: Answer) -> Callout:
    tolerance = answer.tolerance
    lines = []
    if tolerance:
        side = "within" if tolerance.passed else "outside"
        lines.append(f"As found, the rotor is {side}{_grade(tolerance)}.")
    if answer.balanced:
        lines.insert(0, "The readings as found show nothing that a weight would remove.")
        fine = not tolerance or (tolerance.passed and tolerance.certain)
        return Callout("good" if fine else "doubt", "No correction would help", tuple(lines))
    never = not {"check", "with weights"} & set(standing.roles.values())
    lines.insert(
        0,
        f"{'No run has checked' if never else 'The last run did not check'} a correction. "
        "The weights below are a recommendation, and their effect is a prediction.",
    )
    return Callout("not-yet", "Correction calculated, not yet checked", tuple(lines))


def _grade(tolerance: Tolerance) -> str:
    return f" grade G{tolerance.grade:g}{'' if tolerance.certain else ', but not beyond doubt'}"


def _later_runs(standing: Standing) -> list[str]:
    """A run set aside after the check may be the last that anyone knows of the rotor."""
    if not standing.check_runs:
        return []
    check, last = standing.check_runs[-1], standing.job.runs[-1]
    if last.weights == check.weights:
        return []
    return [
        f"Run {last.number}, set aside, was made later with other weights: "
        f"this result holds only for those of run {check.number}."
    ]
