"""`rotorbal demo`: a whole two-plane job on a simulated fan, by the functions of a real one."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rotorbal.cli import output
from rotorbal.cli.output import Json, say
from rotorbal.cli.print_answer import say_answer
from rotorbal.cli.print_runs import say_run
from rotorbal.files.atomic_write import check_free
from rotorbal.job.model import Job
from rotorbal.notices import warnings_json
from rotorbal.results.answer import solve_job
from rotorbal.results.job_state import JobState
from rotorbal.results.styles import plan_fitting
from rotorbal.text.figures import amount
from rotorbal.workflow.next_step import next_step
from rotorbal.workflow.runs import measure_run
from rotorbal.workflow.simulated_job import practice_job, true_vibration

app = typer.Typer()


@app.command(epilog=output.examples("rotorbal demo", "rotorbal demo --keep demo.toml"))
def demo(
    keep: Annotated[
        Path | None, typer.Option(metavar="JOB", help="Keep the job and its captures here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Balance a simulated fan in two planes, start to finish."""
    with ExitStack() as stack:
        path = keep or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "demo.toml"
        check_free(path, can_force=False)
        job = practice_job(path, "fan")
        while (step := next_step(job)).kind in ("as-found", "trial"):
            job = measure_run(path, weights=step.weights)
        answer = solve_job(job)
        state, fitting = JobState(job, answer), plan_fitting(answer)
        job = measure_run(path, weights=fitting.weights)

    checked = solve_job(job)
    before = {sensor: abs(checked.as_found[sensor].value) for sensor in job.sensors}
    after = {sensor: abs(checked.latest[sensor].value) for sensor in job.sensors}
    true_before, true_after = (true_vibration(job, job.runs[i].weights) for i in (0, -1))
    removed = min(1 - true_after[sensor] / true_before[sensor] for sensor in job.sensors)
    if as_json:
        output.say_json(
            {
                "corrections": fitting.answer.to_json()["corrections"],
                "unit": job.vibration_unit,
                "before": before,
                "after": after,
                "true_before": true_before,
                "true_after": true_after,
                "removed": removed,
                "warnings": warnings_json(checked.warnings),
            }
        )
        return
    say("A simulated fan with a hidden unbalance, two accelerometers and a tacho.")
    for run in job.runs[:-1]:
        say()
        say_run(job, run)
    say("\nThe correction")
    say_answer(state, fitting, brief=True)
    say()
    say_run(job, job.runs[-1])
    say()
    _say_outcome(job, before, after)
    say(f"By the simulator's own truth, one correction removed {100 * removed:.1f} % or more.")
    say("To do it yourself: rotorbal ui")


def _say_outcome(job: Job, before: dict[str, float], after: dict[str, float]) -> None:
    output.say_table(
        ["sensor", "before", "after", "removed"],
        [
            [
                sensor,
                amount(before[sensor], job.amplitude_unit),
                amount(after[sensor], job.amplitude_unit),
                f"{100 * (1 - after[sensor] / before[sensor]):.1f} %",
            ]
            for sensor in job.sensors
        ],
    )
