"""What one cell of a table can hold: a number, a time of day, a date, or nothing."""

import math
import re
import unicodedata
from dataclasses import dataclass

# The quantifiers are possessive so that no line, however long, makes matching slow.
DIGITS = r"[-+]?(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
DATE = r"(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4})"
TIME_OF_DAY = r"(?:[0-9]{1,2}:)?[0-9]{1,2}:[0-9]{2}(?:[.,][0-9]{1,12})?"
# A number on its own: not the 1 of accel1 or of "Sensor 1:", nor the 2 of m/s^2.
FREE_NUMBER = rf"(?<![\w.^]){DIGITS}(?! ?[:=])"

_NUMBER = re.compile(DIGITS)
_DATE = re.compile(DATE)
_STAMP = re.compile(
    rf"(?:{DATE}[T ] ?)?({TIME_OF_DAY}) ?(?:[AP]M|Z|UTC|[-+][0-9]{{2}}:?[0-9]{{2}})?", re.I
)
_MISSING = re.compile(
    r"|[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none|ovf|err(?:or)?|-+|\?|#[A-Z/0]+[!?]?", re.I
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[,' ][0-9]{3})++(?:\.[0-9]*+)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[.' ][0-9]{3})++(?:,[0-9]*+)?"),
}
_LEVELS = {"true": 1.0, "high": 1.0, "false": 0.0, "low": 0.0}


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
    """Return the time of day in a stamp, or NaN. A date is ignored: midnight is a wrap.

    >>> seconds_of_day("2024-05-01T01:00:02.5Z")
    3602.5
    """
    match = _STAMP.fullmatch(cell.strip())
    if not match:
        return math.nan
    parts = match[1].replace(",", ".").split(":")
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(parts)))


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def is_date(cell: str) -> bool:
    return _DATE.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Tell whether a cell is empty or says that its value is missing."""
    return _MISSING.fullmatch(cell) is not None
