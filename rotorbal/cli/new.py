"""`rotorbal new`: start a job."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rotorbal.cli import output
from rotorbal.cli.options import JobPath
from rotorbal.cli.output import Force, Json, say
from rotorbal.job.store import new_job
from rotorbal.text import notation
from rotorbal.workflow.from_earlier_job import job_from

app = typer.Typer()


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command(
    epilog=output.examples(
        "rotorbal new fan.toml --planes left,right --sensors A,B",
        "rotorbal new prop.toml --planes prop --sensors A --radius 60 --holes 3",
        "rotorbal new fan.toml --planes left,right --sensors A,B --radius 200 --rotor-mass 40 "
        "--grade 6.3",
        "rotorbal new fan-again.toml --from fan.toml",
    )
)
def new(
    path: JobPath,
    planes: Annotated[str | None, _text("left,right", "Where weights can go.")] = None,
    sensors: Annotated[str | None, _text("A,B", "Where vibration is read.")] = None,
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="JOB", help="Take set-up and coefficients from this job."),
    ] = None,
    name: Annotated[str | None, _text("TEXT", "The machine's name.")] = None,
    mass_unit: Annotated[str | None, _text("g|oz", "[default: g]")] = None,
    vibration_unit: Annotated[
        str | None, _text("UNIT", "[default: the first capture's, or mm/s if typed]")
    ] = None,
    phase: Annotated[str | None, _text("lag|lead", "How phase is stated. [default: lag]")] = None,
    angles: Annotated[
        str | None,
        _text("against-rotation|with-rotation", "How weight angles count. [default: against]"),
    ] = None,
    rotation: Annotated[
        str | None, _text("clockwise|anticlockwise", "As you see the planes; for drawings.")
    ] = None,
    radius: Annotated[str | None, _text("MM", "The weights' radius in every plane.")] = None,
    holes: Annotated[str | None, _text("N", "Holes or blades in every plane.")] = None,
    rotor_mass: Annotated[str | None, _text("KG", "For the trial mass and the grade.")] = None,
    rpm: Annotated[str | None, _text("RPM", "The highest service speed.")] = None,
    grade: Annotated[str | None, _text("G", "The ISO 21940-11 grade to meet, like 6.3.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Start a job file."""
    plane = {"radius_mm": _bare(radius), "holes": _bare(holes)}
    machine = {"rotor_mass_kg": _bare(rotor_mass), "service_rpm": _bare(rpm), "grade": _bare(grade)}
    details = {
        "mass_unit": mass_unit,
        "vibration_unit": vibration_unit,
        "phase": phase,
        "angles": angles,
        "rotation": rotation,
    }
    if earlier:
        if planes or sensors or any((details | plane | machine).values()):
            raise typer.BadParameter("--from takes all but --name from the earlier job.")
        job = job_from(earlier, path, name=name, overwrite=force)
    elif planes is None or sensors is None:
        raise typer.BadParameter("Give --planes and --sensors, or --from an earlier job.")
    else:
        names = notation.listed(planes)
        tables = {"plane": dict.fromkeys(names, plane), "machine": machine}
        job = new_job(
            path,
            names,
            notation.listed(sensors),
            details={"name": name} | details | tables,
            overwrite=force,
        )
    if as_json:
        output.say_json({"job": str(path), "planes": job.plane_names, "sensors": job.sensors})
        return
    say(f"Started {path}: planes {', '.join(job.plane_names)}; sensors {', '.join(job.sensors)}.")
    say(f"Weight angles are {job.direction}.")
    say(f"Next, measure the rotor as found: rotorbal run {path} SOURCE")


def _bare(typed: str | None) -> str | float | None:
    return None if typed is None else notation.plain(typed)
