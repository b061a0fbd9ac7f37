"""Learn from a sample of lines how a table's rows are written."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.formats.table.cells import (
    DATE,
    FREE_NUMBER,
    TIME_OF_DAY,
    Notation,
    is_date,
    is_missing,
    is_stamp,
)
from daq.formats.table.marks import is_value, learn_notation
from daq.formats.table.names import known_unit
from daq.formats.table.rows import Delimited, Field, Labelled, RowFormat, split
from daq.limits import MAX_CHANNELS
from daq.messages import Message
from daq.recording import QUOTED_CHARACTERS
from daq.source import DaqError

# Of separators that explain the lines equally well, the earlier is meant.
SEPARATORS = ("\t", ";", ",", "|", None)
# Room for a time, an index and a comment beside the channels.
MAX_COLUMNS = 2 * MAX_CHANNELS + 8
# Separators are compared in steps this coarse, so that a few broken lines cannot choose one.
ODD_SHARE_STEP = 0.25
# A column that is filled less often holds settings or events, not a signal.
MIN_FILLED_SHARE = 0.25
# A signal is negative far more often than this; a stray (1) in a comment is rarer.
ACCOUNTANTS_SHARE = 0.1
# Labelled rows are at least this share of the lines, between prose and broken ones.
MIN_LABELLED_SHARE = 0.25
# Another kind of line that is nearly as common, and more than a few, holds other channels.
RIVAL_SHARE, MIN_RIVAL_LINES = 0.8, 8

_FREE_NUMBER = re.compile(FREE_NUMBER)
_STARTS_AS_A_VALUE = re.compile(r"[-+(\[{]?\.?[0-9]|[^:=]*+[:=]")
_FULL_TIME = rf"(?<![\w.:])(?=[0-9]{{1,2}}:[0-9]{{2}}:){TIME_OF_DAY}"
_ACCOUNTANTS_MINUS = re.compile(
    r"(?:^|[,;\t\"])\s?(\([0-9]++(?:[.,][0-9]++)?\)|[0-9.]++-)(?:$|[,;\t\"])"
)
_LABEL = re.compile(r"[^\W\d][\w .()\[\]/^²°%-]*")


@dataclass(frozen=True)
class _Cut:
    """The sample cut at one separator: the lines of the usual width, and their odd cells."""

    separator: str | None
    rows: list[list[str]]
    odd_share: float


def learn_format(lines: Sequence[str], decimal: str | None, name: str) -> RowFormat | None:
    """Return the format that most of `lines` are in, or None if they are not rows of numbers."""
    lines = [line for line in lines if any(map(str.isdigit, line))]
    if not lines:
        return None
    _refuse_accountants_minus(lines, name)
    cuts = [cut for s in SEPARATORS if (cut := _cut(lines, s, decimal, name))]
    best = min(cuts, key=lambda cut: round(cut.odd_share / ODD_SHARE_STEP), default=None)
    if best and not _is_labelled(best):
        return _delimited(best, decimal, name)
    return _labelled(lines, decimal, name)


def _is_odd(cell: str) -> bool:
    """Tell whether a cell has a number in it without being one."""
    if is_value(cell) or is_stamp(cell) or is_date(cell):
        return False
    return _FREE_NUMBER.search(cell) is not None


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


def _mostly(flags: Sequence[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _is_labelled(cut: _Cut) -> bool:
    """Tell whether some column holds labels, or values that cutting it off would lose."""
    for cells in zip(*cut.rows, strict=True):
        is_text = cut.separator and not _mostly([bool(_STARTS_AS_A_VALUE.match(c)) for c in cells])
        trapped = [not is_text and _is_odd(cell) for cell in cells]
        if _mostly(trapped) or _mostly([cell.endswith((":", "=", "->")) for cell in cells]):
            return True
    words = [cell.isalpha() and not is_value(cell) for cell in cut.rows[-1]]
    return cut.separator is None and len(words) > 1 and all(words[::2]) and not any(words[1::2])


def _delimited(cut: _Cut, decimal: str | None, name: str) -> Delimited | None:
    columns = list(zip(*cut.rows, strict=True))
    fields = []
    for column, cells in enumerate(columns):
        filled = [cell for cell in cells if not is_missing(cell)]
        if len(filled) < MIN_FILLED_SHARE * len(cells):
            continue
        if _mostly([is_stamp(cell) for cell in filled]):
            fields.append(Field(column, is_time_of_day=True))
        elif _mostly([is_value(cell) for cell in filled]):
            fields.append(Field(column))
    if not fields:
        return None
    numbers = [columns[field.column] for field in fields if not field.is_time_of_day]
    first_is_empty = fields[0].column > 0 and _mostly([not cell for cell in columns[0]])
    notation = learn_notation(numbers, cut.separator, decimal, name)
    return Delimited(cut.separator, notation, len(columns), tuple(fields), first_is_empty)


def _refuse_accountants_minus(lines: Sequence[str], name: str) -> None:
    found = [match[1] for line in lines if (match := _ACCOUNTANTS_MINUS.search(line))]
    if len(found) > ACCOUNTANTS_SHARE * len(lines):
        raise DaqError(
            f"{name} writes negative numbers like {found[0][:QUOTED_CHARACTERS]!r}. Save it again "
            "with a plain number format, with the minus sign in front."
        )


def _labelled(lines: Sequence[str], decimal: str | None, name: str) -> Labelled | None:
    number = FREE_NUMBER.replace(r"\.", "[.,]") if decimal == "," else FREE_NUMBER
    token = re.compile(rf"{DATE}[T ]?|({_FULL_TIME})|({number})")

    def shape(line: str) -> str:
        marked = token.sub(lambda m: "\0T" if m[1] else "\0N" if m[2] else m[0], line)
        return re.sub(r" ?(\0.|[^\w \0]) ?", r"\1", " ".join(marked.split()))

    shapes = {line: shape(line) for line in lines if "\0" not in line}
    counts = Counter(shapes[line] for line in lines if line in shapes)
    usual, count = max(reversed(counts.items()), key=lambda item: item[1], default=("", 0))
    if (
        not 1 <= usual.count("\0") <= MAX_COLUMNS
        or count < 2
        or count < MIN_LABELLED_SHARE * len(lines)
    ):
        return None
    if any(
        other != usual and n > RIVAL_SHARE * count > MIN_RIVAL_LINES for other, n in counts.items()
    ):
        raise DaqError(
            f"The lines of {name} are of several kinds. Print all the values of one sample on "
            "one line, such as t:1000 accel:512 tacho:0."
        )
    example = next(line for line in reversed(lines) if shapes.get(line) == usual)
    tokens = [match for match in token.finditer(example) if match[1] or match[2]]
    edges = [0, *(edge for match in tokens for edge in match.span()), len(example)]
    texts = [example[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
    if decimal is None and _splits_decimals(texts, example):
        raise DaqError(
            Message(
                "In {name}, the commas in {line!r} could be decimal marks or separators. Say which "
                "with {decimal} comma or {decimal} point.",
                name=name,
                line=example[:QUOTED_CHARACTERS],
            )
        )
    units, labels = zip(
        *(_unit_and_label(text, n > 0) for n, text in enumerate(texts)), strict=True
    )
    fields = (Field(n, labels[n], units[n + 1], bool(m[1])) for n, m in enumerate(tokens))
    return Labelled(tuple(texts), Notation(decimal or "."), tuple(fields))


def _splits_decimals(texts: Sequence[str], example: str) -> bool:
    lone_commas = [text == "," for text in texts]
    in_pairs = any(lone_commas) and not any(a and b for a, b in pairwise(lone_commas))
    return (
        in_pairs
        and "." not in example
        and not any("," in t and t != "," for t in texts)
        and ("->" not in example)
    )


def _unit_and_label(text: str, follows_a_value: bool) -> tuple[str, str]:
    """Part the text between two numbers into the unit of the first and the label of the second."""
    unit = ""
    first = re.match(r" ?([^\s,;|:=]+)(?=$|[,;|\t]| +[^\s:=])", text.rstrip(" "))
    if follows_a_value and first and (unit := known_unit(first[1]) or ""):
        text = text[first.end() :]
    labels = _LABEL.findall(text)
    return unit, labels[-1].strip() if labels else ""
