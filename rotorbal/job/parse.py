"""Turn a job file's text into a `Job`, naming any mistake with its place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

from rotorbal.acquisition.setup import Setup
from rotorbal.errors import RotorbalError, place
from rotorbal.files import tomlfile
from rotorbal.files.toml_schema import validate
from rotorbal.files.toml_text import array_doubts
from rotorbal.job import schema, tooling, values
from rotorbal.job.comparison import with_comparisons
from rotorbal.job.description import Machine, Method, Photo, ReportDetails, Stock
from rotorbal.job.doubts import with_doubts
from rotorbal.job.hazards import with_hazards
from rotorbal.job.model import FORMAT, Job, Plane, Style
from rotorbal.job.numbering import without_deleted
from rotorbal.job.parse_runs import parse_coast_downs, parse_confirmed, parse_run
from rotorbal.job.values import by_name
from rotorbal.text import doubts, lists, notation, units
from rotorbal.text.names import folded, match, printable

# A turbine train has about ten planes, read by a few dozen probes at a handful of speeds.
MAX_PLANES = 50
MAX_SENSORS = 500
MAX_RUNS = 500
MAX_HOLES = 720
MAX_PLACEMENT_ERROR = 45
MAX_NAME = 80
MAX_STOCK_COUNT = 12

# A list of whole numbers up to this is likelier to hold counts than angles.
_USUAL_HOLES = 48
_ROTATIONS = ("clockwise", "anticlockwise")
_DIRECTIONS = ("against-rotation", "with-rotation")

T = TypeVar("T")


def load_job(path: str | Path) -> Job:
    """Read the job file at `path`. A mistake in it raises `RotorbalError`, with its place."""
    text = tomlfile.read_text(Path(path))
    with place(str(path)):
        return parse_job(text)


def parse_job(text: str) -> Job:
    return job_of(tomlfile.parse(text, newest_format=FORMAT), text)


def job_of(data: dict[str, Any], text: str = "") -> Job:
    """Return the job that a file's tables describe. Its `text` shows how lists were spaced."""
    table = validate(data, schema.JobTable)
    heard = [doubts.ambiguous(doubt).about(key) for key, doubt in array_doubts(text)]
    with doubts.heard_by(heard.append):
        job = _job(table)
    job = with_doubts(replace(job, doubts=tuple(dict.fromkeys(heard))), table)
    _check_radii(job)
    return with_comparisons(with_hazards(job))


def _job(table: schema.JobTable) -> Job:
    if table.format not in (FORMAT, str(FORMAT)):
        raise RotorbalError(f"format: {table.format!r:.40} is no format. Write format = {FORMAT}.")
    job = _heading(table)
    with place("plane"):
        described = by_name(table.plane, job.plane_names, "plane", partial(_plane, job))
    planes = (replace(described.get(p.name, p), name=p.name) for p in job.planes)
    setup = values.field(table, "setup", Setup.from_mapping) or Setup()
    setup = replace(setup, detector=_detector(table, setup.detector))
    job = replace(job, planes=tuple(planes), setup=setup)
    job = replace(job, machine=values.field(table, "machine", partial(_machine, job)) or Machine())
    if len(table.run) > MAX_RUNS:
        raise RotorbalError(f"A job holds at most {MAX_RUNS} runs. Start a new one.")

    def per_sensor(key: str, parse: Callable[[Any], T]) -> dict[str, T]:
        with place(key):
            return by_name(getattr(table, key), job.sensors, "sensor", parse)

    def per_plane(parse: Callable[[Any], T]) -> Callable[[Any], dict[str, T]]:
        return lambda row: by_name(row, job.plane_names, "plane", parse)

    with place("influence_radius_mm"):
        influence_radius_mm = per_plane(values.radius_mm)(table.influence_radius_mm)
    job = replace(
        job,
        stock=values.field(table, "stock", partial(_stock, job)),
        drill=values.field(table, "drill", tooling.drill),
        sliding=values.field(table, "sliding", partial(tooling.sliding, job)),
        method=values.field(table, "solve", partial(_method, job)) or Method(),
        influence=per_sensor("influence", per_plane(notation.vector)),
        influence_uncertainty=per_sensor("influence_uncertainty", per_plane(values.size)),
        influence_rpm=per_sensor("influence_rpm", values.rpm),
        runout=per_sensor("runout", partial(values.vibration, job)),
        runs=tuple(parse_run(job, number, run) for number, run in enumerate(table.run, start=1)),
        influence_radius_mm=influence_radius_mm,
        target=values.field(table, "target", partial(_level, job)),
        finished=table.finished_after_run == sum(not run.deleted for run in table.run),
        report=values.field(table, "report", _report) or ReportDetails(),
        fit=values.field(table, "solve", lambda solve: values.word(solve, "fit", *get_args(Style))),
        coast_downs=values.field(table, "coast_down", partial(parse_coast_downs, job)) or (),
    )
    return without_deleted(
        replace(
            job,
            confirmed=values.field(table, "on_rotor", partial(parse_confirmed, job)),
            influence_measured=_influence_is_measured(job, table),
        )
    )


def _detector(table: schema.JobTable, stated: str | None) -> Any:
    """Unsaid in [setup], it is the one that the unit names, or a typed first run, or a limit."""
    _, of_unit = notation.unit_and_detector(table.vibration_unit or "")
    if of_unit and stated not in (None, of_unit):
        raise RotorbalError(
            f"vibration_unit says {of_unit}, but detector under [setup] says {stated}. Keep one."
        )
    is_typed = not (table.influence or any(run.settings or run.capture for run in table.run))
    first = values.named(table.run[0].readings) if table.run and is_typed else {}
    # Whoever sets a target in rms reads the levels off a meter that shows rms.
    limits = (table.target, table.machine and table.machine.vibration_limit) if is_typed else ()
    return stated or of_unit or values.detector_named((*first.values(), *limits))


def _influence_is_measured(job: Job, table: schema.JobTable) -> bool:
    """Unsaid, it shows in what is carried over from a measured job: an uncertainty and an edge."""
    if table.influence_measured is None:
        return bool(job.influence_uncertainty and job.setup.tacho_edge)
    return table.influence_measured


def _position_mm(typed: object) -> float:
    position_mm = notation.quantity(typed, "mm", units.LENGTH)
    notation.question_length(typed, "mm", is_axial=True)
    return position_mm


def _names(typed: Sequence[object], most: int) -> tuple[str, ...]:
    if not 1 <= len(typed) <= most:
        raise RotorbalError(f"There are {len(typed)} names. Give from 1 to {most}.")
    seen: dict[str, str] = {}
    for item in typed:
        name = str(item).strip() if isinstance(item, str | int) else ""
        if not 0 < len(name) <= MAX_NAME or printable(name) != name or set(name) & {"\n", "="}:
            raise RotorbalError(
                f'{item!r:.40} cannot be a name. Use 1 to {MAX_NAME} ordinary characters, no "=".'
            )
        if folded(name) in seen:
            raise RotorbalError(f'"{name}" is there twice. Give each a name of its own.')
        seen[folded(name)] = name
    return tuple(seen.values())


def _heading(table: schema.JobTable) -> Job:
    with place("planes"):
        planes = tuple(map(Plane, _names(table.planes, MAX_PLANES)))
    with place("sensors"):
        sensors = _names(table.sensors, MAX_SENSORS)
    rotation = values.field(
        table, "rotation", lambda typed: _sense(typed, *_ROTATIONS) if typed else None
    )
    with place("angles"):
        angles: Any = values.direction(_sense(table.angles, *_DIRECTIONS, *_ROTATIONS), rotation)
    return Job(
        planes=planes,
        sensors=sensors,
        name=table.name,
        notes=table.notes,
        mass_unit=units.spelling(table.mass_unit, (units.MASS,)),
        vibration_unit=notation.unit_and_detector(table.vibration_unit or Job.vibration_unit)[0],
        unit_stated=bool(table.vibration_unit),
        phase=values.word(table, "phase", "lag", "lead") or Job.phase,
        phase_stated=table.phase is not None,
        angles=angles,
        rotation=rotation,
        amplitudes=values.word(table, "amplitudes", "1x", "overall"),
        clock=_has_clock_angles(table) if table.clock is None else table.clock,
    )


def _sense(typed: str, *choices: str) -> Any:
    rest, sense = notation.split_sense(typed)
    return match(sense if sense and not rest else typed, choices, "choice")


def _has_clock_angles(table: schema.JobTable) -> bool:
    holes = [(p.holes, p.blades, p.first_hole_deg) for p in (table.plane or {}).values()]
    runs = [(run.weights, run.readings) for run in table.run]
    return notation.has_clock([holes, runs, table.on_rotor and table.on_rotor.weights])


def _plane(job: Job, table: schema.PlaneTable) -> Plane:
    first_deg = values.field(table, "first_hole_deg", notation.degrees) or 0.0
    if table.holes is not None and table.blades is not None:
        raise RotorbalError("`holes` and `blades` are two names for one thing. Keep one.")
    key = "holes" if table.blades is None else "blades"
    holes_deg = values.field(table, key, partial(hole_angles, first_deg=first_deg)) or ()
    if table.blocked and not holes_deg:
        raise RotorbalError("blocked: This plane has no holes. Add `holes`, or leave this out.")
    with place("blocked"):
        blocked = frozenset(notation.whole(hole, len(holes_deg)) for hole in table.blocked)
    return Plane(
        name="",
        radius_mm=values.field(table, "radius_mm", values.radius_mm),
        z_mm=values.field(table, "z_mm", _position_mm),
        holes_deg=holes_deg,
        blocked=blocked,
        blades=key == "blades",
        max_mass=values.field(table, "max_mass", partial(values.mass, job)),
    )


def typed_holes(typed: str) -> Any:
    """Return a count or a list of angles as the file holds it. A comma makes a list of one."""
    items = list(map(notation.plain, lists.numbers(typed)))
    return items[0] if len(items) == 1 and "," not in typed else items


def hole_angles(typed: object, first_deg: float = 0.0) -> tuple[float, ...]:
    """Return the angles of a number of evenly spaced holes, or of a list of them."""
    typed = typed_holes(typed) if isinstance(typed, str) else typed
    if isinstance(typed, list):
        notation.whole(len(typed), MAX_HOLES)
        angles = [notation.degrees(angle) for angle in typed]
        if typed[1:] and all(type(each) is int and 2 <= each <= _USUAL_HOLES for each in typed):
            doubts.tell(
                f"The holes {typed!s:.40} are taken as angles, all on one side, but could mean a "
                "count for each plane. Give each plane its own count by its name, or write each "
                "angle with its °."
            )
    else:
        count = notation.whole(typed, MAX_HOLES)
        angles = [360 * index / count for index in range(count)]
    holes_deg = tuple((first_deg + angle) % 360 for angle in angles)
    if len(set(holes_deg)) < len(holes_deg):
        raise RotorbalError(
            "Two holes are at the same angle. Give one count, or list each angle once, with "
            "decimal points like 22.5."
        )
    return holes_deg


def _machine(job: Job, table: schema.MachineTable) -> Machine:
    return Machine(
        rotor_mass_kg=values.field(
            table, "rotor_mass_kg", lambda mass: notation.positive(mass, "kg", units.MASS)
        ),
        service_rpm=values.field(table, "service_rpm", values.rpm),
        grade=values.field(table, "grade", notation.grade),
        centre_z_mm=values.field(table, "centre_z_mm", _position_mm),
        repeatability_percent=values.field(
            table, "repeatability_percent", lambda share: notation.magnitude(share, "%")
        ),
        size=values.word(table, "size", "medium", "large"),
        support=values.word(table, "support", "rigid", "flexible"),
        vibration_limit=values.field(table, "vibration_limit", partial(_level, job)),
        least_mass=values.field(table, "least_mass", partial(values.mass, job)),
        name=table.name,
        placement_deg=values.field(table, "placement_deg", partial(_error, "°")),
        placement_percent=values.field(table, "placement_percent", partial(_error, "%")),
    )


def _level(job: Job, typed: object) -> float:
    return notation.level(typed, job.vibration_unit, job.setup.detector)


def _report(table: schema.ReportTable) -> ReportDetails:
    photos = tuple(Photo(file=photo.file, caption=photo.caption) for photo in table.photos)
    keys: dict[str, Any] = vars(table) | {"photos": photos}
    return ReportDetails(**keys)


def _error(unit: str, typed: object) -> float:
    if (size := notation.magnitude(typed, unit)) > MAX_PLACEMENT_ERROR:
        raise RotorbalError(
            f"Weights that are {size:g} {unit} out cannot balance anything. Give how far one may "
            f"be from what is listed, at most {MAX_PLACEMENT_ERROR} {unit}."
        )
    return size


def _stock(job: Job, table: schema.StockTable) -> Stock:
    with place("masses"):
        masses = lists.inventory(table.masses, partial(values.mass, job))
        lists.question_last_unit(table.masses, job.mass_unit)
    return Stock(
        masses,
        values.field(table, "max_count", partial(notation.whole, most=MAX_STOCK_COUNT))
        or Stock.max_count,
        values.field(table, "max_total", partial(notation.whole, most=lists.MOST_PIECES)),
    )


def _method(job: Job, table: schema.SolveTable) -> Method:
    def weighting(typed: object) -> Any:
        if isinstance(typed, Mapping):
            return by_name(typed, job.sensors, "sensor", values.size)
        return match(str(typed), ("uncertainty",), "weighting")

    with place("max_residual"):
        limits = by_name(table.max_residual, job.sensors, "sensor", partial(values.amplitude, job))
    with place("drop"):
        drop = tuple(job.plane(name).name for name in table.drop)
    return Method(
        method=values.word(table, "method", "least-squares", "min-max"),
        weighting=values.field(table, "weighting", weighting),
        max_mass=values.field(table, "max_mass", partial(values.mass, job)),
        max_residual=limits,
        drop=drop,
        rpm_range=values.field(table, "rpm_range", rpm_range),
    )


def rpm_range(typed: Sequence[object]) -> tuple[float, float]:
    speeds = sorted(set(map(values.rpm, typed)))
    if len(typed) != 2 or len(speeds) != 2:
        raise RotorbalError("Give two different speeds: the lowest and the highest.")
    return speeds[0], speeds[1]


def _check_radii(job: Job) -> None:
    """A plane can do without a radius only while all its weights sat at the same one."""
    for plane in (plane for plane in job.planes if not plane.radius_mm):
        stored = (job.influence_radius_mm, *(run.radii_mm for run in job.runs))
        if len({radii_mm.get(plane.name) for radii_mm in stored} - {None}) > 1:
            raise RotorbalError(
                f"The weights in plane {plane.name} sat at different radii. Say where the next "
                f"ones go, with radius_mm under [plane.{plane.name}]."
            )
