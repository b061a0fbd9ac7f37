"""`rotorbal runs`: list a job's runs, set some aside, or measure them again."""

from typing import Annotated

import typer

from rotorbal.acquisition.setup import Setup
from rotorbal.cli import output
from rotorbal.cli.options import JobPath, all_but, weight_lists, with_setup
from rotorbal.cli.output import Json, say
from rotorbal.cli.print_runs import reading_text, run_json
from rotorbal.errors import RotorbalError
from rotorbal.job.model import Job, Run
from rotorbal.job.parse import MAX_RUNS, load_job
from rotorbal.results.changes import describe_weights, sweep_ends
from rotorbal.text import notation
from rotorbal.workflow.runs import correct_weights, remeasure, set_aside

app = typer.Typer()


@app.command(
    epilog=output.examples(
        "rotorbal runs fan.toml",
        "rotorbal runs fan.toml --set-aside 2",
        "rotorbal runs fan.toml --correct 3 --weight left=2.5@0 --weight right=2.5@0",
        "rotorbal runs fan.toml --remeasure 3 --tacho-level 0.2",
        "rotorbal runs fan.toml --remeasure all --sweep",
        "rotorbal runs fan.toml --remeasure all --sensitivity 100 --full-scale 1.4 --unit mm/s",
    )
)
@with_setup(all_but("order", "inputs", "baud", "time_limit_s"))
def runs(
    path: JobPath,
    aside: Annotated[
        str | None,
        typer.Option("--set-aside", metavar="2,3", help="Leave out of the solution, but keep."),
    ] = None,
    restore: Annotated[
        str | None, typer.Option(metavar="2,3", help="Use runs that were set aside.")
    ] = None,
    again: Annotated[
        str | None,
        typer.Option("--remeasure", metavar="2,3|all", help="Read again from the stored capture."),
    ] = None,
    correct: Annotated[
        int | None,
        typer.Option(metavar="N", help="Replace what this run lists with each --weight."),
    ] = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="PLANE=MASS@DEG", help="Each weight that really was on the rotor."),
    ] = None,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """List a job's runs; set some aside, correct them, or measure them again."""
    if sum(option is not None for option in (aside, restore, again, correct)) > 1:
        raise typer.BadParameter("Give only one of --set-aside, --restore, --remeasure, --correct.")
    if setup.to_mapping() and not again:
        raise typer.BadParameter("Measuring options need --remeasure.")
    if bool(weight) != (correct is not None):
        raise typer.BadParameter("--correct and --weight go together.")
    job = load_job(path)
    if again:
        measured = [run.number for run in job.runs if run.capture]
        if not measured:
            raise RotorbalError("No run has a capture. Edit typed values in the job file.")
        with output.progress("Measuring") as advance:
            numbers = measured if again.casefold() == "all" else _numbers(again)
            job = remeasure(path, numbers, setup, on_progress=advance)
    elif correct is not None:
        job = correct_weights(path, correct, weight_lists(weight))
    elif chosen := aside or restore:
        job = set_aside(path, _numbers(chosen), aside=bool(aside))
    if as_json:
        output.say_json({"runs": [run_json(run) for run in job.runs]})
    else:
        _say(job)


def _numbers(typed: str) -> list[int]:
    return [notation.whole(number, MAX_RUNS) for number in notation.listed(typed)]


def _speeds(run: Run) -> str:
    if run.sweep:
        return "{:.0f} to {:.0f}".format(*sweep_ends(run.sweep))
    return f"{run.rpm:.0f}" if run.rpm else "-"


def _say(job: Job) -> None:
    if not job.runs:
        say("The job has no runs yet. Add one with `rotorbal run`.")
        return
    output.say_table(
        ["run", "rpm", "weights", *job.sensors, ""],
        [
            [
                str(run.number),
                _speeds(run),
                describe_weights(job, run.weights),
                *(
                    reading_text(job, run.readings[s]) if s in run.readings else "-"
                    for s in job.sensors
                ),
                "set aside" if run.set_aside else " ".join(w.code for w in run.warnings),
            ]
            for run in job.runs
        ],
        left=3,
    )
    at_top = " A sweep is shown as it read at its top speed." * any(r.sweep for r in job.runs)
    say(f"Phase is {job.phase}. Weight angles are {job.direction}.{at_top}")
