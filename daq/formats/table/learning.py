"""Learn from a table's first lines where its rows start and what its columns are called."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import zip_longest

import numpy as np

from daq.formats.rows.columns import is_filled
from daq.formats.rows.names import is_mark, name_and_unit
from daq.formats.table.cells import is_missing, is_stamp, unstamped
from daq.formats.table.columns import learn_kinds
from daq.formats.table.dialect import learn_format, learn_labelled
from daq.formats.table.header import HEADER_REACH_LINES, Header, headings
from daq.formats.table.kinds import MIN_LINES
from daq.formats.table.layout import DIGIT, MAX_UNREAD_LINES, RESTART, Layout
from daq.formats.table.marks import (
    doubtful_commas,
    is_value,
    may_hide_decimal_commas,
    refuse_eaten_marks,
)
from daq.formats.table.rows import (
    RAGGED_LINES,
    Delimited,
    Field,
    Labelled,
    RowFormat,
    full_rows,
    split,
)
from daq.formats.table.settings import stated
from daq.formats.table.shapes import (
    JOINT,
    NUMBER,
    Cycle,
    find_cycle,
    refuse_bare_groups,
    wording,
)
from daq.formats.table.spelling import learn_spelling, respell
from daq.recording import printable

# Enough lines to outvote broken ones, and few enough to keep learning quick.
SAMPLE_LINES = 128
SAMPLE_CHARACTERS = 100_000
# A setting that happens to look like a row is followed by more settings, and a row by rows.
ROWS_IN_A_RUN = 4
# A table this short has no lines to spare; and even of very long lines it takes a few to outvote.
SHORT_TABLE_LINES, MIN_SAMPLE_LINES = 8, 3
# Steps of the golden ratio cannot fall in with a period of the signal.
GOLDEN_STEP = 0.6180339887
# A row need not fill the columns that are emptier than this, to be the first.
FULL_SHARE = 0.75
# A line that is this share of all lines is printed by the loop, whatever it says.
ROUTINE_SHARE = 0.02
# An oscilloscope's settings stand beside fewer rows than this, in columns that are then empty.
SETTINGS_ROWS = 64


def learn_layout(lines: Sequence[str], *, decimal: str | None, name: str) -> Layout | None:
    """Return the layout of a table that starts with `lines`, or None if they hold no rows."""
    given, spelling = lines, list(learn_spelling(lines))
    lines = respell("\n".join(lines), spelling).split("\n") if spelling else lines
    refuse_bare_groups(lines, name)
    found = _find_rows(lines, decimal, name)
    if not found:
        return None
    form, cycle, first_row, body = found
    preamble = [line for line in lines[:first_row] if line.strip(" \t,;")]
    others = [body[n] for n in np.flatnonzero(~is_filled(form.read(body))).tolist()]
    header, header_lines = _header(preamble, others, form)
    titles, units = header or ([each.label for each in form.fields], [])
    if header_lines & {*map(unstamped, others)}:
        body = [line for line in body if unstamped(line) not in header_lines]
    if isinstance(form, Delimited):
        rows = full_rows(_sample(body) + body[:SAMPLE_LINES], form.separator, form.width)
        refuse_eaten_marks(rows, name)
        if form.separator == "," and not decimal and not any("," in line for line in header_lines):
            later = full_rows(_sample(_later_half(body)), ",", form.width)
            if may_hide_decimal_commas([row for row in later if row[0].lstrip("-").isdigit()]):
                if _has_one_heading(preamble) and form.width == 2:
                    return learn_layout(given, decimal=",", name=name)
                raise doubtful_commas(lines[first_row], name)
        form = form.with_fields(_short_columns(titles[: form.width], rows))
    named = [
        (own[0], own[1] or printable(unit))
        for title, unit, _ in zip_longest(titles, units, [""] * form.width, fillvalue="")
        if (own := name_and_unit(title))
    ]
    kinds, columns = learn_kinds(form, body, named, name)
    if not columns:
        return None
    return Layout(
        name,
        tuple(kinds),
        tuple(columns),
        first_row,
        stated(preamble, form),
        spelling,
        cycle,
        (titles, [unit for _, unit in named]) if header else ([], []),
        frozenset(map(unstamped, preamble)),
        _routine(others, form, len(body)) | {*map(wording, header_lines)} - {NUMBER},
    )


def _find_rows(
    lines: Sequence[str], decimal: str | None, name: str
) -> tuple[RowFormat, Cycle | None, int, list[str]] | None:
    """Return the rows' format and cycle, the place of the first, and the lines from there on."""
    form: RowFormat | None
    if cycled := find_cycle(lines):
        cycle, start = cycled
        body = cycle.fold(list(filter(None, lines[start:])), [])
        form = learn_labelled(_sample(_later_half([x for x in body if JOINT in x])), decimal, name)
        return (form, cycle, start, body) if form else None
    numeric = list(filter(DIGIT.search, lines))
    later = _later_half(numeric)
    form = learn_format(_sample(later), max(later, numeric[SETTINGS_ROWS:], key=len), decimal, name)
    if form is None or (first_row := _first_row(lines, form)) is None:
        return None
    # Longer rows that lead straight into these are those of columns that end early.
    above = lines[max(first_row - RAGGED_LINES, 0) : first_row]
    is_ragged = sum(_is_longer_row(line, form) for line in above) == RAGGED_LINES
    if is_ragged and (longer := _find_rows(lines[:first_row], decimal, name)):
        form, _, first_row, _ = longer
    return form, None, first_row, list(filter(None, lines[first_row:]))


def _is_longer_row(line: str, form: RowFormat) -> bool:
    cells = split(line, form.separator)
    return len(cells) > form.width and all(is_value(c) or is_stamp(c) or not c for c in cells)


def _short_columns(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[Field]:
    """Yield named columns with few values, and a tacho's with none: the rotor may be at rest."""
    for n, title in enumerate(titles):
        cells = [row[n] for row in rows if row[n] and row[n] != title]
        if all(map(is_value, cells)) and (is_mark(title) or (title and len(cells) >= MIN_LINES)):
            yield Field(n, filled_share=0, is_plain=False)


def _later_half(lines: list[str]) -> list[str]:
    return lines[len(lines) // 2 * (len(lines) > SHORT_TABLE_LINES) :]


def _header(
    preamble: Sequence[str], others: Sequence[str], form: RowFormat
) -> tuple[Header | None, set[str]]:
    """Return the header above the rows, or else one that comes among them; and its lines."""
    # Labels name their own fields; a line above them that happens to fit is boot prose.
    if any(each.label for each in form.fields):
        return None, set()
    separator = (form.separator or " ") if isinstance(form, Delimited) else ","
    later = [line for line in others[:SAMPLE_LINES] if separator in unstamped(line)]
    later = [line for line in later if NUMBER not in wording(line)]
    counts = Counter(map(unstamped, later))
    # Any two words fit two columns, so between spaces only a line that recurs is a header.
    later = [x for x in later if separator != " " or counts[unstamped(x)] > 1][: len(counts)]
    for lines in (preamble, later):
        if header := headings(lines, form):
            near = lines[-HEADER_REACH_LINES:]
            return header, {unstamped(line) for line in near if headings([line], form)}
    return None, set()


def _routine(others: Sequence[str], form: RowFormat, count: int) -> frozenset[str]:
    """Return the wordings that recur among `count` lines, and are not those of broken rows."""
    usual = wording("".join(form.pieces)) if isinstance(form, Labelled) else NUMBER
    return frozenset(
        own
        for own, times in Counter(map(wording, others[:MAX_UNREAD_LINES])).items()
        if times >= (ROUTINE_SHARE * count if RESTART.search(own) or NUMBER in own else 0)
        and times >= MIN_LINES
        and not (own.strip(NUMBER) in usual or own.startswith(usual) or is_missing(own))
    )


def _sample(lines: Sequence[str]) -> list[str]:
    """Pick lines from all over."""
    mean_length = sum(map(len, lines)) // max(len(lines), 1) + 1
    count = min(SAMPLE_LINES, max(SAMPLE_CHARACTERS // mean_length, MIN_SAMPLE_LINES))
    if len(lines) <= count:
        return list(lines)
    picks = {int(len(lines) * (n * GOLDEN_STEP % 1)) for n in range(count)}
    return [lines[pick] for pick in sorted(picks)]


def _first_row(lines: Sequence[str], form: RowFormat) -> int | None:
    middle = list(filter(None, lines[len(lines) // 2 :][:SAMPLE_LINES]))
    wordings = cache(lambda: Counter(map(wording, middle)))
    needed = [n for n, each in enumerate(form.fields) if each.filled_share >= FULL_SHARE]

    def is_whole(line: str) -> bool:
        values = form.values(line)
        return values is not None and not any(math.isnan(values[n]) for n in needed)

    def has_values(line: str) -> bool:
        if form.values(line) is not None:
            return True
        return (own := wording(line)) != NUMBER and wordings()[own] >= SHORT_TABLE_LINES

    for index, line in enumerate(lines):
        if not is_whole(line):
            continue
        following = [x for x in lines[index + 1 : index + 1 + ROWS_IN_A_RUN] if x.strip(" \t,;")]
        if 2 * sum(map(has_values, following)) < len(following):
            continue
        return index + _numbers_its_columns(line, following, form)
    return None


def _numbers_its_columns(line: str, following: Sequence[str], form: RowFormat) -> bool:
    """Tell whether a first row is 0,1,2 or 1,2,3 above fractions: a header in disguise."""
    count = len(form.fields)
    counts = form.values(line) in (list(range(count)), list(range(1, count + 1)))
    fractions = bool(following) and all("." in other for other in following)
    return count > 1 and counts and "." not in line and fractions


def _has_one_heading(preamble: Sequence[str]) -> bool:
    """Tell a single column's heading by its unit, or by the semicolons of the settings above it."""
    *settings, heading = preamble or [","]
    is_evident = name_and_unit(heading)[1] if not settings else ";" in settings[-1]
    return bool(is_evident) and not re.search("[,;]", heading)
