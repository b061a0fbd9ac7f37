"""Weights and readings as text, the same in the job file, in options and on the screen."""

import cmath
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Complex, Real
from typing import Any, TypeVar

from rotorbal.errors import RotorbalError, place, placed
from rotorbal.job.model import Job, Plane, Weight, Weights
from rotorbal.text import notation, units
from rotorbal.text.doubtful_masses import mass_doubt
from rotorbal.text.figures import write_vector
from rotorbal.text.names import match, which
from rotorbal.text.numerals import cleaned, number_and_unit

T = TypeVar("T")
Typed = Mapping[str, Any]

_HOLE = re.compile(r"\b(?:(?:at|in|on) +)?(?:hole|blade|position|loch|trou)|#", re.I)
_REMOVE = re.compile(r"\s*remove\b", re.I)
_RADIUS = re.compile(r"\br\s*=", re.I)


def by_name(
    typed: Typed | Iterable[tuple[str, Any]] | None,
    known: Collection[str],
    what: str,
    parse: Callable[[Any], T],
) -> dict[str, T]:
    """Return a table keyed by planes or sensors, with each name checked and each value parsed."""
    result: dict[str, T] = {}
    known = dict.fromkeys(known if typed else ())
    for key, value in typed.items() if isinstance(typed, Mapping) else typed or ():
        name = which(key, known, what)
        if name in result:
            raise RotorbalError(f'The {what} "{name}" is given twice. Keep one.')
        try:  # `place` would take longer than most values do
            result[name] = parse(value)
        except RotorbalError as error:
            raise placed(error, name) from None
    return result


def named(typed: object) -> Any:
    """A value that stands in the place of a table is that of the only plane or sensor."""
    return typed if isinstance(typed, Mapping | None) else {"": typed}


def field(table: object, key: str, parse: Callable[[Any], T]) -> T | None:
    """Parse a table's key if it is there, and name it in any refusal."""
    typed = getattr(table, key)
    with place(key):
        return None if typed is None else parse(typed)


def word(table: object, key: str, *choices: str) -> Any:
    return field(table, key, lambda typed: match(typed, choices, "choice"))


def size(typed: object) -> float:
    return notation.magnitude(typed, "")


def rpm(typed: object) -> float:
    """One like 12.500 stays `Doubtful`, for the job's other speeds to settle."""
    return notation.positive(typed, "rpm", units.SPEED)


def measured_rpm(typed: object) -> float:
    """The point in a speed that we wrote ourselves is a decimal one."""
    return rpm(float(typed) if isinstance(typed, float) else typed)


def radius_mm(typed: object) -> float:
    value = notation.positive(typed, "mm", units.LENGTH)
    notation.question_length(typed, "mm")
    return notation.tidy(value)


def mass(job: Job, typed: object) -> float:
    return notation.positive(typed, job.mass_unit, units.MASS)


def amplitude(job: Job, typed: object) -> float:
    return notation.amplitude(typed, job.vibration_unit, job.setup.detector)


def vibration(job: Job, typed: object) -> complex:
    return notation.vibration(typed, job.vibration_unit, job.setup.detector)


def reading(job: Job, typed: object) -> complex | float:
    notation.question_level(typed, job.vibration_unit)
    return vibration(job, typed) if notation.has_angle(typed) else amplitude(job, typed)


def direction(sense: str, rotation: str | None) -> str:
    """Return with-rotation or against-rotation, for either of those or for a way round."""
    if sense.endswith("-rotation"):
        return sense
    if not rotation:
        raise RotorbalError(
            f"Whether {sense} is with or against rotation depends on how the rotor turns as you "
            "see it. Give the job that `rotation`, clockwise or anticlockwise; or else write "
            "with-rotation or against-rotation."
        )
    return "with-rotation" if sense == rotation else "against-rotation"


def weight(job: Job, plane: Plane, typed: object) -> Weight:
    """Read `[remove] MASS@DEGREES [r=RADIUS]`, where a hole's number may stand for the angle."""
    text = cleaned(typed)
    removal = _REMOVE.match(text)
    vector, *radius = _RADIUS.split(text[removal.end() if removal else 0 :], maxsplit=1)
    if vector.lstrip().startswith("-"):
        raise RotorbalError(
            f'"{text[:40]}" has a negative mass. For material taken away, write "remove 2.5@90".'
        )
    typed_mass, angle_deg = _mass_and_angle(job, plane, vector.rstrip(" ,"))
    value = notation.magnitude(typed_mass, job.mass_unit, units.MASS)
    digits, _ = number_and_unit(typed_mass)
    is_doubtful = digits == value and mass_doubt(typed_mass, job.mass_unit)
    return Weight(
        cmath.rect(value, math.radians(angle_deg)),
        radius_mm(radius[0]) if radius else None,
        removed=bool(removal),
        clock=notation.has_clock(vector),
        doubtful_mass=str(digits) if is_doubtful else "",
    )


def _mass_and_angle(job: Job, plane: Plane, typed: str) -> tuple[str, float]:
    if hole := _HOLE.search(typed):
        if not plane.holes_deg:
            raise RotorbalError(
                "The job gives this plane no holes or blades to count. Give it `holes`, or give "
                "the weight an angle, like 2.5@90."
            )
        number = notation.whole(typed[hole.end() :], len(plane.holes_deg))
        return typed[: hole.start()].rstrip(" ,@∠"), plane.holes_deg[number - 1]
    typed_mass, angle = notation.size_and_angle(typed)
    angle, sense = notation.split_sense(angle)
    if job.clock:
        notation.question_hours(angle)
    is_mirrored = sense and direction(sense, job.rotation) != job.angles
    return typed_mass, notation.degrees(angle) * (-1 if is_mirrored else 1)


def weights(job: Job, typed: object) -> dict[str, tuple[Weight, ...]]:
    """Read each plane's weight, or its list of weights. A `Weight` or a complex passes as it is."""
    result = {}
    for name, value in by_name(named(typed), job.plane_names, "plane", lambda v: v).items():
        items = map(_as_text, value if isinstance(value, list | tuple) else [value])
        with place(name):
            result[name] = tuple(
                item if isinstance(item, Weight) else weight(job, job.plane(name), item)
                for item in items
            )
    job.effects(result)  # refuses a weight whose radius cannot be used
    return {name: found for name, found in result.items() if found}


def at_radii(job: Job, weights: Weights, radii_mm: Mapping[str, float]) -> Weights:
    """Give weights the radius that their plane had, where it has another now."""

    def with_radius(name: str, piece: Weight) -> Weight:
        now_mm = job.plane(name).radius_mm
        moved = now_mm and radii_mm.get(name, now_mm) != now_mm and piece.radius_mm is None
        return replace(piece, radius_mm=radii_mm[name]) if moved else piece

    return {name: tuple(with_radius(name, w) for w in pieces) for name, pieces in weights.items()}


def detector_named(readings: Iterable[object]) -> str | None:
    """Return the first detector that any of these readings names."""
    return next(filter(None, map(notation.detector_in, readings)), None)


def _as_text(value: object) -> object:
    """Write a complex number of any type, NumPy's too, as it would be typed."""
    if not isinstance(value, str) and isinstance(value, Complex) and not isinstance(value, Real):
        return write_vector(complex(value))
    return value


def readings(job: Job, typed: Typed | Iterable[tuple[str, Any]]) -> dict[str, complex | float]:
    def parse(value: object) -> complex | float:
        return reading(job, _as_text(value))

    result = by_name(typed, job.sensors, "sensor", parse)
    if not result:
        raise RotorbalError(f'A run needs a reading, like {job.sensors[0]} = "7.2@238".')
    return result


def write_weight(piece: Weight, *, digits: int = 7) -> str:
    radius = "" if piece.radius_mm is None else f" r={piece.radius_mm:.7g} mm"
    vector = write_vector(piece.value, digits, clock=piece.clock)
    if piece.doubtful_mass and math.isclose(float(piece.doubtful_mass), abs(piece.value)):
        vector = piece.doubtful_mass + vector[vector.index("@") :]
    return ("remove " if piece.removed else "") + vector + radius


def write_reading(value: complex | float) -> str | float:
    return write_vector(value) if isinstance(value, complex) else float(f"{value:.7g}")
