"""`rotorbal solve`: the correction."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import typer

from rotorbal.cli import exports, output
from rotorbal.cli.limits import NEEDS_HOLES, LeastMass, StockMasses, Target
from rotorbal.cli.options import JobPath, Plot, assignments
from rotorbal.cli.output import Force, Json
from rotorbal.cli.print_answer import say_answer
from rotorbal.cli.print_mending import typing_check
from rotorbal.cli.sizes import Sizes
from rotorbal.errors import RotorbalError, place
from rotorbal.job import values
from rotorbal.job.description import Method, Stock
from rotorbal.job.doubts import known_speeds, mass_doubts
from rotorbal.job.model import Job, Style
from rotorbal.job.parse import MAX_STOCK_COUNT, hole_angles, load_job, rpm_range
from rotorbal.messages import Message, sentences
from rotorbal.notices import warnings_json
from rotorbal.results.job_state import JobState, job_state
from rotorbal.results.styles import plan_fitting, possible_styles, usual_fitting
from rotorbal.text import doubts, lists, notation

app = typer.Typer()

T = TypeVar("T")
Repeated = list[str] | None


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


@app.command(
    epilog=output.examples(
        "rotorbal solve fan.toml",
        "rotorbal solve fan.toml --holes 12 --fit split --plot fan.png",
        "rotorbal solve fan.toml --holes 12 --stock 1,2,5 --max-count 2",
        "rotorbal solve fan.toml --rpm-range 900-1500 --plot bode.png    (runs made with --sweep)",
        "rotorbal solve turbine.toml --method min-max --max-mass 3.4 --max-residual s1=40",
    )
)
def solve(
    path: JobPath,
    method: Annotated[
        Literal["least-squares", "min-max"] | None,
        typer.Option(case_sensitive=False, help="What to make least. [default: least-squares]"),
    ] = None,
    weighting: Annotated[
        Repeated, _option("uncertainty|SENSOR=W", "How much each sensor counts. [default: 1]")
    ] = None,
    max_mass: Annotated[Repeated, _option("[PLANE=]M", "The most that a plane may carry.")] = None,
    max_residual: Annotated[
        Repeated, _option("[SENSOR=]A", "The most vibration to leave at a sensor.")
    ] = None,
    drop: Annotated[Repeated, _option("PLANE", "Put no weight in this plane.")] = None,
    speeds: Annotated[
        str | None,
        typer.Option(
            "--rpm-range",
            metavar="LOW-HIGH|all",
            help="The speeds to fit, of runs made with --sweep. [default: all that they share]",
        ),
    ] = None,
    fit: Annotated[
        Style | None,
        typer.Option(
            case_sensitive=False,
            help="Add, remove, split onto holes, use stock, or slide. [default: as suits the job]",
        ),
    ] = None,
    holes: Annotated[
        Repeated, _option("[PLANE=]N|ANGLES", "Holes or blades: how many, or like 0,180.")
    ] = None,
    stock: StockMasses = None,
    max_count: Annotated[str | None, _option("N", "Stock weights in a plane. [default: 3]")] = None,
    radius: Annotated[
        Repeated, _option("[PLANE=]MM", "Or like '6 in'. Fit at this radius instead.")
    ] = None,
    target: Target = None,
    least_mass: LeastMass = None,
    plot: Plot = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Work out what weight to put where."""
    exports.check_outputs([], plot, inputs=[path], as_json=as_json, force=force)
    job = stored = load_job(path)
    sizes = Sizes(job.measures, may_ask=not as_json)

    def mass(typed: str) -> float:
        value = values.mass(stored, typed)
        for doubt in mass_doubts(stored, typed):
            doubts.tell(doubt.message)
        return value

    each_plane = partial(_for_each, job.plane_names, "plane")
    most = each_plane("--max-mass", max_mass, mass)
    angles = each_plane("--holes", holes, hole_angles)
    planes = (
        replace(
            plane,
            max_mass=most.get(plane.name, plane.max_mass or job.method.max_mass),
            holes_deg=angles.get(plane.name, plane.holes_deg),
            blocked=frozenset() if plane.name in angles else plane.blocked,
        )
        for plane in job.planes
    )
    job = replace(job, planes=tuple(planes), stock=_stock(job, stock, max_count, mass))
    job = _with_ends(job, target, least_mass)
    limits = _for_each(
        job.sensors, "sensor", "--max-residual", max_residual, partial(values.amplitude, job)
    )
    how = Method(
        method=method or job.method.method,
        weighting=_weighting(job, weighting) if weighting else job.method.weighting,
        max_residual={**job.method.max_residual, **limits},
        drop=tuple(job.plane(name).name for name in drop) if drop else job.method.drop,
        rpm_range=job.method.rpm_range if speeds is None else _rpm_range(job, speeds),
    )
    radii_mm = each_plane("--radius", radius, lambda r: values.radius_mm(sizes.radius(r)))
    style = fit or ("stock" if stock or max_count else "split" if holes else None)
    with output.working("Solving"):
        state = job_state(job, how)
    if not (answer := state.answer):
        from rotorbal.workflow.next_step import step_of  # slow to load, and seldom needed

        step = step_of(state)
        words = (step.message, typing_check(state))
        raise RotorbalError(
            sentences(*(words if step.alarm else words[::-1]), _better_trial(state))
        )
    with output.working("Placing the weights"):
        fitting = (
            plan_fitting(answer, style, radii_mm=radii_mm)
            if style
            else usual_fitting(answer, radii_mm)
        )
        state = replace(state, chosen=fitting)
        if as_json:
            result = answer.to_json() | state.to_json()
            warnings = result["warnings"] + warnings_json(sizes.warnings)
            output.say_json(result | {"warnings": warnings})
        else:
            say_answer(state, fitting)
            _say_ways_on(path, state, stored, stock)
    if plot:
        from rotorbal.plots.correction import save_correction

        save_correction(state, fitting, plot, overwrite=force)


def _say_ways_on(path: Path, state: JobState, stored: Job, stock: str | None) -> None:
    job = state.job
    if offer := _better_trial(state):
        output.say_wrapped(offer)
    if stock and job.stock and job.stock.masses != (stored.stock and stored.stock.masses):
        from rotorbal.text.shell import command

        keep = command("limits", path, "--stock", stock)
        output.say(f"To keep this stock, for the report too: {keep}")
        if "stock" not in possible_styles(stored):
            output.say_wrapped(NEEDS_HOLES)
    if state.outcome == "trim-due" and not (state.ending or state.alarm):
        output.say(f"To end the job without this trim: rotorbal finish {path}")
    elif job.finished:
        output.say(f"To take the job up again: rotorbal finish {path} --undo")


def _with_ends(job: Job, target: str | None, least_mass: str | None) -> Job:
    with place("--target"):
        if target is not None:
            job = replace(
                job, target=notation.level(target, job.vibration_unit, job.setup.detector)
            )
    with place("--least-mass"):
        if least_mass is not None:
            job = replace(
                job, machine=replace(job.machine, least_mass=values.mass(job, least_mass))
            )
    return job


def _better_trial(state: JobState) -> str:
    if all(warning.code != "weak-trial" for warning in state.warnings):
        return ""
    from rotorbal.workflow.next_step import step_of

    return step_of(state).offer_words


def _for_each(
    names: Collection[str], what: str, flag: str, typed: Repeated, parse: Callable[[Any], T]
) -> dict[str, T]:
    """Read a repeated option in which a bare value stands for every name."""
    with place(flag):
        bare = [parse(text) for text in typed or () if "=" not in text]
        named = assignments([text for text in typed or () if "=" in text], "left=5")
        return {n: v for v in bare for n in names} | values.by_name(named, names, what, parse)


def _weighting(job: Job, typed: list[str]) -> Literal["uncertainty"] | dict[str, float]:
    if [text.casefold() for text in typed] == ["uncertainty"]:
        return "uncertainty"
    with place("--weighting"):
        pairs = assignments(typed, "A=2, or the word uncertainty")
        return values.by_name(pairs, job.sensors, "sensor", lambda w: notation.magnitude(w, ""))


def _rpm_range(job: Job, typed: str) -> tuple[float, float] | None:
    if typed.strip().casefold() == "all":
        return None
    with place("--rpm-range"):
        ends = lists.ends(typed)
        if not any(run.sweep for run in job.active_runs):
            raise RotorbalError(
                Message("No run holds a coast-down. Leave this out, or make the runs with {sweep}.")
            )
        return rpm_range([notation.speed(end, known_speeds(job)) for end in ends])


def _stock(
    job: Job, masses: str | None, max_count: str | None, mass: Callable[[str], float]
) -> Stock | None:
    stock = job.stock
    with place("--stock"):
        if masses:
            owned = lists.inventory(lists.masses(masses), mass)
            stock = replace(stock, masses=owned) if stock else Stock(owned)
    with place("--max-count"):
        if stock and max_count:
            stock = replace(stock, max_count=notation.whole(max_count, MAX_STOCK_COUNT))
    return stock
