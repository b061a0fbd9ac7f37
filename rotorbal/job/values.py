"""Weights and readings as text, the same in the job file, in options and on the screen."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Complex, Real
from typing import Any, TypeVar

from rotorbal.errors import RotorbalError, place
from rotorbal.job.model import Job, Weight, Weights
from rotorbal.text import notation, units
from rotorbal.text.names import match

T = TypeVar("T")
Typed = Mapping[str, Any]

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
    for key, value in typed.items() if isinstance(typed, Mapping) else typed or ():
        name = match(key, known, what)
        if name in result:
            raise RotorbalError(f'The {what} "{name}" is given twice. Keep one.')
        with place(name):
            result[name] = parse(value)
    return result


def mass(job: Job, typed: object) -> float:
    return notation.positive(typed, job.mass_unit, units.MASS)


def amplitude(job: Job, typed: object) -> float:
    return notation.magnitude(typed, job.vibration_unit, units.VIBRATION)


def vibration(job: Job, typed: object) -> complex:
    return notation.vector(typed, job.vibration_unit, units.VIBRATION)


def reading(job: Job, typed: object) -> complex | float:
    return vibration(job, typed) if notation.has_angle(typed) else amplitude(job, typed)


def weight(job: Job, typed: object) -> Weight:
    """Read `[remove] MASS@DEGREES [r=RADIUS]`."""
    text = str(typed)
    removal = _REMOVE.match(text)
    vector, *radius = _RADIUS.split(text[removal.end() if removal else 0 :], maxsplit=1)
    if vector.lstrip().startswith(("-", "\N{MINUS SIGN}")):
        raise RotorbalError(
            f'"{text[:40]}" has a negative mass. For material taken away, write "remove 2.5@90".'
        )
    return Weight(
        notation.vector(vector.rstrip(" ,"), job.mass_unit, units.MASS),
        notation.positive(radius[0], "mm", units.LENGTH) if radius else None,
        removed=bool(removal),
        clock=notation.has_clock(vector),
    )


def weights(job: Job, typed: Typed | None) -> dict[str, tuple[Weight, ...]]:
    """Read each plane's weight, or its list of weights. A `Weight` or a complex passes as it is."""

    def piece(item: object) -> Weight:
        item = _as_text(item)
        return item if isinstance(item, Weight) else weight(job, item)

    def pieces(value: object) -> tuple[Weight, ...]:
        return tuple(map(piece, value if isinstance(value, list | tuple) else [value]))

    result = by_name(typed, job.plane_names, "plane", pieces)
    job.effects(result)  # refuses a weight whose radius cannot be used
    return {name: found for name, found in result.items() if found}


def at_radii(job: Job, weights: Weights, radii_mm: Mapping[str, float]) -> Weights:
    """Give weights the radius that their plane had, where it has another now."""

    def placed(name: str, piece: Weight) -> Weight:
        now_mm = job.plane(name).radius_mm
        moved = now_mm and radii_mm.get(name, now_mm) != now_mm and piece.radius_mm is None
        return replace(piece, radius_mm=radii_mm[name]) if moved else piece

    return {name: tuple(placed(name, w) for w in pieces) for name, pieces in weights.items()}


def _as_text(value: object) -> object:
    """Write a complex number of any type, NumPy's too, as it would be typed."""
    if isinstance(value, Complex) and not isinstance(value, Real):
        return notation.write_vector(complex(value))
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
    vector = notation.write_vector(piece.value, digits, clock=piece.clock)
    return ("remove " if piece.removed else "") + vector + radius


def write_reading(value: complex | float) -> str | float:
    return notation.write_vector(value) if isinstance(value, complex) else float(f"{value:.7g}")
