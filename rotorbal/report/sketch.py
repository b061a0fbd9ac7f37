"""Drawings as plain shapes, which the page, the PDF and the plot each show as vector graphics.

A point is a complex number, in typographic points from the sketch's centre, with y upwards.
"""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

INK = "#1b2430"
GREY = "#5d6875"
RULE = "#cfd5dc"
WASH = "#f3f5f7"
WHITE = "#ffffff"
# Colour only repeats what shape and words say: what is real is solid, what is not yet is dashed.
REAL = "#0a64a0"
NOT_YET = "#b04a00"
GOOD = "#16693f"
DOUBT = "#845a00"
BAD = "#b3261e"

DASH = (2.4, 1.8)
# How far a line of digits reaches below its middle, in font sizes.
BASELINE = 0.36


@dataclass(frozen=True)
class Line:
    """Straight pieces through the points. With a `fill` it is a closed shape."""

    points: tuple[complex, ...]
    colour: str = INK
    width: float = 0.6
    fill: str | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Circle:
    centre: complex
    radius: float
    colour: str = INK
    width: float = 0.6
    fill: str | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Label:
    """Our own words and figures. A user's text goes beside a sketch, where it can wrap."""

    at: complex
    text: str
    colour: str = GREY
    size: float = 6.5
    bold: bool = False
    anchor: Literal["start", "middle"] = "middle"


Shape = Line | Circle | Label


@dataclass(frozen=True)
class Sketch:
    """`meaning` is what a screen reader says in its place."""

    width: float
    height: float
    shapes: tuple[Shape, ...]
    meaning: str


@dataclass(frozen=True)
class Dial:
    """Angles on paper: zero is at the top."""

    clockwise: bool

    def at(self, radius: float, angle_deg: float) -> complex:
        """
        >>> round(Dial(clockwise=True).at(10, 90).real)
        10
        """
        return cmath.rect(radius, math.radians(90 + (-angle_deg if self.clockwise else angle_deg)))


def dial_of(rotation: str, *, with_rotation: bool) -> Dial:
    return Dial(clockwise=(rotation == "clockwise") == with_rotation)


def arrowhead(tip: complex, heading: complex, colour: str, length: float = 6.0) -> Line:
    back = -length * heading / abs(heading)
    return Line((tip, tip + back * (1 + 0.38j), tip + back * (1 - 0.38j)), colour, 0.3, colour)


def box(left: float, right: float, bottom: float, top: float, colour: str, *, solid: bool) -> Line:
    corners = (left + bottom * 1j, right + bottom * 1j, right + top * 1j, left + top * 1j)
    return Line(corners, colour, 0.6, colour if solid else WHITE, dashed=not solid)
