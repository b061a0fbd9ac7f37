"""Turn lines of one kind into rows of numbers, in the two ways that tables are written.

A row has one number for each field. A missing value is NaN, and so is every value of a line that
is not of that kind.
"""

import csv
import math
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from daq.formats.rows.columns import MAX_VALUE, Rows, is_filled
from daq.formats.table.cells import (
    DIGITS,
    LEADING_STAMP,
    LEVEL,
    STAMP,
    Notation,
    is_missing,
    seconds_of_day,
)
from daq.formats.table.numerals import Numerals

# Lines that cannot be read in bulk are cut in this many pieces, down to this many lines.
PIECES = 16
# So many short rows running are those of columns that have ended, and not broken lines.
RAGGED_LINES = 8
UNKNOWN_WORD = -1.0

_THOUSANDS = re.compile(r"\.[0-9]{3}(?![0-9])")
_PADDING = b"0123456789.+- "
_RUN = re.compile(r"[-.0-9]+")
_PLAIN = re.compile(r"[-+.0-9]+|[0-9]+:[0-9]+:[.0-9]+")


@dataclass(frozen=True)
class Field:
    """One place in a line that holds a value. `column` counts from 0."""

    column: int
    label: str = ""
    unit: str = ""
    is_time_of_day: bool = False
    filled_share: float = 1.0
    is_clipped: bool = False
    is_plain: bool = True
    """Its cells are all numbers as NumPy reads them."""
    levels: tuple[str, ...] = ()
    """The text that stands for 1, and then any that stands for 0."""
    words: tuple[str, ...] = ()
    """It holds one of these, and its value is that word's place among them."""


@dataclass(frozen=True)
class RowFormat(ABC):
    """How the lines of one kind are written. Of their `width` columns, `fields` hold values."""

    fields: tuple[Field, ...]
    notation: Notation
    width: int
    separator: str | None

    @abstractmethod
    def _cells(self, line: str) -> list[str] | None:
        """Return the text of each field, or None if the line is not shaped like a row."""

    @abstractmethod
    def _in_bulk(self, lines: list[str]) -> Rows:
        """Return one row for each line, fast, or raise ValueError."""

    @abstractmethod
    def describe(self) -> str:
        """Say in a few words how the lines are written."""

    def values(self, line: str) -> list[float] | None:
        """Return a line's values, or None if it is not a row."""
        if (cells := self._cells(line)) is None:
            return None
        try:
            values = [read(cell) for read, cell in zip(self._readers, cells, strict=True)]
        except ValueError:
            return None
        return None if values and all(map(math.isnan, values)) else values

    def read(self, lines: list[str]) -> Rows:
        """Return a row for each line."""
        rows = self._read(lines)
        if not -MAX_VALUE <= rows.min(initial=0) <= rows.max(initial=0) <= MAX_VALUE:
            rows[np.abs(rows) > MAX_VALUE] = np.nan
        if any(field.words for field in self.fields):
            rows[~is_filled(rows[:, [not field.words for field in self.fields]])] = np.nan
        return rows

    def _read(self, lines: list[str], *, is_sorted: bool = False) -> Rows:
        """Read in bulk; failing that, the commonest skeleton apart; failing that, in pieces."""
        if len(lines) > PIECES:
            with suppress(ValueError):
                return self._in_bulk(lines)
            if is_sorted:
                size = max(-(-len(lines) // PIECES), PIECES)
                groups = np.split(np.arange(len(lines)), range(size, len(lines), size))
            else:
                own = skeletons("\n".join(lines)).split(b"\n")
                usual = Counter(own[:: len(own) // PIECES**2 + 1]).most_common(1)[0][0]
                is_usual = np.array(own, object) == usual
                groups = [np.flatnonzero(is_usual), np.flatnonzero(~is_usual)]
            table = np.empty((len(lines), len(self.fields)))
            for group in groups:
                table[group] = self._read([lines[n] for n in group.tolist()], is_sorted=True)
            return table
        blank = [math.nan] * len(self.fields)
        rows = [self.values(line) or blank for line in lines]
        return np.array(rows, np.float64).reshape(len(lines), len(blank))

    @cached_property
    def _readers(self) -> list[Callable[[str], float]]:
        def reader(field: Field) -> Callable[[str], float]:
            parse = seconds_of_day if field.is_time_of_day else self.notation.number

            def read(cell: str) -> float:
                cell = cell.strip()
                if cell in field.levels:
                    return float(cell == field.levels[0])
                if field.words:
                    return field.words.index(cell) if cell in field.words else UNKNOWN_WORD
                if math.isnan(value := parse(cell)) and not is_missing(cell):
                    raise ValueError(cell)
                return value

            return read if field.is_plain else lru_cache(maxsize=64)(read)

        return [reader(field) for field in self.fields]


def skeletons(text: str) -> bytes:
    """Return lines without their numerals and spaces: a quick first look at their shapes."""
    return text.encode(errors="replace").translate(None, _PADDING)


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's cells, unquoted and trimmed. A separator of None is any white space."""
    if ":" in line and (stamp := LEADING_STAMP.match(line)):
        return [stamp["time"], *_split(line[stamp.end() :], separator)]
    return _split(line, separator)


def full_rows(lines: Iterable[str], separator: str | None, width: int) -> list[list[str]]:
    """Return the cells of the lines that have `width` of them."""
    return [row for line in lines if len(row := split(line, separator)) == width]


def _split(line: str, separator: str | None) -> list[str]:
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

    first_is_empty: bool = False
    """Rows leave their first cell empty, so a line that fills it belongs to a header."""

    def with_fields(self, added: Iterable[Field]) -> Self:
        fields = {field.column: field for field in (*added, *self.fields)}
        ordered = tuple(fields[column] for column in sorted(fields))
        return replace(self, fields=ordered, first_is_empty=self.first_is_empty and 0 not in fields)

    def read(self, lines: list[str]) -> Rows:
        rows = super().read(lines)
        edges = np.flatnonzero(np.diff(~is_filled(rows), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            if self.separator and stop - start >= RAGGED_LINES:
                padding = self.separator * self.width
                rows[start:stop] = super().read([line + padding for line in lines[start:stop]])
        return rows

    def _cells(self, line: str) -> list[str] | None:
        cells = split(line, self.separator)
        if len(cells) <= self.fields[-1].column or (self.first_is_empty and cells[0]):
            return None
        # More numbers than columns are two lines run together.
        beyond = cells[self.fields[-1].column + 1 :]
        if len(cells) > self.width and any(map(self.notation.reads, beyond)):
            return None
        return [cells[field.column] for field in self.fields]

    def _in_bulk(self, lines: list[str]) -> Rows:
        if not lines[0].strip():
            raise ValueError("NumPy warns of input that is all blank")
        if LEADING_STAMP.match(lines[0]):
            stamp_cell = r"\g<time>" + (self.separator or " ")
            lines = [LEADING_STAMP.sub(stamp_cell, line, count=1) for line in lines]
        if self.notation.decimal == ",":
            lines = self._with_points("\n".join(lines)).split("\n")
        readers = zip(self.fields, self._readers, strict=True)
        table = np.loadtxt(
            lines,
            dtype=self._record,
            delimiter=self.separator,
            comments=None,
            quotechar='"',
            converters={field.column: read for field, read in readers if not field.is_plain}
            or None,
            ndmin=1,
        )
        if len(table) != len(lines) or (self.first_is_empty and (table["0"] != "").any()):
            raise ValueError("not one row for each line")
        if len(self.fields) == self.width:
            return table.view(np.float64).reshape(-1, self.width)
        return np.column_stack([table[str(field.column)] for field in self.fields])

    def _with_points(self, text: str) -> str:
        # Cells that are read one by one would lose their commas too, and 1,234 become a thousand.
        pointed = text.replace(",", ".")
        is_plain = all(field.is_plain or field.is_time_of_day for field in self.fields)
        may_group = _THOUSANDS.search(text if is_plain else pointed)
        if self.separator == "," or may_group or any("," in "".join(f.words) for f in self.fields):
            raise ValueError("these numbers are read one by one")
        return pointed

    @cached_property
    def _record(self) -> np.dtype[np.void]:
        numeric = {field.column for field in self.fields}
        return np.dtype([(str(n), "f8" if n in numeric else "U1") for n in range(self.width)])

    def describe(self) -> str:
        names = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", None: "spaces"}
        mark = "comma" if self.notation.decimal == "," else "point"
        unread = sorted(set(range(self.width)) - {f.column for f in self.fields if not f.words})
        left_out = ", ".join(str(column + 1) for column in unread)
        return f"separated by {names[self.separator]}, decimal {mark}" + (
            f", no numbers in column {left_out}" if unread else ""
        )


@dataclass(frozen=True)
class Labelled(RowFormat):
    """Numbers set in text that is the same on every line, such as `t:12 x=0.5 g`.

    `pieces` are those of one such line: texts, with a field's cell between each two.
    """

    pieces: tuple[str, ...]

    @cached_property
    def skeleton(self) -> bytes:
        return skeletons("".join(self.pieces))

    def _cells(self, line: str) -> list[str] | None:
        match = self._pattern.fullmatch(line)
        return list(match.groups()) if match else None

    def _in_bulk(self, lines: list[str]) -> Rows:
        return self.read_text("\n".join([*lines, ""]), 0)[0]

    def read_text(self, text: str, spare_lines: int) -> tuple[Rows, list[str]]:
        """Return the rows of a text that has this shape throughout, or raise ValueError.

        Up to `spare_lines` at its end need not have it, and are returned as they are.
        """
        data = text.encode(errors="replace")
        own, usual = data.translate(None, _PADDING), self.skeleton + b"\n"
        count = len(own) // len(usual)
        spare = own.count(b"\n", count * len(usual))
        if not (self._runs and count and spare <= spare_lines and own.startswith(usual * count)):
            raise ValueError("not all of this shape")
        data, *rest, _ = data.rsplit(b"\n", spare + 1)
        return self._numbers(data, count), [line.decode() for line in rest]

    def _numbers(self, data: bytes, count: int) -> Rows:
        found, runs = Numerals(data), self._runs
        starts, stops = (at.reshape(count, len(runs)) for at in (found.starts, found.stops))
        tail = _RUN.split("".join(self.pieces))[-1].encode(errors="replace")
        if (found.codes.take(stops[:, -1] + len(tail), mode="clip") != ord("\n")).any():
            raise ValueError("not one number for each place")
        for n, (run, field) in enumerate(runs):
            if field is None and not found.are(run, starts[:, n], stops[:, n]):
                raise ValueError("another label")
        fields = [field for _, field in runs if field is not None]
        if len(fields) < len(runs):
            kept = [n for n, (_, field) in enumerate(runs) if field is not None]
            starts, stops = starts.take(kept, axis=1), stops.take(kept, axis=1)
        table = found.values(starts.reshape(-1), stops.reshape(-1)).reshape(count, -1)
        if len(fields) == len(self.fields):
            return table
        rows = np.zeros((count, len(self.fields)))
        for field, values in zip(fields, table.T, strict=True):
            is_stamp = self.fields[field].is_time_of_day
            if is_stamp and (np.signbit(values) | (values >= 61) | (rows[:, field] % 1 > 0)).any():
                raise ValueError("no hours, minutes or seconds")
            rows[:, field] = 60 * rows[:, field] + values
        return rows

    @cached_property
    def _runs(self) -> list[tuple[str, int | None]]:
        """A line's runs of numerals, with their fields unless in labels. Empty if any two join."""
        runs = [
            (run, n // 2 if n % 2 else None)
            for n, piece in enumerate(self.pieces)
            for run in _RUN.findall(piece)
        ]
        are_plain = all(_PLAIN.fullmatch(cell) for cell in self.pieces[1::2])
        return runs if are_plain and len(runs) == len(_RUN.findall("".join(self.pieces))) else []

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        digits = DIGITS.replace(r"\.", "[.,]") if self.notation.decimal == "," else DIGITS
        cells = [f"({STAMP if f.is_time_of_day else f'{digits}|{LEVEL}'})" for f in self.fields]
        texts = [
            r"[ \t]*+".join(["", *map(re.escape, text.split()), ""])
            if text.strip() or n in (0, len(cells))
            else r"[ \t]++"
            for n, text in enumerate(self.pieces[::2])
        ]
        return re.compile("".join(a + b for a, b in zip(texts, [*cells, ""], strict=True)))

    def describe(self) -> str:
        return "labelled fields"
