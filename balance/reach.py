"""The weights that a plane can really take: on one line, or within a limit on their sum."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from balance.errors import require_finite, require_positive
from balance.vectors import Complexes, Reals, polar

# Holes this near to half a turn apart are opposite, but for typing. To act across their line, a
# weight would have to be split into parts of a hundred times its mass.
IN_LINE_DEG = 0.5


@dataclass(frozen=True)
class Reach:
    """A plane's weight is `on`, plus masses at `angles_deg` that weigh at most `max_mass` in all.

    Angles count against rotation; without any, a mass can go anywhere. Masses are in the problem's
    unit, at the plane's radius. Angles on one line keep the masses to that line.
    """

    angles_deg: Sequence[float] = ()
    _: KW_ONLY
    max_mass: float | None = None
    on: complex = 0j

    def __post_init__(self) -> None:
        for angle in self.angles_deg:
            require_finite(angle, "The angle of a position")
        require_positive(self.max_mass or 0, "The limit on mass", or_zero=True)
        require_finite(self.on, "The weight that stays on")

    @property
    def line_deg(self) -> float | None:
        """The first angle, if all of them lie on one line through the axis.

        >>> Reach([90, 270]).line_deg, Reach([0, 120, 240]).line_deg
        (90, None)
        """
        apart = (abs((deg - self.angles_deg[0] + 90) % 180 - 90) for deg in self.angles_deg)
        return self.angles_deg[0] if max(apart, default=90) <= IN_LINE_DEG else None


def axes_of(reach: Reach) -> list[complex]:
    """Return the directions in which the weight can move: one for each real unknown."""
    if reach.max_mass == 0:
        return []
    return [1, 1j] if reach.line_deg is None else [polar(1, reach.line_deg)]


def bounds_of(reach: Reach, added: Complexes) -> tuple[Complexes, Reals]:
    """Return the limit on mass as rows of |matrix·x + offset| ≤ 1, for the weight `added`·x.

    Masses on holes that weigh M together make up the polygon with the corners M·exp(i·angle), and
    0. Each of its sides is one edge of a strip whose other edge lies beyond the polygon.
    """
    if not reach.max_mass:
        return np.zeros((0, len(added)), complex), np.zeros(0)
    if reach.line_deg is not None or not reach.angles_deg:
        return added[None] / reach.max_mass, np.zeros(1)
    angles = np.radians(np.unique(np.mod(reach.angles_deg, 360)))
    sides = []
    for start, gap in zip(angles, np.diff(angles, append=angles[0] + math.tau), strict=True):
        if gap < math.pi:
            sides.append((start + gap / 2, math.cos(gap / 2)))
        else:
            sides += [(start + math.pi / 2, 0.0), (start + gap - math.pi / 2, 0.0)]
    normals, distances = np.array(sides).T
    outward = np.outer(np.exp(-1j * normals), added / reach.max_mass).real
    half_width = 2
    return outward / half_width + 0j, 1 - distances / half_width
