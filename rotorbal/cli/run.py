"""`rotorbal run`: measure and append a run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from rotorbal.acquisition.setup import Setup
from rotorbal.acquisition.sources import FILE, kind_of
from rotorbal.cli import output
from rotorbal.cli.alarm import ring, someone_is_there
from rotorbal.cli.interruption import telling_what_is_kept
from rotorbal.cli.live_display import enter_pressed, live_meter
from rotorbal.cli.options import (
    JobPath,
    SourceAsBefore,
    all_but,
    assignments,
    weight_lists,
    with_setup,
    with_speeds_settled,
)
from rotorbal.cli.output import Json
from rotorbal.cli.print_runs import run_json, say_run
from rotorbal.cli.print_step import say_step, step_json
from rotorbal.cli.sizes import Sizes
from rotorbal.errors import RotorbalError
from rotorbal.job.doubts import known_speeds
from rotorbal.job.model import Job, Weights
from rotorbal.job.parse import load_job
from rotorbal.results.danger import dangerous_weights
from rotorbal.results.job_state import job_state
from rotorbal.text import notation
from rotorbal.workflow.runs import add_run, measure_run, run_weights

app = typer.Typer()


@app.command(
    epilog=output.examples(
        "rotorbal run fan.toml card:USB",
        "rotorbal run fan.toml --weight left=2.5@0           (the source is remembered)",
        "rotorbal run fan.toml trial.wav --weight right=2.5@0 --sensors A",
        "rotorbal run fan.toml card:USB --sweep              (switch off when it says so)",
        "rotorbal run fan.toml --reading A=7.2@238 --reading B=13.5@296 --rpm 1480",
        "rotorbal run fan.toml --keep --weight 'left=remove 0.4@120'",
    )
)
@with_setup(all_but("order"), has_job=True)
def run(
    path: JobPath,
    source: SourceAsBefore = None,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="[PLANE=]MASS@DEG", help="Each weight that is on the rotor now."),
    ] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="The weights that were on are still on, too.")
    ] = False,
    sensors: Annotated[
        str | None, typer.Option(metavar="A,B", help="The sensors on the channels. [default: all]")
    ] = None,
    reading: Annotated[
        list[str] | None,
        typer.Option(metavar="[SENSOR=]AMP@DEG", help="A typed reading, in place of a source."),
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="Kept with the run.")] = "",
    yes: Annotated[
        bool, typer.Option("--yes", help="Warn of a dangerous weight, but do not ask.")
    ] = False,
    as_json: Json = False,
    *,
    setup: Setup,
) -> None:
    """Measure a run, or type one, and add it to the job."""
    job = load_job(path)
    sizes = Sizes(job.measures, may_ask=not (yes or as_json))
    weights = run_weights(job, weight_lists(weight, sizes) or None, keep=keep)
    if reading:
        if source or sensors or setup.without("rpm_hint").to_mapping():
            raise typer.BadParameter("--reading takes the place of a source and its options.")
    elif (named := source or job.setup.source) and kind_of(named) is not FILE:
        _check_weights(job, weights, may_ask=someone_is_there() and not (yes or as_json))
    with telling_what_is_kept(), _noting_a_saved_run(path, len(job.runs)):
        if reading:
            readings = assignments(reading, "A=7.2@238", nameless=True)
            job = add_run(path, readings, weights=weights, rpm=setup.rpm_hint, note=note)
        else:
            setup = with_speeds_settled(setup, known_speeds(job))
            with live_meter() as show, output.progress("Measuring") as advance:
                job = measure_run(
                    path,
                    source,
                    setup,
                    weights=weights,
                    sensors=notation.listed(sensors or ""),
                    note=note,
                    on_status=show,
                    on_progress=advance,
                    stop=enter_pressed if setup.over(job.setup).sweep else None,
                )
        with output.working("Solving"):
            state = job_state(job)
            if as_json:
                output.say_json(run_json(job.runs[-1]) | step_json(state))
                return
            say_run(job, job.runs[-1])
            say_step(path, state)


@contextmanager
def _noting_a_saved_run(path: Path, runs_before: int) -> Iterator[None]:
    """Whoever takes an interrupted run for lost will add it twice."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        with suppress(RotorbalError):
            is_told = hasattr(interruption, "__notes__")
            if not is_told and (runs := len(load_job(path).runs)) > runs_before:
                interruption.add_note(f"Run {runs} has been saved in {path}: do not add it again.")
        raise


def _check_weights(job: Job, weights: Weights, *, may_ask: bool) -> None:
    """Warn before a live run. Weights that were confirmed have been asked about already."""
    with output.working("Checking the weights"):
        dangers = dangerous_weights(job_state(job), weights) if weights else ()
    output.tell_warnings(dangers)
    is_confirmed = job.confirmed and job.effect(job.on_rotor) == job.effect(weights)
    if dangers and may_ask and not is_confirmed:
        ring()
        if not typer.confirm("Are these weights right, and safe to run with?"):
            raise RotorbalError("Nothing was measured. Stop the machine, and check the weights.")
