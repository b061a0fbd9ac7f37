"""Numbers, quantities and vectors as people type them, and as we write them back."""

import cmath
import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import time
from decimal import ROUND_DOWN, Decimal

from dsp.units import per_peak
from rotorbal.errors import RotorbalError
from rotorbal.text import units
from rotorbal.text.units import Dimension

# Far beyond any real value, yet products and squares of such values stay finite and non-zero.
LARGEST = 1e15
SMALLEST = 1e-30
LONGEST_TEXT = 200
MOST_MASSES, MOST_PIECES = 50, 1000

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)\s*([^\d\s.,].*)?", re.I)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_AT = re.compile(r"[@∠∡<]|\bat\b", re.I)
_DEGREES = ("", "°", "º", "˚", "deg", "degree", "degrees")
# TOML reads a clock angle without quotes as a time of day, which prints with its seconds.
_CLOCK = re.compile(r"(\d\d?)(?::(\d\d)(?::00)?)?\s*(?:o['’]?\s?clock)?", re.I)
_CLOCK_SIGN = re.compile(r":|clock", re.I)
_HOURS, _MINUTES = 12, 60
_DEG_PER_MINUTE = 360 / (_HOURS * _MINUTES)
_DETECTORS = {
    "rms": "rms", "pk": "peak", "peak": "peak", "0-pk": "peak",
    "pk-pk": "pk-pk", "p-p": "pk-pk", "pp": "pk-pk", "peak-to-peak": "pk-pk",
}  # fmt: skip
_DETECTOR = re.compile(rf"(.*?\d.*?)\s+({'|'.join(_DETECTORS)})", re.I)

Kinds = Dimension | tuple[Dimension, ...]


def _number_and_unit(typed: object) -> tuple[float, str]:
    text = str(typed).replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").strip()
    found = _QUANTITY.fullmatch(text) if len(text) <= LONGEST_TEXT else None
    if not found:
        raise RotorbalError(f'"{text[:40]}" is not a number. Write it like 2.5.')
    digits, unit = found[1], found[2] or ""
    if _THOUSANDS.fullmatch(digits):
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise RotorbalError(f'"{digits}" could mean {whole} or {decimal}. Write one of those.')
    value = float(digits.replace(",", "."))
    if value and not SMALLEST <= abs(value) <= LARGEST:
        raise RotorbalError(f'"{digits}" is beyond any real value. Check the digits.')
    return value, unit.strip()


def number(typed: object) -> float:
    """Return a finite number, written with a decimal point or comma.

    >>> number("8,6")
    8.6
    """
    value, unit = _number_and_unit(typed)
    if unit:
        raise RotorbalError(f'"{typed}" is not a plain number. Leave out "{unit}".')
    return value


def plain(text: str) -> float | str:
    """Return a plain number as one, so that a file holds 200 and not "200".

    >>> plain("200"), plain("8 in")
    (200, '8 in')
    """
    with suppress(RotorbalError):
        value = number(text)
        return int(value) if value.is_integer() else value
    return text


def quantity(typed: object, unit: str, kinds: Kinds = ()) -> float:
    """Return a value in `unit`, which is also what a bare number is taken to be in.

    >>> quantity("2 in", "mm", units.LENGTH)
    50.8
    """
    value, given = _number_and_unit(typed)
    if not given:
        return value
    return tidy(value * units.factor(given, unit, kinds if isinstance(kinds, tuple) else (kinds,)))


def tidy(value: float) -> float:
    """Return a value without the dust that a change of unit leaves in its last digits.

    >>> 6 * 25.4, tidy(6 * 25.4)
    (152.39999999999998, 152.4)
    """
    return float(f"{value:.13g}")


def magnitude(typed: object, unit: str, kinds: Kinds = ()) -> float:
    """Return a quantity that cannot be negative."""
    value = quantity(typed, unit, kinds)
    if value < 0:
        raise RotorbalError(f'"{str(typed).strip()}" is negative. Give a size of zero or more.')
    return value


def positive(typed: object, unit: str, kinds: Kinds = ()) -> float:
    """Return a quantity that must be above zero."""
    value = quantity(typed, unit, kinds)
    if value <= 0:
        raise RotorbalError(f'"{str(typed).strip()}" is not above zero. Give a positive value.')
    return value


def split_detector(typed: object) -> tuple[str, str | None]:
    """Part a level from the detector that follows it, if one does.

    >>> split_detector("1.5 mm/s RMS"), split_detector("3 pk"), split_detector(2)
    (('1.5 mm/s', 'rms'), ('3', 'peak'), ('2', None))
    """
    text = str(typed).strip()
    found = _DETECTOR.fullmatch(text) if len(text) <= LONGEST_TEXT else None
    return (found[1], _DETECTORS[found[2].casefold()]) if found else (text, None)


def level(typed: object, unit: str, detector: str | None) -> float:
    """Return a positive 1× amplitude in `unit` and by `detector`, which is peak unless given.

    >>> level("50 um pk-pk", "mm", None), level(2, "mm/s", "rms")
    (0.025, 2.0)
    """
    size, given = split_detector(typed)
    value = positive(size, unit, units.VIBRATION)
    return tidy(value * per_peak(detector or "peak") / per_peak(given)) if given else value


def whole(typed: object, most: int) -> int:
    """Return a count from 1 to `most`."""
    value = number(typed)
    if not (value.is_integer() and 1 <= value <= most):
        raise RotorbalError(f'"{typed}" is not a whole number from 1 to {most}.')
    return int(value)


def sized(typed: object, kinds: tuple[Dimension, ...]) -> tuple[float, str]:
    """Return a positive value and its unit, which must be stated and be of one of `kinds`.

    >>> sized("10 m/s²", units.VIBRATION)
    (10.0, 'm/s2')
    """
    _, unit = _number_and_unit(typed)
    if not any(kind.find(unit) for kind in kinds):
        choices = ", ".join(name for kind in kinds for name in kind.sizes)
        raise RotorbalError(f'"{typed}" needs one of these units after the number: {choices}.')
    return positive(typed, unit), units.spelling(unit, kinds)


def degrees(typed: object) -> float:
    """Return an angle that is typed in degrees, or as on a clock with 12:00 at zero.

    >>> degrees("63°"), degrees("4:30"), degrees("12:10"), degrees("9 o'clock")
    (63.0, 135.0, 5.0, 270.0)
    """
    if has_clock(str(typed)):
        return _clock_degrees(str(typed).strip())
    value, unit = _number_and_unit(typed)
    if unit.casefold() not in _DEGREES:
        raise RotorbalError(
            f'"{str(typed).strip()}" is not an angle. Give degrees, like 63, or a clock angle, '
            "like 4:30."
        )
    return value


def _clock_degrees(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text)):
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle. Write the hour and two digits of minutes, like '
            "4:05, or give degrees."
        )
    hours, minutes = int(found[1]), int(found[2] or 0)
    if minutes >= _MINUTES:
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle: an hour has 60 minutes. Write 00 to 59 after '
            "the colon; three quarters past four is 4:45."
        )
    if hours > _HOURS:
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle: a turn has 12 hours. Write an hour from 1 to '
            "12, or give degrees without a colon."
        )
    return (hours % _HOURS * _MINUTES + minutes) * _DEG_PER_MINUTE


def has_clock(typed: object) -> bool:
    """Tell whether an angle or a vector is typed as on a clock, or any in a list or table is."""
    if isinstance(typed, Mapping):
        return any(map(has_clock, typed.values()))
    if isinstance(typed, list | tuple):
        return any(map(has_clock, typed))
    return isinstance(typed, str | time) and bool(_CLOCK_SIGN.search(str(typed)))


def has_angle(typed: object) -> bool:
    return bool(_AT.search(str(typed)))


def vector(typed: object, unit: str = "", kinds: Kinds = ()) -> complex:
    """Return MAGNITUDE@DEGREES as a complex number whose size is in `unit`.

    >>> write_vector(vector("0,01 kg ∠ -90°", "g", units.MASS))
    '10@270'
    """
    parts = _AT.split(str(typed))
    if len(parts) != 2:
        raise RotorbalError(
            f'"{str(typed)[:40]}" is not a vector. Write MAGNITUDE@DEGREES, like 2.5@90.'
        )
    return cmath.rect(magnitude(parts[0], unit, kinds), math.radians(degrees(parts[1])))


def assignment(typed: str, example: str) -> tuple[str, str]:
    """Split NAME=VALUE."""
    name, equals, value = typed.partition("=")
    if not (equals and name.strip() and value.strip()):
        raise RotorbalError(f'"{typed}" is not NAME=VALUE. Write it like {example}.')
    return name.strip(), value.strip()


def listed(typed: str) -> list[str]:
    """Split a list of names at its commas."""
    return [name.strip() for name in typed.split(",") if name.strip()]


def inventory(entries: Sequence[object], mass: Callable[[str], float]) -> dict[float, int | None]:
    """Return how many there are of each mass, where 5x3 is three of 5. None is plenty.

    >>> inventory([1, "5x3", "5 × 1"], number)
    {1.0: None, 5.0: 4}
    """
    if not 1 <= len(entries) <= MOST_MASSES:
        raise RotorbalError(f"List from 1 to {MOST_MASSES} masses, like 1,2,5x3.")
    owned: dict[float, int | None] = {}
    for entry in entries:
        size, count = counted(entry)
        before = owned.get(value := mass(size), 0)
        owned[value] = None if before is None or not count else before + whole(count, MOST_PIECES)
    return owned


def counted(entry: object) -> tuple[str, str]:
    """Split MASSxCOUNT; the count may be empty."""
    size, _, count = str(entry).casefold().replace("×", "x").partition("x")
    return size, count


def angle_of(value: complex) -> float:
    """Return the angle in degrees, from 0 up to but never 360."""
    return round(math.degrees(cmath.phase(value)), 9) % 360 if value else 0.0


def write_vector(value: complex, digits: int = 7, *, clock: bool = False) -> str:
    """Return MAGNITUDE@DEGREES, by default with more digits than any measurement has.

    With `clock` the angle is written as a clock's, if that loses nothing.
    """
    size, angle_deg = float(f"{abs(value):.{digits}g}"), round(angle_of(value), digits - 3) % 360
    as_clock = clock and not angle_deg % _DEG_PER_MINUTE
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
    hours, minutes = divmod(round(angle_deg / _DEG_PER_MINUTE), _MINUTES)
    return f"{hours % _HOURS or _HOURS}:{minutes:02}"


def angle_text(angle_deg: float, decimals: int = 0, *, clock: bool = False) -> str:
    """
    >>> angle_text(359.7), angle_text(134.6, clock=True)
    ('0°', '135° (4:30)')
    """
    shown = round(angle_deg, decimals) % 360
    return f"{shown:.{decimals}f}°" + (f" ({clock_text(shown)})" if clock else "")
