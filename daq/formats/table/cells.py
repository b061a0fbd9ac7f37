"""What one cell of a table can hold: a number, a time of day, a date, or nothing."""

import math
import re
import unicodedata
from dataclasses import dataclass

from daq.formats.rows.names import DAY_S

# The quantifiers are possessive so that no line, however long, makes matching slow.
DIGITS = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_MONTH = r"[^\W\d_]{3,10}+\.?"
_NAMED_DATE = (
    rf"(?:[^\W\d_]{{2,10}}+\.?,? )??(?:[0-9]{{1,2}}\.?[-/ ]?{_MONTH}[-/ ]?(?:[0-9]{{2}}){{1,2}}"
    rf"|[0-9]{{4}}[-/ ]{_MONTH}[-/ ][0-9]{{1,2}}"
    rf"|{_MONTH}[-/ ]{{1,2}}[0-9]{{1,2}}(?:,?[-/ ][0-9]{{4}})?)"
)
_DATE = (
    r"(?:[0-9]{4}(?:[-/.年]|년 ?)[0-9]{1,2}(?:[-/.月]|월 ?)[0-9]{1,2}[日일]?"
    r"|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|[0-9]{1,3} days?,?)"
)
_TIME = r"[0-9]{1,2}:[0-9]{1,2}(?::[0-9]{1,2}(?::[0-9]{3})?)?(?:\.[0-9]{1,20})?"
_ZONE = r"(?: ?(?:[AaPp][Mm]\b|Z\b|UTC|GMT|[-+][0-9]{2}:[0-9]{2})|\+[0-9]{4})?"
STAMP = rf"(?:{_DATE}[T_ ] ?|{_NAMED_DATE}[T ] ?)?{_TIME}{_ZONE}"
# A stamp that is a cell whatever the separator: a terminal's, or one that spells its month.
LEADING_STAMP = re.compile(
    rf"^(?=[^:]{{1,40}}+:[0-9])\[?(?:(?P<month>{_NAMED_DATE},? )|{_DATE}[T ])?"
    rf"(?P<time>{_TIME}(?: ?[AP]M)?)"
    r"(?:(?:\]| -?>) ?|(?(month)(?: 20[0-9]{2}(?![0-9.]))?(?:[;\t ]|,(?![0-9]+[;\t]))|(?!)))"
)
# A number on its own: not the 1 of accel1 or of "Sensor 1:", nor the 2 of m/s^2; but that of T1234.
FREE_NUMBER = rf"(?:(?<![\w.^])(?<!\^-){DIGITS}(?! ?[:=])|(?<=^[A-Z])[0-9]{{3,}}$)"

# As sketches print them, and as Excel does in its main languages.
_TRUE = (
    "true high on yes wahr vrai verdadero vero verdadeiro waar sant sann sand tosi prawda pravda "
    "igaz doğru истина"
)
_FALSE = (
    "false low off no falsch faux falso onwaar falskt usann falsk epätosi fałsz nepravda hamis "
    "yanlış yanliş ложь"
)
_LEVELS = dict.fromkeys(_TRUE.split(), 1.0) | dict.fromkeys(_FALSE.split(), 0.0)
LEVEL = r"(?i:true|false|high|low|on|off)\b"

_NUMBER = re.compile(DIGITS)
_DAY = re.compile(rf"{_DATE}|{_NAMED_DATE}")
_STAMP = re.compile(
    r"(?![^:]*+:[0-9:]++\.[0-9]++,)"  # one decimal mark at most
    rf"(?:(?:{_DATE}|{_NAMED_DATE}),?[T_ ] ?)?(?P<time>{_TIME}(?:,[0-9]{{1,20}})?)"
    r" ?(?:(?P<half>[AP])M)? ?(?:Z|[A-Z]{3,4})?"
    r"(?:(?P<hours>[-+][0-9]{2}):?(?P<minutes>[0-9]{2}))?(?: [0-9]{4})?",
    re.I,
)
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|ovf|err(?:or)?|-+|\?|#[A-Z/0]+[!?]?", re.I
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[,' ][0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[.' ][0-9]{3})++(?:,[0-9]*+)?"),
}


@dataclass(frozen=True)
class Notation:
    """How numbers are written. Unless they are `grouped`, a point is always a decimal mark."""

    decimal: str = "."
    grouped: bool = False

    def number(self, cell: str) -> float:
        """Return the cell's value, or NaN if it has none.

        >>> Notation(",").number("-1,5e3"), Notation(",", grouped=True).number("1.234,5")
        (-1500.0, 1234.5)
        """
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
        if self.grouped and _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub("[,' ]" if self.decimal == "." else "[.' ]", "", cell)
        cell = cell.replace(self.decimal, ".")
        return float(cell) if _NUMBER.fullmatch(cell) else _LEVELS.get(cell.lower(), math.nan)

    def reads(self, cell: str) -> bool:
        return not math.isnan(self.number(cell))


def seconds_of_day(cell: str) -> float:
    """Return a stamp's time of day, in UTC if it has a zone, or NaN. Midnight is a wrap.

    >>> seconds_of_day("2024-05-01T06:30:02.5+05:30")
    3602.5
    """
    match = _STAMP.fullmatch(cell.strip())
    if not match:
        return math.nan
    parts = [float(part) for part in match["time"].replace(",", ".").split(":")]
    if len(parts) > len("hms"):
        parts[-2:] = [parts[-2] + parts[-1] / 1000]
    if match["half"]:
        parts[0] = parts[0] % 12 + 12 * (match["half"] in "Pp")
    seconds = sum(part * 60.0**place for place, part in enumerate(reversed(parts)))
    if match["hours"] and len(parts) == len("hms"):
        ahead_min = 60 * int(match["hours"]) + int(match["hours"][0] + match["minutes"])
        return (seconds - 60 * ahead_min) % DAY_S
    return seconds


def unstamped(line: str) -> str:
    """Return a line without the time at which a terminal received it."""
    stamp = LEADING_STAMP.match(line)
    return line[stamp.end() :] if stamp and not stamp["month"] else line


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DAY.fullmatch(cell) is not None and len(re.findall("[0-9]+", cell)) > 1


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or says that its value is missing."""
    return _MISSING.fullmatch(cell) is not None
