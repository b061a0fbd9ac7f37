"""Read the settings above a table's rows: its sample rate and its start."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

from daq.formats.rows.names import known_unit
from daq.formats.setting_names import (
    MAX_FULL_SCALE_G,
    START,
    is_start_like,
    rate_in,
    start_in,
    words,
)
from daq.formats.table.cells import STAMP, Notation, seconds_of_day, unstamped
from daq.formats.table.header import HEADER_REACH_LINES
from daq.formats.table.marks import is_value
from daq.formats.table.rows import RowFormat, split
from daq.recording import RATE_TOLERANCE

# Settings stand near the start of a line; searching no further keeps the patterns quick.
MAX_SETTING_CHARACTERS = 4000
# Nanoseconds since 1970 are the largest count of time in use.
MAX_START = 1e19

_VALUE, _CELL = (
    re.compile(
        rf"(?<![\w.])(?<![0-9][-/])(?P<value>(?=[^:]{{1,40}}+:[0-9]){STAMP}(?:{comma}[0-9]++)?"
        rf"|[-+]?[0-9]++(?:(?:[.']|{comma})[0-9]++)*+(?:[eE][-+]?[0-9]++)?+)(?![-/][0-9])"
        # A word that is followed by its own value starts the next setting.
        r"(?:[ \t,;\"]*+(?P<unit>[A-Za-zµμ/]++)(?!\w*+\s*+[:=]))?"
    )
    for comma in (",", "(?!)")
)
_NEXT_CELL = re.compile(r'[ "]*+[,;\t][ ",;\t]*+')
_RATE_UNIT = re.compile(r"(?i)(?<![a-z])([kmg]?)(?:hz|sa?/s|sps|samples(?:/s\w*)?)\W*$")
# Short names such as fs and dt mean other things too, unless they stand alone.
_SPELT_OUT = re.compile("sampl|scan|odr|abtast|time")


@dataclass(frozen=True)
class _Setting:
    name: str
    """Its words and its unit, joined by "_"."""
    values: list[str]
    line: str


@dataclass(frozen=True)
class Stated:
    """What a header states. Rates and starts have one entry, or one for each of the channels."""

    rates_hz: Sequence[float]
    unclear_rates: Sequence[str]
    """The lines that state a rate, where they do not settle it."""
    starts_s: Sequence[float]
    times_of_day_s: Sequence[float]
    unread: dict[str, tuple[str | float, ...]]
    """All the settings that may be starts."""


def stated(preamble: Sequence[str], form: RowFormat) -> Stated:
    rates: list[tuple[list[float], str]] = []
    starts: Sequence[float] = ()
    times_of_day: Sequence[float] = ()
    unread = {}
    for setting in _settings([*preamble, *_transposed(preamble)]):
        name, values = setting.name, setting.values
        if not len(form.fields) - 1 <= len(values) <= len(form.fields):
            values = values[:1]
        numbers = [_number(value, form) for value in values]
        # A number that reads in two ways still shows that the line states a rate.
        if (own := rate_in(name, 1e3 if math.isnan(numbers[0]) else numbers[0])) and (
            not own[0] or (name.startswith(own[0]) and _SPELT_OUT.search(name))
        ):
            found = (rate_in(name, number) for number in numbers)
            rates.append(([(each and each[1]) or math.nan for each in found], setting.line))
        elif all(re.search(r":[0-9]+[.,][0-9]", value) for value in values) and (
            START.fullmatch(name) or name == "time"
        ):
            times_of_day = list(map(seconds_of_day, values))
        elif START.fullmatch(name) and all(abs(number) < MAX_START for number in numbers):
            starts = [start_in(name, number) or 0.0 for number in numbers]
        # An oscilloscope's offsets are in volts, unless they are horizontal.
        if is_start_like(name) and (START.search(name) or not re.search("^(?!hori).*offset", name)):
            unread[name] = tuple(
                a if math.isnan(b) else b for a, b in zip(values, numbers, strict=True)
            )
    known = [each for each, _ in rates if all(map(math.isfinite, each))]
    # FS=16 beside a rate is a sensor's full scale.
    known = [each for each in known if each[0] > MAX_FULL_SCALE_G] or known
    if known and max(known)[0] <= (1 + RATE_TOLERANCE) * min(known)[0]:
        return Stated(max(reversed(known), key=len), (), starts, times_of_day, unread)
    return Stated((), [line for _, line in rates], starts, times_of_day, unread)


def _settings(lines: Sequence[str]) -> Iterator[_Setting]:
    """Yield each number or time with the words before it. Cells in a row share their words."""
    for line in lines:
        text = re.sub(r"\bCH[0-9]:", "", unstamped(line)[:MAX_SETTING_CHARACTERS])
        first = _VALUE.search(text)
        has_cells = first and text[: first.start()].rstrip(' "').endswith(",")
        found: list[_Setting] = []
        end, unit = 0, None
        for match in (_CELL if has_cells else _VALUE).finditer(text) if first else ():
            before = text[end : match.start()]
            if labels := re.findall(r"[^\W\d][^,;\t]*+", before):
                found.append(_Setting(_name(labels[-1], match["unit"] or ""), [], line))
            elif not (found and match["unit"] == unit and _NEXT_CELL.fullmatch(before)):
                found.append(_Setting("", [], line))
            found[-1].values.append(match["value"])
            end, unit = match.end(), match["unit"]
        yield from found


def _name(label: str, unit: str) -> str:
    """
    >>> _name("Sampling at ", "kSa/s"), _name("Step (µs) is", ""), _name("dt [ms]:", "ms")
    ('sampling_rate_k_hz', 'step_us', 'dt_ms')
    """
    own, said = (
        words(_RATE_UNIT.sub(r" \1 Hz", re.sub("[µμ]", "u", text)))
        for text in (label, known_unit(unit) or unit)
    )
    own = re.sub("_(?:of|is|(?:set_)?to|(?<!sampling_)at)$", "", own)
    return "_".join(filter(None, (re.sub("_at$", "_rate", own).removesuffix(f"_{said}"), said)))


def _transposed(preamble: Sequence[str]) -> Iterator[str]:
    """Yield the settings of a header that has `Increment` in one row and its value below."""
    for pair, separator in product(pairwise(preamble[-HEADER_REACH_LINES:]), ",;\t"):
        names, values = (split(line, separator) for line in pair)
        if not any(map(is_value, names)):
            yield from (f"{a} = {b}" for a, b in zip(names, values, strict=False) if is_value(b))


def _number(text: str, form: RowFormat) -> float:
    """Return a setting's number, or NaN where 48.000 could be 48 as well as 48 000."""
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text) and form.notation.decimal == ",":
        return math.nan
    grouped = Notation(".", grouped=True).number(text)
    return Notation(",").number(text) if math.isnan(grouped) else grouped
