"""Learn from a sample of lines how a table's rows are written."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from daq.limits import MAX_CHANNELS
from daq.source import DaqError
from daq.table.cells import (
    DATE,
    FREE_NUMBER,
    TIME_OF_DAY,
    Notation,
    is_date,
    is_missing,
    is_stamp,
)
from daq.table.names import known_unit
from daq.table.rows import Delimited, Field, Labelled, RowFormat, split

# Of separators that explain the lines equally well, the earlier is meant.
SEPARATORS = ("\t", ";", ",", "|", None)
# Room for a time, an index and a comment beside the channels.
MAX_COLUMNS = 2 * MAX_CHANNELS + 8
# With this many rows, decimals would show a leading zero (12,05) all but once in 200 files.
ROWS_TO_RULE_OUT_DECIMALS = 50

POINT, COMMA = Notation("."), Notation(",")
GROUPED_POINT, GROUPED_COMMA = Notation(".", grouped=True), Notation(",", grouped=True)

_FREE_NUMBER = re.compile(FREE_NUMBER)
_STARTS_AS_A_VALUE = re.compile(r"[-+(\[{]?\.?[0-9]|[^:=]*+[:=]")
_FULL_TIME = rf"(?<![\w.:])(?=[0-9]{{1,2}}:[0-9]{{2}}:){TIME_OF_DAY}"
_ACCOUNTANTS_MINUS = re.compile(r"(?:^|[,;\t\"])\s?(?:\([0-9.,]++\)|[0-9.]++-)(?:$|[,;\t\"])")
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
    cuts = [cut for s in SEPARATORS if (cut := _cut(lines, s, decimal, name))]
    # Shares are compared coarsely, so that a few broken lines cannot choose the separator.
    best = min(cuts, key=lambda cut: round(4 * cut.odd_share), default=None)
    if best and not _is_labelled(best):
        return _delimited(best, decimal, name)
    return _labelled(lines, decimal, name)


def _is_value(cell: str) -> bool:
    return COMMA.reads(cell) or GROUPED_POINT.reads(cell) or GROUPED_COMMA.reads(cell)


def _is_odd(cell: str) -> bool:
    """Tell whether a cell has a number in it without being one."""
    if _is_value(cell) or is_stamp(cell) or is_date(cell):
        return False
    return _FREE_NUMBER.search(cell) is not None


def _cut(
    lines: Sequence[str], separator: str | None, decimal: str | None, name: str
) -> _Cut | None:
    if separator and 2 * sum(separator in line for line in lines) <= len(lines):
        return None
    rows = [split(line, separator) for line in lines]
    if 2 * sum(len(row) > MAX_COLUMNS for row in rows) > len(rows):
        if not all(map(_is_value, rows[len(rows) // 2][:MAX_COLUMNS])):
            return None
        raise DaqError(
            f"{name} has more than {MAX_COLUMNS} columns, and at most {MAX_CHANNELS} channels can "
            "be read. Export one row for each sample, with only the channels that you need."
        )
    if separator == "," and decimal == "," and not any('"' in line for line in lines):
        return None
    rows = [row for row in rows if len(row) <= MAX_COLUMNS and any(map(_is_value, row))]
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
        trapped = [_is_odd(cell) and bool(_STARTS_AS_A_VALUE.match(cell)) for cell in cells]
        if _mostly(trapped) or _mostly([cell.endswith((":", "=", "->")) for cell in cells]):
            return True
    words = [cell.isalpha() and not _is_value(cell) for cell in cut.rows[-1]]
    return cut.separator is None and len(words) > 1 and all(words[::2]) and not any(words[1::2])


def _delimited(cut: _Cut, decimal: str | None, name: str) -> Delimited | None:
    columns = list(zip(*cut.rows, strict=True))
    fields = []
    for column, cells in enumerate(columns):
        _refuse_accountants_minus(cells, name)
        filled = [cell for cell in cells if not is_missing(cell)]
        # A column that is seldom filled holds settings or events, not a signal.
        if 4 * len(filled) < len(cells):
            continue
        if _mostly([is_stamp(cell) for cell in filled]):
            fields.append(Field(column, is_time_of_day=True))
        elif _mostly([_is_value(cell) for cell in filled]):
            fields.append(Field(column))
    if not fields:
        return None
    numbers = [columns[field.column] for field in fields if not field.is_time_of_day]
    first_is_empty = fields[0].column > 0 and _mostly([not cell for cell in columns[0]])
    notation = _notation(numbers, cut.separator, decimal, name)
    return Delimited(cut.separator, notation, len(columns), tuple(fields), first_is_empty)


def _refuse_accountants_minus(cells: Sequence[str], name: str) -> None:
    found = [cell for cell in cells if _ACCOUNTANTS_MINUS.search(cell)]
    if 10 * len(found) > len(cells):
        raise DaqError(
            f"{name} writes negative numbers like {found[0][:20]!r}. Save it again with a plain "
            "number format, with the minus sign in front."
        )


def _notation(
    columns: Sequence[Sequence[str]], separator: str | None, decimal: str | None, name: str
) -> Notation:
    cells = [cell for column in columns for cell in column if _is_value(cell)]
    if decimal is None:
        says_point = [c for c in cells if "." in c and not GROUPED_COMMA.reads(c + ",0")]
        says_comma = [c for c in cells if "," in c and not GROUPED_POINT.reads(c + ".0")]
        says_point = [c for c in says_point if "," not in c.partition(".")[2]]
        says_comma = [c for c in says_comma if "." not in c.partition(",")[2]]
        if not says_point and not says_comma:
            _refuse_thousands(columns, separator, name)
        has_points = says_point or any("." in cell for cell in cells)
        unmarked = not has_points and separator == ";"
        decimal = "," if len(says_comma) > len(says_point) or unmarked else "."
        if says_point and says_comma and not any("," in c and "." in c for c in cells):
            return COMMA
    plain, grouped = Notation(decimal), Notation(decimal, grouped=True)
    # In a table with decimal commas, 1.234 among them is a thousand.
    is_grouped = any(grouped.reads(c) and grouped.number(c) != plain.number(c) for c in cells)
    if is_grouped and decimal == "," and any(re.search(r"\.(?![0-9]{3}\b)", c) for c in cells):
        return COMMA
    return grouped if is_grouped else plain


def _refuse_thousands(columns: Sequence[Sequence[str]], separator: str | None, name: str) -> None:
    """Refuse numbers like 1,234 when nothing else in the table tells what the mark means."""
    for cells in columns:
        doubtful = [cell for cell in cells if "," in cell and _is_value(cell)]
        if separator != "," and any(re.fullmatch(r"-?[0-9]{3}", cell) for cell in cells):
            doubtful += [cell for cell in cells if "." in cell and _is_value(cell)]
        if 20 * len(doubtful) > len(cells):
            raise DaqError(
                f"In {name}, the mark in {doubtful[0][:20]!r} could set off decimals or thousands. "
                "Say which mark is the decimal one with --decimal point or --decimal comma."
            )


def may_hide_decimal_commas(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether whole numbers between commas could be halves of numbers with decimal commas."""
    if not all(re.fullmatch(r"-?[0-9]+|", cell) for row in rows for cell in row):
        return False
    for whole, decimals in pairwise(zip(*rows, strict=False)):
        if not all(cell.isdigit() for cell in decimals):
            continue
        padded = any(len(cell) > 1 and cell[0] == "0" for cell in whole)
        if "-0" in whole or (not padded and any(len(c) > 1 and c[0] == "0" for c in decimals)):
            return True
        if len(rows[0]) == 2 and len(set(map(len, decimals))) == 1 and len(set(decimals)) > 2:
            return len(decimals[0]) == 1 or len(rows) < ROWS_TO_RULE_OUT_DECIMALS
    return False


def _labelled(lines: Sequence[str], decimal: str | None, name: str) -> Labelled | None:
    number = FREE_NUMBER.replace(r"\.", "[.,]") if decimal == "," else FREE_NUMBER
    token = re.compile(rf"{DATE}[T ]?|({_FULL_TIME})|({number})")

    def shape(line: str) -> str:
        marked = token.sub(lambda m: "\0T" if m[1] else "\0N" if m[2] else m[0], line)
        return re.sub(r" ?(\0.|[^\w \0]) ?", r"\1", " ".join(marked.split()))

    shapes = {line: shape(line) for line in lines if "\0" not in line}
    counts = Counter(shapes[line] for line in lines if line in shapes)
    usual, count = max(reversed(counts.items()), key=lambda item: item[1], default=("", 0))
    if not 1 <= usual.count("\0") <= MAX_COLUMNS or count < 2 or 4 * count < len(lines):
        return None
    if any(other != usual and n > 0.8 * count > 8 for other, n in counts.items()):
        raise DaqError(
            f"The lines of {name} are of several kinds. Print all the values of one sample on "
            "one line, such as t:1000 accel:512 tacho:0."
        )
    example = next(line for line in reversed(lines) if shapes.get(line) == usual)
    tokens = [match for match in token.finditer(example) if match[1] or match[2]]
    edges = [0, *(edge for match in tokens for edge in match.span()), len(example)]
    texts = [example[start:stop] for start, stop in zip(edges[::2], edges[1::2], strict=True)]
    _refuse_accountants_minus([line for line in lines if shapes.get(line) == usual], name)
    if decimal is None and _splits_decimals(texts, example):
        raise DaqError(
            f"In {name}, the commas in {example[:40]!r} could be decimal marks or separators. "
            "Say which with --decimal comma or --decimal point."
        )
    units, labels = zip(
        *(_unit_and_label(text, n > 0) for n, text in enumerate(texts)), strict=True
    )
    fields = (Field(n, labels[n], units[n + 1], bool(m[1])) for n, m in enumerate(tokens))
    return Labelled(tuple(texts), Notation(decimal or "."), tuple(fields))


def _splits_decimals(texts: Sequence[str], example: str) -> bool:
    bare = [text == "," for text in texts]
    in_pairs = any(bare) and not any(a and b for a, b in pairwise(bare))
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
