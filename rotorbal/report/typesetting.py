"""Right-to-left text for whatever can only set glyphs one after another, from the left."""

import functools
import re
from collections.abc import Callable, Iterator

from rotorbal.text.direction import END_ISOLATE, ISOLATE, LETTER, has_right_to_left

_ISOLATED = re.compile(f"{ISOLATE}(.*?){END_ISOLATE}")
_OTHER_LETTER = rf"(?!{LETTER})[^\W\d_]"
_RIGHT_TO_LEFT = re.compile(rf"{LETTER}(?:(?:(?!{_OTHER_LETTER}).)*(?:{LETTER}|\d))?")
# Words of other scripts, and numbers, keep their own order within right-to-left text.
_PIECE = re.compile(
    rf"\d*{_OTHER_LETTER}(?:(?:(?!{LETTER}).)*(?:{_OTHER_LETTER}|\d))?|\d+(?:[.,:/-]\d+)*[%°]?|."
)
_MIRRORED = dict(zip("()[]{}<>«»", ")(][}{><»«", strict=True))


def joined(text: str) -> str:
    """Return `text` with each Arabic letter in the form that its neighbours give it."""
    return _reshaper()(text) if has_right_to_left(text) else text


def as_seen(line: str) -> str:
    """Return a line with the characters of each isolate in the order in which they stand.

    >>> as_seen(f"{ISOLATE}אב 12{END_ISOLATE}: 5 g") == "12 " + "בא" + ": 5 g"
    True
    """
    return _ISOLATED.sub(lambda found: _in_order(found[1]), line)


def _in_order(text: str) -> str:
    """The first letter gives the direction. This is Unicode's algorithm for plain names."""
    first = re.search(f"{LETTER}|{_OTHER_LETTER}", text)
    if first and has_right_to_left(first[0]):
        return _turned(text)
    return _RIGHT_TO_LEFT.sub(lambda found: _turned(found[0]), text)


def _turned(text: str) -> str:
    pieces = _PIECE.findall(text)
    return "".join(_MIRRORED.get(piece, piece) for piece in reversed(pieces))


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
