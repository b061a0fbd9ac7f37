"""Turn lines into rows of numbers, in the two ways that tables are written.

A row has one number for each field. A value that cannot be read is NaN, and so is every value
of a broken line. Lines of prose, comments and empty rows give no row.
"""

import csv
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from daq.formats.table.cells import DIGITS, TIME_OF_DAY, Notation, is_missing, seconds_of_day

Rows = NDArray[np.float64]

# Oscilloscopes write 9.9e37 for a sample beyond the screen.
MAX_VALUE = 1e30
# Lines that cannot be read in bulk are cut in this many pieces, down to this many lines.
PIECES = 16

_COMMENT = re.compile(r"\s*+(?:#|//|%|```)")
_PROSE = re.compile(r"[\s\"'*=~<>\[(-]*+[^\W\d_]{3}[^\ufffd\x00-\x08]*+")
_THOUSANDS = re.compile(r"\.[0-9]{3}(?![0-9])")
_RESTART = re.compile(r"boot|reset|start|ready|init|setup|end_of_header", re.I)


@dataclass(frozen=True)
class Field:
    """One place in a line that holds a number. `column` counts from 0."""

    column: int
    label: str = ""
    unit: str = ""
    is_time_of_day: bool = False


class RowFormat(ABC):
    """How the lines of one table are written."""

    fields: tuple[Field, ...]
    notation: Notation

    @abstractmethod
    def values(self, line: str) -> list[float] | None:
        """Return a line's values, or None if it is not shaped like a row."""

    @abstractmethod
    def _in_bulk(self, lines: list[str]) -> Rows:
        """Return one row for each line, fast, or raise ValueError."""

    @abstractmethod
    def describe(self) -> str:
        """Say in a few words how the lines are written."""

    def read(self, lines: list[str], preamble: frozenset[str] = frozenset()) -> Rows:
        """Return the rows in `lines`. A line of the `preamble` coming again is a break."""
        rows = self._read(lines, preamble)
        rows[np.abs(rows) > MAX_VALUE] = np.nan
        return rows

    def _read(self, lines: list[str], preamble: frozenset[str]) -> Rows:
        if len(lines) > PIECES:
            try:
                return self._in_bulk(lines)
            except ValueError:
                size = max(-(-len(lines) // PIECES), PIECES)
                pieces = (lines[start : start + size] for start in range(0, len(lines), size))
                return np.concatenate([self._read(piece, preamble) for piece in pieces])
        rows = []
        for line in lines:
            if (values := self.values(line)) is not None:
                rows.append(values)
            elif self._is_break(line, preamble):
                rows.append([math.nan] * len(self.fields))
        return np.array(rows, np.float64).reshape(-1, len(self.fields))

    def _is_break(self, line: str, preamble: frozenset[str]) -> bool:
        """Tell whether a line that is no row shows that samples were lost."""
        if not line.strip(' \t,;|"\x00\x1a'):
            return False
        if line in preamble or is_missing(line.strip()):
            return True
        if _COMMENT.match(line):
            return False
        if not _PROSE.fullmatch(line) or _RESTART.search(line):
            return True
        return any(f.label and re.search(rf"\b{re.escape(f.label)}\W", line) for f in self.fields)


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's cells, unquoted and trimmed. A separator of None is any white space."""
    if '"' in line:
        try:
            text = line if separator else line.strip().replace("\t", " ")
            cells = next(csv.reader([text], delimiter=separator or " ", skipinitialspace=True), [])
            return [cell.strip() for cell in cells]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


@dataclass(frozen=True)
class Delimited(RowFormat):
    """Cells between separators. Columns that are not `fields` hold text or nothing."""

    separator: str | None
    notation: Notation
    width: int
    fields: tuple[Field, ...]
    first_is_empty: bool = False
    """Rows leave their first cell empty, so a line that fills it belongs to a header."""

    def values(self, line: str) -> list[float] | None:
        cells = split(line, self.separator)
        if len(cells) <= self.fields[-1].column or (self.first_is_empty and cells[0]):
            return None
        # More numbers than columns are two lines run together.
        beyond = cells[self.fields[-1].column + 1 :]
        if len(cells) > self.width and any(map(self.notation.reads, beyond)):
            return None
        values = [
            (seconds_of_day if field.is_time_of_day else self.notation.number)(cells[field.column])
            for field in self.fields
        ]
        return None if all(map(math.isnan, values)) else values

    def _in_bulk(self, lines: list[str]) -> Rows:
        if not lines[0].strip():
            raise ValueError("NumPy warns of input that is all blank")
        if self.notation.decimal == ",":
            lines = self._with_points("\n".join(lines)).split("\n")
        table = np.loadtxt(
            lines,
            dtype=self._record,
            delimiter=self.separator,
            comments=None,
            quotechar='"',
            converters={f.column: seconds_of_day for f in self.fields if f.is_time_of_day} or None,
            ndmin=1,
        )
        if len(table) != len(lines) or (self.first_is_empty and (table["0"] != "").any()):
            raise ValueError("not one row for each line")
        if len(self.fields) == self.width:
            return table.view(np.float64).reshape(-1, self.width)
        return np.column_stack([table[str(field.column)] for field in self.fields])

    def _with_points(self, text: str) -> str:
        if self.separator == "," or ("." in text and _THOUSANDS.search(text)):
            raise ValueError("these numbers are read one by one")
        return text.replace(",", ".")

    @cached_property
    def _record(self) -> np.dtype[np.void]:
        numeric = {field.column for field in self.fields}
        return np.dtype([(str(n), "f8" if n in numeric else "U1") for n in range(self.width)])

    def describe(self) -> str:
        names = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}
        mark = "comma" if self.notation.decimal == "," else "point"
        unread = sorted(set(range(self.width)) - {field.column for field in self.fields})
        left_out = ", ".join(str(column + 1) for column in unread)
        return f"separated by {names[self.separator]}, decimal {mark}" + (
            f", no numbers in column {left_out}" if unread else ""
        )


@dataclass(frozen=True)
class Labelled(RowFormat):
    """Numbers set in text that is the same on every line, such as `t:12 x=0.5 g`.

    `texts` are the pieces before, between and after the fields.
    """

    texts: Sequence[str]
    notation: Notation
    fields: tuple[Field, ...]

    def values(self, line: str) -> list[float] | None:
        match = self._pattern.fullmatch(line)
        if not match:
            return None
        return [
            (seconds_of_day if field.is_time_of_day else self.notation.number)(cell)
            for field, cell in zip(self.fields, match.groups(), strict=True)
        ]

    def _in_bulk(self, lines: list[str]) -> Rows:
        found = self._pattern.findall("\n".join(lines))
        if len(found) != len(lines):
            raise ValueError("not one row for each line")
        columns = zip(*found, strict=True) if len(self.fields) > 1 else [found]
        plain = float if self.notation.decimal == "." else self.notation.number
        return np.column_stack(
            [
                list(map(seconds_of_day if field.is_time_of_day else plain, cells))
                for field, cells in zip(self.fields, columns, strict=True)
            ]
        )

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        number = DIGITS.replace(r"\.", "[.,]") if self.notation.decimal == "," else DIGITS
        cells = [f"({TIME_OF_DAY if field.is_time_of_day else number})" for field in self.fields]
        texts = [r"[ \t]*+".join(["", *map(re.escape, text.split()), ""]) for text in self.texts]
        for between in range(1, len(cells)):
            if not self.texts[between].strip():
                texts[between] = r"[ \t]++"
        body = "".join(text + cell for text, cell in zip(texts, [*cells, ""], strict=True))
        return re.compile(f"^{body}$", re.MULTILINE)

    def describe(self) -> str:
        return "labelled fields"
