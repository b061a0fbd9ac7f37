"""Match what a person typed against the names that exist."""

import difflib
import unicodedata
from collections.abc import Collection

from rotorbal.errors import RotorbalError


def folded(name: str) -> str:
    """Return the form in which two spellings of one name are equal."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def as_key(typed: str) -> str:
    """Return our spelling of a file's key.

    >>> as_key("Mass-Unit")
    'mass_unit'
    """
    return folded(typed).replace("-", "_")


def suggestion(typed: str, known: Collection[str]) -> str:
    """Return a sentence that offers the nearest name, or lists them all.

    >>> suggestion("lfet", ["left", "right"])
    'Did you mean "left"?'
    """
    by_fold = {folded(name): name for name in known}
    if near := difflib.get_close_matches(folded(typed)[:100], by_fold, n=1):
        return f'Did you mean "{by_fold[near[0]]}"?'
    return f"Choose from: {', '.join(known)}."


def match(typed: str, known: Collection[str], what: str) -> str:
    """Return the one of `known` that `typed` stands for, whatever its letter case."""
    if typed in known:
        return typed
    for name in known:
        if folded(name) == folded(typed):
            return name
    raise RotorbalError(f'There is no {what} "{typed}". {suggestion(typed, known)}')


def printable(text: str) -> str:
    """Return `text` with the characters that could steer a terminal shown as escapes.

    >>> printable("fan\\x1b[2J")
    'fan\\\\x1b[2J'
    """
    return "".join(
        char.encode("unicode_escape").decode() if _steers(char) else char for char in text
    )


def _steers(char: str) -> bool:
    overrides_direction = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"
    return char != "\n" and (unicodedata.category(char) in ("Cc", "Cs") or overrides_direction)
