"""Why a job needs no further weight, and what one that the user has ended has reached."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import balance
from rotorbal.messages import sentences
from rotorbal.results.fitting import Fitting
from rotorbal.results.history import is_unmeasured
from rotorbal.results.least_mass import least_masses
from rotorbal.results.reach import size_of
from rotorbal.results.tolerance import flattering, reachable_vibration
from rotorbal.text.figures import amount

if TYPE_CHECKING:
    from rotorbal.results.job_state import JobState

Ending = Literal[
    "grade",
    "target",  # and the grade too, if there is one
    "balanced",  # the readings resolve nothing more
    "reduced",  # without grade or target, next to nothing is left
    "exhausted",  # no weight that can be fitted would help
    "too-light",  # the trim is lighter than can be weighed, or than would show
    "finished",  # the user has ended it sooner
]

# Without a grade or target to meet, a job is done when this little of the vibration is left.
GOOD_ENOUGH_SHARE = 0.05
# It is a success with this much gone, which takes a machine from ISO 20816-3's zone of damage to
# that of new ones: their edges are 3.1 to 3.2 times apart.
GOOD_REDUCTION = 0.75
# Stock weights that take off less than this share of what is left are not worth a stop and a start.
WORTH_A_RUN = 0.1


class End(NamedTuple):
    kind: Ending
    words: str


def good_enough(state: JobState) -> End | None:
    """Say why the readings, if they can be trusted, ask for no further weight."""
    answer, job = state.answer, state.job
    assert answer
    target = state.target if state.target and not state.target.idle else None
    on_target = bool(target and target.checked and target.met)
    grade = _grade_met(state)
    if target and on_target and (grade or not answer.tolerance):
        return End("target", sentences(target.summary, grade))
    if grade and not target:
        return End("grade", grade)
    if answer.balanced:
        checks = list(filter(None, map(state.after, job.sensors)))
        most = amount(max((read.level for read in checks), default=0), job.amplitude_unit)
        bound = f" The 1× is lost in noise, and at most {most}." * any(r.is_bound for r in checks)
        return End(
            "balanced",
            f"The rotor is balanced as far as these readings can tell: add no weight.{bound}",
        )
    if answer.checked and not (answer.tolerance or target):
        left, words = share_left(state)
        return End("reduced", words) if left <= GOOD_ENOUGH_SHARE else None
    return None


def share_left(state: JobState) -> tuple[float, str]:
    """Return how much of the vibration that weights can reach is left at the check, and say so."""
    answer, runout = state.answer, state.job.runout
    assert answer
    # A sensor that was never read as found has a calculated value, which serves here.
    before, after = (
        max(abs(vector.value - runout.get(name, 0)) for name, vector in read.items())
        for read in (answer.as_found, answer.latest)
    )
    what = _what_is_read(state)
    if over_speeds := answer.solution.over_speeds:
        before, after = (
            max(abs(vector.value) for vector in read.values())
            for read in (over_speeds.as_found, over_speeds.latest)
        )
    if answer.solution.background:
        # An overall level keeps its background however good the balance is.
        before, after = _fitted_1x(answer.solution)
        what = "1× vibration"
    left = after / before if before else 1.0
    at_least = "at least " * bool(answer.solution.background and left < 1)
    return left, f"The check run shows {at_least}{change_words(1 - left)} {what} than as found."


def exhausted(state: JobState, fitting: Fitting) -> End | None:
    """Say why no weight that can be fitted would help, although the rotor could be better."""
    job = state.job
    if fitting.exhausted:
        return End("exhausted", fitting.exhausted)
    is_same = job.effect(fitting.weights) == job.effect(state.judged_weights)
    if fitting.style == "stock" and (is_same or _gains_little(state, fitting)):
        return End(
            "exhausted",
            "No stock weight that can be fitted would lower the vibration any further."
            if is_same
            else "No stock weight that can be fitted would lower the vibration enough to be worth "
            "another run.",
        )
    if is_same and not any(fitting.pieces.values()):
        least = max(least_masses(fitting.answer).values())
        why = "the lightest that you can make" if job.machine.least_mass else "too little to matter"
        return End(
            "too-light",
            f"Any further weight would be under {amount(least, job.mass_unit, 2)}, which is {why}.",
        )
    return None


def reached(state: JobState) -> str:
    """Say what a job has come to that the user has ended, and nothing of what to do."""
    job, outcome = state.job, state.outcome
    words = ["The job is finished."]
    if outcome == "contradictory":
        words.append("Its runs contradict each other, so it shows no result.")
    elif not state.answer:
        words.append("No correction was worked out.")
    elif outcome == "check-incomplete":
        words.append(f"The check did not read {', '.join(state.unread_sensors)}.")
    elif state.check_runs and state.reduction is not None:
        change = change_words(state.reduction)
        what = _what_is_read(state)
        shown = (
            f"{change} in the {what}" if change == "no change" else f"{change} {what} than as found"
        )
        words.append(f"The check run shows {shown}.")
    elif state.check_runs:
        words.append("The check run cannot be compared with the rotor as found.")
    elif outcome == "correction-due":
        words.append("A correction was worked out, but no run has checked it.")
    if job.effect(job.on_rotor) != job.effect(state.judged_weights):
        is_trial = not is_unmeasured(job) and outcome in ("unfinished", "correction-due")
        words.append(
            "The trial weight of the last run is still listed as on the rotor."
            if is_trial
            else "The weights now on the rotor are not checked."
        )
    if flattering(job, state.warnings) and outcome != "contradictory":
        words.append("A warning stands that puts the readings in doubt.")
    return sentences(*words)


def change_words(reduction: float) -> str:
    """Return a reduction in whole per cent, which rounding never makes better than it is.

    >>> change_words(0.999), change_words(0.808), change_words(-0.5), change_words(0.004)
    ('over 99 % less', '80 % less', '50 % more', 'no change')
    """
    percent = round(100 * reduction, 3)
    if percent > 99:
        return "over 99 % less"
    whole = math.floor(percent) if percent > 0 else round(-percent)
    return f"{whole} % {'less' if percent > 0 else 'more'}" if whole else "no change"


def _what_is_read(state: JobState) -> str:
    is_overall = state.job.amplitudes == "overall" or (
        state.answer and state.answer.solution.background
    )
    return "overall vibration" if is_overall else "1× vibration"


def _grade_met(state: JobState) -> str:
    assert state.answer
    tolerance = state.answer.tolerance
    if not (tolerance and tolerance.checked and tolerance.passed):
        return ""
    if tolerance.certain:
        return tolerance.summary
    was_trimmed = list(state.roles.values()).count("check") > len(state.check_runs)
    if was_trimmed and not state.answer.balanced:
        return f"{tolerance.summary} A trim has not settled that, so the job may end here."
    return ""


def _gains_little(state: JobState, fitting: Fitting) -> bool:
    answer, runout = fitting.answer, state.job.runout
    # These levels are at one speed, and are the 1× alone only without a background.
    if not state.check_runs or answer.solution.over_speeds or answer.solution.background:
        return False
    now = {s: read.value - runout.get(s, 0) for s, read in answer.latest.items()}
    then = {s: left.value for s, left in fitting.residual.items()}
    target = state.job.target or 0
    meets_target = max(map(abs, then.values())) <= target < max(map(abs, now.values()))
    is_needed = meets_target or fitting.changes.after("take-off")
    return not is_needed and size_of(answer, then) > (1 - WORTH_A_RUN) * size_of(answer, now)


def _fitted_1x(solution: balance.Solution) -> tuple[float, float]:
    """Return the largest 1× that the weights can reach, as found and at most at the check."""
    before = reachable_vibration(replace(solution, checked=False)).values()
    after = reachable_vibration(solution).values()
    return max(abs(one.value) for one in before), max(one.magnitude_range[1] for one in after)
