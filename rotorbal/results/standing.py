"""The words for where a job stands. `JobState` has decided all that they say."""

from typing import TYPE_CHECKING

from rotorbal.acquisition.sources import SIM, kind_of
from rotorbal.job.model import Job, Run
from rotorbal.messages import sentences
from rotorbal.results.changes import changes_between, describe_undoing
from rotorbal.results.history import is_unmeasured
from rotorbal.results.tolerance import flattering

if TYPE_CHECKING:
    from rotorbal.results.job_state import JobState


def headline_of(state: "JobState") -> str:
    if state.alarm:
        return "Stop the machine"
    if state.outcome in ("in-doubt", "contradictory"):
        return "In doubt: read the warnings"
    if state.ending == "finished" and state.outcome != "trim-due":
        return "Finished, not checked"
    if verdicts := _verdicts(state):
        return "; ".join(verdicts)
    if state.ending == "finished":
        return "Finished"
    if state.is_exhausted and state.rating != "good":
        return "As far as it goes"
    if state.ending:
        return "Balanced" if state.ending == "balanced" else "Done"
    return "Good result" if state.trim_is_optional else "Not there yet"


def _verdicts(state: "JobState") -> list[str]:
    verdicts = []
    if tolerance := state.tolerance:
        word = "In doubt" if not tolerance.certain else "Pass" if tolerance.passed else "Fail"
        verdicts.append(f"{word}: G{tolerance.grade:g}")
    if (target := state.target) and target.checked and not target.idle:
        words = "target met" if target.met else "above the target"
        verdicts.append(words if verdicts else words.capitalize())
    return verdicts


def hindrance_of(state: "JobState", off_speed: tuple[Run, float] | None) -> str:
    """Say why a job that has not ended is in doubt or held up, if it is."""
    if off_speed:
        run, rpm = off_speed
        return (
            f"Run {run.number} was made at {run.rpm:.0f} rpm and the others at "
            f"{rpm:.0f} rpm, so the check does not show what the weights did. Set that run "
            f"aside, and repeat it at {rpm:.0f} rpm."
        )
    if state.outcome == "in-doubt" and state.needs_heavier_run:
        return (
            "The weights so far were too light to show whether more is to be gained. Make a "
            "run with a heavier one if the rotor can carry it, or else finish the job."
        )
    if state.outcome == "in-doubt":
        return (
            "The rotor reads as balanced, but a warning stands that could make it look better "
            "than it is. Put that right, then set the run concerned aside and repeat it. Or "
            "accept the warning, if you have found it harmless."
        )
    if state.outcome == "contradictory" and state.way_out:
        return sentences(
            "The runs contradict each other, so fit no weight yet.", state.way_out.words
        )
    if state.outcome == "check-incomplete":
        return f"The check has not read {', '.join(state.unread_sensors)} yet."
    if state.outcome == "check-due":
        return "The weights on the rotor are not checked yet: leave them on, and make a check run."
    if state.outcome == "unsolvable" and (causes := flattering(state.job, state.warnings)):
        # The solver would blame the trial weight, and ask for a heavier one.
        return sentences("The runs cannot be solved, and this may be why.", causes[0].message)
    return str(state.obstacle or "")


def remarks_of(state: "JobState", poor_zone: str) -> list[str]:
    job, remarks = state.job, []
    if state.target and state.ending != "target":
        remarks.append(state.target.summary)
    if state.ending and poor_zone:
        remarks.append(
            f"The machine's vibration is nevertheless in zone {poor_zone} of ISO 20816-3."
        )
    if state.outcome == "trim-due" and is_unmeasured(job):
        remarks.append(
            "The rotor now carries other weights, and what was measured holds only for those "
            f"of run {state.check_runs[-1].number}."
        )
    elif state.outcome == "done" and not state.check_runs and job.effect(job.on_rotor):
        undoing = describe_undoing(job, changes_between(job, job.on_rotor, {}))
        remarks.append(f"This holds for the rotor as found. {undoing}")
    return remarks


def simulation_label(job: Job) -> str:
    numbers = [str(run.number) for run in job.active_runs if run.simulated]
    if kind_of(job.setup.source) is SIM or (numbers and len(numbers) == len(job.active_runs)):
        return "Simulated rotor: no real machine was measured."
    if numbers:
        return f"Partly simulated: run {', '.join(numbers)} measured no real machine."
    return ""
