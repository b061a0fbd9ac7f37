"""What a column's heading says: its name, its unit, and whether it is a clock."""

import re
import unicodedata
from collections.abc import Sequence
from enum import Enum, auto

from daq.recording import printable

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0, "h": 3600.0}
DAY_S = 86_400.0
# No real heading is longer, and the patterns stay quick.
MAX_HEADING_CHARACTERS = 200

# daq stands alone, so it has its own spellings. Each unit of motion is one that `dsp` knows too.
_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us μs usec usecs μsec micros microsecond microseconds",
    "ns": "ns nsec nsecs nanosec nanos nanosecond nanoseconds",
    "ps": "ps",
    "min": "min minute minutes",
    "h": "h hour hours",
    "V": "v volt volts",
    "mV": "mv millivolt millivolts",
    "g": "g",
    "mg": "mg",
    "N": "newton newtons",
    "µm": "um μm micron microns",
    "mm": "mm",
    "mil": "mil mils",
    "in/s": "ips",
    "counts": "counts lsb",
    "deg/s": "dps degrees/s degrees/sec",
    "rad/s": "radians/s",
    "rpm": "rpm u/min 1/min r/min rev/min",
    "°C": "degc",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_AS_WRITTEN = re.compile(
    r"[mcμun]?m|in|[mk]?N|[μuk]V|[mμu]A|k?Pa|k?Hz|[μum]T|gauss|dB\w?|FS|°C?|deg|rad|%|bar|psi|a\.u\."
    r"|(?:[mcμu]?m|in|rad|deg|°|m?V) ?/ ?(?:s|sec|g)(?:\^?2|/s)?|m ?s\^?[-−]2"
)
# Units as they can be spelt at the end of an identifier, such as accel_mps2.
_SUFFIX = re.compile(r"_(g|mg|v|mv|um|mm|mm_s|mms|m_s2|ms2|mps2|ips|counts|dps|rad_?s|rpm)$", re.I)
_SUFFIX_UNITS = {"mm_s": "mm/s", "mms": "mm/s", "m_s2": "m/s²", "ms2": "m/s²", "mps2": "m/s²"}
_SUFFIX_UNITS |= {"rad_s": "rad/s", "rads": "rad/s"}
_DEGREES = re.compile(r"(?<![a-z])deg(?:rees?)?[ _]?([cf])(?:[0-9]?|elsius|ahrenheit)$", re.I)
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[A-Z]+(?![a-zμ])|[A-Z]?[^\W\d_A-Z]+|[0-9]+|#")

_LABEL = re.compile(r"[^\W\d][\w .()\[\]/^²°%-]*")
_AXIS = re.compile(r"(?:(.*) )?([XYZxyz][0-9]?)")
_MARK = re.compile(
    r"hall\w*|ta[ck]h\w*|trig\w*|(?:im)?puls\w*|rev(?:olution)?|mark(?:er|e)?s?|tick|sync|ir|"
    r"opto\w*|laser|tdc|edge|turn|(?:key)?phasor|keyphas\w*|magnet|takt|reed"
)
_TAG = re.compile(
    r"(?:(?:kind|type?|sensor|channel|ch|kanal|id|name|variable|device|axis|source|tag|signal|node|"
    r"address|addr|field|key|event|measurement|parameter|imu|unit|label|no|number) ?){1,2}"
)

_TIME_WORDS = {
    *("time", "timestamp", "stamp", "datetime", "elapsed", "uptime", "epoch", "millis", "micros"),
    *("zeit", "zeitstempel", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "时间"),
}
_INTERVAL_WORDS = {"dt", "δt", "deltat", "interval", "intervall", "timestep", "timedelta"}
_INDEX_WORDS = {
    *("index", "idx", "sample", "samples", "seq", "sequence", "counter", "count", "cnt", "row"),
    *("frame", "line", "point", "scan", "no", "nr", "num", "number", "id", "n", "i", "k", "#"),
}
# With any other word, as in "Time signal" or "pulse interval", a heading may be a signal's.
_NEUTRAL_WORDS = {
    *("in", "of", "since", "start", "sample", "sampling", "loop", "rel", "relative", "abs"),
    *("absolute", "unix", "utc", "local", "system", "host", "pc", "date", "t", "delta", "step"),
    *("diff", "period"),
}
SPEED_NAME = re.compile(r"rpm|speed|drehzahl|u/?min|1/min", re.I)


class Hint(Enum):
    """What a heading suggests. The values have the last word."""

    TIME = auto()
    INTERVAL = auto()
    MAYBE_TIME = auto()
    MAYBE_INDEX = auto()
    NONE = auto()


def known_unit(text: str) -> str | None:
    """Return the usual spelling of a unit, or None if the text is not a unit.

    >>> known_unit("Volt"), known_unit("[m/s^2]"), known_unit("left")
    ('V', 'm/s^2', None)
    """
    text = text.strip("()[]（） ")
    plain = unicodedata.normalize("NFKC", text)
    return _UNITS.get(plain.lower()) or (text if _AS_WRITTEN.fullmatch(plain) else None)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Part a heading into a name and a unit, which is empty if it gives none.

    >>> name_and_unit("Accel (g)"), name_and_unit("accel1_g"), name_and_unit("Accel (left)")
    (('Accel', 'g'), ('accel1_g', 'g'), ('Accel (left)', ''))
    """
    heading = printable(
        heading[:MAX_HEADING_CHARACTERS].translate(str.maketrans("（）［］", "()[]"))
    )
    if match := _BRACKETED.fullmatch(heading):
        unit = known_unit(match[2]) or known_unit(match[2].lower())
        if unit or "/" in match[2]:
            return match[1], unit or match[2]
    if match := _DEGREES.search(heading):
        return heading, f"°{match[1].upper()}"
    if match := _SUFFIX.search(heading):
        suffix = match[1].lower()
        return heading, _SUFFIX_UNITS.get(suffix) or _UNITS[suffix]
    return heading, ""


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(unicodedata.normalize("NFKC", name))]


def labels_and_units(texts: Sequence[str], *, in_full: bool) -> list[tuple[str, str]]:
    """Name the values between `texts`. Three axes share their unit, and their title if need be.

    >>> labels_and_units(["Gyro X: ", ", Y: ", ", Z: ", " rad/s"], in_full=True)
    [('Gyro X', 'rad/s'), ('Gyro Y', 'rad/s'), ('Gyro Z', 'rad/s')]
    """
    found: list[list[str]] = []
    units: list[str] = []
    for text in texts:
        text = re.sub(r"(?i)\(x, ?y, ?z\)", "", text[-MAX_HEADING_CHARACTERS:]).rstrip(" ")
        first = re.match(r" ?(deg C|[^\s,;|:=]+)(?=$|[,;|\t]| +[^\s:=])", text)
        units.append((known_unit(first[1].replace(" ", "")) or "") if found and first else "")
        words = _LABEL.findall(text[first.end() :] if first and units[-1] else text)
        found.append(["", "", *(" ".join(word.split()).rstrip(" ([") for word in words)])
    labels, units = [words[-1] for words in found[:-1]], units[1:]
    in_full |= len({*labels} - {""}) < sum(map(bool, labels))
    titled = {}
    for n in range(len(labels) - 2):
        axis, rest = _AXIS.fullmatch(labels[n]), labels[n + 1 : n + 3]
        if axis and all(_AXIS.fullmatch(label) for label in rest) and axis[2][0] in "Xx":
            titled[n] = axis[1] or found[n][-2], [axis[2], *(label.split()[-1] for label in rest)]
        elif labels[n] and not any(rest) and labels[n + 3 : n + 4] != [""]:
            titled[n] = labels[n], list("XYZ")
    for n, (title, axes) in titled.items():
        title, stated = name_and_unit(re.sub(r" in (\S+)$", r" (\1)", title))
        shared = units[n + 2] if units[n + 2] not in SECONDS else ""
        units[n : n + 3] = [unit or shared or stated for unit in units[n : n + 3]]
        if in_full or len(titled) > 1:
            labels[n : n + 3] = [f"{title} {axis}".strip() for axis in axes]
    return list(zip(labels, units, strict=True))


def is_mark(text: str) -> bool:
    """Tell whether any word of `text` is one for a tacho or its pulse."""
    return any(map(_MARK.fullmatch, _words(text[:MAX_HEADING_CHARACTERS])))


def is_tag(heading: str) -> bool:
    """Tell whether a heading is one for the column that says whose value a row holds."""
    return _TAG.fullmatch(" ".join(_words(heading))) is not None


def time_unit(name: str, unit: str) -> str | None:
    """Return the unit of time that a heading states, as a key of `SECONDS`.

    >>> time_unit("dt_us", ""), time_unit("timeMs", ""), time_unit("Time", "s")
    ('us', 'ms', 's')
    """
    if unit:
        return unit if unit in SECONDS else None
    units = [_UNITS.get(word) for word in _words(name)]
    return next((unit for unit in reversed(units) if unit in SECONDS), None)


def hint(name: str, unit: str) -> Hint:
    """Return what kind of clock, if any, a heading suggests."""
    all_words = _words(name)
    words = {word for word in all_words if word in _TIME_WORDS or _UNITS.get(word) not in SECONDS}
    timed = time_unit(name, unit) is not None
    if unit.lower() in _INDEX_WORDS:
        return Hint.MAYBE_INDEX
    if unit and not timed:
        return Hint.NONE
    if words <= _TIME_WORDS | _INTERVAL_WORDS | _NEUTRAL_WORDS:
        differences = words & {"delta", "step", "diff"} and (timed or words & {"t", "time"})
        if words & _INTERVAL_WORDS or differences or {"sample", "period"} <= words:
            return Hint.INTERVAL
        if words & _TIME_WORDS or (timed and words <= {"t"} and len(name + unit) > 1):
            return Hint.TIME
    if timed or words & _TIME_WORDS or all_words in (["t"], ["ts"], ["x", "value"], ["x", "axis"]):
        return Hint.MAYBE_TIME
    return Hint.MAYBE_INDEX if words and words <= _INDEX_WORDS else Hint.NONE
