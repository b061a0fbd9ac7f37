"""Calculators that turn a correction into something to fix on, slide or drill out."""

from collections.abc import Sequence
from typing import Annotated, Any

import typer

import balance
from rotorbal.cli.calc.quantities import (
    SAME_WAY,
    Inch,
    LengthUnit,
    MassUnit,
    Scale,
    items,
    lengths_in,
    masses_in,
    one_or_more,
    per_plane,
    report,
    vector_json,
)
from rotorbal.cli.output import Json, examples
from rotorbal.errors import place
from rotorbal.text import lists, notation
from rotorbal.text.figures import angle_text, figure
from rotorbal.text.names import match
from rotorbal.text.units import Dimension

app = typer.Typer()

Weight = Annotated[
    str, typer.Argument(metavar="MASS@DEGREES", help="The weight, like 2.5@90 or 2.5@3:00.")
]
Positions = Annotated[
    str,
    typer.Option(
        "--positions",
        "--holes",
        "--blades",
        metavar="N|ANGLES",
        help="How many evenly spaced blades or holes, or their angles: 0,45,180.",
    ),
]
First = Annotated[str, typer.Option(metavar="DEGREES", help="Position 1, if evenly spaced.")]
Blocked = Annotated[
    str | None, typer.Option(metavar="2,5", help="Positions, counted from 1, that take no weight.")
]

_DENSITY = Dimension("density", {"g/cm3": 1.0, "kg/m3": 1e-3, "lb/in3": 27.679905})
_MOST_PIECES = 1_000_000


def _positions(positions: str, first: str, blocked: str | None) -> tuple[list[float], list[int]]:
    listed = items(positions)
    with place("--first"):
        first_deg = notation.degrees(first)
    with place("--positions"):
        if len(listed) == 1:
            count = notation.whole(listed[0], _MOST_PIECES)
            angles = list(balance.evenly_spaced(count, first_deg=first_deg))
        elif first_deg:
            raise typer.BadParameter("--first goes with a count of positions, not with angles.")
        else:
            angles = [notation.degrees(angle) for angle in listed]
    with place("--blocked"):
        return angles, lists.counts(blocked or "", len(angles))


def _placed_json(parts: Sequence[balance.Placement], mass: Scale) -> dict[str, Any]:
    return {"weights": [vars(part) for part in parts], "mass_unit": mass.unit}


def _placed_lines(parts: Sequence[balance.Placement], mass: Scale) -> list[str]:
    lines = [f"Position {p.position}: add {mass.vector_text(p.weight)}." for p in parts]
    return lines or ["Add nothing."]


@app.command(
    epilog=examples(
        "rotorbal calc split 50@35 --positions 12",
        "rotorbal calc split 3oz@100 --positions 0,80,150,260 --blocked 2",
    )
)
def split(
    weight: Weight,
    positions: Positions,
    first: First = "0",
    blocked: Blocked = None,
    mass_unit: MassUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Share a weight between two blades or holes."""
    mass = masses_in([weight], mass_unit, inch, angles=[positions, first])
    angles, closed = _positions(positions, first, blocked)
    parts = balance.split(mass.vector(weight, "The weight"), angles, blocked=closed)
    report(json, _placed_json(parts, mass), *_placed_lines(parts, mass), SAME_WAY)


@app.command(epilog=examples("rotorbal calc combine 10@0 5@90 2.5@200"))
def combine(
    weights: Annotated[list[str], typer.Argument(metavar="MASS@DEGREES...", help="At one radius.")],
    mass_unit: MassUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Replace several weights in one plane by a single one."""
    mass = masses_in(weights, mass_unit, inch)
    total = balance.combine(mass.vector(w, f"Weight {n}") for n, w in enumerate(weights, 1))
    lines = [f"Together they act as {mass.vector_text(total)}.", SAME_WAY]
    result = vector_json(total) | {"mass_unit": mass.unit}
    report(json, result, *(lines if total else ["They cancel each other: take them all off."]))


@app.command(epilog=examples("rotorbal calc radius 12@40 --from 150 --to 200"))
def radius(
    weight: Weight,
    old: Annotated[str, typer.Option("--from", metavar="RADIUS", help="Its radius now.")],
    new: Annotated[str, typer.Option("--to", metavar="RADIUS", help="The radius to move it to.")],
    mass_unit: MassUnit = None,
    length_unit: LengthUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Find the mass that has the same effect at another radius."""
    mass, length = masses_in([weight], mass_unit, inch), lengths_in([new, old], length_unit, inch)
    to = length.positive(new, "--to")
    moved = balance.at_radius(mass.vector(weight, "The weight"), length.positive(old, "--from"), to)
    result = vector_json(moved) | {"radius": to, "mass_unit": mass.unit, "length_unit": length.unit}
    line = f"At a radius of {length.given(to)}, add {mass.vector_text(moved)}."
    report(json, result, line, SAME_WAY)


@app.command(
    epilog=examples(
        "rotorbal calc drill 6@40 --diameter 10 --material steel",
        "rotorbal calc drill 0.5@40 --diameter 0.5 --density 2.7 --rim-radius 4 --inch",
    )
)
def drill(
    weight: Annotated[
        str, typer.Argument(metavar="MASS@DEGREES", help="The weight that you would have added.")
    ],
    diameter: Annotated[str, typer.Option(metavar="LENGTH", help="The drill's diameter.")],
    material: Annotated[
        str | None, typer.Option(metavar="NAME", help=", ".join(balance.DENSITY_G_CM3) + ".")
    ] = None,
    density: Annotated[
        str | None, typer.Option(metavar="G/CM3", help="Or with kg/m3 or lb/in3 after it.")
    ] = None,
    point: Annotated[
        str, typer.Option(metavar="DEGREES", help="The drill's point: 118 for a twist drill.")
    ] = "180",
    rim_radius: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Drill from a rim of this radius towards the axis."),
    ] = None,
    mass_unit: MassUnit = None,
    length_unit: LengthUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Find where and how deep to drill in place of a weight."""
    if (material is None) == (density is None):
        raise typer.BadParameter("Give either --material or --density.")
    mass = masses_in([weight], mass_unit, inch)
    length = lengths_in([diameter, rim_radius], length_unit, inch)
    if material is None:
        density_g_cm3 = Scale(_DENSITY, "g/cm3").positive(density, "--density")
    else:
        spelt = material.casefold().replace("aluminum", "aluminium").replace(" ", "-")
        density_g_cm3 = balance.DENSITY_G_CM3[match(spelt, balance.DENSITY_G_CM3, "material")]
    if not 0.5 <= density_g_cm3 <= 23:
        raise typer.BadParameter(
            f"No rotor is made of {density_g_cm3:g} g/cm³; steel is 7.85. For another unit write "
            "it out, like 7850kg/m3 or 0.284lb/in3."
        )
    with place("--point"):
        point_deg = notation.degrees(point)
    removed, bore = -mass.vector(weight, "The weight"), length.positive(diameter, "--diameter")
    rim = None if rim_radius is None else length.positive(rim_radius, "--rim-radius")
    mm = length.to("mm")
    depth_mm = balance.drill_depth_mm(
        abs(removed) * mass.to("g"),
        bore * mm,
        density_g_cm3,
        point_deg=point_deg,
        rim_radius_mm=rim and rim * mm,
    )
    units = {"mass_unit": mass.unit, "length_unit": length.unit}
    bottom = "with a flat bottom" if point_deg == 180 else f"to the tip of its {point_deg:g}° point"
    report(
        json,
        vector_json(removed) | {"depth": depth_mm / mm, "diameter": bore} | units,
        f"Remove {mass.vector_text(removed)}, opposite the weight that you would have added.",
        f"Drill a hole of {length.given(bore)}, {length.text(depth_mm / mm)} deep {bottom}, "
        + ("from the rim towards the axis." if rim else "along the axis at the weight's radius."),
        SAME_WAY,
    )


@app.command(epilog=examples("rotorbal calc sliding 14@70 --each 10"))
def sliding(
    weight: Weight,
    each: Annotated[str, typer.Option(metavar="MASS", help="The mass of one sliding weight.")],
    count: Annotated[int, typer.Option(min=2, max=3, help="How many there are.")] = 3,
    mass_unit: MassUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Set the equal sliding weights of a grinding-wheel flange.

    The weight is the correction from a rotor whose sliding weights were evenly spaced, or off.
    """
    mass = masses_in([weight, each], mass_unit, inch)
    wanted, one = mass.vector(weight, "The weight"), mass.positive(each, "--each")
    angles = balance.sliding_weights(wanted, one, count=count)
    places = ", ".join(angle_text(angle, 1, clock=mass.clock) for angle in angles)
    line = f"Slide the {count} weights of {mass.given(one)} to {places}."
    report(json, {"angles_deg": angles, "mass": one, "mass_unit": mass.unit}, line, SAME_WAY)


@app.command(
    epilog=examples(
        "rotorbal calc stock 13.4@47 --positions 12 --masses 1,2,5,10",
        "rotorbal calc stock 13.4@47 --positions 8 --blocked 2 --masses 2x4,5x1 --max-count 4",
    )
)
def stock(
    weight: Weight,
    positions: Positions,
    masses: Annotated[
        str, typer.Option(metavar="1,2,5x3", help="The masses you own; 5x3 is three of 5.")
    ],
    max_count: Annotated[int, typer.Option(min=1, help="The most weights to fit.")] = 3,
    first: First = "0",
    blocked: Blocked = None,
    mass_unit: MassUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Make up a weight from the masses that you own."""
    entries = lists.masses(masses)
    sizes = [lists.counted(entry)[0] for entry in entries]
    mass = masses_in([weight, *sizes], mass_unit, inch, angles=[positions, first])
    with place("--masses"):
        owned = lists.inventory(entries, lambda m: notation.positive(m, mass.unit, mass.kind))
    wanted = mass.vector(weight, "The weight")
    angles, closed = _positions(positions, first, blocked)
    holes = balance.Holes(angles, blocked=closed, max_weights=max_count)
    parts, optimal = balance.match_weight(wanted, holes, owned)
    missing = balance.combine([wanted, *(-part.weight for part in parts)])
    share = f", {figure(100 * abs(missing / wanted), 2)} % of the weight" if missing else ""
    report(
        json,
        _placed_json(parts, mass) | {"missing": vector_json(missing), "optimal": optimal},
        *_placed_lines(parts, mass),
        f"Still missing: {mass.vector_text(missing)}{share}.",
        *([] if optimal else ["This is the best found so far: there are too many to try all."]),
        SAME_WAY,
    )


@app.command(
    epilog=examples(
        "rotorbal calc static-couple 2.95@50 2.84@278",
        "rotorbal calc static-couple 2.95@50 2.84@278 --radius 100,150",
    )
)
def static_couple(
    first: Annotated[str, typer.Argument(metavar="FIRST", help="MASS@DEGREES in one plane.")],
    second: Annotated[str, typer.Argument(metavar="SECOND", help="MASS@DEGREES in the other.")],
    radius: Annotated[
        str | None, typer.Option(metavar="R1,R2", help="The planes' radii, if they differ.")
    ] = None,
    mass_unit: MassUnit = None,
    length_unit: LengthUnit = None,
    inch: Inch = False,
    json: Json = False,
) -> None:
    """Separate two planes' weights into static and couple."""
    mass = masses_in([first, second], mass_unit, inch)
    length = lengths_in(one_or_more(radius), length_unit, inch)
    radii = per_plane([length.positive(r, "--radius") for r in one_or_more(radius)], 2, "radius")
    ratio = radii[1] / radii[0] if radii else 1.0
    static, couple = balance.static_couple(
        mass.vector(first, "The first weight"), ratio * mass.vector(second, "The second weight")
    )
    halves, pair = (static / 2, static / 2 / ratio), (couple, -couple / ratio)
    where = "" if ratio == 1 else f", at a radius of {length.given(radii[0])}"
    both = "{} in the first plane and {} in the second."
    report(
        json,
        {
            "static": vector_json(static),
            "static_by_plane": [vector_json(half) for half in halves],
            "couple": [vector_json(side) for side in pair],
            "mass_unit": mass.unit,
        },
        f"Static: {mass.vector_text(static)} midway between the planes{where},",
        "    or: " + both.format(*(mass.vector_text(half) for half in halves)),
        "Couple: " + both.format(*(mass.vector_text(side) for side in pair)),
        SAME_WAY,
    )
