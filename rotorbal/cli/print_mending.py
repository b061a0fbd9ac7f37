"""The commands that put right what holds a job up."""

from rotorbal.cli.output import say_wrapped
from rotorbal.job.comparison import can_accept
from rotorbal.job.hazards import DANGEROUS_WEIGHT, stands
from rotorbal.results.job_state import JobState
from rotorbal.results.tolerance import flattering


def typing_check(state: JobState) -> str:
    """A slip of the finger is the likeliest cause, and costs no run to rule out."""
    runs = state.job.active_runs
    heavy = [run for run in runs if stands(run, DANGEROUS_WEIGHT)]
    is_typed = any(not run.is_measured for run in heavy or runs)
    if not (heavy or (is_typed and state.outcome == "contradictory")):
        return ""
    which = f"run {' and '.join(str(run.number) for run in heavy)}" if heavy else "each run"
    number = heavy[0].number if len(heavy) == 1 else "N"
    reading = f", and a reading with `rotorbal runs JOB --edit {number} --reading SENSOR=AMP@DEG`"
    return (
        f"First check what was typed for {which}: `rotorbal runs JOB` lists it. Put weights right "
        f"with `rotorbal runs JOB --correct {number} --weight PLANE=MASS@DEG`{reading * is_typed}."
    )


def say_typing_check(state: JobState) -> None:
    if words := typing_check(state):
        say_wrapped(words)


def say_how_to_accept(state: JobState) -> None:
    """Name the warnings that put the job in doubt, and that could be false alarms."""
    if state.alarm or not (state.caution or state.outcome == "in-doubt"):
        return
    job = state.job
    commands = dict.fromkeys(
        f"`rotorbal runs JOB --accept {run.number}={warning.code}`"
        for run in job.active_runs
        for warning in flattering(job, run.warnings)
        if can_accept(warning)
    )
    if commands:
        say_wrapped(
            "If you have looked into a warning and found it harmless, accept it: "
            f"{', '.join(commands)}."
        )
