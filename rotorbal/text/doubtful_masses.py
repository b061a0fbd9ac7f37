"""Tell when the point in a mass like 1.250 may well be a thousands mark."""

import math
from collections.abc import Iterable
from contextlib import suppress

from rotorbal.errors import RotorbalError
from rotorbal.text import units
from rotorbal.text.notation import NEARER, positive, size_of
from rotorbal.text.numerals import Numeral, both_meanings, number_and_unit

# The heaviest rotor, in kg or lb, and the heaviest weight, in g, that people type with one mark.
_HEAVIEST_ROTOR, _HEAVIEST_WEIGHT_G = 100_000, 10_000


def mass_doubt(
    typed: object,
    unit: str,
    *,
    of_rotor: bool = False,
    most: float = math.inf,
    beside: Iterable[float] = (),
) -> str:
    """Return a warning if the point in a mass like 1.250 may well be a thousands mark.

    A weight of kilograms is made to a round figure, whereas a rotor weighs what it weighs.
    Nothing above `most` can be meant, and masses `beside` it that are as light settle it too.
    """
    value, given = number_and_unit(size_of(typed) if isinstance(typed, str) else typed)
    known = units.MASS.find(given or unit)
    if not (isinstance(value, Numeral) and known):
        return ""
    size, others = value * units.MASS.factor(known, units.MASS.find(unit) or known), list(beside)
    if 1000 * size > most or (others and max(others) < NEARER * size):
        return ""
    thousands, decimal = both_meanings(value.text)
    if of_rotor:
        is_open = float(thousands) < _HEAVIEST_ROTOR
    else:
        is_round = thousands.endswith("0")
        is_open = known in ("g", "mg") and is_round and float(thousands) < _HEAVIEST_WEIGHT_G
    return is_open * (
        f'"{value}" is taken as {value:g} {known}, but could mean {thousands} {known}. '
        f"Write {thousands} or {decimal} in its place."
    )


def sure_masses(typed: Iterable[object], unit: str) -> list[float]:
    """Return those of some masses or weights that can be read in one way only."""
    sure = []
    for mass in typed:
        with suppress(RotorbalError):
            if not mass_doubt(mass, unit):
                sure.append(positive(size_of(mass), unit, units.MASS))
    return sure


def heaviest_rotor_kg(radius_mm: float) -> float:
    """Return the mass of a steel cylinder of this radius that is twenty diameters long."""
    return 1e6 * (radius_mm / 1000) ** 3
