"""Statics of a rigid shaft: known masses, bearing forces, and the weights that cancel them.

Unbalance is mass × radius as a vector, and z runs along the shaft. Forces need kg·m; the rest
works in any units, and in either direction of angle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from balance.errors import CANCELLATION, SMALLEST, BalanceError, require_finite, require_positive
from balance.weights import combine


@dataclass(frozen=True)
class Unbalance:
    """Mass × radius at its angle (`vector`), and its place `z` along the shaft, in any units."""

    vector: complex
    z: float

    def __post_init__(self) -> None:
        require_finite(self.vector, "An unbalance")
        require_finite(self.z, "A position along the shaft")


@dataclass(frozen=True)
class Resultant:
    """One unbalance at the place where it explains the most, and the couple that is left.

    `z` is None for a pure couple. `couple` is unbalance × length; if it is zero, one weight at
    `z` balances the rotor.
    """

    vector: complex
    z: float | None
    couple: complex


def rad_per_s(rpm: float) -> float:
    require_positive(rpm, "The speed")
    return rpm * math.tau / 60


def moment(unbalances: Sequence[Unbalance], z: float) -> complex:
    """Return Σ unbalance × its distance from z, in those units: the couple about z."""
    require_finite(z, "A position along the shaft")
    return combine(unbalance.vector * (unbalance.z - z) for unbalance in unbalances)


def resultant(unbalances: Sequence[Unbalance]) -> Resultant:
    """Return the sum of the unbalances, where it acts and the couple left, in their units."""
    total = combine(unbalance.vector for unbalance in unbalances)
    if not total:
        return Resultant(0j, None, moment(unbalances, 0.0))
    z = (moment(unbalances, 0.0) / total).real
    length = max(abs(unbalance.z) for unbalance in unbalances)
    couple = moment(unbalances, z)
    return Resultant(total, z, couple if abs(couple) > CANCELLATION * abs(total) * length else 0j)


def plane_corrections(
    unbalances: Sequence[Unbalance], planes_z: Sequence[float]
) -> tuple[complex, ...]:
    """Return the unbalance to add in one plane, or in each of any two, in the units given.

    >>> plane_corrections([Unbalance(10, z=1)], [0, 4])
    ((-7.5+0j), (-2.5+0j))
    """
    if len(planes_z) == 1:
        return (combine(-unbalance.vector for unbalance in unbalances),)
    return _cancel(unbalances, planes_z, "correction planes")


def bearing_reactions(
    unbalances_kg_m: Sequence[Unbalance], bearings_z: Sequence[float], rpm: float
) -> tuple[complex, complex]:
    """Return the rotating force of each of two bearings on the shaft at `rpm`, in newtons."""
    first, second = _cancel(unbalances_kg_m, bearings_z, "bearings")
    return first * rad_per_s(rpm) ** 2, second * rad_per_s(rpm) ** 2


def unbalance_from_forces(
    forces_n: Sequence[complex], bearings_z: Sequence[float], rpm: float
) -> tuple[Unbalance, ...]:
    """Return unbalances in kg·m that act as the rotor does, from a hard-bearing machine's forces.

    The forces are those of the shaft on the bearings, the opposite of the reactions. Pass the
    result to `resultant` or `plane_corrections`.
    """
    _require_two(bearings_z, "bearings")
    if len(forces_n) != 2:
        raise BalanceError(f"Give one force for each of the two bearings, not {len(forces_n)}.")
    squared = rad_per_s(rpm) ** 2
    return tuple(Unbalance(f / squared, z) for f, z in zip(forces_n, bearings_z, strict=True))


def _cancel(
    unbalances: Sequence[Unbalance], places: Sequence[float], what: str
) -> tuple[complex, complex]:
    """Take moments about each place in turn, which gives the vector at the other."""
    _require_two(places, what)
    first, second = places
    span = second - first
    return moment(unbalances, second) / span + 0j, -moment(unbalances, first) / span + 0j


def _require_two(places: Sequence[float], what: str) -> None:
    if len(places) != 2:
        raise BalanceError(f"Statics can share a load between two {what}, not {len(places)}.")
    for z in places:
        require_finite(z, "A position along the shaft")
    if math.isclose(*places, abs_tol=SMALLEST):
        raise BalanceError(f"The two {what} are at the same place. Give each its own position.")
