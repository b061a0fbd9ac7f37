"""Where a job stands, in a few words."""

from typing import TYPE_CHECKING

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
