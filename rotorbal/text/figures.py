"""Numbers, angles and vectors as we write them: for reading, and for the job file."""

import cmath
import math
from decimal import ROUND_DOWN, Decimal

HOURS, MINUTES = 12, 60
DEG_PER_MINUTE = 360 / (HOURS * MINUTES)


def angle_of(value: complex) -> float:
    """Return the angle in degrees, from 0 up to but never 360."""
    return round(math.degrees(cmath.phase(value)), 9) % 360 if value else 0.0


def write_vector(value: complex, digits: int = 7, *, clock: bool = False) -> str:
    """Return MAGNITUDE@DEGREES, by default with more digits than any measurement has.

    With `clock` the angle is written as a clock's, if that loses nothing.
    """
    size, angle_deg = float(f"{abs(value):.{digits}g}"), round(angle_of(value), digits - 3) % 360
    as_clock = clock and not angle_deg % DEG_PER_MINUTE
    return f"{size:.7g}@{clock_text(angle_deg) if as_clock else f'{angle_deg:.7g}'}"


def figure(value: float, digits: int = 3) -> str:
    """Return a value for reading: so many significant digits, and no exponent if avoidable.

    >>> figure(2.9512), figure(1234.5), figure(0.045), figure(9.996)
    ('2.95', '1234', '0.0450', '10.0')
    """
    if not value:
        return "0"
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    exponent = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(0, digits - 1 - exponent)}f}"


def rounded_down(value: float, digits: int = 3) -> float:
    """Return the largest value that `figure` shows whole and that is no more than a positive one.

    >>> rounded_down(5.006), rounded_down(1234.7), rounded_down(0.3)
    (5.0, 1234.0, 0.3)
    """
    decimals = max(0, digits - 1 - math.floor(math.log10(value)))
    return float(Decimal(f"{value:.7g}").quantize(Decimal(10) ** -decimals, ROUND_DOWN))


def amount(value: float, unit: str, digits: int = 3) -> str:
    return f"{figure(value, digits)} {unit}".strip()


def clock_text(angle_deg: float) -> str:
    """Return an angle as on a clock, to the minute. The hours run the way that the angle does.

    >>> clock_text(135), clock_text(2), clock_text(359.9)
    ('4:30', '12:04', '12:00')
    """
    hours, minutes = divmod(round(angle_deg / DEG_PER_MINUTE), MINUTES)
    return f"{hours % HOURS or HOURS}:{minutes:02}"


def angle_text(angle_deg: float, decimals: int = 0, *, clock: bool = False) -> str:
    """
    >>> angle_text(359.7), angle_text(134.6, clock=True)
    ('0°', '135° (4:30)')
    """
    shown = round(angle_deg, decimals) % 360
    return f"{shown:.{decimals}f}°" + (f" ({clock_text(shown)})" if clock else "")
