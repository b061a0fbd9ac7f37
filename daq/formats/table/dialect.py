"""Learn from a sample of lines how a table's rows are written."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.formats.rows.columns import mostly
from daq.formats.rows.names import is_mark, labels_and_units
from daq.formats.table.cells import FREE_NUMBER, Notation, is_date, is_missing, is_stamp
from daq.formats.table.lines import quoted
from daq.formats.table.marks import doubtful_commas, is_value, learn_notation
from daq.formats.table.rows import Delimited, Field, Labelled, RowFormat, full_rows, split
from daq.formats.table.shapes import JOINT, NUMBER, pieces, shape
from daq.limits import MAX_CHANNELS
from daq.source import DaqError

# Of separators that explain the lines equally well, the earlier is meant.
SEPARATORS = ("\t", ";", ",", "|", None)
# Room for a time, an index and a comment beside the channels.
MAX_COLUMNS = 2 * MAX_CHANNELS + 8
# Separators are compared in steps this coarse, so that a few broken lines cannot choose one.
ODD_SHARE_STEP = 0.25
# A signal is negative far more often than this; a stray (1) in a comment is rarer.
ACCOUNTANTS_SHARE = 0.1
# Labelled rows are at least this share of the lines, between other kinds, prose and broken ones.
MIN_LABELLED_SHARE = 0.1
# Lines of marks are a smaller share than this.
MINOR_SHARE = 0.4

_FREE_NUMBER = re.compile(FREE_NUMBER)
# A device's address, or a version: digits that are a name.
_IDENTIFIER = re.compile(
    r"(?i)\([0-9a-f]{2}(?:[:-][0-9a-f]{2})++\)|\b[0-9a-f]{2}(?:[:-][0-9a-f]{2}){5}\b|"
    r"\b0x[0-9a-f]++|^v?[0-9]++(?:\.[0-9]++){2,}+$"
)
_STARTS_AS_A_VALUE = re.compile(r"[-+(\[{]?\.?[0-9]|[^:=]*+[:=]")
_ACCOUNTANTS_MINUS = re.compile(
    r"(?:^|[,;\t\"])\s?(\([0-9]++(?:[.,][0-9]++)?\)|[0-9.]++-)(?:$|[,;\t\"])"
)


@dataclass(frozen=True)
class _Cut:
    """The sample cut at one separator: the lines of the usual width, and their odd cells."""

    separator: str | None
    rows: list[list[str]]
    odd_share: float


def learn_format(
    lines: Sequence[str], later: Sequence[str], decimal: str | None, name: str
) -> RowFormat | None:
    """Return the format that most of `lines` are in, or None if they are not rows of numbers.

    The cells of a column that is mostly empty in them are sought in the `later` lines.
    """
    lines = [line for line in lines if any(map(str.isdigit, line))]
    if not lines:
        return None
    _refuse_accountants_minus(lines, name)
    cuts = [cut for s in SEPARATORS if (cut := _cut(lines, s, decimal, name))]
    best = min(cuts, key=lambda cut: round(cut.odd_share / ODD_SHARE_STEP), default=None)
    if not best or _is_labelled(best):
        return learn_labelled(lines, decimal, name)
    # Only the rarer kind of line, such as `Pulse at 1200 us`, may have a number as a cell.
    if len(best.rows) < MINOR_SHARE * len(lines):
        form = learn_labelled(lines, decimal, name)
        if form and mostly([form.values(line) is not None for line in lines]):
            return form
    return _delimited(best, later, decimal, name)


def _is_odd(cell: str) -> bool:
    """Tell whether a cell has a number in it without being one."""
    if is_value(cell) or not _FREE_NUMBER.search(_IDENTIFIER.sub("", cell)):
        return False
    return not (is_stamp(cell) or is_date(cell))


def _cut(
    lines: Sequence[str], separator: str | None, decimal: str | None, name: str
) -> _Cut | None:
    if separator and 2 * sum(separator in line for line in lines) <= len(lines):
        return None
    rows = [split(line, separator) for line in lines]
    if 2 * sum(len(row) > MAX_COLUMNS for row in rows) > len(rows):
        if not all(map(is_value, rows[len(rows) // 2][:MAX_COLUMNS])):
            return None
        raise DaqError(
            f"{name} has more than {MAX_COLUMNS} columns, and at most {MAX_CHANNELS} channels can "
            "be read. Export one row for each sample, with only the channels that you need."
        )
    if separator == "," and decimal == "," and not any('"' in line for line in lines):
        return None
    rows = [row for row in rows if len(row) <= MAX_COLUMNS and any(map(is_value, row))]
    if not rows:
        return None
    # Of widths that are equally common the last counts, because titles come first.
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    usual = [row for row in rows if len(row) == width]
    odd = sum(any(map(_is_odd, row)) for row in usual) / len(usual)
    unexplained = 1 - len(rows) / len(lines)
    return _Cut(separator, usual, odd + unexplained)


def _is_labelled(cut: _Cut) -> bool:
    """Tell whether some column holds labels, or values that cutting it off would lose."""
    for cells in zip(*cut.rows, strict=True):
        is_text = cut.separator and not mostly([bool(_STARTS_AS_A_VALUE.match(c)) for c in cells])
        trapped = [not is_text and _is_odd(cell) for cell in cells]
        if mostly(trapped) or mostly([cell.endswith((":", "=", "->")) for cell in cells]):
            return True
    words = [cell.isalpha() and not is_value(cell) for cell in cut.rows[-1] if not is_stamp(cell)]
    return cut.separator is None and len(words) > 1 and all(words[::2]) and not any(words[1::2])


def _delimited(cut: _Cut, later: Sequence[str], decimal: str | None, name: str) -> Delimited | None:
    columns: list[Sequence[str]] = list(zip(*cut.rows, strict=True))
    sparse = [n for n, cells in enumerate(columns) if mostly([is_missing(c) for c in cells])]
    rows = full_rows(later, cut.separator, len(columns)) if sparse else []
    for n in sparse:
        rare = [row[n] for row in rows if not is_missing(row[n])][: len(cut.rows)]
        columns[n] = [*rare, *[""] * (len(rows) - len(rare))] if len(rare) > 1 else [""]
    fields = []
    for column, cells in enumerate(columns):
        filled = [cell for cell in cells if not is_missing(cell)]
        share = len(filled) / len(cells)
        if mostly([is_stamp(cell) for cell in filled]):
            is_clipped = not any(re.search(":[0-9]+[:.,]", cell) for cell in filled)
            fields.append(Field(column, "", "", True, share, is_clipped=is_clipped, is_plain=False))
        elif mostly([is_value(cell) for cell in filled]) and not _are_two_words(filled):
            is_plain = "" not in cells and not any(cell[-1].isalpha() for cell in filled)
            fields.append(Field(column, filled_share=share, is_plain=is_plain))
        elif share < 1 / 2 and len(filled) > 2 and len(set(filled)) == 1 and _is_flag(filled[0]):
            fields.append(Field(column, filled_share=share, is_plain=False, levels=(filled[0],)))
    if not fields:
        return None
    numbers = [[c for c in columns[f.column] if c] for f in fields if not f.is_time_of_day]
    first_is_empty = fields[0].column > 0 and mostly([not cell for cell in columns[0]])
    notation = learn_notation(numbers, cut.separator, decimal, name)
    return Delimited(tuple(fields), notation, len(columns), cut.separator, first_is_empty)


def _are_two_words(cells: Sequence[str]) -> bool:
    """Tell true and false of which only one is known. They are read as any two words are."""
    words = set(cells)
    return (
        len(words) == 2 and not all(map(is_value, words)) and not re.search(r"\d", "".join(words))
    )


def _is_flag(cell: str) -> bool:
    return len(cell) == 1 or is_mark(cell)


def _refuse_accountants_minus(lines: Sequence[str], name: str) -> None:
    found = [match[1] for line in lines if (match := _ACCOUNTANTS_MINUS.search(line))]
    if len(found) > ACCOUNTANTS_SHARE * len(lines):
        raise DaqError(
            f"{name} writes negative numbers like {quoted(found[0])}. Save it again "
            "with a plain number format, with the minus sign in front."
        )


def learn_labelled(lines: Sequence[str], decimal: str | None, name: str) -> Labelled | None:
    """Return the format of the commonest shape among `lines`."""
    shapes = {line: shape(line, decimal or ".") for line in lines}
    counts = Counter(shapes[line] for line in lines if NUMBER in shapes[line])
    # Of kinds that take turns, the one with the most values leads, wherever the log begins.
    common = [own for own, count in counts.items() if 3 * count > 2 * max(counts.values())]
    usual = min(common, key=lambda own: (-own.count(NUMBER), own), default="")
    if usual.count(NUMBER) > MAX_COLUMNS or counts[usual] < max(2, MIN_LABELLED_SHARE * len(lines)):
        return None
    alike = [line for line in reversed(lines) if shapes[line] == usual]
    example = min(alike, key=lambda line: line.lower().count("e"))  # One without exponents.
    form = labelled(example, decimal or ".")
    if decimal is None and _splits_decimals(form.pieces[::2], example):
        if re.search("[;\t]", example):
            return learn_labelled(lines, ",", name)
        raise doubtful_commas(example, name)
    return form


def labelled(example: str, decimal: str) -> Labelled:
    """Return the format of the lines that are shaped like `example`."""
    parts = pieces(example, decimal)
    names = labels_and_units(parts[::2], in_full=JOINT in example)
    fields = (
        Field(n, label, unit, ":" in cell)
        for n, (cell, (label, unit)) in enumerate(zip(parts[1::2], names, strict=True))
    )
    return Labelled(tuple(fields), Notation(decimal), len(names), None, tuple(parts))


def _splits_decimals(texts: Sequence[str], example: str) -> bool:
    lone_commas = [text == "," for text in texts]
    in_pairs = any(lone_commas) and not any(a and b for a, b in pairwise(lone_commas))
    has_other_commas = any("," in text and text != "," for text in texts)
    return in_pairs and not (has_other_commas or "." in example or "->" in example)
