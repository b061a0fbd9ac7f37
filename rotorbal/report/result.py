"""The result in a few words: what a customer reads first, and perhaps alone."""

from rotorbal.report.amplitudes import quantity, unit_and_detector
from rotorbal.report.content import Callout, Tone
from rotorbal.report.overall import overall_sentence
from rotorbal.results.ending import change_words
from rotorbal.results.job_state import JobState, Outcome, Rating
from rotorbal.results.tolerance import Tolerance
from rotorbal.text.figures import amount

_TONES: dict[Rating, Tone] = {"good": "good", "doubt": "doubt", "bad": "bad", "pending": "not-yet"}
# With these outcomes there is nothing to add to the job's own summary.
_HEADLINES: dict[Outcome, str] = {
    "unfinished": "Unfinished: no result yet",
    "unsolvable": "No result: the runs cannot be solved",
    "contradictory": "In doubt: the runs contradict each other",
    "check-incomplete": "Check incomplete",
    "in-doubt": "In doubt: the readings cannot be trusted",
    "check-due": "Weights fitted, not yet checked",
}
# Nothing is still to come in a job that its user has finished.
_FINISHED_HEADLINES: dict[Outcome, str] = {
    "unfinished": "Finished without a correction",
    "correction-due": "Finished without a checked correction",
    "check-due": "Weights fitted, not checked",
}


def result_of(state: JobState) -> Callout:
    if state.alarm:
        headline, lines = state.headline, [state.alarm.removeprefix(f"{state.headline}. ")]
    elif state.ending == "finished" and state.outcome in _FINISHED_HEADLINES:
        headline, lines = _FINISHED_HEADLINES[state.outcome], [state.summary]
    elif state.outcome in _HEADLINES:
        headline, lines = _HEADLINES[state.outcome], [state.summary]
    else:
        headline, lines = _checked(state) if state.check_runs else _unchecked(state)
    lines += state.remarks
    if warnings := sum(not warning.accepted for warning in (*state.dangers, *state.warnings)):
        lines.append(f"Read the {f'{warnings} warnings' if warnings > 1 else 'warning'} below.")
    return Callout(_TONES[state.rating], headline, tuple(lines))


def _checked(state: JobState) -> tuple[str, list[str]]:
    job, tolerance, reduction = state.job, state.tolerance, state.reduction
    unit, what = unit_and_detector(job), f"{quantity(job)} vibration"
    before, after = (
        amount(max((r.level for r in map(read, job.sensors) if r), default=0), unit)
        for read in (state.before, state.after)
    )
    headline = "Correction fitted and checked"
    measured = f"The largest {what} at the check run is {after}"
    if reduction is not None:
        change = change_words(reduction)
        measured += f", against {before} as found: {change}"
        headline = what.capitalize() + (
            f" {change} than as found" if reduction > 0 else " not reduced"
        )
    lines = [measured + ".", *filter(None, [overall_sentence(state)])]
    if tolerance:
        headline = ("Within" if tolerance.passed else "Outside") + _grade(tolerance)
        if tolerance.certain and tolerance.grade_reached not in (None, tolerance.grade):
            only = "" if tolerance.passed else "only "
            lines.append(f"The residual unbalance meets {only}G{tolerance.grade_reached:g}.")
    elif not state.target:
        lines.append("The rotor was not judged against a balance grade.")
    if state.target and state.ending == "target":
        is_graded = tolerance is not None
        headline = f"Target met; {headline[0].lower()}{headline[1:]}" if is_graded else "Target met"
        lines.append(state.target.summary)
    if state.ending == "finished":
        lines.append("The technician finished the job with this result.")
    elif state.trim_is_optional:
        lines.append("That is a good result. The trim below is optional, and has not been fitted.")
    elif state.fitting:
        lines.append("A trim is recommended; it has not been fitted or checked.")
    elif state.is_exhausted:
        lines.append(state.summary)
    elif not state.can_go_further and state.rating != "good":
        lines.append("These readings show nothing more that a weight would remove.")
    return headline, lines


def _unchecked(state: JobState) -> tuple[str, list[str]]:
    grade = []
    if tolerance := state.tolerance:
        side = "within" if tolerance.passed else "outside"
        grade.append(f"As found, the rotor is {side}{_grade(tolerance)}.")
    if not state.fitting:
        nothing = "The readings as found show nothing that a weight would remove."
        return "No correction would help", [
            state.summary if state.is_exhausted else nothing,
            *grade,
        ]
    never = not {"check", "with weights"} & set(state.roles.values())
    unchecked = (
        f"{'No run has checked' if never else 'The last run did not check'} a correction. "
        "The weights below are a recommendation, and their effect is a prediction."
    )
    return "Correction calculated, not yet checked", [unchecked, *grade]


def _grade(tolerance: Tolerance) -> str:
    return f" grade G{tolerance.grade:g}{'' if tolerance.certain else ', but not beyond doubt'}"
