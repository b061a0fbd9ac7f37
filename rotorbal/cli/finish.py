"""`rotorbal finish`: end a job where it stands, or take it up again."""

from typing import Annotated

import typer

from rotorbal.cli import output
from rotorbal.cli.options import JobPath
from rotorbal.cli.output import Json
from rotorbal.cli.print_step import say_step, step_json
from rotorbal.results.job_state import job_state
from rotorbal.workflow.finishing import finish_job

app = typer.Typer()


@app.command(epilog=output.examples("rotorbal finish fan.toml", "rotorbal finish fan.toml --undo"))
def finish(
    path: JobPath,
    undo: Annotated[bool, typer.Option("--undo", help="Take the job up again.")] = False,
    as_json: Json = False,
) -> None:
    """End a job with what it has reached."""
    job = finish_job(path, finished=not undo)
    with output.working("Solving"):
        state = job_state(job)
        if as_json:
            output.say_json({"finished": job.finished} | step_json(state))
        else:
            say_step(path, state)
