"""`rotorbal new`: start a job."""

import re
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any

import typer

from rotorbal.cli import output
from rotorbal.cli.limits import LeastMass, StockMasses, Target, VibrationLimit, describe_limits
from rotorbal.cli.options import JobPath, assignments
from rotorbal.cli.output import Force, Json, say, say_wrapped
from rotorbal.cli.sizes import Sizes
from rotorbal.errors import place
from rotorbal.files import tomlfile
from rotorbal.job import values
from rotorbal.job.document import Document
from rotorbal.job.model import Job
from rotorbal.job.parse import load_job, typed_holes
from rotorbal.job.store import new_job, update_job
from rotorbal.job.trash import deleted_jobs
from rotorbal.notices import warnings_json
from rotorbal.results.sliding import before_as_found
from rotorbal.text import doubts, lists, notation
from rotorbal.text.measures import is_imperial, measures_for
from rotorbal.workflow.finishing import limit_keys, named_unit
from rotorbal.workflow.from_earlier_job import job_from
from rotorbal.workflow.trial_weight import radius_doubts

app = typer.Typer()

# The radii of one rotor lie within this factor, as 1 and 200 in 1,200 do not.
_RADII_APART = 10
# Unlike "left right" or "A B", these are plainly one name.
_ONE_NAME = re.compile(r"[^ /]+|[^\W\d]{3,} \w|\S.* (?:end|side|plane|bearing|hub|dis[ck])", re.I)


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
    planes: Annotated[
        str | None, _text("left,right", "Where weights can go: names, or how many.")
    ] = None,
    sensors: Annotated[str | None, _text("A,B", "Where vibration is read: the same.")] = None,
    earlier: Annotated[
        Path | None,
        typer.Option("--from", metavar="JOB", help="Take set-up and coefficients from this job."),
    ] = None,
    name: Annotated[str | None, _text("TEXT", "The job's title.")] = None,
    machine_name: Annotated[
        str | None,
        typer.Option("--machine", metavar="TEXT", help="Jobs of one machine are shown together."),
    ] = None,
    customer: Annotated[str | None, _text("TEXT", "For the report.")] = None,
    technician: Annotated[str | None, _text("TEXT", "For the report.")] = None,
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
    radius: Annotated[
        str | None, _text("MM", "Or like '6 in'. The weights' radius, or each plane's.")
    ] = None,
    holes: Annotated[
        list[str] | None, _text("[PLANE=]N|ANGLES", "Holes for weights: how many, or like 0,180.")
    ] = None,
    blades: Annotated[
        list[str] | None, _text("[PLANE=]N|ANGLES", "The same, and they are called blades.")
    ] = None,
    rotor_mass: Annotated[
        str | None, _text("KG", "Or like '100 lb'. For safe weights, and the grade.")
    ] = None,
    rpm: Annotated[str | None, _text("RPM", "The highest service speed.")] = None,
    grade: Annotated[str | None, _text("G", "The ISO 21940-11 grade to meet, like 6.3.")] = None,
    target: Target = None,
    vibration_limit: VibrationLimit = None,
    least_mass: LeastMass = None,
    stock: StockMasses = None,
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
    sizes = Sizes(measures_for(mass_unit or Job.mass_unit), may_ask=not as_json)
    radii = [_bare(sizes.radius(each)) for each in _radii(radius, planes)]
    rotor_mass = rotor_mass and sizes.rotor_mass(rotor_mass)
    machine = {
        "rotor_mass_kg": _bare(rotor_mass),
        "service_rpm": rpm and notation.plain(rpm, "rpm"),
        "grade": _bare(grade),
    }
    details = {
        "mass_unit": mass_unit,
        "vibration_unit": vibration_unit,
        "phase": phase,
        "angles": angles,
        "rotation": rotation,
        "clock": clock or None,
        "amplitudes": "overall" if overall else None,
    }
    ends = limit_keys(
        target=target, vibration_limit=vibration_limit, least_mass=least_mass, stock=stock
    )
    ends["machine"] |= {"name": machine_name} if machine_name else {}
    deleted = deleted_jobs(path.parent) if force and path.exists() else None
    if earlier:
        if planes or sensors or holes or blades or radii or any((details | machine).values()):
            raise typer.BadParameter("--from takes the rotor and its set-up from the earlier job.")
        _check_against(earlier, ends)
        job_from(earlier, path, name=name, overwrite=force)
        job = update_job(path, ends)
    elif planes is None or sensors is None:
        raise typer.BadParameter("Give --planes and --sensors, or --from an earlier job.")
    else:
        names, sensor_names = lists.names_or_count(planes), lists.names_or_count(sensors)
        if len(sensor_names) == 1 and names != notation.listed(planes):
            names = notation.listed(planes)
            doubts.tell(_count_or_name(names[0]))
        with place("--holes"):
            holed = _holes(names, holes or [])
        with place("--blades"):
            bladed = _holes(names, blades or [])
        described = {
            n: {"radius_mm": radius_mm, "holes": holed.get(n), "blades": bladed.get(n)}
            for n, radius_mm in zip(names, cycle(radii or [None]))
        }
        tables = {"plane": described, "machine": machine | ends["machine"]}
        details |= {key: ends.get(key) for key in ("target", "stock")}
        details["vibration_unit"] = vibration_unit or named_unit(target, vibration_limit)
        job = new_job(
            path,
            names,
            sensor_names,
            details={"name": name} | details | tables,
            overwrite=force,
        )
    from rotorbal.report.details import start_details  # slow to load

    warnings = (
        *job.doubts,
        *radius_doubts(job),
        *start_details(path, customer=customer, technician=technician),
    )
    now_deleted = [] if deleted is None else deleted_jobs(path.parent)
    kept = next((str(old.path) for old in now_deleted if old not in (deleted or ())), None)
    if as_json:
        started = {
            "job": str(path),
            "planes": job.plane_names,
            "sensors": job.sensors,
            "replaced": kept,
        }
        output.say_json(started | {"warnings": warnings_json((*sizes.warnings, *warnings))})
        return
    say(f"Started {path}: planes {', '.join(job.plane_names)}; sensors {', '.join(job.sensors)}.")
    for what, typed, made in ("plane", planes, job.plane_names), ("sensor", sensors, job.sensors):
        if words := typed and _names_as_taken(what, typed, made):
            say_wrapped(words)
    if kept:
        say(f"The job that was there is kept as {kept}. To have it back, rename it.")
    say(f"Weight angles are {job.direction}.")
    for line in [*_sizes_as_taken(job), *describe_limits(job, target, vibration_limit)]:
        say_wrapped(line)
    output.say_warnings(warnings)
    if job.clock:
        say_wrapped(_clock_words(job))
    if spacing := before_as_found(job):
        say_wrapped(spacing)
    reading = f"--reading {job.sensors[0]}=LEVEL" if overall else "SOURCE"
    say(f"Next, measure the rotor as found: rotorbal run {path} {reading}")


def _count_or_name(typed: str) -> str:
    """One sensor seldom serves several planes, and a script may well call its one plane 2."""
    return (
        f'"--planes {typed}" could mean {typed} planes, but with one sensor it is taken as one '
        f'plane called "{typed}". For several, start again with their names, like --planes '
        f'left,right. Write "{typed}," to be rid of this warning.'
    )


def _names_as_taken(what: str, typed: str, made: tuple[str, ...]) -> str:
    """Say what became of a count, or of one name that looks like a list."""
    name, *more = notation.listed(typed)
    if more:
        return ""
    if len(made) > 1:
        return (
            f"--{what}s {name} is a count, so there are {len(made)} {what}s. For one {what} called "
            f'"{name}", start again with --force and --{what}s "{name},".'
        )
    if _ONE_NAME.fullmatch(name):
        return ""
    several = ",".join(re.split(r"(?: and | und |[ /&+])+", name))
    return (
        f'That is one {what}, called "{name}". For several, start again with --force and commas '
        f'between their names: --{what}s "{several}".'
    )


def _check_against(earlier: Path, changes: dict[str, Any]) -> None:
    """Refuse a limit that does not suit the earlier job's units, before any file is written."""
    load_job(earlier)
    document = Document(tomlfile.read_text(earlier))
    document.update(changes)
    document.job()


def _sizes_as_taken(job: Job) -> list[str]:
    rotor_kg, measures = job.machine.rotor_mass_kg, job.measures
    radii = dict.fromkeys(measures.length.text(p.radius_mm, 3) for p in job.planes if p.radius_mm)
    sizes = [f"a radius of {' and '.join(radii)}"] if radii else []
    sizes += [f"a rotor of {measures.rotor_mass.text(rotor_kg, 3)}"] if rotor_kg else []
    if not (sizes and (is_imperial(job.mass_unit) or len(radii) > 1)):
        return []
    return [f"That is {' and '.join(sizes)}."]


def _radii(typed: str | None, planes: str | None) -> list[str]:
    """Return one radius, or one for each plane. A comma that may be a decimal one is taken so."""
    if not typed:
        return []
    count = len(lists.names_or_count(planes or ""))
    items = [item for item in re.split(r"\s*[,;]\s*", typed.strip()) if item]
    sizes = [notation.plain(item) for item in items]
    bare = [size for size in sizes if not isinstance(size, str)]
    if (
        len(items) != count
        or count < 2
        or max(bare, default=0) > _RADII_APART * min(bare, default=0)
    ):
        return [typed]
    if not isinstance(one := notation.plain(typed), str):
        doubts.tell(doubts.either(typed, f"{one:g} for every plane", f'"{"; ".join(items)}"'))
        return [typed]
    return items


def _holes(planes: list[str], typed: list[str]) -> dict[str, Any]:
    """Return each plane's count or angles. What names no plane stands for all."""

    named = assignments([text for text in typed if "=" in text], "span=0,180")
    bare = {name: typed_holes(text) for text in typed if "=" not in text for name in planes}
    return bare | values.by_name(named, planes, "plane", typed_holes)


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
