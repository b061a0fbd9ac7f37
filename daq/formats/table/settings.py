"""Read the settings above a table's rows: its sample rate and its start."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

from daq.formats.rows.names import known_unit
from daq.formats.setting_names import START, rate_in, start_in, words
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
        r"(?: [-+][01][0-9][034][05]\b)?"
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
_OTHER_SENSOR = re.compile("te?mp|press|baro|humid|batt|gps|mag|display")
# Without a unit, these may be an accelerometer's full scale and a port's baud rate.
_OTHER_MEANINGS = {
    "fs": (2, 4, 8, 16),
    "rate": (9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600),
}
_MAY_BE_START = re.compile(
    r"(?:(?:trigger|horizontal|time|channel|date)_)*"
    r"(?:delay|(?:de)?skew|latency|time(?:_?stamp)?|begin|(?<=horizontal_)(?:offset|position))"
    r"(?:_[mun]?s)?"
)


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
    doubtful: dict[str, tuple[str | float, ...]]
    """All the settings that may be starts."""


def stated(preamble: Sequence[str], form: RowFormat) -> Stated:
    settings = [
        each
        if 0 <= len(form.fields) - len(each.values) <= 1
        else replace(each, values=each.values[:1])
        for each in _settings([*preamble, *_transposed(preamble)])
    ]
    rates = [
        (own, each.line)
        for each in settings
        if (own := _rates(each.name, [_number(value, form) for value in each.values]))
    ]
    starts = _starts(settings, form, has_rate=bool(rates))
    known = [each for each, _ in rates if all(map(math.isfinite, each))]
    if known and max(known)[0] <= (1 + RATE_TOLERANCE) * min(known)[0]:
        return Stated(max(reversed(known), key=len), (), *starts)
    return Stated((), [line for _, line in rates], *starts)


def _starts(
    settings: Sequence[_Setting], form: RowFormat, *, has_rate: bool
) -> tuple[Sequence[float], Sequence[float], dict[str, tuple[str | float, ...]]]:
    """Return the `starts_s`, `times_of_day_s` and `doubtful` of a `Stated`."""
    starts: Sequence[float] = ()
    times_of_day: Sequence[float] = ()
    doubtful: dict[str, tuple[str | float, ...]] = {}
    # X0 is a time beside a step, but a sensor's zero beside Z0.
    is_waveform = has_rate and all(setting.name != "z_0" for setting in settings)
    for name, values in ((setting.name, setting.values) for setting in settings):
        is_start = START.fullmatch(name) and "value" not in name
        is_start = is_start and (is_waveform or not re.fullmatch("[tx]_0", name))
        numbers = [seconds_of_day(x) if ":" in x else _number(x, form) for x in values]
        if all(re.search(r":[0-9]+[.,][0-9]", value) for value in values):
            times_of_day = numbers if is_start or name == "time" else times_of_day
        elif is_start and all(abs(x) < MAX_START for x in numbers) and ":" not in values[0]:
            starts = [start_in(name, number) or 0.0 for number in numbers]
        if is_start or _MAY_BE_START.fullmatch(name):
            pairs = zip(values, numbers, strict=True)
            doubtful[name] = tuple(text if math.isnan(x) else round(x, 9) for text, x in pairs)
    return starts, times_of_day, doubtful


def _rates(name: str, numbers: Sequence[float]) -> list[float]:
    """Return the rates that a setting states, with NaN for one that reads in two ways."""
    if math.isnan(numbers[0]) or numbers[0] in _OTHER_MEANINGS.get(name, ()):
        return [math.nan] if _rates(name, [1e3]) else []
    found = [rate_in(name, number) for number in numbers]
    if not found[0] or _OTHER_SENSOR.search(owner := found[0][0]):
        return []
    if owner and not (name.startswith(owner) and _SPELT_OUT.search(name)):
        return []
    return [(each and each[1]) or math.nan for each in found]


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
