"""`rotorbal limits`: a job's target, its vibration limit and its lightest weight."""

from typing import Annotated

import typer

from rotorbal.cli import output
from rotorbal.cli.options import JobPath
from rotorbal.cli.output import Json, say_wrapped
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job
from rotorbal.workflow.finishing import set_limits

app = typer.Typer()

Target = Annotated[
    str | None, typer.Option(metavar="A", help="The 1× at which the job is done, like '2 mm/s'.")
]
VibrationLimit = Annotated[
    str | None, typer.Option(metavar="A", help="The 1× at which to stop the machine.")
]
LeastMass = Annotated[
    str | None, typer.Option(metavar="M", help="The lightest weight that you can make.")
]


@app.command(
    epilog=output.examples(
        "rotorbal limits fan.toml --target '2 mm/s' --least-mass 0.5",
        "rotorbal limits fan.toml --target none",
    )
)
def limits(
    path: JobPath,
    target: Target = None,
    vibration_limit: VibrationLimit = None,
    least_mass: LeastMass = None,
    as_json: Json = False,
) -> None:
    """Show or set when a job is done, and when to stop the machine."""
    typed = {"target": target, "vibration_limit": vibration_limit, "least_mass": least_mass}
    said = {key: "" if t.casefold() == "none" else t for key, t in typed.items() if t is not None}
    job = set_limits(path, **said) if said else load_job(path)
    if as_json:
        output.say_json(
            {
                "target": job.target,
                "vibration_limit": job.machine.vibration_limit,
                "least_mass": job.machine.least_mass,
                "vibration_unit": job.vibration_unit,
                "mass_unit": job.mass_unit,
            }
        )
        return
    for line in describe_limits(job) or ["This job has no target, and no limits of its own."]:
        say_wrapped(line)


def describe_limits(job: Job) -> list[str]:
    machine, lines = job.machine, []
    unit = f" {job.amplitude_unit}" * job.unit_is_fixed
    if job.target:
        lines.append(f"The job is done at a vibration of {job.target:g}{unit}.")
    if machine.vibration_limit:
        lines.append(f"The machine is to be stopped above {machine.vibration_limit:g}{unit}.")
    if lines and not unit:
        lines.append(
            "That is in the first capture's unit, or in mm/s if you type the readings. To be sure "
            "of it, give the unit too, like '2 mm/s'."
        )
    if machine.least_mass:
        lines.append(f"No weight under {machine.least_mass:g} {job.mass_unit} is asked for.")
    return lines
