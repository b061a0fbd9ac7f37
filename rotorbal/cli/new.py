"""`rotorbal new`: start a job."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rotorbal.cli import output
from rotorbal.cli.options import JobPath, assignments
from rotorbal.cli.output import Force, Json, say, say_wrapped
from rotorbal.errors import place
from rotorbal.job import values
from rotorbal.job.model import Job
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
        "rotorbal new rotor.toml --planes span,chord --sensors lateral --clock "
        "--holes span=12:00,6:00 --holes chord=3:00,9:00",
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
    holes: Annotated[
        list[str] | None, _text("[PLANE=]N|ANGLES", "Holes or blades: how many, or like 0,180.")
    ] = None,
    rotor_mass: Annotated[str | None, _text("KG", "For the trial mass and the grade.")] = None,
    rpm: Annotated[str | None, _text("RPM", "The highest service speed.")] = None,
    grade: Annotated[str | None, _text("G", "The ISO 21940-11 grade to meet, like 6.3.")] = None,
    clock: Annotated[
        bool, typer.Option("--clock", help="Show angles as on a clock too, like 4:30.")
    ] = False,
    overall: Annotated[
        bool,
        typer.Option("--overall", help="Readings without phase are overall levels, not the 1×."),
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Start a job file."""
    plane = {"radius_mm": _bare(radius)}
    machine = {"rotor_mass_kg": _bare(rotor_mass), "service_rpm": _bare(rpm), "grade": _bare(grade)}
    details = {
        "mass_unit": mass_unit,
        "vibration_unit": vibration_unit,
        "phase": phase,
        "angles": angles,
        "rotation": rotation,
        "clock": clock or None,
        "amplitudes": "overall" if overall else None,
    }
    if earlier:
        if planes or sensors or holes or any((details | plane | machine).values()):
            raise typer.BadParameter("--from takes all but --name from the earlier job.")
        job = job_from(earlier, path, name=name, overwrite=force)
    elif planes is None or sensors is None:
        raise typer.BadParameter("Give --planes and --sensors, or --from an earlier job.")
    else:
        names = notation.listed(planes)
        with place("--holes"):
            holed = _holes(names, holes or [])
        described = {each: plane | {"holes": holed.get(each)} for each in names}
        tables = {"plane": described, "machine": machine}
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
    if job.clock:
        say_wrapped(_clock_words(job))
    reading = f"--reading {job.sensors[0]}=LEVEL" if overall else "SOURCE"
    say(f"Next, measure the rotor as found: rotorbal run {path} {reading}")


def _holes(planes: list[str], typed: list[str]) -> dict[str, Any]:
    """Return each plane's count or angles. What names no plane stands for all."""

    def parse(text: str) -> Any:
        return list(map(notation.plain, notation.listed(text))) if "," in text else _bare(text)

    named = assignments([text for text in typed if "=" in text], "span=0,180")
    bare = {name: parse(text) for text in typed if "=" not in text for name in planes}
    return bare | values.by_name(named, planes, "plane", parse)


def _clock_words(job: Job) -> str:
    words = "Clock angles count the same way: 12:00 is the zero mark, and 3:00 is 90°."
    if not job.rotation:
        return words
    with_rotation = job.angles == "with-rotation"
    if with_rotation == (job.rotation == "clockwise"):
        return f"{words} As you see the planes, the hours run clockwise."
    return (
        f"{words} As you see the planes, the hours run ANTICLOCKWISE. To have them run as a "
        f"clock's do, start again with --angles {'against' if with_rotation else 'with'}-rotation."
    )


def _bare(typed: str | None) -> str | float | None:
    return None if typed is None else notation.plain(typed)
