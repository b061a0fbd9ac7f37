"""Sort a table's lines into kinds, which differ in a tag (`0.5,left,12`) or in shape."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from daq.formats.rows.cadence import is_clock
from daq.formats.rows.columns import Rows, is_filled, mostly
from daq.formats.rows.names import is_mark, is_tag
from daq.formats.table.cells import Notation, is_date, is_missing, unstamped
from daq.formats.table.dialect import labelled
from daq.formats.table.rows import Delimited, Field, RowFormat, split
from daq.formats.table.shapes import JOINT, NUMBER, shape, wording

MAX_KINDS = 32
# Fewer lines of a kind are garbled ones; and so, unless they are marks, is a smaller share.
MIN_LINES, MIN_SHARE = 3, 0.01
# Tags that take turns do so in this share of the rows, within this many rows.
REGULAR_SHARE, MAX_PERIOD_ROWS = 0.8, 16
# A `sensor` that is one number for longer than this is no signal: another's rows may follow.
MAX_CONSTANT_ROWS = 10_000
# Two words that come round faster than this are two sensors' names, not a tacho's levels.
MIN_TURN_ROWS = 4
# Of two words, the rarer in one run may be the commoner in the next if it has this share.
EVEN_SHARE = 0.4


@dataclass(frozen=True, eq=False)
class Kind:
    """The lines in `form` whose fields hold the values in `tag`, and those seen of them so far."""

    form: RowFormat
    tag: dict[int, float]
    numbers: NDArray[np.intp]
    rows: Rows
    words: list[str]
    """What sets them apart from other lines."""
    example: str
    places: dict[int, tuple[int, float]] = field(default_factory=dict)
    """For each field that is kept, its column and the factor that gives that column's unit."""
    marks: list[int] = field(default_factory=list)
    """The columns in which such a line puts 1."""


def has_tag(rows: Rows, tag: dict[int, float]) -> NDArray[np.bool_]:
    return np.asarray(np.all(rows[:, list(tag)] == list(tag.values()), axis=1))


def sort_lines(
    form: RowFormat, lines: list[str], headings: Sequence[tuple[str, str]]
) -> tuple[Kind, list[Kind]]:
    """Return the commonest kind among `lines`, most of which are in `form`, and all the kinds."""
    if isinstance(form, Delimited) and len(form.fields) < form.width:
        form = form.with_fields(_worded_fields(form, lines, headings))
    rows = form.read(lines)
    tagged = _by_tag(form, rows, lines, headings)
    main = max(tagged, key=lambda each: len(each.rows))
    return main, [*tagged, *_by_shape(main, lines, np.flatnonzero(~is_filled(rows)))]


def _worded_fields(
    form: Delimited, lines: list[str], headings: Sequence[tuple[str, str]]
) -> Iterator[Field]:
    """Yield the text columns that hold one of a few words in every row."""
    last = form.fields[-1].column
    rows = [row for line in lines if last < len(row := split(line, form.separator)) <= form.width]
    rows = [row for row in rows if any(form.notation.reads(row[f.column]) for f in form.fields)]
    for column in set(range(form.width)) - {each.column for each in form.fields}:
        cells = [row[column] for row in rows if len(row) > column]
        counts = Counter(cells).most_common(MAX_KINDS)
        words = {word: n for word, n in counts if not is_missing(word) and not is_date(word)}
        filled = [cell for cell in cells if not is_missing(cell)]
        if words and sum(words.values()) >= max(len(rows) / 2, (1 - MIN_SHARE) * len(filled)):
            levels = _levels(filled, list(words), headings[column][0], column)
            yield Field(column, is_plain=False, levels=levels, words=() if levels else tuple(words))


def _levels(cells: list[str], words: list[str], heading: str, column: int) -> tuple[str, ...]:
    """Return the words for 1 and 0, if a column is a tacho in two of them; `words` are by count."""
    if len(words) < 2:
        return ()
    is_high = np.array(cells) == words[1]
    turns = np.diff(np.flatnonzero(is_high[1:] & ~is_high[:-1]))
    if len(turns) < MIN_LINES or np.isin(cells, words[:2]).mean() < 1 - MIN_SHARE:
        return ()
    is_steady = mostly(np.abs(np.diff(turns)) <= 1 + turns[1:] / MAX_PERIOD_ROWS)
    is_unnamed = column > 0 and not is_tag(heading) and not any(map(is_mark, words))
    if not (is_mark(heading) or (is_unnamed and is_steady and np.median(turns) > MIN_TURN_ROWS)):
        return ()
    # A word that is known decides. Else a pulse is short; or, at even shares, alike in every run.
    is_even = is_high.mean() > EVEN_SHARE
    high, low = sorted(words[:2]) if is_even else words[1::-1]
    return (
        (low, high) if Notation().number(low) == 1 or Notation().number(high) == 0 else (high, low)
    )


def _by_tag(
    form: RowFormat, rows: Rows, lines: list[str], headings: Sequence[tuple[str, str]]
) -> list[Kind]:
    whole = rows[is_filled(rows)]
    clock = next((n for n, values in enumerate(whole.T) if is_clock(values)), -1)
    times = whole[:, clock] if clock >= 0 else np.arange(len(whole) + 0.0)
    tags = [
        n
        for n, f in enumerate(form.fields)
        if _is_tag(f, headings[f.column][0], whole[:, n], times)
    ]
    # A log can begin amid the lines of one time; the order of the channels must not show that.
    steps = np.diff(times[: MAX_KINDS * MAX_PERIOD_ROWS])
    start = int(np.argmax(steps != 0)) + 1 if (steps == 0).sum() > len(steps) / 3 else 0
    counts = Counter(map(tuple, np.roll(whole[:, tags], -start, 0).tolist())) if tags else Counter()
    found = []
    for values in [v for v, n in counts.items() if n >= MIN_LINES][:MAX_KINDS] or [()]:
        tag = dict(zip(tags, values, strict=False))
        numbers = np.flatnonzero(has_tag(rows, tag) & is_filled(rows))
        words = [
            f.words[int(value)] if f.words else f"{headings[f.column][0] or 'sensor'} {value:g}"
            for f, value in ((form.fields[n], value) for n, value in tag.items())
        ]
        if len(numbers):
            found.append(Kind(form, tag, numbers, rows[numbers], words, lines[numbers[-1]]))
    # A number that goes with the tag or precedes the time, such as a table's, is a part of the tag.
    for n in range(len(form.fields) - 1):
        own = [float(kind.rows[0, n]) for kind in found if not np.ptp(kind.rows[:, n])]
        if len(own) == len(found) and (len(set(own)) > 1 or (tags and n < clock)):
            for kind, value in zip(found, own, strict=True):
                kind.tag[n] = value
    return found or [Kind(form, {}, np.arange(len(rows)), rows, [], lines[0])]


def _is_tag(field: Field, heading: str, values: Rows, times: Rows) -> bool:
    """Tell a field that says whose values a line holds from a signal, a state or a remark."""
    is_named = is_tag(heading) or bool(field.words and not field.column)
    if not field.words and not (is_named or not heading):
        return False
    changes, distinct = np.flatnonzero(np.diff(values)), np.unique(values)
    if not len(changes):
        return is_named and (bool(field.words) or len(values) > MAX_CONSTANT_ROWS)
    if not field.words and (len(distinct) > MAX_PERIOD_ROWS or (distinct % 1 != 0).any()):
        return False
    steps = np.diff(times)
    if (steps[changes] * np.median(steps) < 0).mean() > 1 / 2:  # Each goes over the same times.
        return is_named or bool(field.words)
    takes_turns = len(changes) > len(values) / 2 and any(
        (values[period:] == values[:-period]).mean() > REGULAR_SHARE
        for period in range(2, min(MAX_PERIOD_ROWS + 1, len(values) // 2))
    )
    if field.words:
        is_mixed = len(changes) > max(MIN_LINES, MIN_SHARE * len(values))
        return takes_turns or (is_named and is_mixed) or any(map(is_mark, field.words))
    ticks = values[1:][steps != 0]
    share_times = abs(len(ticks) * len(distinct) / len(values) - 1) < 1 - REGULAR_SHARE
    return takes_turns and (is_named or (share_times and len(np.unique(ticks)) < len(distinct)))


def _by_shape(main: Kind, lines: list[str], others: NDArray[np.intp]) -> Iterator[Kind]:
    """Yield the shapes that keep coming, other than the pieces of broken lines."""
    notation, shapes = main.form.notation, defaultdict(list)
    for number in others.tolist():
        shapes[shape(lines[number], notation.decimal)].append(number)
    usual = [wording(line) for line in (main.example, *main.example.split(JOINT))]
    usual_words = set(words_of(main.example))
    for numbers in sorted(shapes.values(), key=len, reverse=True)[:MAX_KINDS]:
        example = lines[numbers[-1]]
        own = wording(example)
        is_piece = any(
            whole.startswith(own.rstrip(NUMBER)) or whole.endswith(own.lstrip(NUMBER))
            for whole in usual
        )
        if len(numbers) < MIN_LINES or not example.replace("\t", "").isprintable():
            continue
        if not is_piece or extends(example, main):
            form = labelled(example, notation.decimal)
            rows = form.read([lines[number] for number in numbers])
            words = [w for w in words_of(example) if w not in usual_words]
            yield Kind(form, {}, np.array(numbers), rows, words, example)


def words_of(line: str) -> list[str]:
    return re.findall(r"[^\W\d]\w*", shape(unstamped(line)))


def extends(line: str, main: Kind) -> bool:
    """Tell whether a line is an ordinary one with one more value or word at its end."""
    own, usual = shape(line), shape(main.example)
    return own != usual and own.startswith(usual) and own[len(usual) :].count(NUMBER) <= 1
