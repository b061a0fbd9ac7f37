"""What a setting is by its name, in a table's header or beside a file's variables."""

import math
import re

from daq.formats.rows.names import DAY_S, SECONDS, known_unit

# A step this long without a unit is more likely in milliseconds than in seconds.
MAX_UNITLESS_STEP_S = 0.05
# Up to this, accel_fs is a sensor's full scale and not its rate.
MAX_FULL_SCALE_G = 16
# Names, units and rates are short; a longer text is something else.
MAX_TEXT_CHARACTERS = 200
# The present as MATLAB's datenum, which counts days.
DATENUMS = (730_000, 767_000)

# These match a name's words, in lower case and joined by "_". What else it has tells whose it is.
_IN_TIME = (
    r"(?:_(?:in_)?(?P<unit>[mun]?s(?:ec)?|(?:milli|micro|nano)?seconds|millis|micros))?(?=_|$)"
)
_RATE = re.compile(
    r"(?:^|_)(?:f_?s(?:amp(?:le|ling)?)?|s_?rate|sr|sfreq|odr|abtast(?:rate|frequenz)|(?:^rate)|"
    r"(?:sampl(?:e|ing)|samp|scan)_?(?:rate|freq(?:uency)?))(?:_?(?P<unit>[kmg]?)_?hz)?(?=_|$)"
)
_STEP = re.compile(
    r"(?:^|_)(?:d_?t|delta_?[tx]|(?:t|x|time)_?(?:inc(?:r|rement)?|interval|step)|increment|"
    r"sampl(?:e|ing)_?(?:interval|period)|^interval|^dx|^x_?delta|^h_?resolution|"
    rf"(?P<may_be_span>t_?s|sampl(?:e|ing)_?time)){_IN_TIME}"
)
START = re.compile(
    r"(?:^|_)(?:(?:t|x|time)_?(?:0|zero|start|org|origin|offset)|h_?offset|"
    r"(?:(?:wf|relative|recording|logging|acquisition|measurement|capture)_)?"
    r"start(?:ing|ed)?(?:_?date)?(?:_?(?:time|zeit|value|offset|unix))?)" + _IN_TIME
)
OFFSET = re.compile(rf"(?:^|_)offset{_IN_TIME}")
_MAY_BE_START = re.compile(
    r"start|begin|first|onset|delay|latency|skew|shift|offset|origin|trig|stamp|time|"
    r"(?:^|_)(?:lag|[tx]_?(?:0|min|zero))(?:_|$)"
)
NO_TIME = re.compile(
    r"(?:^|_)(?:y|dc|m?v|volts?|voltage|level|bias|rpm|freq|hz|end|stop|max|units?|ni)(?:_|$)"
)
_HERTZ = {"k": 1e3, "m": 1e6, "g": 1e9}


def rate_in(name: str, number: float, unit: str | None = None) -> tuple[str, float | None] | None:
    """Return whose rate or step a setting is, and that rate in Hz. `unit` is the usual one of time.

    >>> rate_in("fs_tacho", 500), rate_in("dt_ms", 2), rate_in("baud_rate", 9600)
    (('tacho', 500), ('', 500.0), None)
    """
    if not 0 < number < math.inf:
        return None
    if match := _RATE.search(name):
        if match["unit"] is not None or not rest(match) or number > MAX_FULL_SCALE_G:
            return rest(match), number * _HERTZ.get(match["unit"], 1)
    elif match := _STEP.search(name):
        unit = known_unit(match["unit"] or "") or unit
        step_s = number * SECONDS[unit or "s"]
        if step_s <= MAX_UNITLESS_STEP_S or (unit and not match["may_be_span"]):
            return rest(match), rate_of(step_s)
    return None


def rate_of(step_s: float) -> float | None:
    """Return the rate for a step, without the error of having stored 1/rate as a 32-bit float.

    >>> rate_of(0.0010000000474974513), rate_of(0)
    (1000.0, None)
    """
    return float(f"{1 / step_s:.7g}") if 0 < step_s < math.inf else None


def start_in(name: str, number: float, unit: str | None = None) -> float | None:
    """Return the seconds that a setting gives, if it is called a start or an offset."""
    match = START.fullmatch(name) or OFFSET.fullmatch(name)
    if not match or not math.isfinite(number):
        return None
    unit = known_unit(match["unit"] or "") or unit
    is_datenum = not unit and DATENUMS[0] < number < DATENUMS[1]
    return number * (DAY_S if is_datenum else SECONDS[unit or "s"])


def is_start_like(name: str) -> bool:
    is_other = NO_TIME.search(name) or _STEP.search(name)
    return bool(START.search(name) or (_MAY_BE_START.search(name) and not is_other))


def words(name: str) -> str:
    """
    >>> words("SampleRate"), words("Fs0"), words("Sample rate (Hz)")
    ('sample_rate', 'fs_0', 'sample_rate_hz')
    """
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name[:MAX_TEXT_CHARACTERS])
    return "_".join(found).lower()


def rest(match: re.Match[str]) -> str:
    return (match.string[: match.start()] + match.string[match.end() :]).strip("_")
