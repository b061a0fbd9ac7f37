"""Numbers, quantities and vectors as people type them."""

import cmath
import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import time

from dsp.units import per_peak
from rotorbal.errors import RotorbalError
from rotorbal.text import doubts, units
from rotorbal.text.figures import DEG_PER_MINUTE, HOURS, MINUTES
from rotorbal.text.names import match, unquoted
from rotorbal.text.numerals import (
    ANY_SIZE,
    LARGEST,
    LONGEST_TEXT,
    SMALLEST,
    Doubtful,
    Expected,
    Fraction,
    Numeral,
    both_meanings,
    cleaned,
    no_fraction,
    number_and_unit,
)
from rotorbal.text.units import Dimension

# Nothing is balanced below 10 rpm, little below 30, and only dental drills above 300 000.
_RPM = Expected(least=10, usual=30, round_below=300)
# A rate under 10 Hz shows no rotor, and sound cards sample at up to 96 000 Hz.
_SAMPLE_RATE = Expected(least=10, usual=12, round_below=100)
_THOUSANDS = Expected(least=1000)
# No rotor has its weights farther out than this.
_LARGEST_RADIUS_MM = 5000
# Nor is any longer, or faster, than this.
_LONGEST_ROTOR_MM, _FASTEST_HZ = 30_000, 5000
# A value within this factor of one reading of 2.950 is nearer to it than to the other.
NEARER = math.sqrt(1000)
# Whoever writes these units writes decimal commas, so that a point marks thousands.
_CONTINENTAL = re.compile(r"u/min|upm|tr?/mi?n|giri/min|об/мин", re.I)
_TWO_UNITS = re.compile(r"(\d+ ?(?:lbs?|ft|['′’]))[ .-]*(\d.*(?:oz|in|[\"”″])\.?)", re.I)

COUNTED_THING = re.compile(r"\b(?:hole|blade|run|position|loch|trou|no\.|nr\.?)s?|#", re.I)
_AT = re.compile(r"[@＠∠∡<]|(?<![a-z])(?:at|à|bei)(?![a-z])", re.I)
# As we write them, which a large job does 100 000 times.
_PLAIN_VECTOR = re.compile(r"(\d{1,9}(?:\.\d{1,15})?)@(\d{1,3}(?:\.\d{1,15})?)")
_ROUND_THOUSANDS = re.compile(r"[1-9]\.\d\d0(?!\d)")
_SMALL_UNITS = ("um", "mg")
_DEGREES = ("", "°", "º", "˚", "deg", "deg.", "degs", "degree", "degrees", "grad", "度")
# TOML reads a clock angle without quotes as a time of day, which prints with its seconds.
_CLOCK = re.compile(
    r"(\d\d?)(?:(?::| ?h ?|時)(\d\d)(?::00|分)?)?\s*(?:o['’]?\s?clock|uhr|h|時)?", re.I
)
_CLOCK_SIGN = re.compile(r"[:：時]|clock(?![ -]?wise)|uhr\b|\d ?h(?![a-z])", re.I)
_DETECTORS = {
    "pk-pk": r"(?:peak|pk|p)[ /-]?(?:to|t|2)?[ -]?(?:peak|pk|p)|spitze-spitze|c-c",
    "peak": r"(?<![\d.,@])(?:0|zero)(?:-|-?to-?| to )?(?:peak|pk|p)|peak|pk|spitze|crête",
    "rms": r"r\.?m\.?s|eff",
}
_DETECTOR = re.compile(rf"(.+?)[ _,(\[-]*({'|'.join(_DETECTORS.values())})[.)\]]*", re.I)
_SENSES = {
    "anticlockwise": r"[ac]\.?c\.?w\.?|(?:anti|counter)[ _-]?clock[ -]?wise",
    "clockwise": r"c\.?w\.?|clock[ -]?wise",
    "against-rotation": r"against(?:[ _-]rotation)?",
    "with-rotation": r"with(?:[ _-]rotation)?",
}
_SENSE = re.compile(rf"(.*?) ?\(?(?<![a-z])({'|'.join(_SENSES.values())})\)?", re.I)

Kinds = Dimension | tuple[Dimension, ...]


def number(typed: object) -> float:
    """Return a finite number, written with a decimal point or comma.

    >>> number("8,6")
    8.6
    """
    value, unit = _without_fraction(typed)
    if unit:
        raise RotorbalError(f'"{typed}" is not a plain number. Leave out "{unit}".')
    return float(value)


def _without_fraction(typed: object) -> tuple[float, str]:
    value, unit = number_and_unit(typed)
    if isinstance(value, Fraction):
        raise no_fraction(typed)
    return value, unit


def plain(text: str, unit: str = "") -> float | str:
    """Return a plain number as one, so that a file holds 200 and not "200".

    >>> plain("200"), plain("8 in"), plain("2.950", "rpm")
    (200, '8 in', 2950)
    """
    with suppress(RotorbalError):
        value, given = number_and_unit(text, _expected(unit))
        if isinstance(value, Fraction):
            is_size = units.MASS.find(unit) or units.LENGTH.find(unit)
            return float(value) if is_size and not given else text
        if not given:
            return int(value) if value.is_integer() and not isinstance(value, Numeral) else value
    return text


def _expected(unit: str) -> Expected:
    return _RPM if unit and units.SPEED.find(unit) == "rpm" else ANY_SIZE


def quantity(typed: object, unit: str, kinds: Kinds = ()) -> float:
    """Return a value in `unit`, which is also what a bare number is taken to be in.

    >>> quantity("2 in", "mm", units.LENGTH), quantity("2.950 U/min", "rpm")
    (50.8, 2950.0)
    """
    if type(typed) is float and SMALLEST <= typed <= LARGEST:
        return typed
    is_size = kinds is units.MASS or kinds is units.LENGTH or kinds is units.UNBALANCE
    if is_size and (parts := _TWO_UNITS.fullmatch(cleaned(typed)[:LONGEST_TEXT])):
        return tidy(sum(quantity(part, unit, kinds) for part in parts.groups()))
    value, given = number_and_unit(typed, _expected(unit_after(typed) or unit))
    if isinstance(value, Fraction) and not is_size:
        raise no_fraction(typed)
    if isinstance(value, Doubtful) and unit == "rpm":
        return tidy(1000 * value) if _CONTINENTAL.fullmatch(given) else value
    if not given:
        return float(value)
    if unit == "rpm" and units.SPEED.find(given) == "Hz":
        _question_thousands(value, "Hz", _FASTEST_HZ)
    return tidy(value * units.factor(given, unit, kinds if isinstance(kinds, tuple) else (kinds,)))


def speed(typed: object, known: Iterable[float] = ()) -> float:
    """Return a speed in rpm. The `known` speeds settle one like 12.500, or else a doubt is told.

    >>> speed("12.500", [12_480]), speed("59.500", [60])
    (12500.0, 59.5)
    """
    rpm, others = positive(typed, "rpm", units.SPEED), list(known)
    if not isinstance(rpm, Doubtful):
        return rpm
    if is_near(1000 * rpm, others) and not is_near(rpm, others, within=NEARER):
        return tidy(1000 * rpm)
    if not is_near(rpm, others):
        _tell_both(rpm, "rpm")
    return float(rpm)


def is_near(value: float, others: Iterable[float], within: float = 10) -> bool:
    return any(value / within < other < value * within for other in others)


def _tell_both(value: Numeral, unit: str) -> None:
    thousands, decimal = both_meanings(value.text)
    doubts.tell(doubts.either(value.text, f"{decimal} {unit}", f"{thousands} {unit}"))


def _question_thousands(value: float, unit: str, most: float, *, if_round: bool = True) -> None:
    """Tell of a value like 1.200 whose point may be a thousands mark, if that gives at `most`."""
    is_round = str(value).endswith("0")
    if isinstance(value, Numeral) and 1000 * abs(value) <= most and (is_round or not if_round):
        _tell_both(value, unit)


def question_length(typed: object, unit: str, *, is_axial: bool = False) -> None:
    """Tell of a radius like 1.200 mm, or of any place on the axis with three decimals."""
    value, given = number_and_unit(typed)
    if units.LENGTH.find(given or unit) == "mm":
        most = _LONGEST_ROTOR_MM if is_axial else _LARGEST_RADIUS_MM
        _question_thousands(value, "mm", most, if_round=not is_axial)


def question_level(typed: object, unit: str) -> None:
    """Tell of a level like 1.250 in a unit so small that thousands of it are in order."""
    if _ROUND_THOUSANDS.match(str(typed)):
        value, given = number_and_unit(split_detector(size_of(typed))[0])
        if (known := units.spelling(given or unit, units.VIBRATION)) in _SMALL_UNITS:
            _question_thousands(value, known, math.inf)


def question_hours(typed: object) -> None:
    """Tell of an angle like 4.30, among angles that are typed as on a clock."""
    if found := re.fullmatch(r"(1[0-2]|\d)[.,]([0-5]\d)", cleaned(typed)):
        doubts.tell_or_refuse(found[0], f"{found[0]}°", f"{found[1]}:{found[2]}")


def unit_after(typed: object) -> str:
    """Return what follows a number, or a vector's magnitude, without judging either."""
    size = size_of(typed)
    if not size[-1:].isdecimal() or re.search("[a-df-z]", size):
        with suppress(RotorbalError):
            return number_and_unit(size, _THOUSANDS)[1]
    return ""


def size_of(typed: object) -> str:
    """Return a vector's magnitude as it is typed."""
    return _AT.split(cleaned(typed))[0].strip()


def sample_rate(typed: object) -> float:
    """Return a rate in Hz.

    >>> sample_rate("8.000"), sample_rate("8.000 kHz")
    (8000.0, 8000.0)
    """
    if units.RATE.find(unit_after(typed) or "Hz") == "Hz":
        value, _ = number_and_unit(typed, _SAMPLE_RATE)
        if isinstance(value, Doubtful):
            _tell_both(value, "Hz")
        typed = typed if isinstance(value, Fraction) else float(value)
    return positive(typed, "Hz", units.RATE)


def grade(typed: object) -> float:
    """Return a balance quality grade, like G6.3, in mm/s."""
    return positive(cleaned(typed).lstrip("GgQq -"), "mm/s")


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


def _word_for(typed: str, patterns: Mapping[str, str]) -> str | None:
    return next((word for word, form in patterns.items() if re.fullmatch(form, typed, re.I)), None)


def detector(typed: object) -> str:
    """Return peak, rms or pk-pk, however an instrument spells it."""
    return _word_for(cleaned(typed), _DETECTORS) or match(str(typed), _DETECTORS, "detector")


def split_detector(typed: object) -> tuple[str, str | None]:
    """Part a level or a unit from the detector that follows it, if one does.

    >>> split_detector("1.5 mm/s RMS"), split_detector("30pk"), split_detector("mils (p-p)")
    (('1.5 mm/s', 'rms'), ('30', 'peak'), ('mils', 'pk-pk'))
    """
    text = cleaned(typed)
    may_have = len(text) <= LONGEST_TEXT and not text[-1:].isdecimal()
    found = _DETECTOR.fullmatch(text) if may_have else None
    return (found[1], _word_for(found[2], _DETECTORS)) if found else (text, None)


def unit_and_detector(typed: str) -> tuple[str, str | None]:
    """Part a unit like "mm/s rms". One that we do not know is kept whole, as a mere label."""
    unit, stated = split_detector(typed)
    if stated and any(kind.find(unit) for kind in units.READING):
        return units.spelling(unit, units.VIBRATION), stated
    return units.spelling(typed, units.VIBRATION), None


def amplitude(typed: object, unit: str, detector: str | None) -> float:
    """Return a sine's size in `unit` and by `detector`, which is peak unless given.

    >>> amplitude("50 um pk-pk", "mm", None), amplitude(2, "mm/s", "rms")
    (0.025, 2.0)
    """
    size, given = split_detector(typed)
    if not given or split_detector(unit)[1]:  # a label may end in a detector of its own
        return magnitude(typed, unit, units.READING)
    value = magnitude(size, unit, units.READING)
    return tidy(value * per_peak(detector or "peak") / per_peak(given))


def level(typed: object, unit: str, detector: str | None) -> float:
    """Return an `amplitude` that must be above zero."""
    return positive(amplitude(typed, unit, detector) or typed, unit, units.READING)


def whole(typed: object, most: int) -> int:
    """Return a count from 1 to `most`.

    >>> whole("hole 4", 12), whole("115.200", 10**6)
    (4, 115200)
    """
    text = cleaned(typed)
    label = COUNTED_THING.match(text)
    value, unit = number_and_unit(text[label.end() if label else 0 :], Expected(least=most // 1000))
    if (unit and not COUNTED_THING.fullmatch(unit)) or not (
        value.is_integer() and 1 <= value <= most
    ):
        raise RotorbalError(f'"{text}" is not a whole number from 1 to {most}.')
    return int(value)


def sized(typed: object, kinds: tuple[Dimension, ...]) -> tuple[float, str]:
    """Return a positive value and its unit, which must be stated and be of one of `kinds`.

    >>> sized("10 m/s²", units.VIBRATION)
    (10.0, 'm/s2')
    """
    _, unit = number_and_unit(typed)
    if not any(kind.find(unit) for kind in kinds):
        choices = ", ".join(name for kind in kinds for name in kind.sizes)
        raise RotorbalError(f'"{typed}" needs one of these units after the number: {choices}.')
    return positive(typed, unit), units.spelling(unit, kinds)


def degrees(typed: object) -> float:
    """Return an angle that is typed in degrees, or as on a clock with 12:00 at zero.

    >>> degrees("63°"), degrees("4:30"), degrees("12:10"), degrees("9 o'clock")
    (63.0, 135.0, 5.0, 270.0)
    """
    text, sense = split_sense(typed)
    if sense:
        raise RotorbalError(
            f'"{cleaned(typed)}" says which way it counts, but here all angles count one way. '
            "Give it without that word; if it counts the other way, put a minus sign before it."
        )
    if has_clock(text):
        return _clock_degrees(text)
    value, unit = _without_fraction(typed)
    if unit.casefold() not in _DEGREES:
        raise RotorbalError(
            f'"{str(typed).strip()}" is not an angle. Give degrees, like 63, or a clock angle, '
            "like 4:30."
        )
    return float(value)


def _clock_degrees(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text)):
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle. Write the hour and two digits of minutes, like '
            "4:05, or give degrees."
        )
    hours, minutes = int(found[1]), int(found[2] or 0)
    if minutes >= MINUTES:
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle: an hour has 60 minutes. Write 00 to 59 after '
            "the colon; three quarters past four is 4:45."
        )
    if hours > HOURS:
        raise RotorbalError(
            f'"{text[:40]}" is not a clock angle: a turn has 12 hours. Write an hour from 1 to '
            "12, or give degrees without a colon."
        )
    return (hours % HOURS * MINUTES + minutes) * DEG_PER_MINUTE


def has_clock(typed: object) -> bool:
    """Tell whether an angle or a vector is typed as on a clock, or any in a list or table is."""
    if isinstance(typed, (str, time)):
        return bool(_CLOCK_SIGN.search(str(typed)))
    if isinstance(typed, Mapping):
        return any(map(has_clock, typed.values()))
    return isinstance(typed, list | tuple) and any(map(has_clock, typed))


def has_angle(typed: object) -> bool:
    return "@" in (text := str(typed)) or bool(_AT.search(text))


def vector(typed: object, unit: str = "", kinds: Kinds = ()) -> complex:
    """Return MAGNITUDE@DEGREES as a complex number whose size is in `unit`.

    >>> cmath.isclose(vector("0,01 kg ∠ -90°", "g", units.MASS), -10j)
    True
    """
    size, angle = size_and_angle(typed)
    return cmath.rect(magnitude(size, unit, kinds), math.radians(degrees(angle)))


def vibration(typed: object, unit: str, detector: str | None) -> complex:
    """Return a vector whose size is an `amplitude`. A detector may also follow the angle."""
    if found := _PLAIN_VECTOR.fullmatch(str(typed)):
        return cmath.rect(float(found[1]), math.radians(float(found[2])))
    text, given = split_detector(typed)
    size, angle = size_and_angle(text)
    size = f"{size} {given}" if given else size
    return cmath.rect(amplitude(size, unit, detector), math.radians(degrees(angle)))


def detector_in(typed: object) -> str | None:
    """Return the detector that a level or a vector names."""
    return split_detector(typed)[1] or split_detector(size_of(typed))[1]


def size_and_angle(typed: object) -> tuple[str, str]:
    parts = _AT.split(cleaned(typed))
    if len(parts) != 2:
        raise RotorbalError(
            f'"{str(typed)[:40]}" is not a vector. Write MAGNITUDE@DEGREES, like 2.5@90.'
        )
    return parts[0], parts[1]


def split_sense(typed: object) -> tuple[str, str | None]:
    """Part an angle from the words that say which way it counts, if it has any.

    >>> split_sense("90° CCW"), split_sense("With rotation")
    (('90°', 'anticlockwise'), ('', 'with-rotation'))
    """
    text = cleaned(typed)
    may_have = len(text) <= LONGEST_TEXT and not text[-1:].isdecimal()
    found = _SENSE.fullmatch(text) if may_have else None
    return (found[1], _word_for(found[2], _SENSES)) if found else (text, None)


def assignment(typed: str, example: str, *, nameless: bool = False) -> tuple[str, str]:
    """Split NAME=VALUE. If it may be `nameless`, a value alone gets an empty name."""
    text = unquoted(typed).replace("＝", "=")
    name, equals, value = text.partition("=")
    is_value = re.match(r"remove\b|[-.,]?\d", cleaned(name), re.I)
    if nameless and is_value and (not equals or re.search(r"\d\W*\br\s*$", name, re.I)):
        return "", text
    if not (equals and name.strip() and value.strip()):
        raise RotorbalError(f'"{typed}" is not NAME=VALUE. Write it like {example}.')
    return unquoted(name), unquoted(value)


def listed(typed: str) -> list[str]:
    """Split a list of names at its commas or semicolons."""
    return [unquoted(name) for name in re.split("[,;，；、،؛]", unquoted(typed)) if name.strip()]
