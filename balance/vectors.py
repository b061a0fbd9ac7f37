"""Vectors as complex numbers, and the four ways in which people count their angles.

The package works in one frame: a reading is amplitude·exp(i·lag), and a weight is
mass·exp(i·angle against rotation). Moving a weight by +30° then moves its effect by +30°.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from balance.errors import BalanceError

Complexes: TypeAlias = NDArray[np.complex128]
Reals: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

# An angle this close below a full turn is zero, but for rounding.
FULL_TURN_ROUNDING_DEG = 1e-9


def polar(magnitude: float, degrees: float) -> complex:
    """Return the complex number written MAGNITUDE@DEGREES, in the unit of `magnitude`."""
    if not math.isfinite(degrees):
        raise BalanceError(f"An angle of {degrees:g}° is not a usable number. Check the figure.")
    return cmath.rect(magnitude, math.radians(degrees % 360))


def angle_deg(vector: complex) -> float:
    """Return the vector's angle in degrees, from 0 up to but not including 360.

    >>> angle_deg(-1j), angle_deg(complex(1, -1e-15))
    (270.0, 0.0)
    """
    degrees = math.degrees(math.atan2(vector.imag, vector.real)) % 360 if vector else 0.0
    return 0.0 if degrees > 360 - FULL_TURN_ROUNDING_DEG else degrees


def cross(first: complex, second: complex) -> float:
    return (first.conjugate() * second).imag


@dataclass(frozen=True, slots=True)
class Estimate:
    """A vector, and the radius of the circle that holds the true one 95 % of the time.

    `uncertainty` is in the unit of `value`.
    """

    value: complex
    uncertainty: float

    @property
    def magnitude_range(self) -> tuple[float, float]:
        """The least and the greatest magnitude within the circle."""
        magnitude = abs(self.value)
        return max(0.0, magnitude - self.uncertainty), magnitude + self.uncertainty


@dataclass(frozen=True)
class Convention:
    """How a job counts phase and weight angles. Each conversion is its own inverse."""

    phase: Literal["lag", "lead"] = "lag"
    angles: Literal["against-rotation", "with-rotation"] = "against-rotation"

    def __post_init__(self) -> None:
        if self.phase not in ("lag", "lead"):
            raise BalanceError(f"Phase is 'lag' or 'lead', not '{self.phase}'.")
        if self.angles not in ("against-rotation", "with-rotation"):
            raise BalanceError(
                f"Angles are 'against-rotation' or 'with-rotation', not '{self.angles}'."
            )

    def reading(self, vector: complex) -> complex:
        """Convert amplitude·exp(i·phase) to or from lag. A real amplitude stays real."""
        return vector if self.phase == "lag" else vector.conjugate()

    def weight(self, vector: complex) -> complex:
        """Convert a weight, mass·exp(i·angle), to or from angles against rotation."""
        return vector if self.angles == "against-rotation" else vector.conjugate()

    def influence(self, vector: complex) -> complex:
        """Convert a coefficient: the change of reading that a unit mass at 0° makes."""
        return self.reading(vector)
