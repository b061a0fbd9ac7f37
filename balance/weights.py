"""Turn a correction into something that can be fixed to the rotor, or drilled out of it."""

import cmath
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from balance.errors import CANCELLATION, BalanceError, figure, require_finite, require_positive
from balance.vectors import angle_deg, cross, polar

# No rotor has more blades or holes; a larger count is a typing error.
MOST_POSITIONS = 3600
# A weight this close to a fixing point, in degrees, goes on that point alone.
ON_THE_POINT_DEG = 1e-6
# More halvings than a float has bits.
BISECTIONS = 100

DENSITY_G_CM3 = {
    "aluminium": 2.70,
    "brass": 8.50,
    "bronze": 8.80,
    "cast-iron": 7.20,
    "copper": 8.96,
    "stainless": 8.00,
    "steel": 7.85,
    "titanium": 4.50,
}


@dataclass(frozen=True)
class Placement:
    """A mass at a blade or hole. Positions count from 1, in the direction of the angles."""

    position: int
    angle_deg: float
    mass: float

    @property
    def weight(self) -> complex:
        """The mass at its angle as a vector, in the unit of `mass`."""
        return polar(self.mass, self.angle_deg)


def evenly_spaced(count: int, *, first_deg: float = 0.0) -> tuple[float, ...]:
    """Return the angles in degrees of `count` blades or holes, the first at `first_deg`."""
    if not 1 <= count <= MOST_POSITIONS:
        raise BalanceError(f"A plane has 1 to {MOST_POSITIONS} blades or holes, not {count}.")
    require_finite(first_deg, "The angle of the first position")
    return tuple((first_deg + 360 * index / count) % 360 for index in range(count))


def free_positions(angles_deg: Sequence[float], blocked: Collection[int]) -> dict[int, float]:
    """Return the angle of each position that is not blocked, by its number."""
    for position in blocked:
        if position not in range(1, len(angles_deg) + 1):
            raise BalanceError(
                f"There is no position {position} to block: they count from 1 to {len(angles_deg)}."
            )
    for angle in angles_deg:
        require_finite(angle, "The angle of a position")
    free = {n: angle % 360 for n, angle in enumerate(angles_deg, 1) if n not in blocked}
    if not free:
        raise BalanceError("No position is free to take a weight. Free at least one.")
    return free


def split(
    weight: complex, angles_deg: Sequence[float], *, blocked: Collection[int] = ()
) -> tuple[Placement, ...]:
    """Share a weight between the nearest free positions on either side of it.

    `blocked` counts the positions from 1. The masses are in the unit of `weight`, at its radius.

    >>> [(part.angle_deg, round(part.mass, 2)) for part in split(polar(50, 35), evenly_spaced(12))]
    [(30.0, 42.26), (60.0, 8.72)]
    """
    require_finite(weight, "The weight")
    free = free_positions(angles_deg, blocked)
    if not weight:
        return ()
    ahead = {n: (angle - angle_deg(weight)) % 360 for n, angle in free.items()}
    for position, degrees in ahead.items():
        if min(degrees, 360 - degrees) < ON_THE_POINT_DEG:
            return (Placement(position, free[position], abs(weight)),)
    before, after = max(ahead, key=ahead.__getitem__), min(ahead, key=ahead.__getitem__)
    if ahead[after] + 360 - ahead[before] > 180 - ON_THE_POINT_DEG:
        raise BalanceError(
            "The free positions on either side of the weight are half a turn or more apart, so "
            "no masses there can act as it. Free a position between them, or remove material "
            "opposite the weight."
        )
    first, second = polar(1, free[before]), polar(1, free[after])
    span = cross(first, second)
    return (
        Placement(before, free[before], cross(weight, second) / span),
        Placement(after, free[after], cross(first, weight) / span),
    )


def combine(weights: Iterable[complex]) -> complex:
    """Return the one weight that acts as all of these, at the same radius and in their unit."""
    pieces = list(weights)
    for piece in pieces:
        require_finite(piece, "A weight")
    total = complex(sum(pieces))
    return total if abs(total) > CANCELLATION * sum(map(abs, pieces)) else 0j


def at_radius(weight: complex, radius: float, new_radius: float) -> complex:
    """Return the weight with the same effect at another radius, given in the same unit."""
    require_finite(weight, "The weight")
    require_positive(radius, "The radius")
    require_positive(new_radius, "The new radius")
    return weight * radius / new_radius


def drill_depth_mm(
    mass_g: float,
    diameter_mm: float,
    density_g_cm3: float,
    *,
    point_deg: float = 180.0,
    rim_radius_mm: float | None = None,
) -> float:
    """Return how deep to drill, to the tip, to remove a mass. Drill opposite the correction.

    `point_deg` is the drill's point: 118 for a twist drill, 180 for a flat bottom. With
    `rim_radius_mm` the hole runs from the rim towards the axis, where material counts for less,
    and `mass_g` is the mass wanted at the rim.

    >>> round(drill_depth_mm(6.165, 10, 7.85), 2)
    10.0
    """
    require_positive(mass_g, "The mass to remove", or_zero=True)
    require_positive(diameter_mm, "The drill's diameter")
    require_positive(density_g_cm3, "The density")
    if not 30 <= point_deg <= 180:
        raise BalanceError(f"A drill's point is 30° to 180° (flat), not {point_deg:g}°.")
    if rim_radius_mm is not None:
        require_positive(rim_radius_mm, "The radius of the rim")
    rim_mm = rim_radius_mm or math.inf
    area_mm2, wanted_mm3 = math.pi * diameter_mm**2 / 4, 1000 * mass_g / density_g_cm3
    point_mm = diameter_mm / 2 * math.tan(math.radians(90 - point_deg / 2))

    def removed_mm3(depth_mm: float) -> float:
        """The volume at the rim that acts as the cylinder and the cone of the hole do."""
        cone_mm = min(depth_mm, point_mm)
        bore_mm = depth_mm - cone_mm
        cone_mm3 = area_mm2 * cone_mm**3 / (3 * point_mm**2) if point_mm else 0.0
        bore_mm3 = area_mm2 * bore_mm
        inward = bore_mm3 * bore_mm / 2 + cone_mm3 * (bore_mm + cone_mm / 4)
        return bore_mm3 + cone_mm3 - inward / rim_mm

    shallow, deep = 0.0, rim_radius_mm or wanted_mm3 / area_mm2 + 2 * point_mm
    if rim_radius_mm and removed_mm3(deep) < wanted_mm3:
        most_g = removed_mm3(deep) * density_g_cm3 / 1000
        raise BalanceError(
            f"A hole right to the axis acts as only {figure(most_g)} g at the rim. Use a larger "
            "drill, or several holes."
        )
    for _ in range(BISECTIONS):
        midpoint = (shallow + deep) / 2
        shallow, deep = (
            (midpoint, deep) if removed_mm3(midpoint) < wanted_mm3 else (shallow, midpoint)
        )
    return shallow


def sliding_weights(weight: complex, each_mass: float, *, count: int = 3) -> tuple[float, ...]:
    """Return the angles in degrees at which two or three equal weights act as `weight`.

    `each_mass` is in the unit of `weight`. They lie in a groove, evenly about the correction, and
    the middle one of three on it. Evenly spaced, three cancel: that is where they stand for the
    as-found run.

    >>> [round(angle) for angle in sliding_weights(polar(20, 90), 10)]
    [30, 90, 150]
    """
    require_finite(weight, "The correction")
    require_positive(each_mass, "The mass of a sliding weight")
    if count not in (2, 3):
        raise BalanceError(f"A flange has two or three sliding weights, not {count}.")
    if abs(weight) > count * each_mass * (1 + CANCELLATION):
        raise BalanceError(
            f"{count} weights of {each_mass:g} make at most {count * each_mass:g}, and the "
            f"correction is {figure(abs(weight))}. Use heavier weights, or turn the wheel on its "
            "flange and measure again."
        )
    cosine = (abs(weight) / each_mass - (count - 2)) / 2
    spread, centre = math.degrees(math.acos(min(cosine, 1.0))), math.degrees(cmath.phase(weight))
    offsets = (-spread, 0.0, spread) if count == 3 else (-spread, spread)
    return tuple(angle_deg(polar(1, centre + offset)) for offset in offsets)


def static_couple(
    first: complex, second: complex, *, first_share: float = 0.5
) -> tuple[complex, complex]:
    """Return the static part of two planes' unbalances, and the couple's part in the first plane.

    first = share·static + couple, and second = (1 − share)·static − couple. The share is 0.5 for
    a centre of mass midway between the planes. Masses must be at one radius.

    >>> static_couple(3 + 1j, 1 - 1j)
    ((4+0j), (1+1j))
    """
    require_finite(first_share, "The share of the first plane")
    static = combine([first, second])
    return static, combine([first, -first_share * static])
