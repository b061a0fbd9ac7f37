"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Sequence

from rotorbal.text.names import printable

_FORMULA_STARTS = ("=", "+", "-", "@")

Cell = str | float | None


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    """Return a table in which no text can be run as a formula.

    >>> csv_text(["name", "mass"], [["=1+1", -2.5]]).split()
    ['"name","mass"', '"\\'=1+1",-2.5']
    """
    text = io.StringIO()
    # Quotes keep a semicolon in a name from starting a new cell where that is the separator.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def csv_bytes(text: str) -> bytes:
    """Encode with the byte-order mark without which Excel garbles accents."""
    return text.encode("utf-8-sig")


def _inert(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
