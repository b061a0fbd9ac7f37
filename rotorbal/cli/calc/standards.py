"""Calculators for balance grades, vibration zones and the size of a trial weight."""

import math
from enum import StrEnum
from typing import Annotated, Any

import typer

import balance
from dsp.units import PER_PEAK
from rotorbal.cli.calc.quantities import (
    Inch,
    LengthUnit,
    MassUnit,
    Rpm,
    Scale,
    items,
    lengths_in,
    masses_in,
    one_or_more,
    per_plane,
    report,
    speed_rpm,
    unit_typed,
)
from rotorbal.cli.output import Json, examples
from rotorbal.errors import RotorbalError, place
from rotorbal.text import doubts, notation, units
from rotorbal.text.doubtful_masses import heaviest_rotor_kg, mass_doubt
from rotorbal.text.figures import amount, figure

app = typer.Typer()

RotorMass = Annotated[str, typer.Option(metavar="MASS", help="In kg, or in lb with --inch.")]


class Size(StrEnum):
    MEDIUM = "medium"
    LARGE = "large"


class Support(StrEnum):
    RIGID = "rigid"
    FLEXIBLE = "flexible"


def _rotor(typed: str, inch: bool, radius_mm: float) -> tuple[float, str]:
    """Return the rotor's mass in kg, and in words as it was typed."""
    scale = Scale(units.MASS, unit_typed(typed, units.MASS) or ("lb" if inch else "kg"))
    mass = scale.positive(typed, "--rotor-mass")
    most = heaviest_rotor_kg(radius_mm) / scale.to("kg") or math.inf
    doubts.tell(mass_doubt(typed, scale.unit, of_rotor=True, most=most))
    return mass * scale.to("kg"), scale.given(mass)


@app.command(
    epilog=examples(
        "rotorbal calc tolerance --grade 6.3 --rotor-mass 150 --rpm 1500",
        "rotorbal calc tolerance --grade G2.5 --rotor-mass 150 --rpm 1500 --planes 0,1000 \\",
        "    --centre 400 --radius 250 --residual 1200,3g",
    )
)
def tolerance(
    grade: Annotated[str, typer.Option(metavar="G", help="6.3 for fans, 2.5 for turbines.")],
    rotor_mass: RotorMass,
    rpm: Annotated[str, typer.Option(metavar="SPEED", help="The highest service speed.")],
    planes: Annotated[
        str | None, typer.Option(metavar="Z1,Z2", help="Two planes' places along the shaft.")
    ] = None,
    centre: Annotated[
        str | None,
        typer.Option("--centre", "--center", metavar="Z", help="Of mass. [default: midway]"),
    ] = None,
    radius: Annotated[
        str | None, typer.Option(metavar="R[,R2]", help="Also show the limits as masses there.")
    ] = None,
    residual: Annotated[
        str | None,
        typer.Option(metavar="U[,U2]", help="Left in each plane: g·mm, or a mass like 3g."),
    ] = None,
    mass_unit: MassUnit = None,
    length_unit: LengthUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Find what an ISO 21940-11 grade permits; pass or fail."""
    with place("--grade"):
        grade_mm_s = notation.grade(grade)
    speed, left = speed_rpm(rpm), one_or_more(residual)
    length = lengths_in([*one_or_more(radius), *items(planes), centre], length_unit, inch)
    mass, unbalance = (
        masses_in([], mass_unit, inch),
        Scale(units.UNBALANCE, "oz·in" if inch else "g·mm"),
    )
    shares = _shares(planes, centre, length, max(len(left), len(one_or_more(radius)), 1))
    radii = per_plane(
        [length.positive(r, "--radius") for r in one_or_more(radius)], len(shares), "radius"
    )
    rotor_kg, rotor = _rotor(rotor_mass, inch, max(radii, default=0) * length.to("mm"))
    levers = [r * length.to("mm") * mass.to("g") for r in radii]

    g_mm = unbalance.to("g·mm")
    whole = balance.permissible_unbalance_g_mm(grade_mm_s, rotor_kg, speed)
    lines = [
        f"G{grade_mm_s:g} permits {unbalance.text(whole / g_mm)} for {rotor} at {speed:g} rpm: "
        f"an eccentricity of {figure(whole / rotor_kg)} µm."
    ]
    each: list[dict[str, float]] = [{"share": s, "permissible": s * whole / g_mm} for s in shares]
    for number, plane in enumerate(each):
        line = f"Plane {number + 1} ({plane['share']:.0%}): {unbalance.text(plane['permissible'])}"
        if radii:
            plane["mass"] = plane["share"] * whole / levers[number]
            line += f", or {mass.text(plane['mass'])} at a radius of {length.given(radii[number])}"
        lines += [f"{line}."] if radii or len(each) > 1 else []
    result: dict[str, Any] = {
        "permissible": whole / g_mm,
        "eccentricity_um": whole / rotor_kg,
        "planes": each,
        "unbalance_unit": unbalance.unit,
        "mass_unit": mass.unit,
    }
    if left:
        found = _residuals_g_mm(left, unbalance, mass, levers)
        verdict = balance.judge(found, grade_mm_s, rotor_kg, speed, shares=shares)
        for plane, value in zip(each, found, strict=True):
            plane["residual"] = value / g_mm
        result |= {key: vars(verdict)[key] for key in ("passed", "reached_mm_s", "grade_reached")}
        reached = f"G{verdict.grade_reached:g}" if verdict.grade_reached else "no standard grade"
        lines.append(
            f"{'Pass' if verdict.passed else 'Fail'}: with "
            f"{' and '.join(unbalance.text(value / g_mm) for value in found)} left, the rotor "
            f"reaches {reached} ({figure(verdict.reached_mm_s)} mm/s)."
        )
    report(json, result, *lines)


def _shares(planes: str | None, centre: str | None, length: Scale, count: int) -> list[float]:
    if planes is None:
        if centre is not None:
            raise typer.BadParameter("--centre needs --planes, the two planes' places.")
        return [1 / count] * count
    places = [length.signed(z, "--planes") for z in items(planes)]
    if len(places) != 2:
        raise typer.BadParameter("--planes takes two places along the shaft, like 0,800.")
    centre_mm = sum(places) / 2 if centre is None else length.signed(centre, "--centre")
    return list(balance.plane_shares(places[0], places[1], centre_mm))


def _residuals_g_mm(
    typed: list[str], unbalance: Scale, mass: Scale, levers: list[float]
) -> list[float]:
    found = []
    for number, value in enumerate(typed):
        if not unit_typed(value, units.MASS):
            found.append(unbalance.magnitude(value, "--residual") * unbalance.to("g·mm"))
        elif number < len(levers):
            found.append(mass.magnitude(value, "--residual") * levers[number])
        else:
            raise RotorbalError(f'The residual "{value}" is a mass. Give its plane a --radius.')
    return found


@app.command(
    epilog=examples(
        "rotorbal calc zone 3.2 --size medium --support rigid",
        "rotorbal calc zone 0.3in/s --peak --size large --support flexible",
    )
)
def zone(
    velocity: Annotated[str, typer.Argument(help="In mm/s RMS over 10–1000 Hz.")],
    size: Annotated[
        Size,
        typer.Option(case_sensitive=False, help="Medium is 15–300 kW, and large is above that."),
    ],
    support: Annotated[
        Support,
        typer.Option(
            case_sensitive=False, help="Rigid if the first resonance is well above running speed."
        ),
    ],
    peak: Annotated[bool, typer.Option("--peak", help="The velocity is a sine's peak.")] = False,
    inch: Annotated[bool, typer.Option("--inch", help="A bare velocity is in in/s.")] = False,
    json: Json = False,
) -> None:
    """Find the ISO 20816-3 zone of a vibration velocity."""
    velocity, detector = notation.split_detector(velocity)
    if peak and detector not in (None, "peak"):
        raise typer.BadParameter(f"The velocity says {detector}: leave out --peak.")
    per_peak = PER_PEAK[detector or ("peak" if peak else "rms")]
    unit = unit_typed(velocity, units.VELOCITY) or ("in/s" if inch else "mm/s")
    scale = Scale(units.VELOCITY, unit)
    rms = scale.magnitude(velocity, "The velocity") * (PER_PEAK["rms"] / per_peak)
    found = balance.vibration_zone(rms * scale.to("mm/s"), size.value, support.value)
    limits = [limit / scale.to("mm/s") for limit in found.limits_mm_s]
    ends = ", ".join(f"{name} at {limit:.3g}" for name, limit in zip("ABC", limits, strict=True))
    report(
        json,
        {
            "zone": found.letter,
            "meaning": found.meaning,
            "rms": rms,
            "limits": limits,
            "unit": unit,
        },
        f"{amount(rms, unit)} RMS is in zone {found.letter}: {found.meaning}.",
        f"For a {size} machine on a {support} support the zones end: {ends} {unit}.",
    )


@app.command(
    epilog=examples(
        "rotorbal calc trial-mass --rotor-mass 10 --radius 50 --rpm 3000 --percent 7",
        "rotorbal calc trial-mass --rotor-mass 400 --radius 18 --rpm 600 --inch",
    )
)
def trial_mass(
    rotor_mass: RotorMass,
    radius: Annotated[str, typer.Option(metavar="LENGTH", help="Where the weight will sit.")],
    rpm: Rpm,
    percent: Annotated[
        str, typer.Option(metavar="P", help="Its force, in per cent of the rotor's weight.")
    ] = "10",
    mass_unit: MassUnit = None,
    length_unit: LengthUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Suggest a trial mass, and show its force."""
    speed, length = speed_rpm(rpm), lengths_in([radius], length_unit, inch)
    arm = length.positive(radius, "--radius")
    rotor_kg, rotor = _rotor(rotor_mass, inch, arm * length.to("mm"))
    inch = inch or length.unit == "in"
    mass, force = masses_in([], mass_unit, inch), Scale(units.FORCE, "lbf" if inch else "N")
    with place("--percent"):
        share = notation.positive(percent, "%")
    if share > 100:
        raise RotorbalError(
            f"A force of {share:g} % of the rotor's weight could lift it in its bearings. "
            "Use 5 to 10 %."
        )
    found = balance.trial_mass(rotor_kg, arm * length.to("mm"), speed, force_share=share / 100)
    size, pull = found.mass_g / mass.to("g"), found.force_n / force.to("N")
    report(
        json,
        {"mass": size, "force": pull, "mass_unit": mass.unit, "force_unit": force.unit},
        f"Try {mass.text(size)} at a radius of {length.given(arm)}.",
        f"At {speed:g} rpm it pulls with {force.text(pull)}, {share:g} % of the weight of {rotor}. "
        "Fix it to hold that.",
    )
