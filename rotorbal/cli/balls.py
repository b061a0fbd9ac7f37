"""`rotorbal balls`: what an automatic ball balancer will do."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

import sims
from rotorbal.acquisition.rotor_file import load_rotor
from rotorbal.cli.output import (
    Force,
    Json,
    examples,
    progress,
    say,
    say_json,
    say_table,
    say_warnings,
    tell,
)
from rotorbal.errors import RotorbalError, place
from rotorbal.notices import warnings_json
from rotorbal.text import lists, notation, units
from rotorbal.text.figures import amount, angle_text, figure
from sims.balls import Study, study

app = typer.Typer()


@app.command(
    epilog=examples(
        "rotorbal balls examples/ball-stand.toml",
        "rotorbal balls examples/ball-stand.toml --start 240,280,250,290 --plot balls.png",
        "rotorbal balls examples/ball-stand.toml --rpm 200 --seconds 60 --json",
    )
)
def balls(
    rotor_file: Annotated[
        Path, typer.Argument(metavar="ROTOR.toml", help="A rotor file with one or two [[drum]].")
    ],
    rpm: Annotated[
        str | None, typer.Option("--rpm", metavar="RPM", help="Run at this speed, not the file's.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DEG,DEG,...", help="Each ball's starting angle, drum by drum."),
    ] = None,
    seconds: Annotated[
        str | None,
        typer.Option(metavar="S", help="Stop at this simulated time if the balls still move."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Draw the results, as .png or .svg.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate an automatic ball balancer.

    Finds where the balls must lie, at which speeds they go there, and where they really stop.
    """
    rotor = load_rotor(rotor_file)
    if rpm is not None:
        with place("--rpm"):
            rotor = sims.with_speed(rotor, notation.speed(rpm))
    if start is not None and rotor.drums:
        with place("--start"):
            rotor = _started(rotor, [notation.degrees(angle) for angle in lists.numbers(start)])
    with place("--seconds"):
        limit_s = None if seconds is None else notation.positive(seconds, "s", units.TIME)
    if plot:
        from rotorbal.plots.figure import check_plot_path

        check_plot_path(plot, overwrite=force)

    with progress("Following the balls") as advance:
        found = study(rotor, limit_s=limit_s, progress=advance)
    if plot:
        from rotorbal.plots.balls import save_balls_plot

        save_balls_plot(found, plot, overwrite=force)
        tell(f"Drew {plot}.")
    if as_json:
        say_json(_json(found))
    else:
        _say(found)


def _started(rotor: sims.Rotor, angles_deg: list[float]) -> sims.Rotor:
    count = sum(len(drum.start_deg) for drum in rotor.drums)
    if len(angles_deg) != count:
        raise RotorbalError(f"Give {count} angles, one for each ball, not {len(angles_deg)}.")
    angles = iter(angles_deg)
    drums = (replace(d, start_deg=tuple(next(angles) for _ in d.start_deg)) for d in rotor.drums)
    return replace(rotor, drums=tuple(drums))


def _json(found: Study) -> dict[str, Any]:
    band = found.dead_band
    return {
        "rpm": found.rotor.rpm,
        "balanced_deg": found.positions.angles_deg,
        "needed_ball_mass_g": found.positions.needed_ball_mass_g,
        "final_deg": found.settling.final_deg,
        "settled": found.settling.settled,
        "seconds": found.settling.seconds,
        "stable_rpm": found.stable_rpm,
        "stable_with_inertia_rpm": found.stable_with_inertia_rpm,
        "critical_rpm": found.rotor.critical_rpm,
        "dead_band_deg": band.error_deg if band else None,
        "worst_residual": asdict(band.residual) if band else None,
        "residual": asdict(found.residual),
        "vibration": [
            {"sensor": s.name, "unit": s.unit, "without_balls": bare, "start": first, "end": last}
            for s, bare, first, last in _vibration(found)
        ],
        "warnings": warnings_json(found.warnings),
    }


def _vibration(found: Study) -> list[tuple[sims.Sensor, float, float, float]]:
    columns = found.vibration_without_balls, found.rotor.as_found(), found.settling.vibration[-1]
    bare, first, last = (abs(column).tolist() for column in columns)
    return list(zip(found.rotor.sensors, bare, first, last, strict=True))


def _say(found: Study) -> None:
    rotor, settling, band = found.rotor, found.settling, found.dead_band
    outcome = "have settled" if settling.settled else "are still moving"
    say(f"At {rotor.rpm:g} rpm the balls {outcome} after {amount(settling.seconds, 's')}.")
    say("Angles are counted against rotation from the zero mark.")
    say()
    balanced = found.positions.angles_deg
    say_table(
        ("Drum", "Start", "Balanced", "End", "Ball", "Needs"),
        (
            (
                str(index + 1),
                _angles(sorted(angle % 360 for angle in drum.start_deg)),
                _angles(balanced[index]) if balanced else "none",
                _angles(settling.final_deg[index]),
                amount(drum.ball_mass_g, "g"),
                amount(round(found.positions.needed_ball_mass_g[index], 9), "g"),
            )
            for index, drum in enumerate(rotor.drums)
        ),
    )
    say()
    say_table(
        ("Sensor", "Without balls", "Start", "End"),
        (
            (sensor.name, *(amount(value, sensor.unit) for value in values))
            for sensor, *values in _vibration(found)
        ),
    )
    say()
    say(f"Unbalance left: {_unbalance(**asdict(found.residual))}.")
    if band and any(drum.rolling_resistance_mm for drum in rotor.drums):
        say(f"Dead band: up to ±{figure(max(map(max, band.error_deg)), 2)}°, which can leave "
            f"{_unbalance(**asdict(band.residual))}.")  # fmt: skip
    say(f"Balanced positions are stable: {_ranges(found.stable_rpm)}.")
    if _ranges(found.stable_with_inertia_rpm) != _ranges(found.stable_rpm):
        say(f"With the balls' inertia counted: {_ranges(found.stable_with_inertia_rpm)}.")
    say_warnings(found.warnings)


def _angles(angles_deg: Sequence[float]) -> str:
    return " ".join(angle_text(angle, 1) for angle in angles_deg)


def _unbalance(static_g_mm: float, couple_g_mm2: float) -> str:
    static, couple = round(static_g_mm, 6), round(couple_g_mm2, 6)
    return f"{amount(static, 'g·mm')} static and {amount(couple, 'g·mm²')} couple"


def _ranges(ranges: Sequence[tuple[float, float | None]]) -> str:
    spans = (
        f"above {figure(low)} rpm" if high is None else f"from {figure(low)} to {figure(high)} rpm"
        for low, high in ranges
    )
    return " and ".join(spans) or "at no speed"
