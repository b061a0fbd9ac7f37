"""Right-to-left text for whatever can only set glyphs one after another, from the left."""

import functools
import re
from collections.abc import Callable, Iterator

from rotorbal.text.direction import END_ISOLATE, ISOLATE, has_right_to_left

_ISOLATED = re.compile(f"{ISOLATE}(.*?){END_ISOLATE}")


def joined(text: str) -> str:
    """Return `text` with each Arabic letter in the form that its neighbours give it."""
    return _reshaper()(text) if has_right_to_left(text) else text


def as_seen(line: str) -> str:
    """Return a line with the characters of each isolate in the order in which they stand.

    >>> as_seen(f"{ISOLATE}אב 12{END_ISOLATE}: 5 g") == "12 " + "בא" + ": 5 g"
    True
    """
    from bidi.algorithm import get_display

    return _ISOLATED.sub(lambda found: str(get_display(found[1])), line)


def lines_of(text: str, fits: Callable[[str], bool]) -> Iterator[str]:
    """Break text at its spaces. This must come before `as_seen`, or the last line is read first.

    >>> list(lines_of("ab cd ef", lambda line: len(line) <= 5))
    ['ab cd', 'ef']
    """
    for paragraph in text.split("\n"):
        line, *words = paragraph.split(" ")
        for word in words:
            if fits(f"{line} {word}"):
                line += f" {word}"
                continue
            is_open = line.rfind(ISOLATE) > line.rfind(END_ISOLATE)
            yield line + END_ISOLATE * is_open
            line = ISOLATE * is_open + word
        yield line


@functools.cache
def _reshaper() -> Callable[[str], str]:
    from arabic_reshaper import ArabicReshaper

    # Few fonts have the ligature of the word "Allah".
    options = {"delete_harakat": False, "ARABIC LIGATURE ALLAH": False}
    reshape: Callable[[str], str] = ArabicReshaper(options).reshape
    return reshape
