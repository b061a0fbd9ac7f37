"""Write the numbers and times that a table spells in its own way plainly, before it is read."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from daq.formats.rows.columns import mostly
from daq.formats.table.rows import skeletons
from daq.formats.table.shapes import wording

Respelling = Callable[[str], str]

# So many lines from the middle show how numbers are spelt, and so many shapes show their units.
WINDOW_LINES, MAX_SHAPES = 600, 32
# A bus has fewer addresses than this, and a signal more values.
MIN_HEX_VALUES = 16

_HEX = re.compile(r"\b0[xX][0-9a-fA-F]{1,8}\b")
_TELEPLOT = re.compile(r"(?m)>([^:\n>]{1,40}+):([0-9.]++):(?=[-0-9][^:\n]*+$)")
_FRACTION = re.compile(r"(?<=[0-9]:)([0-9]{1,2}:[0-9]{1,2})[.:]([0-9]{1,6})(?![0-9:.])")
# A time; then what a logger prints after it, ending in a space; then cells between commas.
_TIME_FIRST = r"(?m)^[^:,;\t\n]{0,32}?\b([0-9]{1,2}:[0-9]{2}:[0-9]{2})(?:[.,]([0-9]++))?+"
_LOGGED = re.compile(
    rf"{_TIME_FIRST}(?! ?[AP]M|\]| -?>| 20[0-9]{{2}},)([^,;\n]{{0,80}}[ \t])(?![-0-9]++,[0-9]++$)"
    r"[-+.0-9]++(?:, ?[-+.0-9]++)++,? ?$"
)
_ESP_IDF = re.compile(r"(?m)^[EWIDV] \(([0-9]++)\) ")
_EXPONENTS = {"k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9}
_SCALED_UNITS = ("V", "A", "g", "s", "m", "m/s", "m/s²", "m/s^2")


def respell(text: str, spelling: Sequence[Respelling]) -> str:
    for rewrite in spelling:
        text = rewrite(text)
    return text


def learn_spelling(lines: Sequence[str]) -> Iterator[Respelling]:
    """Yield what a table that starts with `lines` needs.

    >>> respell("7 mV", [*learn_spelling(["0.5 V", "20 mV"] * 3)])
    '7e-3 V'
    """
    window = [line for line in lines[len(lines) // 2 :][:WINDOW_LINES] if line]
    text = "\n".join(window)
    if len(set(_HEX.findall(text))) > MIN_HEX_VALUES and mostly(
        ["0x" in x.lower() for x in window]
    ):
        yield partial(_HEX.sub, lambda match: str(int(match[0], 16)))
    if 2 * len(_TELEPLOT.findall(text)) > len(window):
        yield partial(_TELEPLOT.sub, r"time_ms:\2 \1:")
    if 2 * len(_ESP_IDF.findall(text)) > len(window):
        yield partial(_ESP_IDF.sub, r"time_ms:\1 ")
    for prefix, count in Counter(match[3] for match in _LOGGED.finditer(text)).most_common(1):
        if 2 * count > len(window):
            logged = re.compile(_TIME_FIRST + re.escape(prefix))
            yield partial(logged.sub, lambda match: f"{match[1]}.{match[2] or 0} -> ")
    # A decimal fraction can begin with 0; a count of milliseconds cannot, but can end with one.
    every = "\n".join(lines)
    stamps = _FRACTION.findall(every) if _FRACTION.search(text) else []
    fractions = {digits for _, digits in stamps if len(digits) > 1}
    is_counted = any(f[-1] == "0" for f in fractions) and all(f[0] != "0" for f in fractions)
    if is_counted and len(lengths := set(map(len, fractions))) > 1:
        width = 3 * math.ceil(max(lengths) / 3)
        yield partial(_FRACTION.sub, lambda match: f"{match[1]}.{match[2].zfill(width)}")
    yield from _without_prefixes(lines, skeletons(every).split(b"\n"))


def _without_prefixes(lines: Sequence[str], own: Sequence[bytes]) -> Iterator[Respelling]:
    """Yield a respelling for each unit whose prefix is all that tells some lines from others."""
    examples = dict(zip(own, lines, strict=False))
    usual = [examples.get(s, "") for s, count in Counter(own).most_common(MAX_SHAPES) if count > 1]
    for unit in _SCALED_UNITS:
        prefixed = re.compile(rf"(?<=[0-9])([ ,;\t]?)([kmuµμn])(?={re.escape(unit)}(?![\w/^:=]))")
        rewrite = partial(prefixed.sub, lambda match: f"e{_EXPONENTS[match[2]]}{match[1]}")
        plain = list(map(rewrite, usual))
        if plain != usual and len({*map(wording, plain)}) < len({*map(wording, usual)}):
            yield rewrite
